"""What every reader returns, and how each finds the header."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import polars as pl

from .._base.names import missing_column

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 4 << 30, 200_000_000, 100_000
# How far down a header is looked for.
HEAD_ROWS = 100
_NUMBER = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)?")


@dataclass
class Reading:
    """What a user may say about how to read a file, and notes on what was assumed."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    notes: list[str] = field(default_factory=list)


@dataclass
class Sheet:
    """Some columns of a file, named as in its header."""

    frame: pl.DataFrame
    line_of: Callable[[int], int]  # from a row of the frame
    dot_is_decimal: bool = True  # unless the numbers show otherwise
    is_ascii: bool = False

    def place(self, row: int, column: str) -> str:
        """Where a cell is, for a message."""
        return f"line {self.line_of(row)}, column {column!r}"


def folded(name: str) -> str:
    """A name without its letter case, stray spaces, underscores and Unicode variants."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def find_column(name: str, header: Sequence[str]) -> int:
    """The position of the one column with this name; an exact match settles a tie."""
    for matches in (
        [position for position, each in enumerate(header) if each == name],
        [position for position, each in enumerate(header) if folded(each) == folded(name)],
    ):
        if len(matches) > 1:
            raise ValueError(f"{len(matches)} columns are named {name!r}; rename all but one")
        if matches:
            return matches[0]
    raise missing_column(name, [each for each in header if each])


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str], is_wide: bool) -> int:
    """The row that names the most wanted columns; else the fullest above the first number."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise ValueError("the input is empty")
    names = {folded(name) for name in wanted}
    hits = [len(names.intersection(map(folded, row))) for row in rows]
    numeric = (
        i for i, row in enumerate(rows) if any(_NUMBER.fullmatch(cell.strip()) for cell in row)
    )
    first_numeric = next(numeric, len(rows))
    if max(hits):
        best = [i for i, count in enumerate(hits) if count == max(hits)]
        return max(
            [i for i in best if i <= first_numeric] or best[:1], key=lambda i: (filled[i], i)
        )
    above = [i for i in range(first_numeric) if 2 * filled[i] > max(filled)]
    if above:
        return max(above, key=lambda i: (filled[i], i))
    if is_wide:
        raise ValueError(
            "found no header above the numbers; add one, or if the series are named by numbers, "
            "give its line with --header-line"
        )
    return next(i for i, count in enumerate(filled) if 2 * count > max(filled))


def choose_columns(header: list[str], wanted: Sequence[str], is_wide: bool) -> dict[int, str]:
    """Positions and names of the columns to read."""
    if len(header) > MOST_COLUMNS:
        raise ValueError(f"{len(header):,} columns are more than the limit of {MOST_COLUMNS:,}")
    positions = {find_column(name, header) for name in wanted}
    if is_wide:
        positions |= {position for position, name in enumerate(header) if name}
    chosen = {position: header[position] for position in sorted(positions)}
    if len(set(chosen.values())) < len(chosen):
        for name in chosen.values():
            find_column(name, header)
    return chosen
