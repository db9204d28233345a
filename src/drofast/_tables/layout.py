"""Which column of a sheet means what."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from .cells import as_text, share_of_numbers
from .dates import Periods, TwoWaysError, header_periods, period_columns, read_periods
from .sheet import Reading, Request, Sheet, folded, is_unnamed, listed, split_names
from .sources import Source
from .times import two_ways

SHAPES = ("long", "columns", "rows")
_DATE_NAME = re.compile(
    r"(.* )?(date|datum|day|week|month|period|quarter|year|time ?stamp|ds)( (no|nr|number|start|"
    r"end|ending))?|.*date( ?time)?"
)
_ITEM_NAME = re.compile(
    r"(.* )?(item|sku|product|article|artikel|part|material)( (id|no|nr|number|code|name))?"
)
_NO_QUANTITY = re.compile(
    r"(.* )?(id|no|nr|number|code|index|price|cost|receipt|invoice|transaction|ticket)\.?"
    r"|(invoice|receipt|order|customer|stock|unit)(no|id|code|price|cost)"
)


@dataclass
class Layout:
    """What a user says of the columns; once resolved, by the header's own spelling."""

    values: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)
    date: str | None = None
    marks: list[str] = field(default_factory=list)  # that say more of each value, such as flags
    settings: list[str] = field(default_factory=list)  # one number per item, such as a cost
    shape: str | None = None
    count_rows: bool = False
    in_time: bool = True  # the values are periods' demands, and not lives
    kept: list[str] = field(default_factory=list)  # that are carried into the output
    zero_if_blank: list[str] = field(default_factory=list)  # of the settings
    # Found when it is resolved.
    date_is_guessed: bool = False
    periods: Periods | None = None  # of the values, with a row per item

    def named(self) -> list[str]:
        """The columns that have a role."""
        roles = [*self.values, *self.keys, *self.excluded, *self.marks, *self.settings]
        return [*roles, *self.kept, *filter(None, [self.date])]


def _spelled(layout: Layout, sheet: Sheet) -> Layout:
    def lists(texts: list[str]) -> list[str]:
        names = (name for text in texts for name in split_names(text, list(sheet.columns)))
        return list(dict.fromkeys(map(sheet.find, names)))

    return replace(
        layout,
        values=lists(layout.values),
        keys=lists(layout.keys),
        excluded=lists(layout.excluded),
        kept=lists(layout.kept),
        date=layout.date and sheet.find(layout.date),
        marks=list(map(sheet.find, layout.marks)),
        settings=list(map(sheet.find, layout.settings)),
    )


def _holds_dates(name: str, cells: pl.Series) -> bool:
    """Numbers pass for dates only under a name that says so."""
    if cells.dtype in (pl.Date, pl.Datetime):
        return True
    if cells.dtype not in (pl.String, pl.Int32, pl.Int64) or (
        share_of_numbers(cells) > 0.5 and not _DATE_NAME.fullmatch(folded(name))
    ):
        return False
    spellings = [
        text for text in as_text(cells.head(2000)).unique(maintain_order=True).head(100) if text
    ]
    try:
        periods = read_periods(spellings)
    except TwoWaysError:
        return True
    return periods.dated and 2 * int(np.isfinite(periods.numbers).sum()) > len(spellings)


def _find_date(sheet: Sheet, names: list[str]) -> str | None:
    likely = sorted(names, key=lambda name: not _DATE_NAME.fullmatch(folded(name)))[:20]
    return next((name for name in likely if _holds_dates(name, sheet.columns[name])), None)


def _is_serial(cells: pl.Series) -> bool:
    """Large whole numbers that mostly count up, as receipts do."""
    numbers = cells.head(2000).cast(pl.Float64, strict=False).drop_nulls().to_numpy()
    steps = np.diff(numbers)
    return (
        len(steps) > 4
        and numbers[0] >= 1000
        and steps.min() >= 0
        and np.median(steps) <= 1 <= steps.max()
    )


def _quantities(sheet: Sheet, free: list[str], layout: Layout, reading: Reading) -> list[str]:
    """The columns of numbers, other than those that plainly number or price the rows."""
    free = [name for name in free if name not in layout.kept]
    shares = {name: share_of_numbers(sheet.columns[name]) for name in free}
    if words := [name for name in free if shares[name] == 0 and not is_unnamed(name)]:
        reading.note(f"left out the columns without numbers: {listed(words)}")
    numeric = [
        name for name in free if shares[name] > 0 or (shares[name] != 0 and not is_unnamed(name))
    ]
    others = [
        name
        for name in numeric
        if is_unnamed(name)
        or (
            layout.in_time
            and (_NO_QUANTITY.fullmatch(folded(name)) or _DATE_NAME.fullmatch(folded(name)))
        )
        or (layout.in_time and (layout.keys or layout.date) and _is_serial(sheet.columns[name]))
    ]
    if len(others) == len(numeric):
        seen = (
            f"{listed(others)} does not look like a quantity"
            if others
            else "found no column of numbers"
        )
        remedy = ", or give --count-rows if each row is one unit" * layout.in_time
        raise ValueError(f"{seen}; name one with --value{remedy}")
    if others:
        reading.note(f"left out the columns that are no quantities: {listed(others)}; see --value")
    return [name for name in numeric if name not in others]


def _recognise(sheet: Sheet, free: list[str], layout: Layout) -> str:
    """Whether a table with no column of values named has a row or a column per item."""
    periods = [free[at] for at in period_columns(free)]
    words = [
        name for name in free if name not in periods and share_of_numbers(sheet.columns[name]) < 0.5
    ]
    has_dates = bool(layout.date or _find_date(sheet, words))
    if len(periods) > 1 and not layout.date:
        counts_only = all(re.fullmatch(r"\D{0,2}\d+", name) for name in periods)
        if not (counts_only and has_dates):
            if counts_only and len(periods) == len(sheet.columns):
                raise ValueError(
                    f"{listed(periods, 3)} may be periods or items; settle it with --layout rows "
                    "or --layout columns"
                )
            return "rows"
    keys = layout.keys or [name for name in words if _ITEM_NAME.fullmatch(folded(name))]
    if (
        keys
        and not has_dates
        and len(free) - len(words) > 2
        and len(sheet) > 1
        and (
            not pl.DataFrame({str(n): sheet.columns[key] for n, key in enumerate(keys)})
            .is_duplicated()
            .any()
        )
    ):
        raise ValueError(
            f"each row has its own {listed(keys)}, so the columns may be periods or items; "
            "settle it with --layout rows or --layout columns"
        )
    return "columns"


def _resolve_rows(sheet: Sheet, free: list[str], layout: Layout, reading: Reading) -> Layout:
    if layout.date or layout.marks or layout.count_rows:
        raise ValueError(
            "with a row per item, there is no column of dates or flags, and no row to count; see "
            "--layout"
        )
    names = layout.values or free
    try:
        periods = header_periods(names, reading.date_order)
    except TwoWaysError as error:
        raise two_ways(f"the header's {names[error.position]!r}", error) from None
    is_period = ~np.isnan(periods.numbers)
    if is_period.sum() < 2:
        values = layout.values or _quantities(sheet, free, replace(layout, keys=[]), Reading())
        periods = Periods(np.arange(1.0, len(values) + 1), "", False)
    else:
        values = [name for name, found in zip(names, is_period, strict=True) if found]
        periods = periods._replace(numbers=periods.numbers[is_period])
    taken = set(values)
    rest = [
        name for name in free if name not in taken and as_text(sheet.columns[name]).ne("").any()
    ]
    keys = layout.keys or [
        name
        for name in rest
        if share_of_numbers(sheet.columns[name]) < 0.5 or _ITEM_NAME.fullmatch(folded(name))
    ]
    keys = keys or [name for name in rest[:1] if name == next(iter(sheet.columns))]
    if unused := [name for name in rest if name not in [*keys, *layout.kept]]:
        reading.note(f"left out the columns that are no periods: {listed(unused)}")
    return replace(layout, values=values, keys=keys, periods=periods, shape="rows")


def resolve(sheet: Sheet, layout: Layout, reading: Reading) -> Layout:
    """Give a role to the columns that the user has not named."""
    layout = _spelled(layout, sheet)
    named = set(replace(layout, kept=[]).named())  # A kept column may be a key or the date too.
    free = [name for name in sheet.columns if name not in named]
    if layout.count_rows and layout.values:
        raise ValueError("--count-rows and --value both say what the quantity is; give one")
    is_told = bool(layout.values or layout.count_rows)
    shape = layout.shape or (
        "long" if is_told else _recognise(sheet, free, layout) if layout.in_time else "columns"
    )
    if shape == "rows":
        return _resolve_rows(sheet, free, layout, reading)
    if layout.in_time and not layout.date and (date := _find_date(sheet, free)):
        layout = replace(layout, date=date, date_is_guessed=True)
        free.remove(date)
    values = layout.values if is_told else _quantities(sheet, free, layout, reading)
    if len(values) > 1 and (layout.marks or layout.shape == "long"):
        raise ValueError(f"name the one column of values with --value; there are {listed(values)}")
    is_wide = len(values) > 1 or not (is_told or layout.keys or layout.shape == "long")
    return replace(layout, values=values, shape="columns" if is_wide else "long")


def read_with_layout(source: Source, layout: Layout) -> tuple[Sheet, Layout]:
    """A source's sheet, and the resolved layout."""
    is_wide = layout.shape == "rows" or not (layout.values or layout.count_rows)
    request = Request(layout.named(), is_wide, only_head=source.is_large and not is_wide)
    sheet = source.read(request)
    resolved = resolve(sheet, layout, source.reading)
    if request.only_head:
        sheet = source.read(Request(resolved.named(), is_wide, everything=False))
    return sheet, resolved
