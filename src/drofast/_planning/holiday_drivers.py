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
_MARGIN, _MOST_DAYS_AHEAD = 20, 3660  # days
_RUN_UP = range(-7, 0)
_AROUND_ANY = {"two days before": [-2], "the day before": [-1], "the day after": [1]}
_AROUND_ONE = {"the week before": list(_RUN_UP[:4]), "three days before": [-3]} | _AROUND_ANY


def _moved(days: Mask, offsets: list[int] | range) -> Mask:
    return np.any([np.roll(days, offset) for offset in offsets], axis=0)


def _joined(feasts: dict[str, Mask], public: set[str]) -> dict[str, Mask]:
    """Join the feasts that always come within three days of each other, as those of Easter do.

    Apart, their effects could not be told from each other. A day in lieu joins its feast.
    """
    joined: dict[str, Mask] = {}
    for name in sorted(feasts, key=lambda name: (name not in public, -feasts[name].sum())):
        days = feasts[name]
        near = (each for each in joined if not (days & ~_moved(joined[each], range(-3, 4))).any())
        first = next(near, name)
        joined[first] = joined.get(first, days) | days
    return joined


def _by_day(feasts: dict[str, Mask], public: set[str], is_off: Mask) -> list[Stated]:
    drivers = [Stated("a holiday", is_off, Kind.ANY_HOLIDAY, is_day_off=True)]
    drivers += [
        Stated(f"{when} a holiday", _moved(is_off, offsets) & ~is_off, Kind.ANY_HOLIDAY)
        for when, offsets in _AROUND_ANY.items()
    ]
    drivers += [
        Stated(name, days, Kind.ONE_HOLIDAY, is_day_off=name in public, is_feast=True)
        for name, days in feasts.items()
    ]
    for name, days in _joined(feasts, public).items():
        taken = days | is_off
        for when, offsets in reversed(_AROUND_ONE.items()):
            marked = _moved(days, offsets) & ~taken
            drivers.append(Stated(f"{when} {name}", marked, Kind.ONE_HOLIDAY))
            taken = taken | marked
    return drivers


def _by_longer_period(
    feasts: dict[str, Mask], is_off: Mask, months: NDArray[np.int64], is_weekly: bool
) -> list[Stated]:
    """Give each day its share of a feast, and of the week before it.

    A feast that keeps to its month is part of a monthly season, and so is left to that.
    """
    drivers = [Stated("a holiday", is_off, Kind.ANY_HOLIDAY)] * is_weekly
    for name, days in feasts.items():
        starts = days & ~_moved(days, range(1, 8))
        if not is_weekly and len(np.unique(months[starts])) < 2:
            continue
        drivers.append(Stated(name, starts, Kind.ONE_HOLIDAY, is_feast=True))
        if is_weekly:  # The days before a feast fall partly in its own week, by its weekday.
            shares = _moved(starts, _RUN_UP) / len(_RUN_UP)
            drivers.append(Stated(f"the week before {name}", shares, Kind.ONE_HOLIDAY))
    return drivers


def holiday_drivers(
    place: str,
    periods: NDArray[np.datetime64],
    every: str,
    coming: int,
    as_of: np.datetime64 | None,
) -> list[Stated]:
    """Return them for a history's periods and so many more, which begin after `as_of`."""
    later = dates_at(periods[-1], every, np.arange(coming + 1.0))
    later = later[later <= later[0] + _MOST_DAYS_AHEAD]
    past = np.r_[periods.astype("datetime64[D]"), later[:1]]
    later = later if as_of is None else later + (as_of + 1 - later[0])
    days = np.arange(past[0] - _MARGIN, later[-1] + _MARGIN)
    holidays = holidays_in(place, days[0], days[-1])
    feasts = {holiday.name: np.isin(days, holiday.days) for holiday in holidays}
    public = {holiday.name for holiday in holidays if holiday.is_public}
    is_off = np.any([np.zeros(len(days), bool), *(feasts[name] for name in public)], axis=0)
    if every == "day":
        drivers = _by_day(feasts, public, is_off)
    else:
        months = days.astype("datetime64[M]").astype(np.int64) % 12
        drivers = _by_longer_period(_joined(feasts, public), is_off, months, every == "week")

    def by_period(of_days: NDArray[np.float64]) -> NDArray[np.float64]:
        totals = np.r_[0.0, of_days.cumsum()]
        sums = [np.diff(totals[(starts - days[0]).astype(int)]) for starts in (past, later)]
        return np.concatenate(sums).round(9)[None]

    drivers = [driver._replace(values=by_period(driver.values)) for driver in drivers]
    return [driver for driver in drivers if driver.values.any()]
