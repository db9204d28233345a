"""Calendars: which period each time falls in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .cells import Indices

UNITS = ("day", "week", "month", "quarter", "year")
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
# 1970 began on a Thursday.
_FIRST_MONDAY = 4


def _months(days: Indices) -> Indices:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def as_dates(days: Any) -> Any:
    """From their numbers."""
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
        """Weeks start on Monday."""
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
        """The period of each time."""
        return ((_months(times) if self.in_months else times) - self.origin) // self.step

    def starts(self, periods: Any) -> Indices:
        """The first time of each period."""
        starts = self.origin + self.step * np.asarray(periods, np.int64)
        return (
            starts.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            if self.in_months
            else starts
        )


def spacing(times: Indices, series: Indices, count: int) -> int:
    """The largest step that all times of each series are whole steps apart; zero if none differ."""
    some = np.zeros(count, np.int64)
    some[series] = times
    gaps = np.abs(times - some[series])
    return int(np.gcd.reduce(np.flatnonzero(np.bincount(gaps)) if gaps.max() < 1 << 22 else gaps))


def infer(distinct: Indices, step: int, unit: str, dated: bool) -> Calendar:
    """The calendar that these times suggest, given their `spacing` and their spelling's unit."""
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


def stray_time(distinct: Indices) -> int | None:
    """A day that lies, with at most one more, about a year or more from all the others."""
    gaps = np.diff(distinct)
    ends = [at for at in {0, 1, len(gaps) - 2, len(gaps) - 1} if 0 <= at < len(gaps)]
    if len(gaps) < 3:
        return None
    far = [at for at in ends if gaps[at] > max(270, 20 * np.median(gaps))]
    if not far or gaps[far].min() < 5 * np.delete(gaps, far).max(initial=0):
        return None
    at = max(far, key=lambda at: gaps[at])
    return int(distinct[at] if 2 * at + 1 < len(gaps) else distinct[at + 1])


def partial_ends(calendar: Calendar, own: Calendar, distinct: Indices) -> tuple[bool, bool]:
    """Whether the days, whose `own` calendar is finer, cover the first and last period in part.

    Weekdays that never occur do not count, nor does a stretch as short as the usual gap.
    """
    first, last = calendar.periods(distinct[[0, -1]])
    start, stop = calendar.starts([first, last + 1])
    if own.in_months:
        own_start, own_stop = own.starts(own.periods(distinct[[0, -1]]) + np.array([0, 1]))
        return bool(own_start > start), bool(own_stop < stop)
    week: NDArray[np.bool_] = np.ones(7, bool)
    if distinct[-1] - distinct[0] >= 12:
        week = np.bincount((distinct - _FIRST_MONDAY) % 7, minlength=7) > 0

    def open_days(since: Any, until: Any) -> Floats:
        return np.asarray(np.busday_count(as_dates(since), as_dates(until), week.tolist()), float)

    usual = (
        np.quantile(open_days(distinct[:-1], distinct[1:]), 0.9, method="lower")
        if len(distinct) > 1
        else 1
    )
    return bool(open_days(start, distinct[0]) >= usual), bool(
        open_days(distinct[-1] + 1, stop) >= usual
    )
