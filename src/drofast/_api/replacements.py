"""Age replacement with its defaults filled in, and what an engineer reads first."""

import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.labels import aligned
from .._base.warning import warn_caller
from .._call.labelled import unlabelled
from .._call.observations import DETAILS, observed
from .._call.samples import Samples, as_samples
from ..families import Exponential, Family, as_family
from ..history import LifeTable
from ..losses import AgeReplacement
from ..result import Result
from ..status import Status
from .solve import solve
from .weak_priors import solve_sensibly

MISFIT = 1e-3  # a p-value
_NEVER = (1e99, np.inf)


class Call(NamedTuple):
    """What was solved."""

    samples: Samples | None
    family: Family
    loss: AgeReplacement
    options: dict[str, Any]
    weak_family: Family | None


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
        Of a test that the family fits; it needs twenty exact failure times.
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
    def b10(self) -> Any:
        """The age by which a tenth have failed."""
        return self._b10[0]

    @property
    def b10_interval(self) -> tuple[Any, Any]:
        """Its 95% interval."""
        return self._b10[1], self._b10[2]

    @cached_property
    def saving(self) -> Any:
        """The share of the cost of running to failure that is saved."""
        samples, family, loss, options, weak_family = self._call
        never: dict[str, Any] = {
            "bounds": _NEVER,
            "integer": False,
            "constraints": None,
            "errors": "ignore",
        }
        rates = solve(samples, family, loss, **options | never).fun
        if np.any(is_weak := self.status == Status.WEAK_PRIOR):
            if weak_family is None:  # no failure yet
                others = solve_sensibly(samples, family, loss, options | never)[0].fun
            else:
                others = solve(samples, weak_family, loss, "bayes", prior="jeffreys", **never).fun
            rates = np.where(is_weak, others, rates)
        with np.errstate(all="ignore"):
            return self._shaped(np.where(self.x == np.inf, 0.0, 1 - np.divide(self.fun, rates)))

    @cached_property
    def wear_out(self) -> Any:
        """The probability that the hazard rises with age."""
        return self._shaped(self._fit.wear_out() if self._fit else np.nan)

    @cached_property
    def fit_p_value(self) -> Any:
        """Of a test that the family fits."""
        return self._shaped(self._fit.p_value() if self._fit and self._call.samples else np.nan)

    def _later_columns(self) -> dict[str, Any]:
        columns = {f"{name}_estimate": values for name, values in (self.estimate or {}).items()}
        columns |= dict(zip(("b10", "b10_low", "b10_high"), self._b10, strict=True))
        columns |= {
            "saving": self.saving,
            "wear_out": self.wear_out,
            "fit_p_value": self.fit_p_value,
        }
        return {name: np.ravel(values) for name, values in columns.items()}


def life_family(family: str | Family) -> Family:
    """By its name alone, the exponential is a constant hazard."""
    found = as_family(family)
    return Exponential(location=0) if isinstance(family, str) and found == Exponential() else found


def unpacked(lifetimes: Any, arguments: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Plain lives, and the arguments in their order, with all that a `LifeTable` says of them."""
    if not isinstance(lifetimes, LifeTable):
        return unlabelled(lifetimes, arguments)
    own = {name: getattr(lifetimes, name) for name in ("censored", "counts", "entry", "upper")}
    if repeated := [name for name in own if arguments.get(name) is not None]:
        raise ValueError(
            f"the life table already says what became of its units; omit {repeated[0]}"
        )
    arguments = {name: aligned(name, value, lifetimes.keys) for name, value in arguments.items()}
    return lifetimes.values, arguments | own


def replacement(
    lifetimes: Any,
    planned: Any,
    failure: Any,
    *,
    family: str | Family = "weibull",
    discount: float | None = None,
    **options: Any,
) -> Replacement:
    """Decide at what age to replace a part, from the lives of others.

    Without a `method`, a `prior` or a safe interval, a sample that a flat prior would outweigh is
    decided under a weakly informative one, with the status ``WEAK_PRIOR``.

    Parameters
    ----------
    lifetimes : array_like or LifeTable
        For one kind of part or many, as `solve` takes its data; or what `read_lives` returns.
    planned, failure : float or array_like
        The cost of replacing a part that still works, and the whole cost of one that has failed.
    family : str or Family, default "weibull"
        As for `newsvendor`. ``"exponential"`` is a constant hazard, with no location.
    discount : float, optional
        A continuous rate of interest per unit of time.
    **options
        Passed on to `solve`; for instance `censored`, True where the part still runs, and
        `counts`, `upper` and `entry`.

    Returns
    -------
    Result
        `x` is the age, or ``inf`` for running to failure; `fun` is the cost per unit of time. It
        also has `b10`, `b10_interval`, `saving`, `wear_out` and `fit_p_value`.
    """
    model = {"family": life_family(family), "loss": AgeReplacement(planned, failure, discount)}
    data, options = unpacked(lifetimes, options | model)
    kind, loss = options.pop("family"), options.pop("loss")
    samples = None if data is None else as_samples(data, kind._dimension)
    samples = observed(
        samples, kind, {name: options.pop(name, None) for name in ("censored", *DETAILS)}
    )
    found, weak_family = solve_sensibly(samples, kind, loss, options)
    # A copy, since the figures are worked out later, when the caller's arrays may have changed.
    call = Call(copy.deepcopy(samples), kind, loss, options, weak_family)
    result = Replacement(*(getattr(found, name) for name in found.__dataclass_fields__), _call=call)
    if (
        options.get("errors") != "ignore"
        and not np.ndim(result.status)
        and result.n_obs >= 20
        and result.fit_p_value < MISFIT
    ):
        warn_caller(
            f"{kind} does not fit these lives (p = {result.fit_p_value:.1g}); look at "
            "plot.probability, and for several failure modes"
        )
    return result
