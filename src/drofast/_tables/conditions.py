"""Choose rows by a column's values: ``COLUMN=A,B`` or ``COLUMN!=A,B``."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .advice import Blank, Notes, ReadingError, choice
from .cells import word_of, words_in
from .sheet import Mask, Sheet, listed, split_names


class Condition(NamedTuple):
    """A test of a column's values, which ignores their letter case.

    A condition without values asks for an empty cell.
    """

    column: str
    values: str
    is_negated: bool

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read a condition from an option's text."""
        column, sign, values = text.partition("=")
        if not sign:
            raise ReadingError(
                f"{text!r} is no condition",
                choice("to keep the rows with these values", where=Blank("COLUMN=A,B")),
                choice("to leave them out", where=Blank("COLUMN!=A,B")),
            )
        return cls(column.rstrip("!").strip(), values.removeprefix("="), column.endswith("!"))

    @classmethod
    def of(cls, column: str, values: Sequence[str], is_negated: bool = False) -> "Condition":
        """Make the condition that a column holds one of these words, or none of them."""
        return cls(column, ",".join(sorted(values, key=bool)), is_negated)

    def __str__(self) -> str:
        return f"{self.column}{'!' * self.is_negated}={self.values}"

    @property
    def opposite(self) -> str:
        """The words for what is true of the rows that fail the condition."""
        values = " or ".join(each.strip() or "empty" for each in self.values.split(","))
        return f"{self.column} is {'not ' * (not self.is_negated)}{values}"

    def holds(self, sheet: Sheet, forgiving: Notes | None = None) -> Mask:
        """Mark the rows that meet the condition.

        A value that never occurs is an error, or else a note in `forgiving`.
        """
        codes, words = words_in(sheet.labels(sheet.find(self.column)))
        wanted = [word_of(each) for each in split_names(self.values, words)]
        wanted += [""] * (not self.values.strip() or self.values.strip().startswith(","))
        for word in (word for word in wanted if word not in words):
            complaint = f"the column {self.column!r} never holds {word!r}"
            if forgiving is not None:
                forgiving.add(complaint)
                continue
            near = difflib.get_close_matches(word, words[:10_000], n=1)
            hint = f"did you mean {near[0]!r}? " if near else ""
            raise ValueError(f"{complaint}; {hint}it holds {listed(words, 12)}")
        return np.array([word in wanted for word in words], bool)[codes] != self.is_negated
