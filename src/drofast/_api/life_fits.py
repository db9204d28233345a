"""What a fit says of lives, from profile-likelihood intervals at several levels."""

from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._call.fleet import Nodes
from .._call.lives import lives_of
from .._call.samples import Samples
from .._numpy.families import functions_of
from .._numpy.lifetimes import failed_between, log_survival
from ..families import Family
from ..losses import AgeReplacement
from ..result import Result
from .solve import solve

_SCORE = 1.959963984540054
# Where the likelihood's contour is traced, as normal scores of the outer parameter.
_ON_CONTOUR = _SCORE * np.sin(np.radians([25.0, 50.0, 70.0, 85.0]))
_BEYOND = np.array([2.5, 3.5, 5.0])
# A replacement that costs as much as a failure is decided without a search.
_NO_SEARCH = AgeReplacement(1.0, 1.0)
_BINS, _FEWEST_FAILURES = 5, 20


class LifeFit:
    """The fitted lives of a batch, under a built-in continuous family."""

    def __init__(self, samples: Samples, family: Family, estimate: dict[str, Any]) -> None:
        self.samples, self.family, self.estimate = samples, family, estimate
        self.inner, self.outer = (
            family.parameters[at].name for at in (family._inner, 1 - family._inner)
        )

    def _parameters(self, values: dict[str, Any]) -> list[Floats]:
        """Return the fitted parameters, with a last axis for shares or observations."""
        return [
            np.asarray(values.get(name, self.family._knowledge(name)), float)[..., None]
            for name, *_ in self.family.parameters
        ]

    def _interval(self, family: Family, name: str, score: Any) -> tuple[Any, Any]:
        unknown = [each.name for each in family.parameters if family._safe_interval(each)[0]]
        alpha = dict.fromkeys(unknown, 0.5) | {name: 2 * special.ndtr(-score)}
        found: Result = solve(
            self.samples, family, _NO_SEARCH, "plug_in", alpha=alpha, errors="ignore"
        )
        return found.region[name]

    @cached_property
    def _outer_ends(self) -> list[tuple[Any, Any]]:
        return [self._interval(self.family, self.outer, score) for score in _ON_CONTOUR]

    @cached_property
    def _contour(self) -> list[dict[str, Any]]:
        """Points around the fit at which the likelihood has dropped to the 95% level."""
        if len(self.estimate) < 2:
            return [
                {name: end}
                for name in self.estimate
                for end in self._interval(self.family, name, _SCORE)
            ]
        failures = np.maximum(lives_of(self.samples).failures, 1)
        # With the outer parameter known, the solver corrects its threshold for one unknown only.
        correction = np.sqrt((failures + 2) / (failures + 1))
        rows = [(0.0, self.estimate[self.outer])]
        rows += [
            (score, end)
            for score, ends in zip(_ON_CONTOUR, self._outer_ends, strict=True)
            for end in ends
        ]
        points = []
        for score, outer in rows:
            usable = (outer > 1e-80) & (outer < 1e80)
            known = self.family._with(**{self.outer: np.where(usable, outer, 1.0)})
            ends = self._interval(known, self.inner, correction * np.sqrt(_SCORE**2 - score**2))
            points += [
                {self.outer: np.where(usable, outer, np.nan), self.inner: end} for end in ends
            ]
        return points

    def quantiles(self, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the ages by which these shares have failed, with their 95% intervals."""
        with np.errstate(all="ignore"):
            fit, *others = (
                functions_of(self.family).quantile(shares, *self._parameters(point))
                for point in (self.estimate, *self._contour)
            )
        if not others or (
            self.family._has_kink and self.inner in self.estimate
        ):  # has no such contour
            return fit, fit * np.nan, fit * np.nan
        return fit, reduce(np.minimum, others), reduce(np.maximum, others)

    def wear_out(self) -> Any:
        """Return the one-sided level of confidence at which the hazard rises."""
        neutral = self.family._shape_of_constant_hazard
        if np.isnan(neutral) or self.outer not in self.estimate:
            return (
                np.nan
                if np.isnan(neutral)
                else 1.0 * (self.family._knowledge(self.outer) > neutral)
            )
        ends = [
            *self._outer_ends,
            *(self._interval(self.family, self.outer, score) for score in _BEYOND),
        ]
        shapes = np.array(
            np.broadcast_arrays(
                *(low for low, _ in ends[::-1]),
                self.estimate[self.outer],
                *(high for _, high in ends),
            )
        )
        scores = np.r_[_ON_CONTOUR, _BEYOND]
        with np.errstate(all="ignore"):
            logs = np.log(np.clip(shapes / neutral, 1e-9, 1e9))
            passed = np.clip(-logs[:-1] / np.maximum(np.diff(logs, axis=0), 1e-300), 0, 1)
        steps = np.diff(np.r_[-scores[::-1], 0, scores])
        return special.ndtr(scores[-1] - np.tensordot(steps, passed, 1))

    def mean(self) -> Any:
        """Return the mean life."""
        parameters = self._parameters(self.estimate)
        with np.errstate(all="ignore"):
            means = functions_of(self.family).tails(np.zeros(1), *parameters).shortage
        is_infinite = parameters[1 - self.family._inner] <= self.family._finite_mean_above
        return np.where(is_infinite, np.inf, means)[..., 0]

    def aic(self) -> Any:
        """Return Akaike's information criterion."""
        lives, parameters = lives_of(self.samples), self._parameters(self.estimate)
        nodes = Nodes(self.family, np.array([np.broadcast_arrays(*parameters)]), np.ones(1))
        lows = np.maximum(lives.lows, lives.entries)
        with np.errstate(all="ignore"):
            log_chances = np.where(
                lives.lows == lives.highs,
                functions_of(self.family).log_density(lows, *parameters),
                log_survival(nodes, lows) + np.log(failed_between(nodes, lows, lives.highs)),
            )
            log_chances = lives.counts * (log_chances - log_survival(nodes, lives.entries))
        found = 2 * len(self.estimate) - 2 * np.where(lives.counts > 0, log_chances, 0).sum(axis=-1)
        return np.where(np.isfinite(found), found, np.nan)

    def p_value(self) -> Any:
        """Test the failures against those expected in five spans of age.

        Too few exact ones give NaN.
        """
        lives, parameters = lives_of(self.samples), self._parameters(self.estimate)
        with np.errstate(all="ignore"):
            start, stop = (
                np.where(
                    (ages > -np.inf) & (lives.counts > 0),
                    -functions_of(self.family).log_survival(
                        np.maximum(ages, 0) if self.family._log_scale else ages, *parameters
                    ),
                    0,
                )
                for ages in (lives.entries, lives.lows)
            )
            failed = np.broadcast_to(lives.counts * (lives.highs == lives.lows), stop.shape)
            order = np.argsort(stop)
            hazards, so_far = (
                np.take_along_axis(stop, order, -1),
                np.take_along_axis(failed, order, -1).cumsum(-1),
            )
            below, statistic = np.zeros(1), 0.0
            for span in range(1, _BINS + 1):
                reached = (so_far >= so_far[..., -1:] * span / _BINS).argmax(-1)[..., None]
                above = (
                    np.take_along_axis(hazards, reached, -1) if span < _BINS else np.array([np.inf])
                )
                seen = (failed * ((stop > below) | (span == 1)) * (stop <= above)).sum(-1)
                expected = (
                    lives.counts * (np.clip(stop, below, above) - np.clip(start, below, above))
                ).sum(-1)
                statistic = statistic + 2 * np.where(
                    expected > 0, special.kl_div(seen, expected), 0
                )
                below = above
        testable = (
            (failed.sum(-1) >= _FEWEST_FAILURES)
            & np.isclose(failed.sum(-1), lives.failures)
            & ~np.isnan(stop).any(-1)
        )
        return np.where(testable, special.chdtrc(_BINS - 1, statistic), np.nan)
