"""Guess the layout, and a role for the columns that the user has not named."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from . import vocabulary as words
from .advice import Blank, Notes, ReadingError, choice
from .cells import first_numbers, is_blank, share_of_numbers, shares_of_numbers, words_in
from .conditions import Condition
from .date_columns import (
    date_candidates,
    find_date,
    find_year,
    first_years,
    holds_dates,
    joined_dates,
)
from .dates import Periods, TwoWaysError, header_periods, period_columns
from .figures import sold_figures
from .fill_down import continues_orders, filled_down, find_headings, spread_over_orders
from .keys import read_keys
from .reading import LISTS, Inquiry, Reading
from .sheet import Request, Sheet, is_unnamed, listed
from .sources import Source
from .times import two_ways

_WAYS = choice("if they are periods", layout="rows"), choice("if they are items", layout="columns")


def status_column(reading: Reading) -> str | None:
    """Return the column that `status` names, with or without values."""
    text = reading.status
    return Condition.parse(text).column if text and "=" in text else text


def in_use(reading: Reading) -> list[str]:
    """Return the columns that have a role, other than being kept, filled or asked about."""
    roles = (role for role in LISTS if role not in ("keep", "fill_down"))
    lists = (name for role in roles for name in getattr(reading, role))
    others = [*reading.marks().values(), *reading.per_item, status_column(reading)]
    return [*lists, *filter(None, others), *(text for text in reading.units if "=" not in text)]


def asked_about(reading: Reading) -> list[str]:
    """Return the columns by which rows are chosen."""
    return [Condition.parse(text).column for text in reading.where]


def _named(reading: Reading) -> list[str]:
    return [*in_use(reading), *asked_about(reading), *reading.keep, *reading.fill_down]


def _spelled(reading: Reading, sheet: Sheet) -> Reading:
    """Return the reading with its columns' names as the header spells them."""
    parts: dict[str, Any] = {role: sheet.find_all(getattr(reading, role)) for role in LISTS}
    parts |= {role: sheet.find(name) for role, name in reading.marks().items()}
    if column := status_column(reading):
        parts["status"] = str(reading.status).replace(column, sheet.find(column), 1)
    conditions = (each._replace(column=sheet.find(each.column)) for each in _conditions(reading))
    return replace(
        reading,
        where=tuple(map(str, conditions)),
        per_item=tuple(map(sheet.find, reading.per_item)),
        units=tuple(text if "=" in text else sheet.find(text) for text in reading.units),
        **parts,
    )


def _conditions(reading: Reading) -> list[Condition]:
    return list(map(Condition.parse, reading.where))


def _is_serial(cells: pl.Series) -> bool:
    """Tell whether the cells are large whole numbers that mostly count up, as receipts do."""
    numbers = first_numbers(cells)
    steps = np.diff(numbers)
    return bool(
        len(steps) > 4
        and numbers[0] >= 1000
        and steps.min() >= 0
        and np.median(steps) <= 1 <= steps.max()
    )


def _numbers_machines(cells: pl.Series) -> bool:
    """Tell whether the cells number machines, as whole numbers that repeat or run on do.

    The name is not enough, since a column called "pump" may also hold the lives of pumps.
    """
    numbers = first_numbers(cells)
    count = len(np.unique(numbers))
    is_dense = count > 0 and (2 * count <= len(numbers) or np.ptp(numbers) < 2 * count)
    return bool(is_dense and not (numbers % 1).any())


def _is_no_life(name: str, cells: pl.Series) -> bool:
    kinds = words.NO_QUANTITY, words.COUNT, words.ENTRY, words.CENSORED
    are_flags = set(words_in(cells.head(2000))[1]) <= {"0", "1", "2", "-1", ""}
    is_named = any(name in kind for kind in kinds) and name not in words.SUSPENSIONS
    is_id = name in words.ASSET and _numbers_machines(cells)
    return are_flags or is_named or is_id or holds_dates(name, cells)


def _no_values(sheet: Sheet, others: list[str], inquiry: Inquiry) -> ReadingError:
    reading, wanted = inquiry.reading, "life" if inquiry.purpose.of_lives else "quantity"
    seen = f"{listed(others)} does not look like a {wanted}" if others else ""
    choices = [choice(f"for the column with the {wanted}", value=Blank("COLUMN"))]
    dates = list(reading.date) or date_candidates(sheet, list(sheet.columns))
    if not inquiry.purpose.of_lives and dates:
        every = {} if reading.sums else {"every": "day"}
        choices.append(choice("if each row is one unit sold", count_rows=True, **every))
    elif len(dates) > 1 and not reading.date:
        first, second = sorted(dates, key=lambda name: name not in words.INSTALLED)[:2]
        choices.append(choice("for lives between two dates", installed=first, removed=second))
    elif dates:
        end = {} if reading.as_of else {"as_of": Blank("DATE")}
        assets = [name for name in sheet.columns if name in words.ASSET and name not in reading.by]
        choices += [
            choice("if each row is an event at that position", unit_id=name, **end)
            for name in assets[:2] or [Blank("COLUMN")]
        ]
    return ReadingError(seen or "found no column of numbers", *choices)


def _quantities(sheet: Sheet, free: list[str], inquiry: Inquiry) -> tuple[str, ...]:
    """Find the columns of numbers, except those that plainly number, price or mark the rows."""
    reading = inquiry.reading
    free = [name for name in free if name not in reading.keep]
    shares = dict(zip(free, shares_of_numbers([sheet.columns[n] for n in free]), strict=True))
    if texts := [name for name in free if shares[name] == 0 and not is_unnamed(name)]:
        inquiry.notes.add(f"left out the columns without numbers: {listed(texts)}")
    numeric = [
        name for name in free if shares[name] > 0 or (shares[name] != 0 and not is_unnamed(name))
    ]
    # Ids and flags come first, and a look at each of very many columns would take long.
    early = set(numeric[:100])

    def is_other(name: str) -> bool:
        if inquiry.purpose.of_lives:
            has_rivals = len(sheet.columns) > 1 and name in early
            return has_rivals and _is_no_life(name, sheet.columns[name])
        if name in words.NO_QUANTITY or name in words.DATE:
            return True
        return (
            bool(reading.by or reading.date) and name in early and _is_serial(sheet.columns[name])
        )

    others = dict.fromkeys(name for name in numeric if is_unnamed(name) or is_other(name))
    if len(others) == len(numeric):
        raise _no_values(sheet, list(others), inquiry)
    if others:
        inquiry.notes.add(
            f"left out the columns that are no quantities: {listed(list(others))}",
            choice("to choose", value=Blank("COLUMNS")),
        )
    return tuple(name for name in numeric if name not in others)


def _are_distinct(sheet: Sheet, names: Sequence[str]) -> bool:
    keys = read_keys(sheet, names)
    named = ~keys.blank().all(axis=0) if names else np.ones(1, bool)
    return bool(np.bincount(keys.codes)[named].max(initial=0) <= len(sheet.starts))


def _recognise(sheet: Sheet, free: list[str], reading: Reading) -> str:
    """Guess the layout of a table whose column of values is not named."""
    periods = dict.fromkeys(free[at] for at in period_columns(free))
    others = [name for name in free if name not in periods]
    shares = shares_of_numbers([sheet.columns[name] for name in others])
    texts = [name for name, share in zip(others, shares, strict=True) if share < 0.5]
    has_dates = bool(reading.date or date_candidates(sheet, texts))
    if len(periods) > 1 and (not reading.date or find_year(sheet, reading.date)):
        counts_only = all(re.fullmatch(r"\D{0,2}\d+", name) for name in periods)
        if not (counts_only and has_dates and not reading.date):
            if counts_only and len(periods) == len(sheet.columns):
                raise ReadingError(f"{listed(list(periods), 3)} may be periods or items", *_WAYS)
            return "rows"
    keys = reading.by or [name for name in texts if name in words.ITEM]
    is_open = keys and not has_dates and len(free) - len(texts) > 2 and len(sheet) > 1
    if is_open and _are_distinct(sheet, keys):
        raise ReadingError(
            f"each row has its own {listed(keys)}, so the columns may be periods or items", *_WAYS
        )
    return "columns"


def _keys_of_rows(sheet: Sheet, rest: list[str], reading: Reading) -> list[str]:
    """Choose the key columns of a table with a row per item.

    They are the columns of text, and numbered ones such as a store's where rows repeat without
    them.
    """
    keys = [n for n in rest if share_of_numbers(sheet.columns[n]) < 0.5 or n in words.ITEM]
    # One figure that was chosen among several tells no items apart.
    chosen = [c.column for c in _conditions(reading) if not c.is_negated and "," not in c.values]
    keys = [n for n in keys if not (n in chosen and sold_figures(sheet.columns[n]))] or keys
    keys = keys or [name for name in rest[:1] if name == next(iter(sheet.columns))]
    for name in rest:
        is_id = name in words.PLACE or name in words.ASSET
        if is_id and name not in keys and not _are_distinct(sheet, [*keys, *reading.date]):
            keys = [each for each in rest if each in (*keys, name)]
    return keys


def _resolve_rows(sheet: Sheet, free: list[str], inquiry: Inquiry) -> Periods:
    reading = inquiry.reading
    unfit = [*reading.marks(), *["count_rows"] * reading.count_rows]
    if unfit := unfit + ["date"] * bool(reading.date and not find_year(sheet, reading.date)):
        raise ReadingError(
            "with a row per item, there is no column of dates or flags, and no row to count",
            choice("to do without", **dict.fromkeys(unfit)),
            choice("if the columns are items", layout="columns"),
        )
    names = reading.value or free
    try:
        periods = header_periods(names, reading.date_order)
    except TwoWaysError as error:
        raise two_ways(f"the header's {names[error.position]!r}", error) from None
    is_period = ~np.isnan(periods.numbers)
    if is_period.sum() < 2:
        plain = Inquiry(replace(reading, by=()), inquiry.purpose, Notes())
        values = reading.value or _quantities(sheet, free, plain)
        periods = Periods(np.arange(1.0, len(values) + 1), "", False)
    else:
        values = tuple(name for name, found in zip(names, is_period, strict=True) if found)
        kept = np.cumsum(is_period) - 1
        overflowing = tuple(int(kept[at]) for at in periods.overflowing)
        periods = periods._replace(numbers=periods.numbers[is_period], overflowing=overflowing)
    taken = set(values)
    rest = [n for n in free if n not in taken and not is_blank(sheet.columns[n]).all()]
    if not periods.dated and periods.unit and not reading.date and (year := find_year(sheet, rest)):
        inquiry.settle(date=(year,))
        rest.remove(year)
    keys = reading.by or _keys_of_rows(sheet, rest, inquiry.reading)
    if unused := [name for name in rest if name not in [*keys, *reading.keep]]:
        inquiry.notes.add(f"left out the columns that are no periods: {listed(unused)}")
    order = reading.date_order or periods.way
    inquiry.settle(value=values, by=tuple(keys), layout="rows", date_order=order)
    return periods


def _resolve_groups(sheet: Sheet, free: list[str], inquiry: Inquiry) -> None:
    """Find the cells that stand for the rows below them."""
    reading = inquiry.reading
    if reading.fill_down or len(reading.value) != 1:
        return
    order = [name for name in sheet.columns if name in (*free[:20], *reading.by)]
    if found := find_headings(sheet, order, reading.value[0]):
        found = [name for name in found if name in reading.by or not reading.by]
        inquiry.settle(by=reading.by or tuple(found))
    if len(reading.date) == 1 and continues_orders(sheet, reading.date[0], free, is_date=True):
        found.append(reading.date[0])
    if found:
        _settle_fill_down(found, inquiry)


def _resolve_states(sheet: Sheet, free: list[str], inquiry: Inquiry) -> None:
    """Find the columns that choose rows, but are written only on an order's first line."""
    reading = inquiry.reading
    # A condition on empty cells may be there to pick the first lines.
    names = [each.column for each in _conditions(reading) if each.values.strip()]
    names += [name for name in free if name in words.STATE and name not in asked_about(reading)]
    if found := [
        name
        for name in dict.fromkeys(names)
        if name not in reading.fill_down and continues_orders(sheet, name, free, is_date=False)
    ]:
        _settle_fill_down(found, inquiry)


def _settle_fill_down(names: list[str], inquiry: Inquiry) -> None:
    inquiry.settle(fill_down=(*inquiry.reading.fill_down, *names))
    inquiry.notes.add(f"an empty cell in {listed(names)} is taken for the last one above it")


def _fill_down(sheet: Sheet, inquiry: Inquiry) -> None:
    reading = inquiry.reading
    others = [name for name in list(sheet.columns)[:200] if name not in reading.fill_down]
    for name in reading.fill_down:
        marks = [each for each in others if each in words.UNDONE or each in words.STRUCK]
        marks = [each for each in marks if each not in in_use(reading)]
        is_order = marks and continues_orders(sheet, name, others, is_date=False)
        if is_order and (found := spread_over_orders(sheet, name, marks)):
            inquiry.notes.add(f"{listed(found)} on an order's first line holds for all its lines")
        sheet.columns[name] = filled_down(sheet.labels(name))


def _resolve_fiscal_years(sheet: Sheet, free: list[str], inquiry: Inquiry) -> None:
    """Read a year like 2024/25 beside a header of months as the first month's year."""
    for name in (name for name in (*inquiry.reading.date, *free[:20]) if name in words.YEAR):
        years = first_years(sheet.columns[name])
        if years is None or len(columns := period_columns(free)) < 2:
            continue
        header = header_periods([free[at] for at in columns], inquiry.reading.date_order)
        if header.dated or not header.unit:
            continue
        if header.unit == "month" and header.numbers[0] == 1:
            raise ReadingError(
                f"{sheet.quote(0, name)} spans two years, and the header does not show in which "
                "month it begins; name the months in the order of that year",
                choice("with this column among them, to keep the years apart", by=Blank("COLUMNS")),
            )
        sheet.columns[name] = years
        inquiry.notes.add(f"each {name!r} is taken to begin in the first of its two years")


def _resolve(sheet: Sheet, inquiry: Inquiry) -> Periods | None:
    reading = inquiry.reading = _spelled(inquiry.reading, sheet)
    # A column that is kept or asked about may be a key or the date too.
    named, of_lives = set(in_use(reading)), inquiry.purpose.of_lives
    free = [name for name in sheet.columns if name not in named]
    if reading.count_rows and reading.value:
        raise ReadingError(
            "two options say what the quantity is",
            choice("to sum the column", count_rows=None),
            choice("to count the rows", value=None),
        )
    is_told = bool(reading.value or reading.count_rows or reading.installed or reading.unit_id)
    if reading.layout == "rows" or not (reading.layout or is_told or of_lives):
        _resolve_fiscal_years(sheet, free, inquiry)
    shape = reading.layout or (
        "long" if is_told else "columns" if of_lives else _recognise(sheet, free, reading)
    )
    if shape == "rows":
        return _resolve_rows(sheet, free, inquiry)
    wants_date = not of_lives or (reading.unit_id and not reading.value)
    if wants_date and not reading.date and (date := find_date(sheet, free)):
        inquiry.settle(date=date)
        free = [name for name in free if name not in date]
    asked = asked_about(reading)
    values = (
        reading.value
        if is_told
        else _quantities(sheet, [n for n in free if n not in asked], inquiry)
    )
    if len(values) > 1 and (reading.marks() or reading.status or reading.layout == "long"):
        raise ReadingError(
            f"there must be one column of values, and there are {listed(values)}",
            *(choice("to take that one", value=name) for name in values[:6]),
        )
    inquiry.settle(value=values)
    _resolve_groups(sheet, [name for name in free[:50] if name not in values[:50]], inquiry)
    if not of_lives:
        _resolve_states(sheet, [name for name in free[:100] if name not in values[:100]], inquiry)
    is_wide = len(values) > 1 or not (is_told or inquiry.reading.by or reading.layout == "long")
    inquiry.settle(layout="columns" if is_wide else "long")
    return None


def _worth_reading(head: Sheet, reading: Reading) -> list[str]:
    """Choose a large file's columns to read: those with a role, and those with few words.

    The latter may hold a status.
    """
    few = [name for name, cells in head.columns.items() if len(words_in(cells)[1]) < 50]
    named = _named(reading)
    return list(head.columns) if reading.drop_duplicates else [*named, *few]


def read_with_layout(source: Source, inquiry: Inquiry) -> tuple[Sheet, Periods | None]:
    """Read a source's sheet and, if it has a row per item, the periods of its columns."""
    reading = inquiry.reading
    is_told = reading.value or reading.count_rows or reading.installed or reading.unit_id
    is_wide = reading.layout == "rows" or not is_told
    wanted = _named(reading)
    request = Request(wanted, is_wide, only_head=source.is_large and not is_wide)
    request.of_lives = inquiry.purpose.of_lives
    sheet = source.read(request)
    if not len(sheet):
        raise ValueError("found no numbers: the input has no rows")
    periods = _resolve(sheet, inquiry)
    reading = inquiry.reading
    if request.only_head:
        names = list(sheet.columns)
        sheet = source.read(Request(_worth_reading(sheet, reading), is_wide, everything=False))
        sheet.unread = [name for name in names if name not in sheet.columns]
    _fill_down(sheet, inquiry)
    if len(reading.date) > 1:
        sheet.columns[reading.dates] = joined_dates(sheet, reading.date)
    return sheet, periods
