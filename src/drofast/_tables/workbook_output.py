"""Write a table as a workbook."""

import datetime
import math
from typing import Any, BinaryIO, NamedTuple

import polars as pl

from .._base.optional import need

_SHEET_ROWS, _WIDEST = 1 << 20, 60


class Shown(NamedTuple):
    """How a column's numbers are rounded and shown."""

    decimals: int
    is_share: bool = False

    @property
    def code(self) -> str:
        """The spreadsheet's number format."""
        if self.is_share:
            return f"0.{'0' * (self.decimals - 2)}%"
        return "#,##0" + f".{'0' * self.decimals}" * bool(self.decimals)


class Styling(NamedTuple):
    """What a workbook has beyond the table."""

    columns: dict[str, Shown]
    notes: list[str]  # for a second sheet


def _write_column(
    book: Any, sheet: Any, column: int, cells: pl.Series, shown: Shown | None
) -> None:
    """Write one column.

    Text stays text, however much it looks like a number, a link or a formula.
    """
    numbers = shown and book.add_format({"num_format": shown.code})
    dates = book.add_format({"num_format": "yyyy-mm-dd"})
    longest = cells.str.len_chars().max() if cells.dtype == pl.String else 0
    width = max(len(cells.name) + 4, 12, longest + 2 if isinstance(longest, int) else 0)
    sheet.set_column(column, column, min(width, _WIDEST))
    for row, cell in enumerate(cells.to_list(), 1):
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif isinstance(cell, int | float) and abs(cell) < (
            math.inf if isinstance(cell, float) else 1e15
        ):
            sheet.write_number(row, column, round(cell, shown.decimals) if shown else cell, numbers)
        elif type(cell) is datetime.date and cell.year > 1900:
            sheet.write_datetime(row, column, cell, dates)
        elif cell is not None:
            sheet.write_string(row, column, str(cell))


def write_workbook(frame: pl.DataFrame, file: BinaryIO, styling: Styling) -> None:
    """Write the table to the first sheet, and any notes to a second."""
    if len(frame) >= _SHEET_ROWS:
        raise ValueError(
            f"a sheet holds {_SHEET_ROWS - 1:,} rows, and there are {len(frame):,}; write CSV "
            "or Parquet"
        )
    with need("xlsxwriter", "xlsx").Workbook(file, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for column, cells in enumerate(frame.get_columns()):
            sheet.write_string(0, column, cells.name, bold)
            _write_column(book, sheet, column, cells, styling.columns.get(cells.name))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(frame), frame.width - 1)
        if styling.notes:
            notes = book.add_worksheet("Notes")
            notes.set_column(0, 0, 2 * _WIDEST, book.add_format({"text_wrap": True}))
            for row, note in enumerate(styling.notes):
                notes.write_string(row, 0, note)
