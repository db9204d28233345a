"""Holidays as drivers that all items share.

Public holidays act together, so that a first Christmas learns from the other days off. Each feast
then adds what sets it apart, once it has been seen.
"""

import numpy as np
from numpy.typing import NDArray

from .._base.holiday_calendar import holidays_in
from .._demand.drivers import Kind, Stated
from .durations import dates_at

Mask = NDArray[np.bool_]
_RUN_UP, _MARGIN = 7, 10  # days
_MOST_DAYS_AHEAD = 3660


def _moved(days: Mask, *offsets: int) -> Mask:
    return np.any([np.roll(days, offset) for offset in offsets], axis=0)


def _by_day(feasts: dict[str, Mask], is_off: Mask) -> list[tuple[str, Mask, Kind]]:
    found = [
        (f"{when} a holiday", _moved(is_off, offset) & ~is_off, Kind.ANY_HOLIDAY)
        for when, offset in (("two days before", -2), ("the day before", -1), ("the day after", 1))
    ]
    around = {"the week before": range(-_RUN_UP, -1), "the day before": [-1], "the day after": [1]}
    return found + [
        (f"{when} {name}", _moved(days, *offsets) & ~is_off & ~days, Kind.ONE_HOLIDAY)
        for name, days in feasts.items()
        for when, offsets in around.items()
    ]


def holiday_drivers(
    place: str, periods: NDArray[np.datetime64], every: str, coming: int
) -> list[Stated]:
    """For a history's periods and so many more. A longer period has what any of its days has."""
    later = dates_at(periods[-1], every, np.arange(coming + 1.0))
    later = later[later <= later[0] + _MOST_DAYS_AHEAD]
    starts = np.r_[periods.astype("datetime64[D]"), later]
    days = np.arange(starts[0] - _MARGIN, starts[-1] + _MARGIN)
    holidays = holidays_in(place, days[0], days[-1])
    feasts = {holiday.name: np.isin(days, holiday.days) for holiday in holidays}
    public = {holiday.name for holiday in holidays if holiday.is_public}
    is_off = np.any([np.zeros(len(days), bool), *(feasts[name] for name in public)], axis=0)

    def by_period(marked: Mask) -> NDArray[np.float64]:
        return np.diff(np.r_[0.0, marked.cumsum()][(starts - days[0]).astype(int)])[None]

    is_daily = every == "day"
    drivers = [Stated("a holiday", by_period(is_off), Kind.ANY_HOLIDAY, is_day_off=is_daily)]
    drivers += [
        Stated(
            name, by_period(marked), Kind.ONE_HOLIDAY, is_daily and name in public, is_feast=True
        )
        for name, marked in feasts.items()
    ]
    if is_daily:
        drivers += [Stated(name, by_period(on), kind) for name, on, kind in _by_day(feasts, is_off)]
    elif every == "week":  # The days before a feast fall partly in its own week, by its weekday.
        drivers += [
            Stated(
                f"the week before {name}",
                by_period(_moved(marked, *range(-_RUN_UP, 0))) / _RUN_UP,
                Kind.ONE_HOLIDAY,
            )
            for name, marked in feasts.items()
        ]
    return [driver for driver in drivers if driver.values.any()]
