"""Lengths of time as periods, and the periods after a history as dates."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from ..history import History

_MONTH = 365.25 / 12
_DAYS = {"day": 1.0, "week": 7.0, "month": _MONTH, "quarter": 3 * _MONTH, "year": 365.25}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SPELLED = re.compile(
    r"\s*(-?\d*\.?\d+) ?(d(?:ays?)?|w(?:eeks?)?|m(?:onths?)?|q(?:uarters?)?|y(?:ears?)?)\s*", re.I
)
_LAST_DAY = np.datetime64("9999-12-31")


def days_in(value: Any) -> Any:
    """Return the days in a `timedelta` or in text like "10d", or in each of several; else None."""
    if isinstance(value, str):
        spelled = _SPELLED.fullmatch(value)
        return spelled and float(spelled[1]) * next(
            days for unit, days in _DAYS.items() if unit[0] == spelled[2][0].lower()
        )
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    array = np.asarray(value)
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "D")
    if array.dtype.kind in "OU" and array.ndim:
        days = [days_in(each) for each in array.ravel().tolist()]
        return None if None in days else np.reshape(days, array.shape)
    return None


def in_periods(name: str, value: Any, every: str | None, last: Any = None) -> Any:
    """Return a length of time as a number of periods. A plain number is one already.

    Given the `last` period's first day, days count through the months that follow it.
    """
    if (days := days_in(value)) is None:
        if isinstance(value, str):
            raise ValueError(
                f"{name} must be a number of periods, or a time like '10d' or '2w'; got {value!r}"
            )
        return value
    if every not in _DAYS:
        raise ValueError(
            f"{name} is a length of time, but the history has no calendar; give a number of periods"
        )
    periods = np.round(days / _DAYS[every], 9)
    if every not in _MONTHS or not isinstance(last, np.datetime64) or not np.all(abs(days) < 3e6):
        return periods
    first = last.astype("datetime64[M]") + _MONTHS[every]
    day = first.astype("datetime64[D]") + np.floor(days).astype(int)
    month = day.astype("datetime64[M]")
    start, end = ((month + later).astype("datetime64[D]") for later in (0, 1))
    months = (month - first).astype(int) + (day - start) / (end - start)
    return np.where(np.round(days / _MONTH, 9) % 1 == 0, periods, months / _MONTHS[every])


def share_gone(history: Any) -> float:
    """Return how much of the period after a history lies before the data's end."""
    if not isinstance(history, History) or history.as_of is None or not history.every:
        return 0.0
    start, stop = dates_at(history.periods[-1], history.every, np.array([0.0, 1.0]))
    return float((history.as_of + 1 - start) / (stop - start))


def dates_at(last: np.datetime64, every: str, times: Floats) -> NDArray[np.datetime64]:
    """Return the day of each time, which counts in periods from the end of the `last` one."""
    is_near = abs(times) * _DAYS[every] < 3e6
    times = np.where(is_near, times, 0) + 1
    if every in _MONTHS:
        months = times * _MONTHS[every]
        month = last.astype("datetime64[M]") + np.floor(months).astype(int)
        start, end = ((month + later).astype("datetime64[D]") for later in (0, 1))
        dates = start + np.floor(months % 1 * (end - start).astype(int)).astype(int)
    else:
        dates = last.astype("datetime64[D]") + np.floor(times * _DAYS[every]).astype(int)
    return np.where(is_near & (dates <= _LAST_DAY), dates, np.datetime64("NaT", "D"))
