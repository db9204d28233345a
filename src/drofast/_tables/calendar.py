"""Calendars: which period each time falls in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .sheet import Indices

UNITS = ("day", "week", "month", "quarter", "year")
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
# 1970 began on a Thursday.
_FIRST_MONDAY = 4
_PLACEHOLDERS = (
    "0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "2099-12-31",
    "2999-12-31", "4712-12-31", "9999-01-01",
)  # fmt: skip


def _months(days: Indices) -> Indices:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def as_dates(days: Any) -> Any:
    """Convert numbers of days since 1970 to dates."""
    return np.asarray(days, np.int64).astype("datetime64[D]")


@dataclass(frozen=True)
class Calendar:
    """Periods of `step` days, months or plain numbers, of which one starts at `origin`."""

    step: int
    origin: int = 0
    in_months: bool = False
    dated: bool = True
    counted: str = ""  # what a plain number counts, if that is known

    @classmethod
    def of(cls, unit: str) -> "Calendar":
        """Make the calendar of a named unit. Weeks start on Monday."""
        if unit in _MONTHS_IN:
            return cls(_MONTHS_IN[unit], in_months=True)
        return cls(7, _FIRST_MONDAY) if unit == "week" else cls(1)

    @property
    def unit(self) -> str | None:
        """The name of a period, if it has one."""
        if not self.dated:
            return self.counted if self.step == 1 and self.counted else None
        names = (
            {step: name for name, step in _MONTHS_IN.items()}
            if self.in_months
            else {1: "day", 7: "week"}
        )
        return names.get(self.step)

    def periods(self, times: Indices) -> Indices:
        """Return the period of each time."""
        return ((_months(times) if self.in_months else times) - self.origin) // self.step

    def starts(self, periods: Any) -> Indices:
        """Return the first time of each period."""
        starts = self.origin + self.step * np.asarray(periods, np.int64)
        return (
            starts.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            if self.in_months
            else starts
        )


def spacing(times: Indices, series: Indices, count: int) -> int:
    """Return the largest step that divides every gap between a series' times.

    It is zero if no times differ.
    """
    some = np.zeros(count, np.int64)
    some[series] = times
    gaps = np.abs(times - some[series])
    return int(np.gcd.reduce(np.flatnonzero(np.bincount(gaps)) if gaps.max() < 1 << 22 else gaps))


def infer(distinct: Indices, step: int, unit: str, dated: bool) -> Calendar:
    """Infer a calendar from these times, their `spacing` and the unit of their spelling."""
    if not dated:
        return Calendar(max(step, 1), int(distinct[0]), dated=False, counted=unit)
    months = _months(distinct)
    one_a_month = len(distinct) > 1 and np.diff(distinct).min() >= 28 and step % 7 != 0
    days_in = distinct - Calendar.of("month").starts(months)
    same_day = not np.ptp(days_in) or days_in.max() < 4 or days_in.min() > 24
    is_monthly = one_a_month and np.diff(months).all() and (same_day or np.diff(months).max() == 1)
    if unit in _MONTHS_IN or (len(distinct) > 1 and not days_in.any()) or is_monthly:
        every = int(np.gcd.reduce(np.diff(months))) or _MONTHS_IN.get(unit, 1)
        return Calendar(every, int(months[0]), in_months=True)
    step = max(step, 7 if unit == "week" else 1)
    whole_weeks_apart = not (np.diff(distinct) % step).any()
    return Calendar(step, int(distinct[0]) if whole_weeks_apart or step != 7 else _FIRST_MONDAY)


def regularity(days: Indices) -> float:
    """Return the share of a calendar's periods that these distinct days, in order, would fill.

    A year between all of them is no calendar here: that is how a misread day of the month looks.
    """
    months = _months(days)
    days_in, days_left = (abs(days - Calendar.of("month").starts(months + n)) for n in (0, 1))
    if len(days) > 1 and not (np.ptp(days_in) and np.ptp(days_left)):
        step = int(np.gcd.reduce(np.diff(months)))
        return len(days) / (np.ptp(months) / step + 1) if step in (1, 3) else 0.0
    step = 1 if (np.diff(days) % 7).any() else 7
    return float(len(days) / (np.ptp(days) / step + 1))


def is_placeholder(days: Any) -> NDArray[np.bool_]:
    """Mark the days that programs write for "none", such as 1900-01-01 or 9999-12-31."""
    marks = np.array(_PLACEHOLDERS, "datetime64[D]").astype(np.int64)
    return np.asarray(np.isin(days, marks) | (days >= marks.max()))


def stray_days(distinct: Indices, rows: Indices) -> NDArray[np.bool_]:
    """Mark the days that lie far from the main stretch, given how many rows each has."""
    gaps, strays = np.diff(distinct), np.zeros(len(distinct), bool)
    if len(gaps) < 3:
        return strays
    usual = 20 * np.median(gaps)
    for least in (270, 28):
        stretch = np.r_[0, np.cumsum(gaps > max(least, usual))]
        sizes, lengths = np.bincount(stretch, rows), np.bincount(stretch)
        main = distinct[stretch == (chief := sizes.argmax())]
        # The gap on the side that faces the main stretch.
        between = gaps[np.diff(stretch) > 0]
        apart = np.r_[between[:chief], 0, between[chief:]]
        widest = np.diff(main).max(initial=0)
        if least == 270:
            is_small = (sizes < 0.1 * sizes[chief]) | ((lengths <= 2) & (len(main) > 2))
            is_stray = is_small & (apart >= 5 * widest) | (apart > max(1825, 2 * np.ptp(main)))
        else:  # Nearer by, only a few late rows stand out, where the usual day has many.
            is_light = sizes / lengths < 0.25 * sizes[chief] / len(main)
            is_stray = is_light & (apart >= 5 * widest) & (sizes < 0.02 * sizes[chief])
            is_stray[:chief] = False
        is_stray[chief] = False
        # What lies between two stretches that count is no stray.
        counting = np.flatnonzero(~is_stray)
        is_stray[counting[0] : counting[-1]] &= apart[counting[0] : counting[-1]] > 1825
        strays |= is_stray[stretch]
    return strays


def _open_days(distinct: Indices, since: Any, until: Any) -> Floats:
    """Count the days from one to another, without the weekdays that never occur."""
    week: NDArray[np.bool_] = np.ones(7, bool)
    if distinct[-1] - distinct[0] >= 12:
        week = np.bincount((distinct - _FIRST_MONDAY) % 7, minlength=7) > 0
    return np.asarray(np.busday_count(as_dates(since), as_dates(until), week.tolist()), float)


def partial_ends(calendar: Calendar, own: Calendar, distinct: Indices) -> tuple[bool, bool]:
    """Tell whether the days cover the first and the last period only in part.

    The days have their `own`, finer calendar. Weekdays that never occur do not count, nor does a
    stretch as short as the usual gap.
    """
    first, last = calendar.periods(distinct[[0, -1]])
    start, stop = calendar.starts([first, last + 1])
    if own.in_months:
        own_start, own_stop = own.starts(own.periods(distinct[[0, -1]]) + np.array([0, 1]))
        return bool(own_start > start), bool(own_stop < stop)
    gaps = _open_days(distinct, distinct[:-1], distinct[1:])
    usual = np.quantile(gaps, 0.9, method="lower") if len(gaps) else 1
    before, after = _open_days(distinct, [start, distinct[-1] + 1], [distinct[0], stop])
    return bool(before >= usual), bool(after >= usual)


def is_cut(calendar: Calendar, own: Calendar, distinct: Indices, end: int) -> bool:
    """Tell whether data that end with this day lack a part of its period."""
    stop = calendar.starts(calendar.periods(np.array([end])) + 1)[0]
    if own.unit == "day" and calendar.unit != "day":
        return bool(_open_days(distinct, end + 1, stop) > 0)
    return bool(end + 1 < stop)
