"""CSV and its relatives."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import SupportsInt

import polars as pl

from .advice import Blank, Notes, ReadingError, choice
from .headers import HEAD_ROWS, find_header
from .reading import Reading
from .sheet import Request, Sheet, choose_columns, folded, require_width

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_HEAD_BYTES = 1 << 22
_OTHER_ENCODING = choice("for another, such as cp1250, cp1251 or shift_jis", encoding=Blank("NAME"))


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) / 6:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def as_utf8(content: bytes, encoding: str | None, notes: Notes) -> bytes:
    """Convert text to UTF-8 with newlines for line ends, and no byte-order mark."""
    encoding = _marked_encoding(content) or encoding
    if encoding is None and not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
            notes.add("the input is not UTF-8 and was read as Windows-1252", _OTHER_ENCODING)
    if encoding is not None:
        try:
            content = content.decode(encoding).encode()
        except LookupError:
            raise ReadingError(f"unknown encoding {encoding!r}", _OTHER_ENCODING) from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise ReadingError(f"line {line} is not {encoding} text", _OTHER_ENCODING) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if content.endswith((b"\x1a", b"\x1a\n", b"\0")):  # as old tools end a file
        content = content.rstrip(b"\x1a\0\n")
    if b"\0" in content[:_HEAD_BYTES]:
        raise ValueError("the input is not text; give CSV, TSV, Parquet or xlsx")
    return content


def _records(text: str, delimiter: str, count: int | None = None) -> list[tuple[int, list[str]]]:
    """Return the last line and the cells of each of the first records."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in itertools.islice(reader, count)]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} cannot be read: {error}") from None


def _find_delimiter(head: str, wanted: Sequence[str]) -> str:
    """Find the delimiter that shows the wanted columns, and splits the most rows alike."""
    if declared := re.match(r'"?sep=(.)', head):
        return declared[1]
    # The start of each line tells, and under a wrong delimiter a long one is too large a cell.
    head = "\n".join(line[:20_000] for line in head.split("\n")[: 5 * HEAD_ROWS])

    def merit(delimiter: str) -> tuple[int, bool, int]:
        try:
            records = _records(head, delimiter, HEAD_ROWS)
        except ValueError:
            return 0, False, 0
        rows = [cells[:1000] for _, cells in records if any(map(str.strip, cells))]
        named = max((len({*map(folded, wanted)} & {*map(folded, row)}) for row in rows), default=0)
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        # Decimal commas split the rows of a single column, but not its header.
        are_cells = any(
            len(row) >= width
            and (not row[0].strip()[:1].isdigit() or re.search("[a-zA-Z:/]|.-", "".join(row)))
            for row in rows[:10]
        )
        return named, width > 1 and are_cells, count

    return max("\t;|,", key=merit)


def _tidy_quotes(body: bytes, delimiter: str) -> bytes:
    """Write the records again, so that spaces before quotes and quotes within cells are plain."""
    tidy = io.StringIO()
    writer = csv.writer(tidy, delimiter=delimiter, lineterminator="\n")
    for line, cells in _records(body.decode(), delimiter):
        if any(cell.count("\n") > 20 for cell in cells):
            raise ValueError(f"a quote is still open {line} lines below the header; close it")
        writer.writerow(cells)
    return tidy.getvalue().encode()


def _parse(body: bytes, delimiter: str, width: int, positions: list[int]) -> pl.DataFrame:
    """Read the chosen columns as text, and one more for whatever lies beyond the header's last."""
    header = delimiter.join(f"c{position}" for position in range(width + 1)).encode()
    return pl.read_csv(
        header + b"\n" + body, separator=delimiter, infer_schema=False,
        columns=[*positions, width], truncate_ragged_lines=True,
    )  # fmt: skip


def read_delimited(content: bytes, request: Request, reading: Reading) -> Sheet:
    """Find the delimiter and the header of UTF-8 text; read the columns asked for as text."""
    wanted = [name for text in request.wanted for name in {text, *text.split(",")}]
    head = content[: max(_HEAD_BYTES, 3 * content.find(b"\n"))].decode(errors="ignore")
    delimiter = {"tab": "\t", "\\t": "\t"}.get(
        reading.delimiter or "", reading.delimiter
    ) or _find_delimiter(head, wanted)
    if len(delimiter.encode()) != 1:
        raise ValueError(f"the delimiter must be one character, or 'tab'; got {delimiter!r}")
    if '"' not in (top := head.partition("\n")[0]):
        require_width(top.count(delimiter))
    records = _records(head, delimiter, max(HEAD_ROWS, reading.header_line or 0))
    rows = [
        [] if line == 1 and "".join(cells).startswith("sep=") else cells for line, cells in records
    ]
    named = reading.header_line
    given = None if named is None else sum(line < named for line, _ in records) - (named == 0)
    header, last = find_header(rows, request, given)
    chosen = choose_columns(header, request)
    header_line = records[last][0] if 0 <= last < len(records) else 0
    start = 0
    for _ in range(header_line):
        start = content.find(b"\n", start) + 1 or len(content)
    body = content[start:]
    has_quotes, stops = b'"' in body, re.escape(delimiter.encode()) + b"\n"
    if has_quotes and (
        body.count(b'"') % 2 or re.search(b'"(?<=[^"' + stops + b']")[^"' + stops + b"]", body)
    ):
        body = _tidy_quotes(body, delimiter)
    try:
        frame = _parse(body, delimiter, len(header), list(chosen))
    except pl.exceptions.PolarsError:
        frame = _parse(_tidy_quotes(body, delimiter), delimiter, len(header), list(chosen))

    @cache
    def record_lines() -> list[int]:
        return [line for line, _ in _records(body.decode(), delimiter)]

    def line(row: SupportsInt) -> str:
        spans_lines = has_quotes and body.count(b"\n") > len(frame)
        return f"line {header_line + (record_lines()[int(row)] if spans_lines else int(row) + 1)}"

    beyond = frame[f"c{len(header)}"]
    if (
        beyond.null_count() < len(frame)
        and (stray := beyond.str.strip_chars().ne("").arg_true()).len()
    ):
        raise ReadingError(
            f"{line(stray[0])} has more cells than the header; put quotes around a cell that holds "
            f"{delimiter!r}",
            choice("if another character parts the cells", delimiter=Blank("CHARACTER")),
        )
    columns = dict(zip(chosen.values(), frame.get_columns(), strict=False))
    return Sheet(columns, line, delimiter != ";" or len(header) == 1)
