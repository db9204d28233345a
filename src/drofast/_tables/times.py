"""When each row of a sheet happened."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from .._base.checks import Floats
from .cells import distinct
from .dates import CLOCK, TwoWaysError, read_periods, unwound
from .sheet import Reading, Sheet

_DAY = 86400.0
# More spellings than a century has days are no dates.
_MOST_SPELLINGS = 200_000


class Times(NamedTuple):
    """One per row; NaN where it cannot be read."""

    numbers: Floats  # days from 1970 if `dated`, as the row's own clock tells them
    unit: str  # that the spelling shows; empty if it shows none
    dated: bool
    instants: Callable[[], Floats]  # in seconds if `dated`


def two_ways(place: str, error: TwoWaysError) -> ValueError:
    """The error for a date that is ambiguous."""
    flags = " or ".join(f"--date-order {way}" for way in error.ways)
    return ValueError(f"{place} can be read in two ways; settle it with {flags}")


def _seconds_of_day(cells: pl.Series) -> Floats:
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
    return (3600 * hours + 60 * (number(minute) - east * offset) + number(second))[codes]


def _from_numbers(numbers: Floats) -> Times:
    """Seconds or milliseconds since 1970 are dates; other numbers only count."""
    present = numbers[~np.isnan(numbers)]
    for per_day in (_DAY, 1000 * _DAY):
        if len(present) and present.min() / per_day > 7000 and present.max() / per_day < 47_000:
            seconds = numbers * (_DAY / per_day)
            return Times(seconds // _DAY, "day", True, seconds.copy)
    return Times(numbers, "", False, lambda: numbers)


def _without_clock(cells: pl.Series) -> pl.Series:
    head = cells.drop_nulls().head(50)
    if not head.str.contains(":", literal=True).any():
        return cells
    if head.str.contains(r"^\d{4}-\d\d-\d\d[ T]").all():  # cut quickly, if all are like that
        days = cells.str.head(11)
        if distinct(days)[1].str.contains(r"^\d{4}-\d\d-\d\d[ T]?$").all():
            return days.str.head(10)
    return cells.str.strip_chars().str.replace(CLOCK, "")


def read_times(sheet: Sheet, name: str, reading: Reading) -> Times:
    """From a column of dates, of their spellings or of plain numbers."""
    cells = sheet.labels(name)
    if cells.dtype in (pl.Date, pl.Datetime):
        days = cells.dt.date().to_physical().cast(pl.Float64).to_numpy()
        return Times(days, "day", True, lambda: cells.dt.epoch("us").to_numpy() / 1e6)
    if cells.dtype.is_temporal():
        return _from_numbers(cells.to_physical().cast(pl.Float64).to_numpy())._replace(dated=False)
    if cells.dtype.is_float() and (cells.fill_nan(None) % 1 == 0).all():
        cells = cells.cast(pl.Int64, strict=False)
    cells = cells.cast(pl.String)
    codes, spellings = distinct(_without_clock(cells))
    texts = spellings.fill_null("").str.strip_chars()
    plain = texts.cast(pl.Float64, strict=False).to_numpy()
    plain = np.where(np.isinf(plain), np.nan, plain)
    try:
        periods = read_periods(
            texts.to_list() if len(texts) < _MOST_SPELLINGS else [""] * len(texts),
            reading.date_order,
        )
    except TwoWaysError as error:
        raise two_ways(sheet.quote(int(np.argmax(codes == error.position)), name), error) from None
    # A few numbers can pass for dates by chance, and a few dates be mistyped.
    if np.count_nonzero(~np.isnan(periods.numbers)) < 0.8 * np.count_nonzero(~np.isnan(plain)):
        for cycle in (12, 52):
            plain = unwound(plain, cycle if np.nanmax(plain) >= cycle else 0)
        return _from_numbers(plain[codes])
    numbers = periods.numbers[codes]
    return Times(
        numbers, periods.unit, periods.dated, lambda: _DAY * numbers + _seconds_of_day(cells)
    )
