"""The drivers in the periods that are planned for, and what they do to a forecast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .drivers import Described
from .effects import Effects
from .forecast import Forecast
from .lifts import lift_of, term_values


class Coming(NamedTuple):
    """A driver's rows by coming periods."""

    departures: Floats  # These begin one period earlier, and are zero where unknown.
    is_unknown: NDArray[np.bool_]
    is_unusual: NDArray[np.bool_]  # The value was cut back to its limit.

    def rows(self, chosen: NDArray[np.intp]) -> "Coming":
        """That of some of the items."""
        if len(self.departures) == 1:
            return self
        return Coming(self.departures[chosen], self.is_unknown[chosen], self.is_unusual[chosen])


def coming_values(described: Described, start: int, periods: int) -> Coming:
    """The driver in so many periods from `start` on."""
    given = described.stated.values[:, start - 1 : start + periods]
    values = np.full((len(given), periods + 1), np.nan)
    values[:, : given.shape[1]] = given
    low, high = (limit[:, None] for limit in described.limits())
    is_unusual = (values < low) | (values > high)
    followed = np.clip(values, low, high)
    followed[:, 0] = values[:, 0] if start <= described.length else followed[:, 0]
    is_unknown = np.isnan(values) & ~np.isnan(described.driver.regular[:, None])
    departures = np.nan_to_num(described.driver.departures(followed))
    return Coming(departures, is_unknown[:, 1:], is_unusual[:, 1:])


def driven_totals(forecast: Forecast, effects: Effects, coming: list[Coming], start: int) -> Floats:
    """`Forecast.driven`. An offer multiplies all of the spread but that which is chance."""
    lifts, periods = effects.lifts, coming[0].is_unknown.shape[1]
    log_lift, noise, uncertainty = np.zeros((3, len(forecast.level), periods))
    for place, term in enumerate(lifts.terms):
        departures = coming[term.driver].departures
        if departures.any():
            values = term_values(lifts, term, departures, start)
            log_lift += lifts.effects[:, [place]] * values
            noise += term.noise * values**2
            uncertainty += effects.variances[:, [place]] * values**2
    lift, pattern = lift_of(log_lift), np.diff(forecast.exposures, axis=1)
    index = pattern[:, np.arange(periods) % pattern.shape[1]]
    chance = 1 / np.maximum(forecast.dispersion, 1)[:, None]
    spread = lift * (chance + (1 - chance) * lift) * (1 + noise)
    # Hindsight took as much from the past errors as the effects' uncertainty adds to coming ones.
    error = lift * np.sqrt(np.expm1(np.minimum(2 * uncertainty, 1)))
    added = index[:, None] * np.stack([lift - 1, spread - 1, error], axis=1)
    return np.pad(added.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
