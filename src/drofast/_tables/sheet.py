"""What every reader returns, and how columns are found by name."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import SupportsInt

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._base.checks import Floats
from .._base.names import missing_column

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 4 << 30, 200_000_000, 100_000
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def require_size(size: int, limit: int, unit: str) -> None:
    """Refuse an input that would not fit in memory."""
    if size > limit:
        raise ValueError(
            f"the input has over {limit:,} {unit}, which is the limit; split it by series"
        )


def require_width(columns: int) -> None:
    """Refuse too many columns, leaving room for some keys and dates beside the values."""
    require_size(columns - 100, MOST_COLUMNS, "columns")


@dataclass
class Request:
    """Which part of a table to read."""

    wanted: Sequence[str]  # columns that must be there
    is_wide: bool  # so every named column matters
    everything: bool = True  # also read the other columns
    only_head: bool = False
    of_lives: bool = False  # so dates are never a header's
    expected: Sequence[str] = ()  # columns that mark the header if they are there


@dataclass
class Sheet:
    """Some columns of a table, by the names in its header.

    The Series themselves have no names, since Polars reads some names as patterns.
    """

    columns: dict[str, pl.Series]
    line: Callable[[SupportsInt], str]  # where a row is, for a message
    dot_is_decimal: bool = True  # unless the numbers show otherwise
    is_typed: bool = False  # its numbers were never text
    merged: dict[str, list[tuple[int, int]]] = field(default_factory=dict)  # runs of rows
    offsets: dict[str, Floats] = field(default_factory=dict)  # seconds east, of typed times
    lacking: dict[str, Mask] = field(default_factory=dict)  # rows whose file has no such column
    starts: Sequence[int] = (0,)  # the first row of each file
    unread: Sequence[str] = ()  # columns of a large file that nothing asked for

    def __post_init__(self) -> None:
        self.columns = {name: cells.alias("") for name, cells in self.columns.items()}

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def find(self, name: str) -> str:
        """Return a column's name as the header spells it."""
        if name in self.columns:
            return name
        names = list(self.columns)
        return names[find_column(name, names)]

    def find_all(self, texts: Sequence[str]) -> tuple[str, ...]:
        """Return the header's spelling of every name in these comma-separated lists."""
        header = [] if all(text in self.columns for text in texts) else list(self.columns)
        lists = ([text] if text in self.columns else split_names(text, header) for text in texts)
        return tuple(dict.fromkeys(self.find(name) for names in lists for name in names))

    def labels(self, name: str) -> pl.Series:
        """Return a column with each merged cell copied to all its rows, as keys and dates need."""
        cells = self.columns[name]
        if name not in self.merged:
            return cells
        source = list(range(len(cells)))
        for first, stop in self.merged[name]:
            source[first:stop] = [first] * len(source[first:stop])
        return cells.gather(source)

    def lines(self, rows: Sequence[int] | Indices, most: int = 6) -> str:
        """Say where some rows are in the source."""
        more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
        return ", ".join(map(self.line, rows[:most])) + more

    def place(self, row: SupportsInt, column: str) -> str:
        """Say where a cell is in the source."""
        return f"{self.line(row)}, column {column!r}"

    def quote(self, row: SupportsInt, column: str) -> str:
        """Say where a cell is, and what it holds."""
        cell = self.columns[column][int(row)]
        return f"{self.place(row, column)}: {'' if cell is None else str(cell)!r}"


def mask_of(length: int, rows: Indices | Sequence[int]) -> Mask:
    """Make a mask that is true at these rows."""
    mask = np.zeros(length, bool)
    mask[rows] = True
    return mask


@lru_cache(maxsize=1 << 17)
def folded(name: str) -> str:
    """Return a name without its letter case, stray spaces, underscores and Unicode variants."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def unnamed(position: int) -> str:
    """Make up a name for a column that has none."""
    return f"unnamed column {position + 1}"


def is_unnamed(name: str) -> bool:
    """Tell whether a column had no name, or only one that pandas gave to an index."""
    return name.startswith(("unnamed column ", "Unnamed: ", "__index_level_"))


def listed(names: Sequence[object], most: int = 6) -> str:
    """List some names for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def find_column(name: str, header: Sequence[str]) -> int:
    """Find the position of the one column with this name. An exact match settles a tie."""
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
    """Split a list of names at its commas, though some names may hold commas themselves."""
    parts, known, names = text.split(","), {folded(name) for name in header}, []
    while parts:
        spans = range(min(len(parts), 20), 0, -1)
        span = next((n for n in spans if folded(",".join(parts[:n])) in known), 1)
        names.append(",".join(parts[:span]).strip())
        del parts[:span]
    return [name for name in names if name]


def choose_columns(header: list[str], request: Request) -> dict[int, str]:
    """Return the positions and names of the columns to read."""
    require_width(len(header))
    header = [name or unnamed(position) for position, name in enumerate(header)]
    counts = Counter(header)
    single = {name: at for at, name in enumerate(header) if counts[name] == 1}
    lists = ([text] if text in single else split_names(text, header) for text in request.wanted)
    wanted = (name for names in lists for name in names)
    chosen = {
        header[at]: at
        for at in (single[name] if name in single else find_column(name, header) for name in wanted)
    }
    for position, name in enumerate(header if request.everything else ()):
        if chosen.setdefault(name, position) != position:
            if request.is_wide:
                find_column(name, header)
            chosen[f"{name} (column {position + 1})"] = position
    return dict(sorted((position, name) for name, position in chosen.items()))
