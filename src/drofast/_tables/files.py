"""Open a file or standard input, whatever its format."""

import io
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from .._base.optional import need
from .delimited import read_delimited
from .sheet import HEAD_ROWS, MOST_BYTES, MOST_ROWS, Reading, Sheet, choose_columns, find_header

_BLOCK = 1 << 24


def _require_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(
            f"the input has over {limit:,} {unit}, which is the limit; split it by series"
        )


def _read_parquet(content: bytes, wanted: Sequence[str], is_wide: bool) -> Sheet:
    table = pl.scan_parquet(content)
    _require_size(table.select(pl.len()).collect().item(), MOST_ROWS, "rows")
    chosen = choose_columns([name.strip() for name in table.collect_schema()], wanted, is_wide)
    frame = table.select(
        pl.nth(position).alias(name) for position, name in chosen.items()
    ).collect()
    return Sheet(frame, lambda row: row + 1)


def _cells_as_text(book: Any, name: str) -> pl.DataFrame:
    """The reader's own text rounds numbers to nine decimals and blanks errors like #DIV/0!."""
    layout = {"header_row": None, "skip_rows": 0}
    batch, errors = book.load_sheet(name, **layout, dtypes="string").to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    for position, exact in enumerate(book.load_sheet(name, **layout, dtypes="float").to_polars()):
        gap = (columns[position].cast(pl.Float64, strict=False) - exact).abs()
        was_rounded = ((gap > 0) & (gap < 1e-8)).fill_null(False)
        columns[position] = columns[position].zip_with(~was_rounded, exact.cast(pl.String))
    for error in errors.errors if errors else ():
        row, position = error.offset_position
        columns[position][row] = "#N/A" if "Error(NA)" in error.detail else "#ERROR"
    return pl.DataFrame(columns)


def _read_workbook(content: bytes, wanted: Sequence[str], is_wide: bool, reading: Reading) -> Sheet:
    excel, _ = need("fastexcel", "xlsx"), need("pyarrow", "xlsx")
    try:
        if content.startswith(b"PK"):
            unpacked = sum(
                part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()
            )
            _require_size(unpacked, MOST_BYTES, "bytes when unpacked")
        book = excel.read_excel(content)
        name = reading.sheet or book.sheet_names[0]
        if name not in book.sheet_names:
            raise ValueError(f"there is no sheet {name!r}; the sheets are {book.sheet_names}")
        cells = _cells_as_text(book, name)
    except (excel.FastExcelError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"the input is not a readable workbook: {str(error).splitlines()[0]}"
        ) from None
    if reading.sheet is None and len(book.sheet_names) > 1:
        reading.notes.append(
            f"read the sheet {name!r}, the first of {len(book.sheet_names)}; see --sheet"
        )
    rows = cells.head(max(HEAD_ROWS, reading.header_line or 0)).fill_null("").rows()
    at = (
        find_header(rows, wanted, is_wide)
        if reading.header_line is None
        else reading.header_line - 1
    )
    header = [cell.strip() for cell in rows[at]] if at < len(rows) else []
    chosen = choose_columns(header, wanted, is_wide)
    frame = cells[at + 1 :].select(
        pl.nth(position).alias(name) for position, name in chosen.items()
    )
    return Sheet(frame, lambda row: row + at + 2)


def read_sheet(path: Path, wanted: Sequence[str], is_wide: bool, reading: Reading) -> Sheet:
    """The wanted columns, or for a wide table all. The content tells the format, not the name."""
    if str(path) == "-":
        blocks: list[bytes] = []
        while block := sys.stdin.buffer.read(_BLOCK):
            _require_size(len(blocks) * _BLOCK + len(block), MOST_BYTES, "bytes")
            blocks.append(block)
        content = b"".join(blocks)
    else:
        _require_size(path.stat().st_size, MOST_BYTES, "bytes")
        content = path.read_bytes()
    try:
        if content.startswith(b"PAR1\x15") or content.endswith(b"\0PAR1"):
            return _read_parquet(content, wanted, is_wide)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _read_workbook(content, wanted, is_wide, reading)
        return read_delimited(content, wanted, is_wide, reading)
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"{path} cannot be read: {str(error).splitlines()[0]}") from None
