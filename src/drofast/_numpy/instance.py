"""One instance of a problem, with plain floats for all its numbers."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._base.checks import Floats, Number
from .._call.problem import Problem
from .._call.samples import Statistics, sample_at, window
from ..status import Status
from .observations import Terms, as_terms, fits_one_value, log_likelihood, stand_ins

# Zero stands for this in a parameter that must be positive.
TINY = 1e-300


class Unsolvable(Exception):
    """An instance ends without a decision."""

    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass
class Axis:
    """What is given of one parameter, and then what is found."""

    unknown: bool
    positive: bool
    safe_low: float
    safe_high: float
    alpha: float
    given: tuple[float, float]
    given_estimate: float
    step: float
    points: int
    prior: Any
    offset: float = 0.0  # a positive parameter's coordinate is log(value + offset)
    free: bool = False  # to be estimated from this sample
    estimate: float = math.nan
    ceiling: float = math.inf  # the likelihood is zero above
    open_beyond: float = math.inf  # an interval that reaches further counts as unbounded
    open_below: float = -math.inf  # the same for a location's low end
    point: float = math.nan  # what "plug_in" uses
    low: float = math.nan
    high: float = math.nan

    def made_safe(self, value: float) -> float:
        """Return the nearest point of the safe interval."""
        return min(max(value, self.safe_low), self.safe_high)


class Instance:
    """The numbers of one instance, and how far its solution has come."""

    def __init__(self, problem: Problem, index: int, family: Any, loss: Any) -> None:
        def own(number: Number) -> float:
            return float(window(np.asarray(number), problem.shape, index, index + 1)[0])

        self.problem = problem
        self.family, self.loss = family, loss
        self.costs = [own(cost) for cost in problem.loss._costs().values()]
        self.lower: Any
        self.upper: Any
        self.lower, self.upper = (
            window(np.asarray(end, float), problem.shape, index, index + 1, kept=1)[0]
            if problem.decision_size
            else own(end)
            for end in (problem.lower, problem.upper)
        )
        self.tilt = own(problem.tilt)
        self.weighted_means = [(weights, own(alpha)) for weights, alpha in problem.weighted_means]
        self.axes = [
            Axis(
                unknown=axis.unknown,
                positive=axis.parameter.positive,
                safe_low=own(axis.safe_low),
                safe_high=own(axis.safe_high),
                alpha=own(axis.alpha),
                given=(own(axis.given_low), own(axis.given_high)),
                given_estimate=own(axis.given_estimate),
                step=own(axis.step),
                points=axis.points,
                prior=axis.prior,
            )
            for axis in problem.axes
        ]
        self.row: Floats = np.empty(0)
        censored: Any = np.empty(0, bool)
        if problem.samples is not None:
            self.row, censored, details = sample_at(problem.samples, problem.shape, index)
        if isinstance(problem.samples, Statistics):
            self.row = family.sample_with(int(self.row[0]), *self.row[1:])
            censored = np.zeros(len(self.row), bool)
        self.values = self.row[~np.isnan(self.row) & ~censored]
        self.limits = self.row[~np.isnan(self.row) & censored]
        if dimension := problem.family._dimension:  # a vector with a gap is missing as a whole
            vectors = self.row.reshape(-1, dimension)
            self.values = vectors[~np.isnan(vectors).any(axis=1)]
        if problem.family._built_in and (problem.family._log_scale or problem.family._discrete):
            self.limits = self.limits[self.limits != 0]  # "at least zero" says nothing
        # Of `values` in a mean; and of `limits`, where an age at entry counts negatively.
        self.weights, self.limit_counts = np.ones(len(self.values)), np.ones(len(self.limits))
        self.n_events: float = len(self.values)  # the observations that are not right-censored
        self.terms: Terms | None = None
        self.fits_one_value = False
        if problem.samples is not None and problem.details:
            self._read_details(censored, details)
        self.n_obs, self.nfev = self.n_events + np.maximum(self.limit_counts, 0).sum(), 0
        self.is_fitted = False
        self.status, self.error = Status.OK, math.nan
        self.constant = math.nan  # the value of a constant sample whose spread is unknown

    def _read_details(self, censored: Any, details: dict[str, Floats]) -> None:
        """Read the details of the observations.

        The terms then make the likelihood, and the values only give estimates and pivots.
        """
        family = self.problem.family
        least = 0.0 if family._built_in and (family._log_scale or family._discrete) else -math.inf
        terms = self.terms = as_terms(self.row, censored, details, least)
        if family._has_kink:
            wide = (terms.lows < terms.highs) & (terms.highs < math.inf)
            terms.lows[wide] = np.clip(terms.lows, self.axes[0].safe_low, terms.highs)[wide]
        is_open = (terms.highs == math.inf) & (terms.lows < math.inf)
        events, running = terms.where(~is_open), terms.where(is_open)
        self.values, self.weights = stand_ins(events)
        self.limits, self.limit_counts = running.lows / running.exposures, running.counts
        self.n_events = float(events.counts.sum())
        self.fits_one_value = self.has_intervals and fits_one_value(self.row, censored, details)

    @property
    def has_intervals(self) -> bool:
        """Whether some value is known only to lie between two ends."""
        terms = self.terms
        return terms is not None and bool(
            ((terms.lows < terms.highs) & (terms.highs < math.inf)).any()
        )

    def require_finite_mean(self, box: Floats) -> None:
        """Give up if the family has no mean somewhere between these ends of each parameter."""
        family = self.problem.family
        if box[(1 - family._inner) % len(box), 0] <= family._finite_mean_above:
            raise Unsolvable(Status.INFINITE_MEAN)

    def _at_terms(
        self, function: Any, parameters: list[Floats], origin: float, values: Floats, sizes: Floats
    ) -> Floats:
        """Return a family's function for each of these values, at its own exposure."""
        values, sizes = (
            each.reshape(-1, *[1] * np.broadcast(*parameters).ndim) for each in (values, sizes)
        )
        if powers := self.problem.family._exposure_powers:
            parameters = [
                each * sizes**power for each, power in zip(parameters, powers, strict=True)
            ]
        return np.asarray(function(values - sizes * origin, *parameters))

    def log_likelihood(self, parameters: list[Floats], origin: float = 0.0) -> Floats:
        """Return the log-likelihood up to a constant, with a location measured from `origin`."""
        total = np.zeros(np.broadcast(*parameters).shape)
        if self.terms is not None:
            density, beyond = (
                partial(self._at_terms, function, parameters, origin)
                for function in (self.family.log_density, self.family.log_survival)
            )
            return total + log_likelihood(self.terms, density, beyond)
        if len(self.values):
            total += self.family.log_likelihood(self.values - origin, *parameters)
        for limit, count in zip(*np.unique(self.limits - origin, return_counts=True), strict=True):
            total += count * self.family.log_survival(limit, *parameters)
        return total
