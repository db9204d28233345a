"""The distribution of each item's demand over any span of the coming periods."""

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from . import constants as model
from .mixtures import Mixture


def running_totals(pattern: Floats) -> Floats:
    """Return each item's exposure before each phase, and after the last."""
    return np.c_[np.zeros(len(pattern)), pattern.cumsum(axis=1)]


def no_drivers(count: int) -> Floats:
    """Return `Forecast.driven` for so many items, if nothing lifts any coming period."""
    return np.zeros((count, 3, 1))


class Forecast(NamedTuple):
    """A row for each item, in grains. Time counts in periods from the first one planned for."""

    level: Floats  # per period of index one
    growth: Floats
    exposures: Floats  # the running totals of the seasonal index over one season
    typical: Floats  # the level at which the dispersion holds
    dispersion: Floats
    degrees_of_freedom: Floats
    level_variance: Floats  # over the dispersion
    drift: Floats
    bulk_rate: Floats
    bulk_size: Floats
    bulk_variance: Floats
    # Items by kinds by periods: running totals of what drivers add to the exposure, to the exposure
    # that the variance goes by, and to its standard error. Later periods have none.
    driven: Floats

    def rows(self, chosen: Any) -> "Forecast":
        """Return the forecast of some of the items."""
        return Forecast(*(numbers[chosen] for numbers in self))

    def without_drivers(self) -> "Forecast":
        """Return the forecast at the regular price, without an offer or a holiday."""
        return self._replace(driven=no_drivers(len(self.level)))

    def added(self, time: Floats) -> Floats:
        """Return what drivers add up to these times. A new first axis has the kinds of `driven`."""
        last, items = self.driven.shape[2] - 1, np.arange(len(self.level))
        whole = np.minimum(time.astype(int), last)
        low, high = (self.driven[items, :, np.minimum(whole + later, last)] for later in (0, 1))
        return np.moveaxis(low + (time - whole)[..., None] * (high - low), -1, 0)

    @property
    def has_drivers(self) -> bool:
        """Whether any coming period may have a lift."""
        return self.driven.shape[2] > 1

    def exposure(self, time: Floats) -> Floats:
        """Return the sum of the seasonal index times the lift, up to these times."""
        seasonal = self.seasonal_exposure(time)
        return seasonal + self.added(time)[0] if self.has_drivers else seasonal

    def seasonal_exposure(self, time: Floats) -> Floats:
        """Return the sum of the seasonal index up to these times, whose last axis is the items'."""
        season = self.exposures.shape[1] - 1
        if is_shared := bool((time == time[..., :1]).all()):  # The usual case, which is quicker.
            time = time[..., :1]
        seasons = np.floor(time / season)
        rest = time - seasons * season
        phase = np.minimum(rest.astype(int), season - 1)
        if is_shared:
            low, high = (self.exposures.T[phase[..., 0] + later] for later in (0, 1))
        else:
            at = phase + (season + 1) * np.arange(len(self.level))
            low, high = self.exposures.take(at), self.exposures.take(at + 1)
        return seasons * self.exposures[:, -1] + low + (rest - phase) * (high - low)

    def trend(self, time: Floats) -> Floats:
        """Return the factor by which the level has grown; the growth dies out."""
        return np.exp(self.growth * model.TREND_DAMPING * time / (time + model.TREND_DAMPING))

    def _ordinary_mean(self, start: Floats, end: Floats, exposure: Floats) -> Floats:
        return self.level * exposure * self.trend(np.maximum(start + end - 1, 0) / 2)

    def mean(self, start: Floats, end: Floats) -> Floats:
        """Return the demand expected between two times."""
        exposure = np.maximum(self.exposure(end) - self.exposure(start), 0)
        bulk = exposure * self.bulk_rate * self.bulk_size
        return self._ordinary_mean(start, end, exposure) + bulk

    def demand(self, start: Floats, end: Floats, for_shortage: bool) -> Mixture:
        """Return the demand between two times; a new first axis runs over its distributions.

        Its variance is what the span adds to that of all the demand so far, since the periods
        share an uncertain level. Shortages, and counts, take the variance's own uncertainty as
        a wider variance, where other chances have Student's distribution.
        """
        before, after = self.seasonal_exposure(start), self.seasonal_exposure(end)
        exposure, periods = np.maximum(after - before, 0), np.maximum(end - start, 1e-9)
        mean = self._ordinary_mean(start, end, exposure)
        variance = self.dispersion * mean * np.sqrt(np.sqrt(mean / (periods * self.typical)))
        variance *= 1 + (exposure + 2 * model.CARRIED * before) * self.level_variance
        variance *= 1 + self.drift * np.maximum(periods + 2 * model.CARRIED * start - 1, 0)
        bulk_size, size_variance = self.bulk_size, self.bulk_variance
        if self.has_drivers:
            earlier, per_exposure = self.added(start), 1 / np.maximum(exposure, 1e-300)
            lifted, spread, error = (
                now - then for now, then in zip(self.added(end), earlier, strict=True)
            )
            lift, unit = np.maximum(1 + lifted * per_exposure, 0), mean * per_exposure
            variance *= np.maximum(1 + spread * per_exposure, 0)
            variance += unit**2 * np.maximum(error * (error + 2 * model.CARRIED * earlier[2]), 0)
            mean, bulk_size, size_variance = mean * lift, bulk_size * lift, size_variance * lift**2
        is_widened = for_shortage or (mean < model.LARGE_MEAN) & (2 * variance >= mean)
        variance *= 1 + is_widened / self.degrees_of_freedom
        if not self.bulk_rate.any():
            return Mixture(np.ones((1, *mean.shape)), mean[None], variance[None])
        weight, count, count_variance = _bulk_counts(self.bulk_rate * exposure, periods)
        bulk_variance = count * size_variance + count_variance * bulk_size**2
        return Mixture(weight, mean + count * bulk_size, variance + bulk_variance)


def _bulk_counts(expected: Floats, periods: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the chances of no, one and more bulk sales, and the count's moments in each case."""
    trials = np.maximum(np.maximum(periods, 1), expected / 0.9)
    chance = expected / trials
    none = np.exp(trials * np.log1p(-chance))
    one = expected * none / (1 - chance)
    more = np.where(1 - none - one > 1e-9, 1 - none - one, 0)
    count = np.maximum((expected - one) / np.maximum(more, 1e-9), 2)
    square = (expected * (1 - chance + expected) - one) / np.maximum(more, 1e-9)
    zeros = np.zeros(none.shape)
    return (
        np.array([1 - one - more, one, more]),
        np.array([zeros, zeros + 1, count]),
        np.array([zeros, zeros, np.clip(square - count**2, 0, count)]),
    )
