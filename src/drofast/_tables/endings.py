"""Signs that a file's last periods are not whole: they are empty, cut short or far too low."""

import datetime

import numpy as np

from .._base.checks import Floats
from .advice import Blank, Choice, choice
from .calendar import Calendar, as_dates
from .sheet import Indices
from .times import Times

_DAYS_BACK, _SAMPLED = 28, 20_000


def last_filled(moments: Indices, is_known: np.ndarray, blank_is_zero: bool) -> int:
    """Return the last time before those that are still empty for every item."""
    if not is_known.any() or (last := int(moments[is_known].max())) == moments.max():
        return int(moments.max())
    times, filled = np.unique(moments), np.unique(moments[is_known])
    is_empty, later = ~np.isin(times, filled), times[times > last]
    # A closed Sunday is empty as well, and so is a slow mover's month in a pivot table.
    is_daily = np.diff(times).min() == 1 and len(later) < 7
    if is_daily and np.isin(later - 7, times[is_empty]).all():
        return int(times[-1])
    usual = (is_empty[times <= last].sum() + 0.5) / (np.count_nonzero(times <= last) + 1)
    has_gaps = is_empty[times <= last].any()
    return int(times[-1]) if blank_is_zero and has_gaps and usual ** len(later) > 1e-3 else last


def time_of_cut(times: Times, entries: Indices, days: Indices) -> float | None:
    """Return the time of day at which the last day seems to be cut short, in seconds.

    That is when its rows end, if the shop has always sold on well after that.
    """
    if times.clock is None:
        return None
    last = days.max()
    recent = np.flatnonzero(days >= last - _DAYS_BACK)
    closing = times.clock(entries[recent[days[recent] == last]]).max()
    earlier = recent[days[recent] < last]
    step = len(earlier) // _SAMPLED + 1
    ages, clock = last - days[earlier[::step]], times.clock(entries[earlier[::step]])
    closings = np.full(_DAYS_BACK + 1, np.nan)
    np.fmax.at(closings, ages, clock)
    open_days = closings[~np.isnan(closings)]
    if len(open_days) < 5 or closing == 0 or (closings[7::7] <= closing + 1800).any():
        return None
    # Either too many rows are missing for chance, or the closing time has hardly varied.
    missing = step * np.count_nonzero(clock > closing) / len(open_days)
    is_early = open_days.min() - closing > max(np.ptp(open_days), 3600)
    is_short = missing > 7 and np.mean(clock > closing) > 0.1
    return float(closing) if is_short or is_early else None


def low_ending(table: Floats, season: int) -> tuple[int, bool]:
    """Count the last periods that lie far below all before, and tell if many items show it."""
    totals = table.sum(axis=0)
    count = len(totals) - len(np.trim_zeros(totals, "b")) or 1
    before = totals[:-count][-max(season + 1, 13) :]
    if len(before) < 5 or before.min() < 10 or totals[-1] > 0.6 * before.min():
        return 0, False
    if before[-1] - totals[-1] < 4 * np.sqrt(before[-1]):
        return 0, False
    earlier = table[:, -count - 3 : -count]
    steady = (earlier > 0).all(axis=1)
    fallen = table[steady, -1] < 0.7 * earlier[steady].mean(axis=1)
    return count, bool(steady.sum() >= (3 if totals[-1] else 2) and fallen.mean() >= 0.8)


def after_today(days: Indices, rows: Indices) -> tuple[int, int, bool]:
    """Count the rows dated after today, given the distinct days and their numbers of rows.

    Returns how many they are, the last day with a row before today, and whether they are as thin
    as orders in advance are. A file that lies mostly ahead is invented, and has none.
    """
    today = int(np.datetime64(datetime.date.today(), "D").astype(np.int64))
    ahead, past = int(rows[days > today].sum()), int(rows[days < today].sum())
    if not 0 < ahead < past:
        return 0, today, False
    last = int(days[days < today][-1])
    return ahead, last, bool(ahead / (days[-1] - last) < 0.5 * past / (last - days[0] + 1))


def ways_to_end(calendar: Calendar, first_low: int, last: int) -> list[Choice]:
    """List the options that say where the data end, given the periods that look too low."""
    ends = calendar.starts([first_low, last + 1]) - 1
    before, after = map(str, as_dates(ends) if calendar.dated else ends)
    inside = [choice("for the day on which the data end", as_of=Blank("DATE"))] * calendar.dated
    return [
        choice("to leave that out", as_of=before),
        *inside,
        choice("if it is all that was sold", as_of=after),
    ]
