"""Lengths of time and of service that come with their unit, such as ``310 h`` or ``310:30``."""

import numpy as np
import polars as pl

from .cells import as_text, distinct
from .reading import SECONDS_IN
from .vocabulary import plain

_SPELLINGS = {
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "h hr hrs hour hours std stunden heures horas",
    "days": "d day days tag tage jour jours dia dias",
    "weeks": "w wk wks week weeks woche wochen semaines semanas",
    "months": "m mo month months monat monate mois meses",
    "years": "y yr yrs year years jahre ans anos",
}
_UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_OTHER = ("km", "mi", "miles", "cycles", "cyc", "revs", "starts", "landings")
_CLOCK, _SUFFIXED = r"^(\d+):([0-5]\d)(?::([0-5]\d))?$", r"^([\d.,' ]*\d) ?([a-z]+)\.?$"


def unit_in(name: str) -> str | None:
    """Return the unit of time that a column's name states, as "lead days" does."""
    found = {_UNITS[word] for word in plain(name).split() if word in _UNITS and word != "min"}
    return found.pop() if len(found) == 1 else None


def unit_of(word: str) -> str | None:
    """Return the unit of time or of service that a cell names."""
    word = plain(word)
    return (
        _UNITS.get(word)
        or {"mi": "miles", "cyc": "cycles"}.get(word, word * (word in _OTHER))
        or None
    )


def in_unit(cells: pl.Series, unit: str | None) -> tuple[pl.Series, str | None]:
    """Return the cells as plain numbers or their text, and their unit.

    That is the given unit, or by default the cells' own.

    Cells that state no unit, or several that do not convert, come back as they are, with None.
    """
    if cells.dtype == pl.Duration:
        unit = unit or "days"
        return cells.dt.total_microseconds() / (1e6 * SECONDS_IN[unit]), unit
    if cells.dtype != pl.String or not cells.head(2000).str.contains(r"\d(:| ?[a-zA-Z])").any():
        return cells, None
    codes, spellings = distinct(cells)
    text = as_text(spellings).str.to_lowercase()
    is_clock, digits, suffix = (
        text.str.contains(_CLOCK),
        *(text.str.extract(_SUFFIXED, n) for n in (1, 2)),
    )
    stated = [_UNITS.get(word, word) for word in suffix.drop_nulls()] + ["hours"] * is_clock.any()
    is_bare = (text.str.contains(r"^[\d.,]+$") & ~text.str.contains(r"^0$")).any()
    if not stated or not set(stated) <= {*SECONDS_IN, *_OTHER}:
        return cells, None
    own = max(dict.fromkeys(stated), key=stated.count)
    if len(set(stated)) == 1 and not is_clock.any() and (unit or own) == own:
        return digits.zip_with(digits.is_not_null(), spellings).gather(codes), own
    are_plain = not digits.str.contains("[,' ]").any()
    if not (set(stated) <= set(SECONDS_IN) and are_plain) or (
        is_bare and {*stated, unit or own} != {own}
    ):
        return cells, None
    parts = (
        text.str.extract(_CLOCK, n).cast(pl.Float64).fill_null(0).to_numpy() for n in (1, 2, 3)
    )
    each = np.array([SECONDS_IN.get(_UNITS.get(word, ""), np.nan) for word in suffix])
    seconds = np.where(
        is_clock,
        np.dot([3600, 60, 1], list(parts)),
        digits.cast(pl.Float64, strict=False).to_numpy() * each,
    )
    numbers = pl.Series(seconds / SECONDS_IN[unit or own], nan_to_null=True).cast(pl.String)
    return numbers.zip_with(numbers.is_not_null(), spellings).gather(codes), unit or own
