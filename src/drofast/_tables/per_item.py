"""One number for each item, from a column that has one on each of the item's rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .cells import Numbers, renumbered
from .durations import in_unit
from .keys import read_keys
from .reading import Inquiry, Purpose
from .sheet import Indices, Mask, Sheet, folded, mask_of


class ItemRows(NamedTuple):
    """The rows of a sheet that belong to items."""

    sheet: Sheet
    rows: Indices
    items: Indices  # of each of those
    size: int
    instants: Callable[[], Floats] | None  # for each of the sheet's rows
    places: list[str]  # the columns that tell where stock is


def place_columns(names: list[str]) -> list[str]:
    """Pick the columns that name a store, a warehouse or the like."""
    return [name for name in names[:200] if name in words.PLACE]


def _is_among(name: str, names: tuple[str, ...]) -> bool:
    return folded(name) in map(folded, names)


def is_stock(name: str, purpose: Purpose) -> bool:
    """Tell whether a setting adds up over places. If the caller does not say, its name does."""
    if purpose.stocks is not None:
        return _is_among(name, purpose.stocks)
    is_amount = name in words.STOCK or name in words.ON_ORDER
    return is_amount and name not in words.NO_QUANTITY and name not in words.TARGET


def is_optional(name: str, purpose: Purpose) -> bool:
    """Tell whether a setting may be left blank."""
    by_name = purpose.stocks is None and name in words.ON_ORDER
    return by_name or _is_among(name, purpose.optional)


def convert_spans(sheet: Sheet, names: list[str], purpose: Purpose) -> set[str]:
    """Turn cells like ``2 weeks`` into days; return which of the settings had such."""
    converted = set()
    for name in (name for name in names if _is_among(name, purpose.spans)):
        column = sheet.find(name)
        sheet.columns[column], unit = in_unit(sheet.columns[column], "days")
        converted |= {name} if unit else set()
    return converted


def _extremes(values: Floats, codes: Indices, size: int) -> tuple[Floats, Floats]:
    least, most = np.full((2, size), np.nan)
    np.fmin.at(least, codes, values)
    np.fmax.at(most, codes, values)
    return least, most


def _latest(values: Floats, codes: Indices, size: int, instants: Floats) -> Floats:
    """Return each code's latest value. Rows of one time go by the order in which the file runs."""
    known = np.flatnonzero(~np.isnan(values))
    times = np.nan_to_num(instants[known], nan=-np.inf)
    known, times = (known[::-1], times[::-1]) if times[0] > times[-1] else (known, times)
    order = known[np.argsort(times, kind="stable")]
    last = np.full(size, -1)
    np.maximum.at(last, codes[order], np.arange(len(order)))
    return np.where(last >= 0, values[order[last]], np.nan)


def number_per_item(
    own: ItemRows, name: str, numbers: Numbers, inquiry: Inquiry, lists_items: bool
) -> tuple[Floats, dict[int, str]]:
    """Return one number for each item, and the items' faults.

    A number that changes counts at its latest, and stock is added up over places.

    A table that `lists_items` has no reason to repeat one but another place or another order.
    """
    sheet, values, items = own.sheet, numbers.values[own.rows], own.items
    unread = np.flatnonzero(mask_of(len(sheet), numbers.unread)[own.rows])[::-1]
    faults = {int(items[at]): f"{sheet.quote(own.rows[at], name)} is not a number" for at in unread}
    if is_optional(name, inquiry.purpose) and is_stock(name, inquiry.purpose) and lists_items:
        values = np.nan_to_num(values)  # A blank after an amount on order says that it came.
    least, most = _extremes(values, items, own.size)
    adds, groups = is_stock(name, inquiry.purpose), items
    # The same amount on all of an item's rows may be its whole stock, as with a row per supplier.
    is_spread = (least < most).any() or (lists_items and bool(own.places))
    if adds and not is_spread and lists_items and len(items) > own.size:
        inquiry.notes.add(f"{name!r} is the same on all rows of an item, and counts once")
    if adds and is_spread and lists_items and not own.instants:
        groups = read_keys(sheet, list(sheet.columns)).codes[own.rows]
    elif adds and is_spread and own.places:
        places = read_keys(sheet, own.places)
        groups = items * places.size + places.codes[own.rows]
    groups, firsts = renumbered(groups)
    low, high = _extremes(values, groups, len(firsts))
    varies: Mask = low < high
    if varies.any() and own.instants:
        low, varies = _latest(values, groups, len(firsts), own.instants()[own.rows]), varies & False
        inquiry.notes.add(f"{name!r} changes, so each item has its latest value")
    found = np.bincount(items[firsts], np.where(np.isnan(low), 0, low), own.size).astype(float)
    if np.bincount(items[firsts], ~np.isnan(low)).max() > 1:
        inquiry.notes.add(f"{name!r} is added up over an item's places")
    if not is_optional(name, inquiry.purpose):
        found[np.isnan(least)] = np.nan
    must = f"column {name!r} must hold one number for the series, but"
    for item in items[firsts[varies]].tolist():
        faults.setdefault(item, f"{must} varies from {least[item]:g} to {most[item]:g}")
    is_needed = not _is_among(name, inquiry.purpose.waivable)
    for item in np.flatnonzero(np.isnan(found) & is_needed).tolist():
        faults.setdefault(item, f"{must} is empty")
    return found, faults
