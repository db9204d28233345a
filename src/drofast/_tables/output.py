"""Write a table as CSV, TSV, JSON, Parquet or xlsx."""

import json
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from .._base.files import replacing
from .._base.optional import need

FORMATS = ("csv", "tsv", "json", "parquet", "xlsx")
_SHEET_ROWS = 1 << 20
# What a spreadsheet would run as a formula; a plain signed number is not one.
_FORMULA, _SIGNED = r"^\s*[-+=@]|^[\t\r]", r"^[-+]\d+(\.\d+)?$"


def check_destinations(outputs: Iterable[Path | None], sources: list[Path]) -> None:
    """Refuse, before any work is done, to write over the input or where nothing can be written."""
    taken = [source for source in sources if str(source) != "-"]
    for path in filter(None, outputs):
        for other in taken:
            if path.resolve() == other.resolve() or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                role = (
                    "the input" if any(other is source for source in sources) else "another output"
                )
                raise ValueError(f"{path} is also {role}; choose another name")
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise ValueError(f"cannot write {path}; name a file in a folder that exists")
        taken.append(path)


def _defused(cells: pl.Series) -> pl.Series:
    """Text that a spreadsheet would run gets a leading apostrophe."""
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return cells
    text = cells.cast(pl.String)
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED)
    return ("'" + text).zip_with(risky.fill_null(False), text)


def changed(frame: pl.DataFrame, change: Callable[[pl.Series], pl.Series]) -> pl.DataFrame:
    """Each column through a function, without its name, which Polars may take for a pattern."""
    return pl.DataFrame({cells.name: change(cells.alias("")) for cells in frame.get_columns()})


def without_nan(cells: pl.Series) -> pl.Series:
    """NaN as null."""
    return cells.fill_nan(None) if cells.dtype.is_float() else cells


def _write_workbook(frame: pl.DataFrame, file: BinaryIO) -> None:
    """Text stays text, however much it looks like a number, a link or a formula."""
    if len(frame) >= _SHEET_ROWS:
        raise ValueError(
            f"a sheet holds {_SHEET_ROWS - 1:,} rows, and there are {len(frame):,}; write CSV "
            "or Parquet"
        )
    with need("xlsxwriter", "xlsx").Workbook(file, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for column, cells in enumerate(frame.get_columns()):
            sheet.write_string(0, column, cells.name, bold)
            sheet.set_column(
                column, column, max(len(cells.name) + 4, 24 if cells.dtype == pl.String else 10)
            )
            for row, cell in enumerate(cells.to_list(), 1):
                if isinstance(cell, bool):
                    sheet.write_boolean(row, column, cell)
                elif isinstance(cell, int | float) and abs(cell) < (
                    math.inf if isinstance(cell, float) else 1e15
                ):
                    sheet.write_number(row, column, cell)
                elif cell is not None:
                    sheet.write_string(row, column, str(cell))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(frame), frame.width - 1)


def _json_value(value: Any) -> Any:
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def write_table(frame: pl.DataFrame, kind: str, file: BinaryIO) -> None:
    """NaN is written as an empty cell or null. JSON has no infinity, so that is the text "inf"."""
    if kind == "parquet":
        frame.write_parquet(file)
        return
    frame = changed(frame, without_nan)
    if kind == "xlsx":
        _write_workbook(frame, file)
        return
    if kind != "json":
        frame = changed(frame, _defused)
        frame.columns = [
            f"'{name}" if re.search(_FORMULA, name) else name for name in frame.columns
        ]
        file.write(frame.write_csv(separator="," if kind == "csv" else "\t").encode())
        return
    records = ({k: _json_value(v) for k, v in row.items()} for row in frame.iter_rows(named=True))
    lines = (json.dumps(record, allow_nan=False, default=str) for record in records)
    file.write(("[\n" + ",\n".join(lines) + "\n]\n").encode())


def save_table(frame: pl.DataFrame, kind: str, path: Path) -> None:
    """Replace a file at once."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        write_table(frame, kind, file)
