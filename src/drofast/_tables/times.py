"""When each row of a sheet happened."""

import datetime
import re
import zoneinfo
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, ReadingError, choice
from .calendar import Calendar
from .cells import distinct
from .dates import CLOCK, SERIAL_1970, TwoWaysError, are_serials, read_periods, unwound
from .reading import Inquiry, Reading
from .sheet import Indices, Mask, Sheet

DAY = 86400.0
# More spellings than a century has days are no dates.
_MOST_SPELLINGS = 200_000
_PARTS = {"d": "day", "m": "month", "y": "year", "w": "week"}


class Times(NamedTuple):
    """The time of each row, or NaN where it cannot be read."""

    numbers: Floats  # days from 1970 if `dated`, as the shop's clock tells them
    unit: str  # that the spelling shows; empty if it shows none
    dated: bool
    instants: Callable[[], Floats]  # in seconds if `dated`
    clock: Callable[[Indices], Floats] | None = None  # some rows' seconds since midnight
    overflowing: Mask | None = None  # a week 53 that is also the next year's first


def two_ways(place: str, error: TwoWaysError) -> ReadingError:
    """Return the error for a date that is ambiguous."""
    ways = (
        choice(f"for {'-'.join(map(_PARTS.__getitem__, way))}", date_order=way)
        for way in error.ways
    )
    return ReadingError(f"{place} can be read in two ways", *ways)


def _clocks(cells: pl.Series) -> tuple[Floats, Floats]:
    """Return the seconds since midnight, and the clock's seconds ahead of UTC or else NaN."""
    codes, text = distinct(cells)
    hour, minute, second, half, zone = (
        text.str.strip_chars().str.extract(CLOCK, n) for n in range(1, 6)
    )

    def number(digits: pl.Series) -> Floats:
        return digits.str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0).to_numpy()

    afternoon = (half.str.to_lowercase() == "pm").fill_null(False).to_numpy()
    hours = np.where(half.is_null().to_numpy(), number(hour), number(hour) % 12 + 12 * afternoon)
    east = np.where(zone.str.contains("-").fill_null(False).to_numpy(), -1, 1)
    offset = 60 * number(zone.str.extract(r"[-+](\d\d)")) + number(
        zone.str.extract(r"[-+]\d\d:?(\d\d)")
    )
    has_offset = zone.str.contains(r"(?i)^(z|utc|gmt)$|[-+]\d").fill_null(False).to_numpy()
    seconds = 3600 * hours + 60 * number(minute) + number(second)
    return seconds[codes], np.where(has_offset, 60 * east * offset, np.nan)[codes]


def _from_seconds(seconds: Floats) -> Times:
    return Times(
        numbers=seconds // DAY,
        unit="day",
        dated=True,
        instants=seconds.copy,
        clock=lambda rows: seconds[rows] % DAY,
    )


def _from_numbers(numbers: Floats, may_be_serials: bool) -> tuple[Times, bool]:
    """Read times from numbers, and tell whether they are in UTC.

    They are if they count seconds or milliseconds since 1970.
    """
    present = numbers[~np.isnan(numbers)]
    for per_day in (DAY, 1000 * DAY):
        if len(present) and present.min() / per_day > 7000 and present.max() / per_day < 47_000:
            return _from_seconds(numbers * (DAY / per_day)), True
    if may_be_serials and are_serials(numbers):
        return _from_seconds(np.round((numbers - SERIAL_1970) * DAY)), False
    return Times(numbers=numbers, unit="", dated=False, instants=lambda: numbers), False


def _without_clock(cells: pl.Series) -> pl.Series:
    head = cells.drop_nulls().head(50)
    if not head.str.contains(":", literal=True).any():
        return cells
    if head.str.contains(r"^\d{4}-\d\d-\d\d[ T]").all():  # cut quickly, if all are like that
        days = cells.str.head(11)
        if distinct(days)[1].str.contains(r"^\d{4}-\d\d-\d\d[ T]?$").all():
            return days.str.head(10)
    return cells.str.strip_chars().str.replace(CLOCK, "")


def _zone(name: str) -> datetime.tzinfo:
    if fixed := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d))?", name.strip()):
        ahead = datetime.timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        if ahead.days == 0:
            return datetime.timezone(ahead if fixed[1] == "+" else -ahead)
    try:
        return datetime.UTC if name.upper() == "UTC" else zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {name!r}; give one like America/Chicago, or UTC-6"
        ) from None


def _in_zone(times: Times, offsets: Floats, name: str) -> Times:
    """Move times to the shop's time zone. Those without an offset are on its clock already."""
    zone, instants = _zone(name), times.instants()
    is_moved = ~np.isnan(offsets) & (abs(instants) < 5e9)
    # Clocks change only on the quarter hour.
    quarters, codes = np.unique(instants[is_moved] // 900, return_inverse=True)
    epoch = datetime.datetime.fromtimestamp(0, datetime.UTC)
    local = ((epoch + datetime.timedelta(minutes=15 * n)).astimezone(zone) for n in quarters)
    seconds = instants + np.nan_to_num(offsets) * ~is_moved
    seconds[is_moved] += np.array([each.utcoffset() for each in local], "m8[s]").astype(int)[codes]
    return _from_seconds(seconds)


def _typed_times(cells: pl.Series, offsets: Floats | None) -> Times:
    days = cells.dt.date().to_physical().cast(pl.Float64).to_numpy()

    def instants() -> Floats:
        return cells.dt.epoch("us").to_numpy() / 1e6 - (0 if offsets is None else offsets)

    def clock(rows: Indices) -> Floats:
        return cells.gather(rows).dt.epoch("us").to_numpy() / 1e6 % DAY

    return Times(
        numbers=days,
        unit="day",
        dated=True,
        instants=instants,
        clock=clock if cells.dtype == pl.Datetime else None,
    )


def _spelled_times(sheet: Sheet, name: str, inquiry: Inquiry) -> tuple[Times, Floats | None]:
    """Read times from text, with their clocks' offsets from UTC.

    The offsets are those of every row if they are to be used, and else of the first.
    """
    cells, reading = sheet.labels(name), inquiry.reading
    if cells.dtype.is_float() and (cells.fill_nan(None) % 1 == 0).all():
        cells = cells.cast(pl.Int64, strict=False)
    cells = cells.cast(pl.String)
    days = _without_clock(cells)
    codes, spellings = distinct(days)
    texts = spellings.fill_null("").str.strip_chars()
    texts = texts.str.replace(
        r"^(0000-00-00|0001-01-01|0?[01][./]0?[01][./]000[01])$", "9999-12-31"
    )
    plain = texts.cast(pl.Float64, strict=False).to_numpy()
    plain = np.where(np.isinf(plain), np.nan, plain)
    try:
        periods = read_periods(
            texts.to_list() if len(texts) < _MOST_SPELLINGS else [""] * len(texts),
            reading.date_order,
            of_weeks=name in words.WEEK,
        )
    except TwoWaysError as error:
        raise two_ways(sheet.quote(int(np.argmax(codes == error.position)), name), error) from None
    # A few numbers can pass for dates by chance, and a few dates be mistyped.
    if np.count_nonzero(~np.isnan(periods.numbers)) < 0.8 * np.count_nonzero(~np.isnan(plain)):
        for cycle in (12, 52):
            plain = unwound(plain, cycle if np.nanmax(plain) >= cycle else 0)
        times, is_universal = _from_numbers(plain[codes], name not in words.METER)
        return times, np.zeros(len(cells)) if is_universal else None
    inquiry.settle(date_order=reading.date_order or periods.way)
    are_digits = periods.way == "ym" and texts.str.contains(r"^\d{6}$").any()
    if are_digits and not reading.date_order and name not in words.MONTH:
        inquiry.notes.add(f"took {name!r} for months", choice("for weeks", date_order="yw"))
    if periods.way == "ym" and texts.str.contains(r"^\d\D").any():
        first = np.nanmin(periods.numbers).astype("datetime64[D]").astype("datetime64[M]")
        inquiry.notes.add(f"{name!r} only numbers its years, so the first month is called {first}")
    numbers = periods.numbers[codes]
    overflowing = np.isin(codes, periods.overflowing) if periods.overflowing else None
    if days is cells:
        return Times(
            numbers=numbers,
            unit=periods.unit,
            dated=periods.dated,
            instants=lambda: DAY * numbers,
            clock=None,
            overflowing=overflowing,
        ), None

    def instants() -> Floats:
        seconds, offsets = _clocks(cells)
        return DAY * numbers + seconds - np.nan_to_num(offsets)

    times = Times(
        numbers=numbers,
        unit=periods.unit,
        dated=periods.dated,
        instants=instants,
        clock=lambda rows: _clocks(cells.gather(rows))[0],
    )
    return times, _clocks(cells if reading.time_zone else cells.head(200))[1]


def read_times(sheet: Sheet, name: str, inquiry: Inquiry) -> Times:
    """Read times from a column of dates, of their spellings or of plain numbers."""
    cells, zone = sheet.labels(name), inquiry.reading.time_zone
    offsets = sheet.offsets.get(name)
    if cells.dtype in (pl.Date, pl.Datetime):
        times = _typed_times(cells, offsets)
    elif cells.dtype.is_temporal():
        numbers = cells.to_physical().cast(pl.Float64).to_numpy()
        times = Times(numbers=numbers, unit="", dated=False, instants=lambda: numbers)
    else:
        times, offsets = _spelled_times(sheet, name, inquiry)
    if offsets is None or np.isnan(offsets).all():
        if zone:
            raise ReadingError(
                f"the times in {name!r} have no offset from UTC to convert",
                choice("to take them as they stand", time_zone=None),
            )
        return times
    if zone:
        return _in_zone(times, offsets, zone)
    has_hours = times.clock and times.clock(np.arange(min(len(cells), 200))).any()
    if has_hours and not np.nan_to_num(offsets).any() and not inquiry.purpose.of_lives:
        inquiry.notes.add(
            f"the times in {name!r} are in UTC, and so are the days",
            choice("for the shop's clock, such as America/Chicago", time_zone=Blank("ZONE")),
        )
    return times


def as_of_time(reading: Reading) -> Times:
    """Return the one time that the user gave as the data's end."""
    sheet = Sheet({"as of": pl.Series([reading.as_of])}, lambda _: "the options")
    times = read_times(sheet, "as of", Inquiry(Reading(date_order=reading.date_order)))
    if np.isnan(times.numbers[0]):
        raise ReadingError(
            f"{reading.as_of!r} is not a date", choice("like 2026-06-30", as_of=Blank("DATE"))
        )
    return times


def last_day(reading: Reading, dated: bool) -> int:
    """Return the data's last whole day by the user's word, or without dates the last period."""
    times = as_of_time(reading)
    number, unit = int(times.numbers[0]), times.unit
    if dated and not times.dated and 1900 < number < 2200:
        number, unit = int(np.datetime64(str(number), "D").astype(int)), "year"
    elif dated != times.dated:
        kind = "a date like 2026-06-30" if dated else "the last period's number"
        raise ReadingError(
            f"{reading.as_of!r} is unlike the file's periods",
            choice(f"as {kind}", as_of=Blank("END")),
        )
    if not dated or unit == "day":
        return number - bool(times.clock and 0 < times.clock(np.zeros(1, int))[0] < 23 * 3600)
    calendar = Calendar.of(unit)
    return int(calendar.starts(calendar.periods(np.array([number])) + 1)[0]) - 1
