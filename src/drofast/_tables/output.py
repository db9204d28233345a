"""Write a table as CSV, TSV, JSON, Parquet or xlsx."""

import io
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from .._base.files import replacing
from .workbook_output import Styling, write_workbook

FORMATS = ("csv", "tsv", "json", "parquet", "xlsx")
# What a spreadsheet would run as a formula; a plain signed number is not one.
_FORMULA, _SIGNED = r"^\s*[-+=@]|^[\t\r]", r"^[-+]\d+(\.\d+)?$"


def _is_standard_input(path: Path) -> bool:
    with suppress(OSError, ValueError, AttributeError):  # There is no such file, or no such stream.
        return os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()))
    return False


def check_destinations(outputs: Iterable[Path | None], sources: list[Path]) -> None:
    """Refuse, before any work is done, to write over the input or where nothing can be written."""
    taken = [source for source in sources if str(source) != "-"]
    reads_standard_input = len(taken) < len(sources)
    for path in filter(None, outputs):
        if reads_standard_input and _is_standard_input(path):
            raise ValueError(f"{path} is also the input, on standard input; choose another name")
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
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return cells
    text = cells.cast(pl.String)
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED)
    return ("'" + text).zip_with(risky.fill_null(False), text)


def changed(frame: pl.DataFrame, change: Callable[[pl.Series], pl.Series]) -> pl.DataFrame:
    """Apply a function to each column, without its name, which Polars may take for a pattern."""
    return pl.DataFrame({cells.name: change(cells.alias("")) for cells in frame.get_columns()})


def without_nan(cells: pl.Series) -> pl.Series:
    """Replace NaN by null."""
    return cells.fill_nan(None) if cells.dtype.is_float() else cells


def _json_value(value: Any) -> Any:
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def encoded(frame: pl.DataFrame, kind: str, styling: Styling | None = None) -> bytes:
    """Encode the table as a file's bytes, so that a failure to write is a plain `OSError`.

    NaN is an empty cell or null. JSON has no infinity, so that is the text "inf".
    """
    file = io.BytesIO()
    if kind == "parquet":
        frame.write_parquet(file)
        return file.getvalue()
    frame = changed(frame, without_nan)
    if kind == "xlsx":
        write_workbook(frame, file, styling or Styling({}, []))
        return file.getvalue()
    if kind != "json":
        frame = changed(frame, _defused)
        frame.columns = [
            f"'{name}" if re.search(_FORMULA, name) else name for name in frame.columns
        ]
        return frame.write_csv(separator="," if kind == "csv" else "\t").encode()
    records = ({k: _json_value(v) for k, v in row.items()} for row in frame.iter_rows(named=True))
    lines = (json.dumps(record, allow_nan=False, default=str) for record in records)
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def save_table(frame: pl.DataFrame, kind: str, path: Path, styling: Styling | None = None) -> None:
    """Write the table to a file, which is replaced in one step."""
    content = encoded(frame, kind, styling)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
