"""Tables whose rows hold several figures, such as units and revenue, or actual and forecast."""

import polars as pl

from . import vocabulary as words
from .advice import ReadingError, choice
from .cells import words_in
from .conditions import Condition
from .reading import Inquiry
from .sheet import Sheet, listed

_SAMPLED, _MOST_FIGURES = 2000, 12


def sold_figures(cells: pl.Series) -> list[str]:
    """List the words for what was sold, if this column also names figures of another kind."""
    if cells.dtype != pl.String:
        return []
    named = list(filter(None, words_in(cells.head(_SAMPLED))[1]))
    if len(named) > _MOST_FIGURES:
        return []
    rest = [word for word in named if word not in words.OTHER_FIGURE and word not in words.FORECAST]
    sold = [word for word in rest if word in words.QUANTITY or word in words.ACTUAL]
    sales = [word for word in rest if word in words.SALES]
    sold = sold or sales  # Beside units, sales are money.
    return sold if {*sold, *sales} == set(rest) and len(sold) < len(named) else []


def refuse_mixed_figures(sheet: Sheet, unused: list[str], inquiry: Inquiry) -> None:
    """Stop if figures of different kinds would be added up, or taken for items."""
    reading = inquiry.reading
    asked = [Condition.parse(text).column for text in reading.where]
    keys = reading.by if "by" in inquiry.guessed else ()
    for name in (*keys[:20], *unused[:20]):
        if name in asked or not (sold := sold_figures(sheet.columns[name])):
            continue
        named = list(filter(None, words_in(sheet.columns[name])[1]))
        raise ReadingError(
            f"the column {name!r} names figures of several kinds: {listed(named)}",
            *(choice("to take that one", where=f"{name}={word}") for word in sold),
            choice("if each is an item", by=list(keys))
            if name in keys
            else choice("to ignore the column", exclude=name),
        )
