"""The columns without a role, and what they hold."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from .._base.checks import Floats
from .advice import Choice, choice
from .cells import FLAGS, as_text, is_blank, share_of_numbers, words_in
from .conditions import Condition
from .layout import asked_about, in_use
from .reading import Reading
from .records import Records
from .sheet import Indices, Mask, Sheet, is_unnamed
from .vocabulary import Words

_MOST_WORDS, _MOST_COLUMNS, _SAMPLED = 40, 200, 2000


def unused_columns(sheet: Sheet, reading: Reading) -> list[str]:
    """List the columns without a role.

    A column that is only kept has no say in the answer, and so is among them.
    """
    used = {*in_use(reading), *asked_about(reading), reading.dates}
    return [
        name
        for name, cells in sheet.columns.items()
        if name not in used and not (is_unnamed(name) and is_blank(cells).all())
    ]


def to_list(sheet: Sheet, reading: Reading) -> list[str]:
    """List the unused columns to tell the user of, with those left out on request."""
    names = [*unused_columns(sheet, reading), *sheet.unread, *reading.exclude]
    return [name for name in names if name not in reading.keep]


class Column:
    """One column's cells on the rows that count. Each view of them is made when it is needed."""

    def __init__(self, records: Records, name: str) -> None:
        self.name, self._rows, self._cells = name, records.rows, records.sheet.labels(name)
        self.ignoring: Choice = choice("to ignore the column", exclude=name)

    @cached_property
    def cells(self) -> pl.Series:
        """The column's cells, as the source has them."""
        return (
            self._cells if len(self._cells) == len(self._rows) else self._cells.gather(self._rows)
        )

    @cached_property
    def _coded(self) -> tuple[Indices, list[str]]:
        if len(words_in(self._cells.head(_SAMPLED))[1]) <= _MOST_WORDS + 10:
            codes, words = words_in(self.cells)
            if len(words) <= _MOST_WORDS:
                return codes, words
        return np.zeros(0, np.int64), []

    @property
    def codes(self) -> Indices:
        """Each row's place in `words`."""
        return self._coded[0]

    @property
    def words(self) -> list[str]:
        """The column's distinct values in lower case, or none if there are many."""
        return self._coded[1]

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether the first cells are mostly numbers, which spares a look at millions of prices."""
        return share_of_numbers(self._cells) > 0.5

    def among(self, kind: Words) -> list[str]:
        """List the column's words that are of this kind."""
        return [word for word in self.words if word in kind]

    def has(self, words: list[str]) -> Mask:
        """Mark the rows that hold any of these words."""
        return np.isin(self.codes, [self.words.index(word) for word in words])

    def tally(self, words: list[str]) -> str:
        """List some words for a message, the commonest first, each with its number of rows."""
        counts = dict(zip(self.words, np.bincount(self.codes).tolist(), strict=True))
        shown = sorted(words, key=lambda word: -counts[word])
        more = f" and {len(shown) - 12} more" * (len(shown) > 12)
        return ", ".join(f"{repr(w) if w else 'empty'} ({counts[w]:,})" for w in shown[:12]) + more

    def besides(self, words: list[str]) -> str:
        """Return the end of a message about these words, which gives the others."""
        others = [word for word in self.words if word not in words]
        return f"; its other values are {self.tally(others)}" if others else ""

    def keeping(self, words: list[str], purpose: str) -> Choice:
        """Return the choice that keeps only the rows with these words."""
        return choice(purpose, where=str(Condition.of(self.name, words)))

    def leaving(self, words: list[str], purpose: str = "to leave those out") -> Choice:
        """Return the choice that leaves out the rows with these words."""
        return choice(purpose, where=str(Condition.of(self.name, words, is_negated=True)))

    @property
    def holds_flags(self) -> bool:
        """Whether the column says yes or no and nothing else."""
        return any(self.words) and set(self.words) <= {*FLAGS, ""}

    @cached_property
    def numbers(self) -> Floats:
        """The cells as numbers, with one for yes, zero for no and NaN for anything else."""
        if self.holds_flags:
            return np.array([FLAGS.get(word, np.nan) for word in self.words])[self.codes]
        text = as_text(self.cells).str.replace(",", ".")
        return text.cast(pl.Float64, strict=False).to_numpy()


def look_at_unused(records: Records, reading: Reading) -> Iterator[Column]:
    """Yield each unused column. Beyond some hundreds, columns are taken for items or periods."""
    names = unused_columns(records.sheet, reading)[:_MOST_COLUMNS]
    return (Column(records, name) for name in names)
