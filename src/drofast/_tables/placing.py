"""Put dated values on a calendar, or find that they keep to none."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import vocabulary as words
from .advice import Choice, ReadingError, choice, counted
from .calendar import UNITS, Calendar, as_dates, infer, is_cut, partial_ends, spacing, stray_days
from .endings import after_today, last_filled, low_ending, time_of_cut, ways_to_end
from .keys import read_keys
from .reading import Inquiry
from .records import Records
from .sheet import Indices, Mask
from .times import Times, last_day
from .unused import unused_columns

UNORDERED = "unordered"  # as a unit: the times are good only for finding repeats
_SEASONS = {"week": 52, "month": 12, "quarter": 4}


class Placed(NamedTuple):
    """The values that lie in whole periods."""

    entries: Indices  # their positions among all values
    series: Indices
    periods: Indices
    span: tuple[int, int]  # the first and the last period
    calendar: Calendar
    left_out: dict[str, Indices]  # the other values' positions, by reason
    end: int | None  # the data's last day, if it lies in the period after the span


def _distinct(moments: Indices) -> tuple[Indices, Indices]:
    """Return the distinct times in order, and how often each occurs."""
    low = moments.min()
    if moments.max() - low >= 1 << 22:
        return np.unique(moments, return_counts=True)
    counts = np.bincount(moments - low)
    return np.flatnonzero(counts) + low, counts[counts > 0]


def _first_repeat(series: Indices, moments: Indices) -> int | None:
    if not len(moments):
        return None
    cells = series * (np.ptp(moments) + 1) + (moments - moments.min())
    if cells.max() < 20 * len(cells) + 10**6 and np.bincount(cells).max() < 2:
        return None
    firsts = np.unique(cells, return_index=True)[1]
    later = np.setdiff1d(np.arange(len(cells)), firsts, assume_unique=True)
    return int(later[0]) if len(later) else None


def _chosen_calendar(own: Calendar, times: Times, distinct: Indices, every: str) -> Calendar:
    if not times.dated:
        if times.unit not in ("", every):
            raise ReadingError(
                f"summing by {every} needs dates with a year, but these only count {times.unit}s",
                choice("to sum by those", every=times.unit),
            )
        return Calendar(1, dated=False, counted=every)
    coarser = own.in_months and (times.unit != "day" or len(distinct) > 5)
    finest = (own.unit or "month") if coarser else "week" if times.unit == "week" else "day"
    if UNITS.index(every) < UNITS.index(finest):
        raise ReadingError(
            f"a {every} is finer than the dates, which are one a {finest}",
            choice("to sum by those", every=finest),
        )
    return own if own.unit == every else Calendar.of(every)


class _Placing:
    """The values that have a time, of which each step may leave some out."""

    def __init__(self, records: Records, times: Times, inquiry: Inquiry) -> None:
        self.records, self.times, self.inquiry = records, times, inquiry
        self.reading, self.notes, self.purpose = inquiry.reading, inquiry.notes, inquiry.purpose
        self.entries, self.series = np.arange(len(times.numbers)), records.series()
        self.left_out: dict[str, Indices] = {}
        self.moments: Any = times.numbers  # whole, once they prove countable
        if (undated := np.isnan(times.numbers)).any():
            self.drop(undated, "undated rows", recount=False)
        self.is_countable = len(self.entries) > 0 and (
            times.dated or not ((self.moments % 1).any() or np.ptp(self.moments) > 1e9)
        )
        if self.is_countable:
            self.moments = self.moments.astype(np.int64)
            self.distinct, self.counts = _distinct(self.moments)
        self.end = last_day(self.reading, times.dated) if self.reading.as_of else None

    def drop(self, rows: Mask, reason: str, recount: bool = True) -> None:
        earlier = self.left_out.get(reason, self.entries[:0])
        self.left_out[reason], kept = np.r_[earlier, self.entries[rows]], ~rows
        self.entries, self.series = self.entries[kept], self.series[kept]
        self.moments = self.moments[kept]
        if recount and not kept.any():
            raise ValueError(f"no value is left once these are left out: {reason}")
        if recount:
            self.distinct, self.counts = _distinct(self.moments)

    def shown(self, moment: Any) -> str:
        return str(as_dates(moment) if self.times.dated else moment)

    def drop_future(self) -> None:
        """Drop what lies after the data's end, by the user's word or because it is all empty."""
        if self.end is not None:
            if self.distinct[-1] > self.end:
                self.drop(self.moments > self.end, f"after {self.shown(self.end)}")
            return
        is_known = ~np.isnan(self.records.values.ravel())
        if not is_known.all():
            last = last_filled(self.moments, is_known[self.entries], self.reading.absent == "zero")
            self._drop_after(last, "the empty periods")
        if self.purpose.has_future_rows and "the future" not in self.left_out:
            is_sale = is_known & (self.records.values.ravel() != 0)
            last = last_filled(self.moments, is_sale[self.entries], True)
            way = choice("if nothing sold in them", as_of=self.shown(self.distinct[-1]))
            self._drop_after(last, "the periods without a sale", way)

    def _drop_after(self, last: int, which: str, *choices: Choice) -> None:
        if last < self.distinct[-1]:
            first = self.shown(self.distinct[self.distinct > last][0])
            self.notes.add(f"took {which} from {first} on for the future", *choices)
            self.drop(self.moments > last, "the future")

    def drop_strays(self, is_needed: bool) -> bool:
        """Deal with dates far from the others, and return whether the rest fit a calendar."""
        is_stray = stray_days(self.distinct, self.counts) & self.times.dated
        if not is_stray.any() or self.reading.stray_dates == "keep":
            return True
        strays, sheet = np.isin(self.moments, self.distinct[is_stray]), self.records.sheet
        if self.records.layout == "rows":
            places = [f"the header's {day}" for day in as_dates(self.distinct[is_stray][:20])]
            count = int(is_stray.sum())
        else:
            rows = np.unique(self.records.row_of(self.entries[strays]))
            places, count = [sheet.quote(row, self.reading.dates) for row in rows[:20]], len(rows)
        where = "; ".join(places) + f" and {count - 20:,} more" * (count > 20)
        first, last = map(self.shown, self.distinct[~is_stray][[0, -1]])
        text = (
            f"{where} {'lies' if count == 1 else 'lie'} far from the dates from {first} to {last}"
        )
        if self.reading.stray_dates == "drop":
            self.notes.add(f"{text}, and so left out")
            self.drop(strays, "stray dates")
            return True
        if is_needed:
            raise ReadingError(
                f"{text}; correct {'its year' if count == 1 else 'their years'} in the file",
                choice("to leave them out", stray_dates="drop"),
                choice("if they are right", stray_dates="keep"),
            )
        self.notes.add(text)
        return False

    def check_future(self) -> None:
        """Stop at dates after today, or note them.

        Orders in advance would pass for days on which little was sold.
        """
        if not self.times.dated or self.reading.as_of or self.reading.stray_dates == "keep":
            return
        count, last, is_thin = after_today(self.distinct, self.counts)
        if not count:
            return
        end = self.shown(self.distinct[-1])
        text = f"the dates run past today, to {end}, for {counted(count, 'value')}"
        leaving = choice("to leave those out", as_of=self.shown(last))
        if is_thin and self.purpose.plans:
            raise ReadingError(text, leaving, choice("if it is all that was sold", as_of=end))
        self.notes.add(text, leaving)

    def drop_partial_day(self) -> None:
        if self.end is not None and (
            self.end > self.distinct[-1] or ":" in str(self.reading.as_of)
        ):
            return
        if (seconds := time_of_cut(self.times, self.entries, self.moments)) is not None:
            last = int(self.distinct[-1])
            self.notes.add(
                f"left out {as_dates(last)}, whose rows end at {seconds // 3600:02.0f}:"
                f"{seconds % 3600 // 60:02.0f}, long before those of other days",
                choice("if that day is whole", as_of=f"{as_dates(last)} 23:59"),
            )
            self.drop(self.moments == last, "a partial day")
            self.end = last - 1

    def mend_week_53(self) -> Mask:
        """Join the halves of New Year's week, which a spreadsheet splits in two.

        Return which values may then share a period.
        """
        if self.times.overflowing is None:
            return np.zeros(len(self.entries), bool)
        halves = self.times.overflowing[self.entries]
        values = np.nan_to_num(self.records.values.ravel()[self.entries])
        for week in np.unique(self.moments[halves])[::-1]:
            both, before = (values[self.moments == week - back].sum() for back in (0, 7))
            if both > 1.5 * before > 0:
                self.moments = self.moments + 7 * (self.moments > week - ~halves)
                self.notes.add("a week 53 is whole, so the weeks after it count as one later")
            else:
                self.notes.add("a week 53 and the week 1 after it are two parts of one week")
        self.distinct, self.counts = _distinct(self.moments)
        return halves

    def _further_keys(self, checked: Mask) -> list[Choice]:
        """Return the unused columns that would tell the repeats apart."""
        records, rows, found = self.records, self.records.row_of(self.entries[checked]), []
        for name in unused_columns(records.sheet, self.reading)[:10] * (len(rows) < 10**6):
            keys = read_keys(records.sheet, [name])
            series = self.series[checked] * keys.size + keys.codes[rows]
            is_key = 3 * len(np.unique(series)) <= len(series)
            if is_key and _first_repeat(series, self.moments[checked]) is None:
                found.append(choice("to keep those apart", by=[*self.reading.by, name]))
        return found[:2]

    def refuse_repeats(self, own: Calendar, halves: Mask) -> None:
        """Stop at the first value whose series has had its time before."""
        records, reading = self.records, self.reading
        checked = ~halves & ~np.isnan(records.values.ravel()[self.entries])
        if (at := _first_repeat(self.series[checked], self.moments[checked])) is None:
            return
        row, unit = records.row_of(self.entries[checked][at]), own.unit or "day"
        what = f"{records.sheet.line(row)} repeats a period"
        if records.layout != "rows":
            what = f"{records.sheet.quote(row, reading.dates)} repeats a date"
        longer = " (or of each week or month)" * (unit == "day")
        choices = [
            *self._further_keys(checked),
            choice(f"to sum the rows of each {unit}{longer}", every=unit),
            choice("to take each row as one observation", every="row"),
        ]
        if records.layout == "columns" and "value" in self.inquiry.guessed:
            choices.append(choice("if each row is one unit sold", count_rows=True, every=unit))
        raise ReadingError(f"{what} of its series", *choices)

    def of_weeks(self, calendar: Calendar) -> Calendar:
        """Shift a calendar of weeks whose totals are filed under each week's last day."""
        name = self.reading.dates
        if name in words.WEEK_END:
            return replace(calendar, origin=calendar.origin - 6)
        if not np.is_busday(as_dates(calendar.origin)) and self.purpose.plans:
            self.notes.add(
                "each date is taken for its week's first day; if it is the last, the plan is for "
                "six days earlier than it says, unless the column is called 'week ending'"
            )
        return calendar

    def whole_periods(self, calendar: Calendar, own: Calendar) -> tuple[int, int, int | None]:
        """Return the first and last whole period in the file, and its last day after those."""
        distinct, end = self.distinct, self.end
        first, last = calendar.periods(distinct[[0, -1]]).tolist()
        is_finer = calendar.dated and calendar.unit not in ("day", own.unit)
        cut = partial_ends(calendar, own, distinct) if is_finer else (False, False)
        if end is not None:
            last = int(calendar.periods(np.array([end]))[0])
            cut = cut[0], calendar.dated and is_cut(calendar, own, distinct, end)
        elif own.in_months or self.times.unit == "week":
            end = int(own.starts(own.periods(distinct[-1:]) + 1)[0]) - 1
        if first + cut[0] > last - cut[1]:
            raise ReadingError(
                f"the file covers no whole {calendar.unit or 'period'}",
                *[choice("for shorter periods", every=own.unit or "day")] * is_finer,
            )
        for is_partial, which, period in zip(cut, ("first", "last"), (first, last), strict=True):
            if is_partial:
                self.notes.add(
                    f"left out the {which} {calendar.unit or 'period'}, from "
                    f"{as_dates(calendar.starts(period))}, which the file covers only in part"
                )
        end = int(distinct[-1]) if end is None else end
        return first + cut[0], last - cut[1], end if cut[1] else None

    def check_ending(self, calendar: Calendar, periods: Indices, last: int) -> None:
        """Stop at last periods that are far too low, or note them.

        A table of totals has no other sign that its last period is still under way.
        """
        if calendar.unit not in _SEASONS or self.reading.as_of or self.reading.in_stock:
            return
        first = max(int(periods.min()), last - 65)
        count, length, recent = self.records.series_count, last - first + 1, periods >= first
        values = np.nan_to_num(self.records.values.ravel()[self.entries[recent]], posinf=0)
        table = np.bincount(
            self.series[recent] * length + periods[recent] - first, values, count * length
        )
        low, is_clear = low_ending(
            table.reshape(count, length).astype(float), _SEASONS[calendar.unit]
        )
        if not low:
            return
        text = (
            f"sales in the last {calendar.unit if low == 1 else counted(low, calendar.unit)}, from "
            f"{self.shown(calendar.starts(last - low + 1))}, are far below all before, as if the "
            "file ended earlier"
        )
        choices = ways_to_end(calendar, last - low + 1, last)
        if is_clear and self.purpose.plans:
            raise ReadingError(text, *choices)
        self.notes.add(text, *choices[:-1])

    def keeps_to(self, length: int, counts_periods: bool) -> bool:
        """Tell whether dates that are not summed fill enough of a calendar of this length."""
        is_large = self.records.series_count * length > max(20 * len(self.moments), 10**6)
        if self.times.unit == UNORDERED or (is_large and not counts_periods):
            return False
        if 2 * len(self.distinct) >= length or self.reading.absent == "zero":
            return True
        by_day = choice("to count days (or weeks or months)", every="day")
        if self.purpose.counts_periods:
            raise ReadingError(
                "the dates keep to no calendar", by_day, choice("to count rows", every="row")
            )
        self.notes.add("the dates keep to no calendar, so each row is one observation", by_day)
        return False


def place(
    records: Records, times: Times, inquiry: Inquiry
) -> tuple[Placed | None, dict[str, Indices]]:
    """Put the values on a calendar, and list the values to leave out.

    The first result is None where the rows are better taken one by one.
    """
    work, reading, purpose = _Placing(records, times, inquiry), inquiry.reading, inquiry.purpose
    if not work.is_countable:
        if reading.sums:
            raise ReadingError(
                f"summing by {reading.every} needs dates, and {reading.dates!r} holds none",
                choice("to take each row as one observation", every="row"),
            )
        return None, {}
    if times.unit == UNORDERED:
        work.left_out.clear()
    is_guessed = "date" in inquiry.guessed and records.layout != "rows"
    work.drop_future()
    if reading.every == "row":
        return None, work.left_out
    halves = work.mend_week_53()
    step = spacing(work.moments, work.series, records.series_count)
    if not reading.sums:
        if is_guessed and not step:
            return None, work.left_out  # a date of the item, such as its launch
        # Parts of dates are also what a sample is described by, as in year, month and day.
        is_loose = is_guessed and len(reading.date) > 1 and not purpose.plans
        if is_loose and _first_repeat(work.series, work.moments) is not None:
            return None, work.left_out
        work.refuse_repeats(infer(work.distinct, step, times.unit, times.dated), halves)
    counts_periods = bool(
        reading.sums or reading.last or purpose.counts_periods or reading.absent == "zero"
    )
    count = len(work.entries)
    if not work.drop_strays(counts_periods or purpose.plans):
        return None, work.left_out
    work.check_future()
    if len(work.entries) < count:
        step = spacing(work.moments, work.series, records.series_count)
    if reading.sums:
        work.drop_partial_day()
    own = infer(work.distinct, step, times.unit, times.dated)
    calendar = _chosen_calendar(own, times, work.distinct, reading.every) if reading.every else own
    if own.unit == calendar.unit == "week" and times.unit == "day":
        calendar = work.of_weeks(calendar)
    first, last, end = work.whole_periods(calendar, own)
    if not reading.sums and not work.keeps_to(last - first + 1, counts_periods):
        return None, work.left_out
    low, high = work.distinct[[0, -1]]
    periods = (
        calendar.periods(np.arange(low, high + 1))[work.moments - low]
        if times.dated
        else calendar.periods(work.moments)
    )
    ends = calendar.periods(work.distinct[[0, -1]])
    if ends[0] < first or ends[1] > last:
        outside = (periods < first) | (periods > last)
        work.drop(outside, "partial periods", recount=False)
        periods = periods[~outside]
    if own.unit == calendar.unit and len(periods):
        work.check_ending(calendar, periods, last)
    placed = Placed(
        entries=work.entries,
        series=work.series,
        periods=periods,
        span=(first, last),
        calendar=calendar,
        left_out=work.left_out,
        end=end,
    )
    return placed, work.left_out
