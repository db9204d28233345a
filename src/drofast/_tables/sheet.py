"""What every reader returns, and how columns are found by name."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import SupportsInt

import polars as pl

from .._base.names import missing_column

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 4 << 30, 200_000_000, 100_000


def require_size(size: int, limit: int, unit: str) -> None:
    """Refuse an input that would not fit in memory."""
    if size > limit:
        raise ValueError(
            f"the input has over {limit:,} {unit}, which is the limit; split it by series"
        )


@dataclass
class Reading:
    """What a user may say about how a file is written, and notes on what was assumed."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Say something once."""
        if text not in self.notes:
            self.notes.append(text)


@dataclass
class Request:
    """Which part of a table to read."""

    wanted: Sequence[str]  # columns that must be there
    is_wide: bool  # so every named column matters
    everything: bool = True  # also read the other columns
    only_head: bool = False


@dataclass
class Sheet:
    """Some columns of a table, by the names in its header.

    The Series themselves have no names, since Polars reads some names as patterns.
    """

    columns: dict[str, pl.Series]
    line_of: Callable[[int], int]  # from a row
    dot_is_decimal: bool = True  # unless the numbers show otherwise
    is_typed: bool = False  # its numbers were never text
    merged: dict[str, list[tuple[int, int]]] = field(default_factory=dict)  # runs of rows
    line_word: str = "line"

    def __post_init__(self) -> None:
        self.columns = {name: cells.alias("") for name, cells in self.columns.items()}

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def find(self, name: str) -> str:
        """A column's name as the header spells it."""
        names = list(self.columns)
        return name if name in self.columns else names[find_column(name, names)]

    def labels(self, name: str) -> pl.Series:
        """A column whose merged cells stand for each of their rows, as a key's or a date's do."""
        cells = self.columns[name]
        if name not in self.merged:
            return cells
        source = list(range(len(cells)))
        for first, stop in self.merged[name]:
            source[first:stop] = [first] * len(source[first:stop])
        return cells.gather(source)

    def line(self, row: SupportsInt) -> str:
        """Where a row is, for a message."""
        return f"{self.line_word} {self.line_of(int(row))}"

    def place(self, row: SupportsInt, column: str) -> str:
        """Where a cell is."""
        return f"{self.line(row)}, column {column!r}"

    def quote(self, row: SupportsInt, column: str) -> str:
        """Where a cell is, and what it holds."""
        cell = self.columns[column][int(row)]
        return f"{self.place(row, column)}: {'' if cell is None else str(cell)!r}"


def folded(name: str) -> str:
    """A name without its letter case, stray spaces, underscores and Unicode variants."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def unnamed(position: int) -> str:
    """What a column without a name is called."""
    return f"unnamed column {position + 1}"


def is_unnamed(name: str) -> bool:
    """Whether a column had no name, or only one that pandas gave to an index."""
    return name.startswith(("unnamed column ", "Unnamed: ", "__index_level_"))


def listed(names: Sequence[object], most: int = 6) -> str:
    """Some names for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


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
    raise missing_column(name, [each for each in header if each and not is_unnamed(each)])


def split_names(text: str, header: Sequence[str]) -> list[str]:
    """The names in a list with commas between, of which some may hold commas themselves."""
    parts, known, names = text.split(","), {folded(name) for name in header}, []
    while parts:
        spans = range(len(parts), 0, -1)
        span = next((n for n in spans if folded(",".join(parts[:n])) in known), 1)
        names.append(",".join(parts[:span]).strip())
        del parts[:span]
    return [name for name in names if name]


def choose_columns(header: list[str], request: Request) -> dict[int, str]:
    """Positions and names of the columns to read."""
    if len(header) > MOST_COLUMNS:
        raise ValueError(f"{len(header):,} columns are more than the limit of {MOST_COLUMNS:,}")
    header = [name or unnamed(position) for position, name in enumerate(header)]
    wanted = (name for text in request.wanted for name in split_names(text, header))
    chosen = {header[at]: at for at in (find_column(name, header) for name in wanted)}
    for position, name in enumerate(header if request.everything else ()):
        if chosen.setdefault(name, position) != position and request.is_wide:
            find_column(name, header)
    return dict(sorted((position, name) for name, position in chosen.items()))
