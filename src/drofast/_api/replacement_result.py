"""A replacement age, and what an engineer reads beside it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.checks import Floats, Number
from .._base.types import FloatOrArray
from .._call.arguments import build_problem
from .._call.problem import Problem
from .._call.samples import Samples
from ..families import Family
from ..losses import AgeReplacement
from ..result import Result
from ..status import Status
from .age_ranges import MARGIN, range_end
from .weak_priors import blended_objective, solve_sensibly

if TYPE_CHECKING:
    from .failure_modes import CostCurve

_QUIET = {"errors": "ignore"}


class Call(NamedTuple):
    """What was solved."""

    samples: Samples | None
    family: Family
    loss: AgeReplacement
    options: dict[str, Any]
    weak_family: Family | None = None
    weak_shares: Floats | None = None
    current: Number | None = None
    curves: "dict[int, CostCurve] | None" = None  # of the series that are one of several modes
    mode_ages: Floats | None = None  # the best age for each mode, were it the only one

    def problem(self) -> Problem:
        """Check the call, and return it as a problem."""
        options = {name: value for name, value in self.options.items() if name not in _QUIET}
        return build_problem(self.samples, self.family, self.loss, **options)


@dataclass(frozen=True, eq=False, repr=False)
class Replacement(Result):
    """A `Result` with more figures, which are worked out when they are first read.

    Each is NaN where the family or the data do not give it.

    Attributes
    ----------
    b10, b10_interval : float or ndarray, and a pair of these
        The age by which a tenth have failed under the fit, and its 95% interval.
    saving : float or ndarray
        The share of the cost rate of running to failure that the decision saves.
    wear_out : float or ndarray
        The probability that a Weibull's or a gamma's hazard rises with age, as a confidence level.
    fit_p_value : float or ndarray
        The p-value of a test that the family fits; it needs twenty exact failure times.
    age_range : pair of float or ndarray
        The ages around the decision that cost at most 1% more than it.
    mean_life, aic : float or ndarray
        The mean life under the fit, and Akaike's information criterion of that fit.
    current_cost, current_saving : float or ndarray
        The cost rate of the age `current`, and the share of it that the decision saves.
    """

    _call: Any = field(default=None, kw_only=True)

    def _shaped(self, numbers: Any) -> Any:
        found = np.where(self.success, numbers, np.nan)
        return found if found.ndim else float(found)

    @cached_property
    def _fit(self) -> Any:
        from .life_fits import LifeFit

        samples, family, *_ = self._call
        fits = family._built_in and not family._discrete and (samples or not self.region)
        return LifeFit(samples, family, self.estimate or {}) if fits else None

    @cached_property
    def _b10(self) -> list[Any]:
        ages = self._fit.quantiles(np.array([0.1])) if self._fit else np.full((3, 1), np.nan)
        return [self._shaped(age[..., 0]) for age in ages]

    @property
    def b10(self) -> FloatOrArray:
        """The age by which a tenth have failed."""
        return self._b10[0]

    @property
    def b10_interval(self) -> tuple[FloatOrArray, FloatOrArray]:
        """The 95% confidence interval of `b10`."""
        return self._b10[1], self._b10[2]

    @cached_property
    def _problems(self) -> tuple[Problem, Problem | None, Floats]:
        """The problems under the flat and the weak prior, with the latter's shares."""
        call = self._call
        family, shares = call.weak_family, call.weak_shares
        if shares is None and family is not None:  # A release used one prior or the other.
            shares = 1.0 * np.ravel(self.status == Status.WEAK_PRIOR)
        elif shares is None:  # A release stored this result without them.
            weak = solve_sensibly(call.samples, call.family, call.loss, call.options | _QUIET)[1]
            family, shares = weak or (None, np.zeros(np.size(self.status)))
        problem = call.problem()
        is_plain = problem.is_built_in and problem.rule == "default" and not problem.weighted_means
        if is_plain and problem.samples and not problem.own_estimators:
            for axis in problem.unknowns:  # The region need not be searched for again.
                axis.alpha, (axis.given_low, axis.given_high) = 0.0, self.region[axis.name]
        if family is None:
            return problem, None, shares
        return (
            problem,
            build_problem(call.samples, family, call.loss, "bayes", prior="jeffreys"),
            shares,
        )

    def _rates(self, ages: Floats, chosen: Any) -> Floats:
        """Return the cost rate at one age for each instance, where it is chosen; both are flat."""
        chosen, curves = chosen & np.ravel(self.success), self._call.curves or {}
        is_alone = chosen.copy()
        is_alone[list(curves)] = False
        rates = blended_objective(*self._problems, ages, is_alone)
        for index in (index for index in curves if chosen[index]):
            rates[index] = curves[index].at(ages[index])
        return rates

    def _rates_at(self, ages: Any) -> Any:
        shape = np.shape(self.status)
        flat = np.broadcast_to(ages, shape).ravel()
        return self._shaped(self._rates(flat, ~np.isnan(flat)).reshape(shape))

    @cached_property
    def _rate_to_failure(self) -> Any:
        is_never = self.x == np.inf
        return np.where(is_never, self.fun, self._rates_at(np.where(is_never, np.nan, np.inf)))

    @cached_property
    def saving(self) -> FloatOrArray:
        """The share of the cost of running to failure that is saved."""
        with np.errstate(all="ignore"):
            return self._shaped(np.where(self.x == np.inf, 0, 1 - self.fun / self._rate_to_failure))

    @cached_property
    def current_cost(self) -> FloatOrArray:
        """The cost per unit of time of replacing at the age `current`."""
        return self._rates_at(np.nan if self._call.current is None else self._call.current)

    @property
    def current_saving(self) -> FloatOrArray:
        """The share of that cost that the decision saves."""
        with np.errstate(all="ignore"):
            return self._shaped(1 - np.divide(self.fun, self.current_cost))

    @cached_property
    def age_range(self) -> tuple[FloatOrArray, FloatOrArray]:
        """The ages around the decision that cost at most 1% more, within the bounds."""
        problem, best, least = self._problems[0], np.ravel(self.x), np.ravel(self.fun)
        is_flat = np.ravel(self._rate_to_failure) <= (1 + MARGIN) * least
        with np.errstate(all="ignore"):
            mean_lives = np.ravel(np.divide(self._call.loss.failure, self.fun))
        early = np.where(best < np.inf, 0.87 * best, mean_lives)
        low = range_end(self._rates, best, least, early, -1)
        high = range_end(self._rates, best, least, np.where(is_flat, np.nan, 1.15 * best), 1)
        if problem.whole:
            low, high = np.fmin(np.ceil(low), best), np.fmax(np.floor(high), best)
        first, last = (
            self._shaped(np.clip(end.reshape(problem.shape), problem.lower, problem.upper))
            for end in (low, np.where(is_flat, np.inf, high))
        )
        return first, last

    @cached_property
    def mean_life(self) -> FloatOrArray:
        """The mean life under the fit."""
        return self._shaped(self._fit.mean() if self._fit else np.nan)

    @cached_property
    def aic(self) -> FloatOrArray:
        """Akaike's information criterion of the fit."""
        return self._shaped(self._fit.aic() if self._fit and self._call.samples else np.nan)

    @cached_property
    def wear_out(self) -> FloatOrArray:
        """The probability that the hazard rises with age."""
        return self._shaped(self._fit.wear_out() if self._fit else np.nan)

    @cached_property
    def fit_p_value(self) -> FloatOrArray:
        """The p-value of a test that the family fits."""
        return self._shaped(self._fit.p_value() if self._fit and self._call.samples else np.nan)

    def _later_columns(self) -> dict[str, Any]:
        columns = {f"{name}_estimate": values for name, values in (self.estimate or {}).items()}
        columns |= dict(zip(("b10", "b10_low", "b10_high"), self._b10, strict=True))
        columns |= {
            "saving": self.saving,
            "wear_out": self.wear_out,
            "fit_p_value": self.fit_p_value,
        }
        columns |= {"mean_life": self.mean_life}
        columns |= dict(zip(("age_low", "age_high"), self.age_range, strict=True))
        if self._call.current is not None:
            columns |= {"current_cost": self.current_cost, "current_saving": self.current_saving}
        if self._call.mode_ages is not None:
            columns |= {"mode_age": self._call.mode_ages}
        return {name: np.ravel(values) for name, values in columns.items()}
