"""The drivers in the periods that are planned for, and what they do to a forecast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from . import constants as model
from .drivers import Described
from .effects import Effects
from .forecast import Forecast
from .lifts import lift_of, term_values
from .records import Lifts


class Coming(NamedTuple):
    """A driver's rows by coming periods."""

    departures: Floats  # These begin one period earlier, and are zero where unknown.
    is_unknown: NDArray[np.bool_]
    is_unusual: NDArray[np.bool_]  # The value was cut back to its limit.


def coming_values(described: Described, start: int, periods: int) -> Coming:
    """Return the driver in so many periods from `start` on."""
    given = described.stated.values[:, start - 1 : start + periods]
    values = np.full((len(given), periods + 1), np.nan)
    values[:, : given.shape[1]] = given
    low, high = (limit[:, None] for limit in described.limits())
    is_unusual = (values < low) | (values > high)
    is_unusual |= (values != 0) & (abs(values) < model.LEAST_OFFER * described.least_offer)
    followed = np.clip(values, low, high)
    followed[:, 0] = values[:, 0] if start <= described.length else followed[:, 0]
    is_unknown = np.isnan(values) & ~np.isnan(described.driver.regular[:, None])
    departures = np.nan_to_num(described.driver.departures(followed))
    return Coming(departures, is_unknown[:, 1:], is_unusual[:, 1:])


def _beyond_past_holidays(lifts: Lifts, coming: list[Coming], start: int) -> Floats | float:
    """Return the log lift by which coming holidays would go beyond all that they have done.

    Holidays that have always come together have effects that may cancel only in that order.
    """
    places = [
        place
        for place, term in enumerate(lifts.terms)
        if lifts.drivers[term.driver].is_holiday and not term.is_seasonal
    ]
    if not places:
        return 0.0
    drivers, effects = [lifts.terms[place].driver for place in places], lifts.effects[:, places]
    past = np.unique([lifts.drivers[driver].values[0, :start] for driver in drivers], axis=1)
    before = effects @ np.c_[past, np.zeros(len(past))]
    ahead = effects @ np.array([coming[driver].departures[0, 1:] for driver in drivers])
    margin = np.log(model.LEAST_STEP)
    low, high = before.min(axis=1)[:, None] - margin, before.max(axis=1)[:, None] + margin
    return ahead - np.clip(ahead, low, high)


def with_drivers(
    forecast: Forecast, effects: Effects, coming: list[Coming], start: int, usable: NDArray[np.intp]
) -> Forecast:
    """Return the forecast of the usable items. An offer multiplies all of the spread but chance."""
    lifts, periods = effects.lifts, coming[0].is_unknown.shape[1]
    sums = np.zeros((3, len(lifts.effects), periods))
    log_lift, noise, uncertainty = sums
    for place, term in enumerate(lifts.terms):
        departures = coming[term.driver].departures
        if departures.any():
            values = term_values(lifts, term, departures, start)
            log_lift += lifts.effects[:, [place]] * values
            noise += term.noise * values**2
            uncertainty += effects.variances[:, [place]] * values**2
    log_lift -= _beyond_past_holidays(lifts, coming, start)
    log_lift, noise, uncertainty = sums[:, usable]
    # The lift is a mean over the effects that the data allow.
    uncertainty = np.minimum(uncertainty, model.MOST_LIFT_VARIANCE)
    lift, pattern = lift_of(log_lift + uncertainty / 2), np.diff(forecast.exposures, axis=1)
    index = pattern[:, np.arange(periods) % pattern.shape[1]]
    chance = 1 / np.maximum(forecast.dispersion, 1)[:, None]
    spread = lift * (chance + (1 - chance) * lift) * (1 + noise)
    # All periods share the effects' error. Hindsight took as much from each of the past errors.
    error = lift * np.sqrt(np.expm1(uncertainty))
    spread += error**2 * forecast.level[:, None] * chance
    added = index[:, None] * np.stack([lift - 1, spread - 1, error], axis=1)
    return forecast._replace(driven=np.pad(added.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)]))
