"""Errors for names that are not there."""

import difflib
from collections.abc import Sequence


def missing_column(name: str, available: Sequence[str]) -> ValueError:
    """Return the error for a column that is not there, with the nearest name."""
    by_folded = {str(each).casefold(): each for each in available}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    listed = ", ".join(map(repr, available[:20])) + (", ..." if len(available) > 20 else "")
    hint = f"did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    return ValueError(f"there is no column {name!r}; {hint}the columns are {listed}")
