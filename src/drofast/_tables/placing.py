"""Put dated values on a calendar, or find that they keep to none."""

import numpy as np

from .calendar import UNITS, Calendar, as_dates, infer, partial_ends, spacing, stray_time
from .cells import Indices
from .periods import Placed
from .records import Records
from .sheet import Reading
from .times import Times
from .timing import Timing


def _repeated(records: Records, series: Indices, times: Indices, entries: Indices) -> None:
    """Stop at the first value whose series has had its time before."""
    cells = series * (np.ptp(times) + 1) + (times - times.min())
    if cells.max() < 20 * len(cells) + 10**6 and np.bincount(cells).max() < 2:
        return
    firsts = np.unique(cells, return_index=True)[1]
    if len(firsts) == len(cells):
        return
    row = records.rows[
        entries[np.setdiff1d(np.arange(len(cells)), firsts, assume_unique=True)[0]]
        % len(records.rows)
    ]
    sheet, layout = records.sheet, records.layout
    what = (
        f"{sheet.quote(row, layout.date)} repeats a date"
        if layout.date
        else f"{sheet.line(row)} repeats a period"
    )
    unsure = "; if each row is one unit sold, add --count-rows" * (layout.shape == "columns")
    raise ValueError(
        f"{what} of its series; give --every day (or week, month) to sum the rows of each, "
        f"--every row to take each row as one observation, or more columns in --by{unsure}"
    )


def _chosen_calendar(own: Calendar, times: Times, distinct: Indices, every: str) -> Calendar:
    if not times.dated:
        if times.unit not in ("", every) and UNITS.index(times.unit) != UNITS.index(every):
            raise ValueError(
                f"--every {every} needs dates with a year, but these only count "
                f"{times.unit}s; omit it"
            )
        return Calendar(1, dated=False, counted=every)
    coarser = own.in_months and (times.unit != "day" or len(distinct) > 5)
    finest = "month" if coarser else "week" if times.unit == "week" else "day"
    if UNITS.index(every) < UNITS.index(finest):
        raise ValueError(
            f"--every {every} is finer than the dates, which are one a {finest}; give --every "
            f"{finest}"
        )
    return own if own.unit == every else Calendar.of(every)


def _whole_periods(
    calendar: Calendar, own: Calendar, distinct: Indices, reading: Reading
) -> tuple[int, int]:
    """The first and the last period that the file covers in full."""
    first, last = calendar.periods(distinct[[0, -1]]).tolist()
    if not calendar.dated or calendar.unit in ("day", own.unit):
        return first, last
    cut = partial_ends(calendar, own, distinct)
    if first + cut[0] > last - cut[1]:
        raise ValueError(f"the file covers no whole {calendar.unit}; give a shorter --every")
    for is_cut, which, period in zip(cut, ("first", "last"), (first, last), strict=True):
        if is_cut:
            reading.note(
                f"left out the {which} {calendar.unit}, from {as_dates(calendar.starts(period))}, "
                "which the file covers only in part"
            )
    return first + cut[0], last - cut[1]


def place(records: Records, times: Times, timing: Timing, reading: Reading) -> Placed | None:
    """None where the rows are better taken one by one, since their dates keep to no calendar."""
    is_timed = ~np.isnan(times.numbers)
    entries = np.flatnonzero(is_timed)
    series, numbers = records.series(), times.numbers
    if len(entries) < len(numbers):
        series, numbers = series[entries], numbers[entries]
    if not len(entries) or (not times.dated and ((numbers % 1).any() or np.ptp(numbers) > 1e9)):
        if timing.sums:
            raise ValueError(
                f"--every {timing.every} needs dates, and {records.layout.date!r} holds none; "
                "see --date"
            )
        return None
    moments = numbers.astype(np.int64)
    low = moments.min()
    distinct = (
        np.flatnonzero(np.bincount(moments - low)) + low
        if np.ptp(moments) < 1 << 22
        else np.unique(moments)
    )
    step = spacing(moments, series, records.series_count)
    if not timing.sums:
        if records.layout.date_is_guessed and not step:
            return None  # a date of the item, such as its launch
        filled = ~np.isnan(records.values.ravel()[entries]) | (records.layout.shape == "rows")
        _repeated(records, series[filled], moments[filled], entries[filled])
    own = infer(distinct, step, times.unit, times.dated)
    counts_periods = timing.sums or timing.last or timing.needs_calendar or timing.absent == "zero"
    if times.dated and (stray := stray_time(distinct)) is not None:
        row = records.rows[entries[np.argmax(moments == stray)] % len(records.rows)]
        where = (
            records.sheet.quote(row, records.layout.date)
            if records.layout.date
            else f"the header's {as_dates(stray)}"
        )
        if counts_periods:
            raise ValueError(
                f"{where} lies far from all other dates; correct its year, or delete it"
            )
        reading.note(f"{where} lies far from all other dates")
        return None
    calendar = _chosen_calendar(own, times, distinct, timing.every) if timing.every else own
    span = _whole_periods(calendar, own, distinct, reading)
    length = span[1] - span[0] + 1
    if not timing.sums:
        too_large = (
            records.series_count * length > max(20 * len(moments), 10**6) and not counts_periods
        )
        if times.unit == "unordered" or too_large:
            return None
        if 2 * len(distinct) < length and timing.absent != "zero":
            if timing.needs_calendar:
                raise ValueError(
                    "the dates keep to no calendar; give --every day (or week, month) to count "
                    "periods, or --every row to count rows"
                )
            reading.note(
                "the dates keep to no calendar, so each row is one observation; see --every"
            )
            return None
    periods = (
        calendar.periods(np.arange(low, distinct[-1] + 1))[moments - low]
        if times.dated
        else calendar.periods(moments)
    )
    return Placed(entries, series, periods, span, calendar)
