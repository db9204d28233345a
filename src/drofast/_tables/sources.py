"""A file, standard input or a data frame, whatever its format."""

import os
import sys
from pathlib import Path
from typing import Any

import polars as pl

from .._base.checks import brief
from .delimited import as_utf8, read_delimited
from .sheet import MOST_BYTES, MOST_ROWS, Reading, Request, Sheet, choose_columns, require_size
from .workbook import read_workbook

_BLOCK = 1 << 24
# A larger source is first judged by its head, so that only the columns needed are read.
_LARGE_BYTES, _HEAD_BYTES, _HEAD_ROWS = 1 << 24, 1 << 20, 10_000


def _content(path: Path) -> bytes:
    if str(path) != "-":
        require_size(path.stat().st_size, MOST_BYTES, "bytes")
        return path.read_bytes()
    blocks: list[bytes] = []
    while block := sys.stdin.buffer.read(_BLOCK):
        require_size(len(blocks) * _BLOCK + len(block), MOST_BYTES, "bytes")
        blocks.append(block)
    return b"".join(blocks)


def _from_pandas_column(column: Any) -> pl.Series:
    """Without pyarrow, which pandas does not need."""
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        return pl.Series(column.dt.tz_localize(None).to_numpy("datetime64[us]"))
    if column.dtype.kind in "fiub" and not column.hasnans:
        return pl.Series(column.to_numpy(getattr(column.dtype, "numpy_dtype", column.dtype)))
    if column.dtype.kind == "f":
        return pl.Series(column.to_numpy(float, na_value=float("nan")), nan_to_null=True)
    if column.dtype.kind == "m":
        return pl.Series(column.to_numpy("timedelta64[us]"))
    codes, values = column.factorize()
    whole = column.dtype.kind in "iu"
    spellings = pl.Series(
        [*map(int if whole else str, values), None], dtype=pl.Int64 if whole else pl.String
    )
    return spellings.gather(codes % len(spellings))


def _from_pandas(frame: Any, request: Request) -> dict[str, pl.Series]:
    """An index counts as columns, unless it only numbers the rows."""
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    levels = [level for level in levels if level.name not in frame.columns.tolist()]
    header = [*(level.name for level in levels), *frame.columns]
    words = (name if isinstance(name, tuple) else [name] for name in header)
    names = [" ".join(str(word) for word in each if word is not None).strip() for each in words]
    return {
        name: _from_pandas_column(
            levels[at].to_series() if at < len(levels) else frame.iloc[:, at - len(levels)]
        )
        for at, name in choose_columns(names, request).items()
    }


def _from_polars(table: pl.LazyFrame, request: Request) -> dict[str, pl.Series]:
    chosen = choose_columns([name.strip() for name in table.collect_schema()], request)
    picked = table.select(pl.nth(at).alias(str(at)) for at in chosen)
    frame = (picked.head(_HEAD_ROWS) if request.only_head else picked).collect()
    columns = (
        c.cast(pl.String) if c.dtype in (pl.Categorical, pl.Enum, pl.Null) else c for c in frame
    )
    return dict(zip(chosen.values(), columns, strict=True))


class Source:
    """Something to read sheets from. The content tells a file's format, not its name."""

    def __init__(self, given: Any, reading: Reading) -> None:
        self.reading, self.table, self.content, self.is_text = reading, given, b"", False
        self.name = "the table"
        if isinstance(given, str | os.PathLike):
            self.name, self.table, self.content = str(given), None, _content(Path(given))
            if self.content.startswith(b"PAR1\x15") or self.content.endswith(b"\0PAR1"):
                self.table = pl.scan_parquet(self.content)
            elif not self.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                self.content, self.is_text = as_utf8(self.content, reading), True
        elif hasattr(given, "iloc"):
            self.table = given if given.ndim == 2 else given.to_frame(given.name or "value")
        elif isinstance(given, pl.DataFrame | pl.LazyFrame):
            self.table = given.lazy()
        elif isinstance(given, dict) or hasattr(given, "__arrow_c_stream__"):
            self.table = pl.DataFrame(given, strict=False).lazy()
        else:
            raise TypeError(
                f"give a file's path, or a pandas, Polars or Arrow table; got {brief(given)}"
            )
        self.is_large = len(self.content) > _LARGE_BYTES and (
            self.is_text or self.table is not None
        )

    def read(self, request: Request) -> Sheet:
        """The columns asked for."""
        try:
            if self.is_text:
                stop = self.content.find(b"\n", _HEAD_BYTES) if request.only_head else -1
                return read_delimited(
                    self.content[:stop] if stop > 0 else self.content, request, self.reading
                )
            if self.table is None:
                return read_workbook(self.content, request, self.reading)
            if isinstance(self.table, pl.LazyFrame):
                require_size(self.table.select(pl.len()).collect().item(), MOST_ROWS, "rows")
                columns = _from_polars(self.table, request)
            else:
                columns = _from_pandas(self.table, request)
        except pl.exceptions.PolarsError as error:
            raise ValueError(f"{self.name} cannot be read: {str(error).splitlines()[0]}") from None
        return Sheet(
            columns, lambda row: row + 1, is_typed=True, line_word="line" if self.content else "row"
        )
