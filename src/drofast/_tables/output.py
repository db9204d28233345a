"""Write a table as CSV, TSV, JSON or Parquet."""

import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from .._base.files import replacing

FORMATS = ("csv", "tsv", "json", "parquet")
# What a spreadsheet would run as a formula; a plain signed number is not one.
_FORMULA, _SIGNED = r"^\s*[-+=@]|^[\t\r]", r"^[-+]\d+(\.\d+)?$"


def check_destinations(outputs: Iterable[Path | None], source: Path) -> None:
    """Refuse, before any work is done, to write over the input or where nothing can be written."""
    taken = [] if str(source) == "-" else [source]
    for path in filter(None, outputs):
        for other in taken:
            if path.resolve() == other.resolve() or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                role = "the input" if other is source else "another output"
                raise ValueError(f"{path} is also {role}; choose another name")
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise ValueError(f"cannot write {path}; name a file in a folder that exists")
        taken.append(path)


def _defused(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that a spreadsheet would run gets a leading apostrophe."""
    text = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String)
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED)
    frame = frame.with_columns(pl.when(risky).then("'" + text).otherwise(text).name.keep())
    return frame.rename(lambda name: f"'{name}" if re.search(_FORMULA, name) else name)


def _json_value(value: Any) -> Any:
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def write_table(frame: pl.DataFrame, kind: str, file: BinaryIO) -> None:
    """NaN is written as an empty cell or null. JSON has no infinity, so that is the text "inf"."""
    if kind == "parquet":
        frame.write_parquet(file)
        return
    frame = frame.fill_nan(None)
    if kind != "json":
        file.write(_defused(frame).write_csv(separator="," if kind == "csv" else "\t").encode())
        return
    records = ({k: _json_value(v) for k, v in row.items()} for row in frame.iter_rows(named=True))
    lines = (json.dumps(record, allow_nan=False, default=str) for record in records)
    file.write(("[\n" + ",\n".join(lines) + "\n]\n").encode())


def save_table(frame: pl.DataFrame, kind: str, path: Path) -> None:
    """Replace a file at once."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        write_table(frame, kind, file)
