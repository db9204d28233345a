"""Files, standard input or data frames, whatever their format."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .._base.checks import Floats, brief
from .advice import Notes
from .delimited import as_utf8, read_delimited
from .reading import Reading
from .sheet import MOST_BYTES, MOST_ROWS, Request, Sheet, choose_columns, require_size
from .stacking import stacked, without_repeated_header
from .workbook import read_workbook

_BLOCK = 1 << 24
# A larger source is first judged by its head, so that only the columns needed are read.
_LARGE_TEXT, _LARGE_PARQUET, _HEAD_BYTES, _HEAD_ROWS = 1 << 29, 1 << 26, 1 << 20, 10_000
_ENDINGS = (".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods")
_LENIENCY, _setting_leniency = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR", threading.RLock()


@contextmanager
def _taking_any_zone() -> Iterator[None]:
    """Let Polars take a time zone like +05:30, at which it panics without this switch."""
    with _setting_leniency:
        was_set = _LENIENCY in os.environ
        os.environ.setdefault(_LENIENCY, "1")
        try:
            yield
        finally:
            if not was_set:
                del os.environ[_LENIENCY]


def _content(path: Path) -> bytes:
    if str(path) != "-":
        require_size(path.stat().st_size, MOST_BYTES, "bytes")
        return path.read_bytes()
    blocks: list[bytes] = []
    while block := sys.stdin.buffer.read(_BLOCK):
        require_size(len(blocks) * _BLOCK + len(block), MOST_BYTES, "bytes")
        blocks.append(block)
    return b"".join(blocks)


def _pandas_times(column: Any) -> Any:
    """Convert a column to pandas' times, even from Arrow's dates, which lack the usual methods."""
    pandas = sys.modules["pandas"]
    return pandas.DatetimeIndex(column.astype(object) if "pyarrow" in str(column.dtype) else column)


def _from_pandas_column(column: Any) -> pl.Series:
    """Convert a pandas column to Polars without pyarrow, which pandas does not need."""
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        return pl.Series(_pandas_times(column).tz_localize(None).to_numpy("datetime64[us]"))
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


def _from_pandas(frame: Any, request: Request) -> tuple[dict[str, pl.Series], dict[str, Floats]]:
    """Convert a pandas frame. Its index counts as columns, unless it only numbers the rows."""
    indexes = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    indexes = [index for index in indexes if index.name is not None or index.dtype.kind not in "iu"]
    indexes = [index for index in indexes if index.name not in frame.columns.tolist()]
    header = [*(index.name for index in indexes), *frame.columns]
    words = (name if isinstance(name, tuple) else [name] for name in header)
    names = [" ".join(str(word) for word in each if word is not None).strip() for each in words]
    columns, offsets = {}, {}
    for at, name in choose_columns(names, request).items():
        column = indexes[at].to_series() if at < len(indexes) else frame.iloc[:, at - len(indexes)]
        columns[name] = _from_pandas_column(column)
        if column.dtype.kind == "M" and (times := _pandas_times(column)).tz is not None:
            ahead = times.tz_localize(None) - times.tz_convert(None)
            offsets[name] = np.asarray(ahead.total_seconds(), float)
    return columns, offsets


def _on_own_clock(cells: pl.Series, kind: pl.Datetime) -> tuple[pl.Series, Floats]:
    """Return times without their zone, and the zone's offsets from UTC."""
    plain = pl.Datetime(kind.time_unit)
    universal = cells.to_physical().cast(plain)
    if fixed := re.fullmatch(r"([-+])(\d\d):?(\d\d)", str(kind.time_zone)):
        minutes = int(f"{fixed[1]}1") * (60 * int(fixed[2]) + int(fixed[3]))
        local = universal.dt.offset_by(f"{minutes}m")
    else:
        local = cells.dt.replace_time_zone(None)
    return local, (local - universal).dt.total_seconds().cast(pl.Float64).to_numpy()


def _from_polars(
    table: pl.LazyFrame, request: Request
) -> tuple[dict[str, pl.Series], dict[str, Floats]]:
    names = [name.strip() for name in table.collect_schema()]
    chosen = choose_columns(names, request)
    if len(chosen) < len(names):
        table = table.select(pl.nth(at).alias(str(at)) for at in chosen)
    frame = (table.head(_HEAD_ROWS) if request.only_head else table).collect()
    columns, offsets = {}, {}
    for name, cells in zip(chosen.values(), frame.get_columns(), strict=True):
        kind, columns[name] = cells.dtype, cells
        if isinstance(kind, pl.Categorical | pl.Enum | pl.Null):
            columns[name] = cells.alias("").cast(pl.String)
        elif isinstance(kind, pl.Datetime) and kind.time_zone:
            columns[name], offsets[name] = _on_own_clock(cells.alias(""), kind)
    return columns, offsets


class _Part:
    """One file or frame. The content tells a file's format, not its name."""

    def __init__(self, given: Any, reading: Reading, notes: Notes) -> None:
        self._reading, self._notes = reading, notes
        self._table, self._content, self._is_text = given, b"", False
        self.name, self.is_large = "the table", False
        if isinstance(given, str | os.PathLike):
            self.name, self._table, content = str(given), None, _content(Path(given))
            if content.startswith(b"PAR1\x15") or content.endswith(b"\0PAR1"):
                self._table, self.is_large = pl.scan_parquet(content), len(content) > _LARGE_PARQUET
            elif not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                content, self._is_text = as_utf8(content, reading.encoding, notes), True
                self.is_large = len(content) > _LARGE_TEXT
            self._content = content
        elif hasattr(given, "iloc"):
            self._table = given if given.ndim == 2 else given.to_frame(given.name or "value")
        elif isinstance(given, pl.DataFrame | pl.LazyFrame):
            self._table = given.lazy()
        elif isinstance(given, dict) or hasattr(given, "__arrow_c_stream__"):
            with _taking_any_zone():
                self._table = pl.DataFrame(given, strict=False).lazy()
        else:
            raise TypeError(
                f"give a file's path, or a pandas, Polars or Arrow table; got {brief(given)}"
            )

    def _read(self, request: Request) -> Sheet:
        content = self._content
        if self._is_text:
            stop = content.find(b"\n", _HEAD_BYTES) if request.only_head else -1
            return read_delimited(content[:stop] if stop > 0 else content, request, self._reading)
        if self._table is None:
            return read_workbook(content, request, self._reading, self._notes)
        if isinstance(self._table, pl.LazyFrame):
            with _taking_any_zone():
                require_size(self._table.select(pl.len()).collect().item(), MOST_ROWS, "rows")
                columns, offsets = _from_polars(self._table, request)
        else:
            columns, offsets = _from_pandas(self._table, request)
        word = "line" if content else "row"
        return Sheet(columns, lambda row: f"{word} {int(row) + 1}", is_typed=True, offsets=offsets)

    def read(self, request: Request) -> Sheet:
        try:
            return without_repeated_header(self._read(request))
        except pl.exceptions.PolarsError as error:
            raise ValueError(f"{self.name} cannot be read: {str(error).splitlines()[0]}") from None


def members(given: Any) -> list[Any]:
    """Return the files and frames in a list, with each folder's tables in its place."""
    found: list[Any] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if not (isinstance(each, str | os.PathLike) and Path(each).is_dir()):
            found.append(each)
            continue
        paths = (path for path in sorted(Path(each).iterdir()) if path.name[0] not in ".~")
        tables = [path for path in paths if path.suffix.lower() in _ENDINGS and path.is_file()]
        if not tables:
            raise ValueError(f"the folder {each} has no file that ends in {', '.join(_ENDINGS)}")
        found += tables
    files = [Path(each).resolve() for each in found if isinstance(each, str | os.PathLike)]
    if len(set(files)) < len(files):
        raise ValueError(f"{max(files, key=files.count).name} is given twice; give each file once")
    if not found:
        raise ValueError("the list of sources is empty; give at least one")
    return found


class Source:
    """One table, which may come in several parts."""

    def __init__(self, given: Any, reading: Reading, notes: Notes) -> None:
        parts = members(given)
        files = [Path(each) for each in parts if isinstance(each, str | os.PathLike)]
        require_size(sum(f.stat().st_size for f in files if f.is_file()), MOST_BYTES, "bytes")
        self._parts = [_Part(each, reading, notes) for each in parts]
        self.name, self.is_large = self._parts[0].name, any(each.is_large for each in self._parts)

    def read(self, request: Request) -> Sheet:
        """Read the columns that are asked for."""
        if len(self._parts) == 1:
            return self._parts[0].read(request)
        sheets = {}
        for number, part in enumerate(self._parts, 1):
            name = f"table {number}" if part.name == "the table" else part.name
            try:
                sheets[name] = part.read(request)
            except ValueError as error:
                error.add_note(f"in {name}")
                raise
        return stacked(sheets)
