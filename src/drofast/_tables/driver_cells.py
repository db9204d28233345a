"""A column of prices or offers, as numbers."""

from dataclasses import replace

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .advice import ReadingError, choice, counted
from .cells import FLAGS, read_numbers, share_of_numbers, words_in
from .reading import Inquiry
from .sheet import Indices, Mask, Sheet

_MARKS = FLAGS | {"x": 1.0, "none": 0.0, "": np.nan}


def driver_numbers(sheet: Sheet, name: str, rows: Indices, inquiry: Inquiry) -> Floats:
    """Return a driver's numbers in these rows, with one for yes and zero for no."""
    cells = sheet.labels(name)
    if not cells.dtype.is_numeric() and not share_of_numbers(cells) > 0.5:
        codes, spellings = words_in(cells.gather(rows))
        if any(word in _MARKS for word in spellings if word):
            known = [word in _MARKS or word in words.UNKNOWN for word in spellings]
            values = np.array([_MARKS.get(word, np.nan) for word in spellings])[codes]
            return _without_text(sheet, name, rows[~np.array(known)[codes]], values, inquiry)
    values, unread = read_numbers(replace(sheet, columns={name: cells}), [], [name], inquiry)[name]
    unread = np.intersect1d(np.r_[unread, np.flatnonzero(np.isinf(values))], rows)
    return _without_text(
        sheet, name, unread, np.where(np.isinf(values), np.nan, values)[rows], inquiry
    )


def _without_text(
    sheet: Sheet, name: str, unread: Indices, values: Floats, inquiry: Inquiry
) -> Floats:
    if len(unread) and not inquiry.reading.odd_cells:
        raise ReadingError(
            f"the driver {name!r} must hold numbers, or yes and no, and has text on "
            f"{sheet.quote(unread[0], name)}; give each kind of offer a column of its own",
            *[choice("to take such cells for unknown", odd_cells="drop")]
            * bool(10 * len(unread) < np.count_nonzero(~np.isnan(values))),
        )
    if len(unread):
        inquiry.notes.add(f"took {counted(len(unread), 'cell')} of text in {name!r} for unknown")
    return values


def is_offer(name: str, values: Floats) -> bool:
    """Tell whether a driver is zero when nothing is on, unlike a price or a temperature."""
    known = values[~np.isnan(values)]
    is_named = name in words.OFFER and name not in words.PRICE
    return bool(is_named or (known == 1).all() or 10 * np.count_nonzero(known == 0) > len(known))


def with_blanks_settled(name: str, values: Floats, sold: Mask, inquiry: Inquiry) -> Floats:
    """Decide what blanks and zeros mean among the rows of sales."""
    is_blank, is_zero = np.isnan(values), values == 0
    is_flag = (is_blank | is_zero | (values == 1)).all()
    if not is_flag and name not in words.OFFER and is_zero.any() and not (is_zero & sold).any():
        inquiry.notes.add(f"{name!r} is zero only where nothing was sold, and so unknown there")
        return np.where(is_zero, np.nan, values)
    if is_zero.any() or not (is_blank & sold).any():
        return values
    if is_offer(name, values):
        inquiry.notes.add(f"an empty cell in {name!r} is taken for no offer")
        return np.where(is_blank, 0.0, values)
    if 2 * np.count_nonzero(is_blank & sold) > np.count_nonzero(sold):
        raise ValueError(
            f"the driver {name!r} is empty for most sales, and so has nothing to compare with; "
            "write the regular price in those cells, or 0 if it is a discount"
        )
    return values
