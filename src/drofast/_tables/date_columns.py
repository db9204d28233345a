"""Which column holds the dates, or which columns hold their parts."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from . import vocabulary as words
from .cells import as_text, first_numbers, is_blank, share_of_numbers, words_in
from .dates import TwoWaysError, are_serials, read_periods
from .sheet import Sheet

_SAMPLED = 2000
_TWO_YEARS = r"(?i)^(?:fy|gj)? ?((?:19|20)?\d\d) ?[-/\u2013] ?((?:19|20)?\d\d)$"


def holds_dates(name: str, cells: pl.Series) -> bool:
    """Tell whether a column holds dates. Numbers count only under a name that says so."""
    if cells.dtype in (pl.Date, pl.Datetime):
        return True
    if cells.dtype != pl.String and not cells.dtype.is_numeric():
        return False
    is_named = name in words.DATE or name in words.WEEK
    if share_of_numbers(cells) > 0.5:
        is_service = name in words.INSTALLED or name in words.REMOVED
        if not (is_named or (is_service and _counts(cells, 18_000_000, 99_991_231))):
            return False
        if are_serials(first_numbers(cells)):
            return True
    spellings = list(filter(None, words_in(cells.drop_nulls().head(_SAMPLED))[1]))[:100]
    try:
        periods = read_periods(spellings)
    except TwoWaysError as error:
        return is_named or bool({"dmy", "mdy", "ymd"} & set(error.ways))
    # Fiscal periods have no dates, but they have years.
    has_years = periods.dated or (is_named and _are_fiscal(spellings))
    return has_years and 2 * int(np.isfinite(periods.numbers).sum()) > len(spellings)


def _are_fiscal(spellings: list[str]) -> bool:
    return all(sum(map(str.isdigit, each)) > 2 and "p" in each for each in spellings[:3])


def _counts(cells: pl.Series, least: int, most: int) -> bool:
    numbers = first_numbers(cells)
    return bool(
        len(numbers) and ((numbers >= least) & (numbers <= most) & (numbers % 1 == 0)).all()
    )


def find_year(sheet: Sheet, names: Sequence[str]) -> str | None:
    """Return the column of years, if there is one."""
    years = (name for name in names if name in words.YEAR)
    return next((name for name in years if _counts(sheet.columns[name], 1900, 2200)), None)


def first_years(cells: pl.Series) -> pl.Series | None:
    """Rewrite years like 2024/25 or FY24-25 as 2024, and leave other cells as they are.

    Return None if most cells are not such years.
    """
    text = as_text(cells)
    first, second = (text.str.extract(_TWO_YEARS, n).cast(pl.Int64, strict=False) for n in (1, 2))
    fits = ((first + 1) % 100 == second % 100).fill_null(False)
    if 2 * fits.sum() <= text.ne("").sum():
        return None
    return (first + 2000 * (first < 100).cast(pl.Int64)).cast(pl.String).zip_with(fits, text)


def _find_parts(sheet: Sheet, names: Sequence[str]) -> tuple[str, ...]:
    def find(kind: words.Words, most: int) -> str | None:
        for name in (name for name in names if name in kind):
            cells = sheet.columns[name]
            labels = words_in(cells.head(_SAMPLED))[1]
            are_words = most != 31 and share_of_numbers(cells) == 0 and len(labels) <= most + 2
            if _counts(cells, 1, most) or (are_words and read_periods(labels).unit):
                return name
        return None

    if not (year := find_year(sheet, names)):
        return ()
    month = find(words.MONTH, 12)
    if month and (day := find(words.DAY, 31)):
        return year, month, day
    part = find(words.WEEK, 53) or month or find(words.QUARTER, 4)
    return (year, part) if part else ()


def date_candidates(sheet: Sheet, names: Sequence[str]) -> list[str]:
    """List the columns of dates, beginning with the likeliest to say when a sale was made."""
    likely = sorted(names[:1000], key=lambda name: name not in words.DATE)[:100]
    found = [name for name in likely if holds_dates(name, sheet.columns[name])]

    def rank(name: str) -> tuple[bool, float, bool]:
        cells = sheet.labels(name).head(_SAMPLED)
        is_coarse = name in words.MONTH or name in words.WEEK or name in words.QUARTER
        return name in words.SIDE_DATE, round(float(is_blank(cells).mean()), 1), is_coarse

    return sorted(found, key=rank) if len(found) > 1 else found


def find_date(sheet: Sheet, names: Sequence[str]) -> tuple[str, ...]:
    """Find the column of dates, or the columns of their parts. There may be none."""
    found, parts = date_candidates(sheet, names), _find_parts(sheet, names[:1000])
    found = [n for n in found if not (n in words.NO_SALE_DATE and is_blank(sheet.columns[n]).any())]
    return parts if parts and (not found or found[0] in words.SIDE_DATE) else tuple(found[:1])


def joined_dates(sheet: Sheet, names: Sequence[str]) -> pl.Series:
    """Join columns such as year, month and day, or date and time, into one spelling."""

    def text(name: str) -> pl.Series:
        codes, spellings = words_in(sheet.labels(name))
        return pl.Series(spellings, dtype=pl.String).gather(codes)

    def place(name: str) -> int:
        is_year = name in words.YEAR or _counts(sheet.columns[name], 1900, 2200)
        return 0 if is_year else 3 if name in words.CLOCK_TIME else 2 if name in words.DAY else 1

    first, *others = sorted(names, key=place)
    whole = text(first)
    for name in others:
        part, marks = text(name), {"w": words.WEEK, "q": words.QUARTER, "p": words.PERIOD}
        mark = next((mark for mark, kind in marks.items() if name in kind), "")
        joint = " " if part.head(_SAMPLED).str.contains(":").any() else "-"
        whole = whole + joint + part.str.replace(r"^(\d+)$", mark + "${1}")
    return whole.str.replace(r"^[- ]+$", "")
