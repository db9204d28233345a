"""Stop at an unused column that would clearly change the sales, and note one that might."""

from collections.abc import Callable

import numpy as np

from . import vocabulary as words
from .advice import Blank, Choice, ReadingError, choice, counted
from .cells import FLAGS, is_blank, share_of_numbers
from .conditions import Condition
from .date_columns import date_candidates, holds_dates
from .layout import asked_about
from .reading import Inquiry, Reading
from .records import Records
from .sheet import Mask, listed
from .times import read_times
from .units import holds_measures, suggested_units
from .unused import Column, look_at_unused, unused_columns


def _sold(records: Records) -> Mask:
    return np.asarray((records.values > 0).any(axis=0))


def _no_sales(column: Column, reading: Reading) -> list[str]:
    """Return the words that mark cancelled or refunded rows, quotes, and a ledger's receipts."""
    name, found, has_sales = column.name, column.among(words.UNDONE), column.among(words.ISSUED)
    if _strikes_out(name) and column.holds_flags:
        return [word for word in column.words if FLAGS.get(word) == 1]
    if name in words.STATE or has_sales:
        found += column.among(words.UNSOLD)
    is_ledger = name in words.MOVEMENT or not {"in", "out"} & set(column.words)
    if is_ledger and has_sales and not reading.negate:
        found += column.among(words.RECEIVED)
    return found


def _strikes_out(name: str) -> bool:
    return name in words.UNDONE or name in words.STRUCK


def _further_ways(column: Column, counting: list[str]) -> list[Choice]:
    """List more choices, for words that we do not know and a status that only some lines show."""
    plain, ways = column.among(words.ISSUED) + column.among(words.COMPLETED), []
    if plain:
        ways.append(column.keeping(plain, "to keep only the plain sales"))
    if plain and "" in column.words[1:] and column.has([""]).mean() > 0.1:
        options = column.leaving(counting).options | {"fill_down": column.name}
        ways.append(Choice("if an empty cell also stands for the one above it", options))
    return ways


def _undone(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Stop at rows that are no sales, such as cancelled ones. Negative ones are netted anyway."""
    name, is_struck = column.name, _strikes_out(column.name)
    if column.holds_numbers and not (is_struck or name in words.UNCERTAIN):
        return
    undone, is_flag = _no_sales(column, inquiry.reading), is_struck and column.holds_flags
    if is_struck and holds_dates(name, column.cells) and is_blank(column.cells).any():
        if (rows := ~is_blank(column.cells) & _sold(records)).any():
            raise ReadingError(
                f"the column {name!r} has a date in {counted(rows.sum(), 'row')} of sales",
                choice("to leave those out", where=f"{name}="),
                column.ignoring,
            )
    elif name in words.UNCERTAIN and not is_flag and (column.numbers > 0).any():
        inquiry.notes.add(f"the amounts in {name!r} are not taken off the sales")
    counting = [word for word in undone if (column.has([word]) & _sold(records)).any()]
    if counting:
        rows = column.has(counting) & _sold(records)
        text = (
            f"the column {name!r} says {listed(counting)} in {counted(rows.sum(), 'row')} that "
            f"would count as sales, the first on {records.sheet.line(records.rows[rows.argmax()])}"
            + column.besides(counting)
        )
        ways = column.leaving(counting), *_further_ways(column, counting)
        if name not in asked_about(inquiry.reading):
            raise ReadingError(text, *ways, column.ignoring)
        inquiry.notes.add(text, *ways)
    elif uncertain := [word for word in column.among(words.UNCERTAIN) if word not in undone]:
        inquiry.notes.add(
            f"the rows whose {name!r} says {listed(uncertain)} count as sales",
            column.leaving(uncertain, "to leave them out"),
        )


def _movements(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Check a ledger's numbered kinds of movement, of which transfers and scrap are no demand."""
    if column.name not in words.MOVEMENT_CODE or not column.holds_numbers:
        return
    counting = [word for word in column.words if (column.has([word]) & _sold(records)).any()]
    issues = [word for word in counting if word in words.ISSUE_CODES]
    if len(counting) < 2 or issues == counting:
        return
    text = f"the column {column.name!r} has kinds of movement that would all count as demand: "
    text += column.tally(counting)
    own = choice("to name those that are", where=Blank(f"{column.name}=A,B"))
    if not issues:
        inquiry.notes.add(text, own)
        return
    reversals = {str(int(word) + 1) for word in issues} & set(column.words) - set(counting)
    way = column.keeping([*issues, *sorted(reversals)], "for the goods issues alone")
    raise ReadingError(text, way, own, column.ignoring)


def _measures(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Stop if cases would be added to single units."""
    if inquiry.reading.units or not holds_measures(column):
        return
    sizes = [word not in words.SINGLE and word != "" and word for word in column.words]
    kinds = np.array([sizes.index(size) for size in sizes])[column.codes]
    some = np.zeros(records.keys.size, np.int64)
    some[records.keys.codes] = kinds
    if (differs := some[records.keys.codes] != kinds).any():
        row = records.rows[differs.argmax()]
        raise ReadingError(
            f"the column {column.name!r} has several units for one item, as on "
            f"{records.sheet.line(row)}: {listed(list(filter(None, column.words)))}",
            suggested_units(column),
            choice("to add them up as they are", exclude=column.name),
        )


def _stock(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Check for zeros that come from an empty shelf, and not from a lack of demand."""
    name, reading = column.name, inquiry.reading
    if reading.in_stock or reading.censored or reading.failed or records.layout == "rows":
        return
    if name in words.SOLD_OUT:
        if column.holds_flags and (column.numbers == 1).any():
            inquiry.notes.add(
                f"the column {name!r} is not used", choice("to allow for it", censored=name)
            )
    elif (name in words.IN_STOCK or name in words.STOCK) and name not in words.NO_QUANTITY:
        is_out = column.numbers <= 0
        if not is_out.any() or is_out.all():
            return
        way = choice("to take those sales for less than the demand", in_stock=name)
        text = f"the column {name!r} shows no stock in {counted(is_out.sum(), 'row')}"
        idle = ~_sold(records)
        if idle[is_out].mean() > 0.5 + idle[~is_out].mean() / 2 and len(records.values) == 1:
            raise ReadingError(f"{text}, which would count as no demand", way, column.ignoring)
        inquiry.notes.add(text, way)


def _quantity(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Stop if rows would be counted though each has a quantity."""
    is_quantity = inquiry.reading.count_rows and column.name in words.QUANTITY
    if is_quantity and column.name not in words.NO_QUANTITY and (column.numbers > 1).any():
        raise ReadingError(
            f"each row would count as one unit, but the column {column.name!r} says otherwise",
            choice("to sum it", value=column.name, count_rows=None),
            column.ignoring,
        )


def _dates_repeat(records: Records, reading: Reading) -> bool:
    return reading.sums or Column(records, reading.dates).cells.is_duplicated().any()


def _items(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Check for different items that would be summed into one series."""
    name, reading = column.name, inquiry.reading
    is_item = name in words.ITEM or (
        name in words.DESCRIPTION and share_of_numbers(column.cells) == 0
    )
    if reading.by or not is_item or column.cells.n_unique() < 2:
        return
    way = choice("to keep its items apart", by=name)
    text = f"the column {name!r} is not used, so all its items are one series"
    if "value" not in inquiry.guessed:
        inquiry.notes.add(text, way)
    elif name in words.ITEM or (reading.date and _dates_repeat(records, reading)):
        values = [each for each in records.names if each in words.QUANTITY] or records.names
        ways = (choice(way.purpose, value=each, by=name) for each in values[:3])
        raise ReadingError(text, *ways, column.ignoring)


def _order(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Stop if a column of periods shows that the rows are out of order."""
    name, reading = column.name, inquiry.reading
    if reading.date or records.layout == "rows" or not (inquiry.purpose.plans or reading.last):
        return
    if not (name in words.DATE or holds_dates(name, column.cells)):
        return
    try:
        numbers = read_times(records.sheet, name, Inquiry(Reading())).numbers[records.rows]
    except ReadingError:
        numbers = np.full(len(records.rows), np.nan)
    order = np.argsort(records.keys.codes, kind="stable")
    steps = np.diff(numbers[order])[np.diff(records.keys.codes[order]) == 0]
    way = choice("to go by it", date=name)
    if (steps < 0).sum() > max((steps > 0).sum() / 2, 1):
        raise ReadingError(
            f"the rows would be taken in the file's order, which is not that of {name!r}",
            way,
            column.ignoring,
        )
    if np.isnan(numbers).all() and not is_blank(column.cells).all():
        inquiry.notes.add(f"found no dates in {name!r}, so the rows must run from oldest to newest")


def _offers(column: Column, records: Records, inquiry: Inquiry) -> None:
    """Note a column of offers, which a plan would otherwise take for a new level of demand."""
    is_wanted = inquiry.purpose.takes_drivers and records.layout != "rows"
    if is_wanted and column.name in words.OFFER and column.holds_flags and len(column.words) > 1:
        inquiry.notes.add(
            f"the column {column.name!r} is not used",
            choice("to allow for its offers", drivers=column.name),
        )


_CHECKS: tuple[Callable[[Column, Records, Inquiry], None], ...] = (
    _items, _quantity, _undone, _movements, _measures, _stock, _order, _offers,
)  # fmt: skip


def check_unused_columns(records: Records, inquiry: Inquiry) -> None:
    """Run every check on every column without a role."""
    reading, sheet = inquiry.reading, records.sheet
    columns = list(look_at_unused(records, reading))
    for check in _CHECKS:
        for column in columns:
            check(column, records, inquiry)
    for condition in map(Condition.parse, reading.where):
        if condition.is_negated:
            _undone(Column(records, condition.column), records, inquiry)
    if reading.date and "date" in inquiry.guessed:
        others = date_candidates(sheet, unused_columns(sheet, reading))
        if others := [name for name in others if name not in words.UNDONE]:
            inquiry.notes.add(
                f"took the dates from {reading.dates!r}, and not from {listed(others)}",
                choice("to go by that", date=others[0]),
            )
