"""Find the header among a table's first rows. It may take several of them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from . import vocabulary as words
from .advice import Blank, ReadingError, choice
from .dates import is_date, period_columns
from .sheet import Request, folded, require_width

# How far down a header is looked for.
HEAD_ROWS = 100
# And how far across.
_HEAD_COLUMNS = 1000
_NUMBER = re.compile(r"[-+(]?[$€£¥]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)?\)?")
_YEAR = re.compile(r"(FY ?)?(19|20)\d\d")
Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    """The columns' names, and the header's last row."""

    names: list[str]
    last: int


def _numbers(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if _NUMBER.fullmatch(cell)]


def _names_periods(row: Sequence[str]) -> bool:
    """Tell whether most of a row's later cells are periods, and all of its numbers."""
    periods = period_columns(row)
    has_data = len(_numbers(row)) > len(_numbers([row[at] for at in periods]))
    return len(periods) > 1 and not has_data and 3 * len(periods) >= sum(map(bool, row))


def _holds_years(row: Sequence[str]) -> bool:
    numbers = _numbers(row)
    return bool(numbers) and all(_YEAR.fullmatch(cell) for cell in numbers)


def _first_data_row(rows: Rows) -> int:
    for index, (row, following) in enumerate(pairwise([*rows, []])):
        if _numbers(row) and not (
            _holds_years(row) and _names_periods(following) and not _holds_years(following)
        ):
            return index
    return len(rows)


def _main_row(rows: Rows, request: Request) -> int:
    """Find the row that names periods or the most wanted columns.

    If there is none, take the fullest row above the data.
    """
    filled, first_data = [sum(map(bool, row)) for row in rows], _first_data_row(rows)
    if not any(filled):
        raise ValueError("the input is empty")
    if request.of_lives:  # Such a table may hold nothing but dates.
        with_dates = (
            i
            for i in range(1, first_data)
            if filled[i - 1] >= filled[i] and any(map(is_date, rows[i]))
        )
        first_data = next(with_dates, first_data)
    above = [i for i in range(first_data) if 2 * filled[i] > max(filled)]
    if request.is_wide and not request.of_lives:
        # Periods such as 202601 look like data, so they count only where nothing else is a header.
        candidates = above or range(first_data, min(first_data + 1, len(rows)))
        dated = [
            i
            for i in candidates
            if _names_periods(rows[i]) and (above or not _numbers(rows[i][:1]))
        ]
        if dated:
            return dated[0]
    texts = (*request.wanted, *request.expected)
    names = {folded(name) for text in texts for name in (text, *text.split(","))}
    hits = [len(names.intersection(map(folded, row))) for row in rows]
    if max(hits):
        best = [i for i, count in enumerate(hits) if count == max(hits)]
        at = max([i for i in best if i <= first_data] or best[:1], key=lambda i: (filled[i], i))
        return rows.index(rows[at])  # It may be repeated above the first plain number.
    if above:
        return max(above, key=lambda i: (filled[i], i))
    first = next(i for i, count in enumerate(filled) if 2 * count > max(filled))
    if request.is_wide or any(map(is_date, rows[first])) or filled[first] == 1:
        raise ReadingError(
            "the header is missing: found no names above the numbers",
            choice("to call the columns 'column 1', 'column 2' and so on", header_line=0),
            choice("if the names are numbers, or stand lower", header_line=Blank("LINE")),
        )
    return first


def _forecasts(upper: Sequence[str], lower: Sequence[str]) -> set[int]:
    """Return the periods that are marked as forecasts, beside others that are not."""
    marked = {at for at, cell in enumerate(upper) if cell in words.FORECAST}
    periods = set(period_columns(lower)) if marked else set()
    return marked & periods if len(periods - marked) > 1 else set()


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Join two rows of a header into one name per column.

    An upper cell reaches over the empty ones to its right, and is kept where it is needed.
    """
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    spread = list(upper)
    for at in range(1, width):
        spread[at] = upper[at] or spread[at - 1]
    counts = Counter(filter(None, lower))
    repeated = len(counts) < counts.total()
    periods = set(period_columns(lower, repeats=True)) if _holds_years(upper) else set()
    forecasts = _forecasts(spread, lower)
    names = []
    for position, (own, over, name) in enumerate(zip(upper, spread, lower, strict=True)):
        needs_both = position in periods or position in forecasts or (repeated and not periods)
        if name and needs_both:
            names.append(f"{over} {name}".strip())
        else:  # A word like "per unit" under several names is none itself.
            names.append(own if own and counts[name] > 1 else name or own)
    return names


def find_header(rows: Rows, request: Request, given: int | None = None) -> Header:
    """Find the header in rows of cells. `given` is the user's row, or -1 for no header."""
    width = max(map(len, rows), default=0)
    require_width(width)
    if given == -1:
        return Header([f"column {n + 1}" for n in range(width)], -1)
    rows = [[cell.strip() for cell in row] for row in rows]
    at = _main_row([row[:_HEAD_COLUMNS] for row in rows], request) if given is None else given
    if at >= len(rows):
        return Header([], at)
    names, last = list(rows[at]), at
    if not request.is_wide:
        return Header(names, at)
    below = rows[at + 1] if at + 1 < len(rows) else []
    named = [name for name in names if name]
    # A row of words right below, such as weekdays or units, or the lower half of the names.
    if (
        sum(map(bool, below)) > 1
        and not _numbers(below)
        and any(map(_numbers, rows[at + 2 : at + 3]))
    ):
        spans = "" in names[names.index(named[0]) : len(below)] or len(set(named)) < len(named)
        if spans or not below[0] or _names_periods(names):
            names, last = _joined(names, below) if spans else _joined(below, names), at + 1
    elif at and (sum(map(bool, rows[at - 1])) > 1 or _holds_years(rows[at - 1]) or "" in names[:1]):
        names = _joined(rows[at - 1], names)
    return Header(names, last)
