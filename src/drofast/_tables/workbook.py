"""Spreadsheets. fastexcel reads the values; what it leaves out is in the file's own XML."""

import html
import io
import posixpath
import re
import zipfile
from typing import Any

import polars as pl

from .._base.optional import need
from .advice import Blank, Notes, ReadingError, choice
from .far_cells import column_number, without_far_cells
from .headers import HEAD_ROWS, find_header
from .reading import Reading
from .sheet import MOST_BYTES, Request, Sheet, choose_columns, listed, require_size

_CELL = r'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")'
_NO_VALUE = re.compile(
    _CELL + r'(?![^>]*\bt="str")[^>]*><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)'
    r"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</"
)
_FORMULA = re.compile(
    _CELL + r"[^>]*><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)<(?:\w+:)?v>([^<]*)<"
)
_MERGED = re.compile(r'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_OTHER_SHEET = choice("for another", sheet=Blank("NAME"))


def _elements(xml: str, tag: str) -> list[dict[str, str]]:
    """Return the attributes of each element with this tag, without their namespaces."""
    return [
        {name: html.unescape(value) for name, value in re.findall(r'(\w+)="([^"]*)"', attributes)}
        for attributes in re.findall(rf"<(?:\w+:)?{tag}\b([^>]*)>", xml)
    ]


class _Package:
    """The XML of an xlsx file. Other formats have none, and every answer is then empty."""

    def __init__(self, content: bytes) -> None:
        self._files = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        parts = self._files.infolist() if self._files else []
        require_size(sum(part.file_size for part in parts), MOST_BYTES, "bytes when unpacked")
        links = _elements(self._text("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links
        }
        book = self._text("xl/workbook.xml")
        sheets = _elements(book, "sheet")
        self.hidden = {
            each.get("name") for each in sheets if each.get("state", "visible") != "visible"
        }
        self.is_uncalculated = 'fullCalcOnLoad="1"' in book
        self._paths = {sheet.get("name"): targets.get(sheet.get("id"), "") for sheet in sheets}

    def _text(self, path: str) -> str:
        present = self._files and path in self._files.namelist()
        return self._files.read(path).decode(errors="replace") if self._files and present else ""

    def is_chart(self, name: str) -> bool:
        return "chartsheets/" in self._paths.get(name, "")

    def sheet(self, name: str) -> str:
        return self._text(self._paths.get(name, ""))

    def with_sheet(self, name: str, xml: str) -> bytes:
        """Return the file with other XML for one sheet."""
        assert self._files
        with zipfile.ZipFile(content := io.BytesIO(), "w") as files:
            for path in self._files.namelist():
                files.writestr(path, xml if path == self._paths[name] else self._files.read(path))
        return content.getvalue()

    def paddings(self) -> dict[str, str]:
        """Return, by style, the formats like 000000 or 00-000 that show a number as an id."""
        styles = self._text("xl/styles.xml")
        formats = {
            each.get("numFmtId"): re.sub(r'[\\"]', "", each.get("formatCode", ""))
            for each in _elements(styles, "numFmt")
        }
        cell_styles = _elements(styles.partition("cellXfs")[2].partition("cellXfs")[0], "xf")
        shown = (formats.get(style.get("numFmtId"), "") for style in cell_styles)
        return {
            str(n): code for n, code in enumerate(shown) if re.fullmatch(r"[A-Z-]*0[-0 ]*0", code)
        }


def _as_displayed(digits: str, code: str) -> str:
    spare = max(len(digits) - code.count("0"), 0)
    rest = iter(digits[spare:].zfill(code.count("0")))
    return re.sub("0", lambda _: next(rest), code).replace(
        code[: code.index("0")], code[: code.index("0")] + digits[:spare], 1
    )


def _cells_as_text(book: Any, name: str) -> list[pl.Series]:
    """Read a sheet's cells as text.

    fastexcel's own text rounds numbers to nine decimals and blanks errors like #DIV/0!.
    """
    layout = {"header_row": None, "skip_rows": 0}
    batch, errors = book.load_sheet(name, **layout, dtypes="string").to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    for position, exact in enumerate(book.load_sheet(name, **layout, dtypes="float").to_polars()):
        if exact.null_count() == len(exact):
            continue
        gap = (columns[position].cast(pl.Float64, strict=False) - exact).abs()
        was_rounded = ((gap > 0) & (gap < 1e-8)).fill_null(False)
        columns[position] = columns[position].zip_with(~was_rounded, exact.cast(pl.String))
    for error in errors.errors if errors else ():
        row, position = error.offset_position
        columns[position][row] = "#N/A" if "Error(NA)" in error.detail else "#ERROR"
    return columns


def _first_column(xml: str) -> int:
    """Find the first column that holds a value, which is where fastexcel starts."""
    letters = set(
        re.findall(r'\br="([A-Z]+)\d+"[^>/]*>(?:<(?:\w+:)?f\b.*?)??<(?:\w+:)?(?:v>[^<]|is>)', xml)
    )
    return min(map(column_number, letters), default=0)


def _pad_ids(columns: list[pl.Series], xml: str, first: int, paddings: dict[str, str]) -> None:
    changed: dict[int, list[Any]] = {}
    pattern = _CELL + rf'(?![^>]*\bt="(?!n"))[^>]*\bs="({"|".join(paddings)})"'
    for letters, line, style in re.findall(pattern, xml) if paddings else ():
        position, row = column_number(letters) - first, int(line) - 1
        if 0 <= position < len(columns) and row < len(columns[position]):
            cells = changed.get(position) or changed.setdefault(
                position, columns[position].to_list()
            )
            if (cells[row] or "").isdigit():
                cells[row] = _as_displayed(cells[row], paddings[style])
    for position, cells in changed.items():
        columns[position] = pl.Series(cells, dtype=pl.String)


def _choose_sheet(
    excel: Any, content: bytes, package: _Package, named: str | None, notes: Notes
) -> tuple[str, list[pl.Series]]:
    """Return the XML and the cells of the named sheet, or else of the first with a table."""
    book = excel.read_excel(content)
    names = book.sheet_names
    if named is not None and named not in names:
        raise ValueError(f"there is no sheet {named!r}; the sheets are {names}")
    for name in names if named is None else [named]:
        if package.is_chart(name) or (named is None and name in package.hidden):
            continue
        xml, far = without_far_cells(package.sheet(name))
        if not (xml or named):  # of an older format
            top = book.load_sheet(name, header_row=None, n_rows=1, dtypes="string")
            if top.visible != "visible":
                continue
        cleared = excel.read_excel(package.with_sheet(name, xml)) if far else book
        if columns := _cells_as_text(cleared, name):
            if far:
                notes.add(f"left out the cells {listed(far)}, which lie far from the table")
            if named is None and len(names) > 1:
                notes.add(
                    f"read the sheet {name!r}, the first of {len(names)} that shows a table",
                    _OTHER_SHEET,
                )
            return xml, columns
    raise ReadingError("the input is empty: no sheet in view holds a table", _OTHER_SHEET)


def _without_value(xml: str, is_uncalculated: bool) -> list[tuple[str, str]]:
    """Return the formulas that were never worked out. XlsxWriter gives each of them a zero."""
    if not re.search(r"<(\w+:)?f\b", xml):
        return []
    stored = _FORMULA.findall(xml) if is_uncalculated else []
    worked_out = {letters for letters, _, value in stored if value != "0"}
    zeros = [(letters, line) for letters, line, _ in stored if letters not in worked_out]
    return _NO_VALUE.findall(xml) + zeros


def read_workbook(content: bytes, request: Request, reading: Reading, notes: Notes) -> Sheet:
    """Read one sheet's cells as text."""
    excel, _ = need("fastexcel", "xlsx"), need("pyarrow", "xlsx")
    try:
        package = _Package(content)
        xml, columns = _choose_sheet(excel, content, package, reading.sheet, notes)
    except (excel.FastExcelError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"the input is not a readable workbook: {str(error).splitlines()[0]}"
        ) from None
    formulas, paddings = _without_value(xml, package.is_uncalculated), package.paddings()
    merges = _MERGED.findall(xml)
    first = _first_column(xml) if formulas or merges or paddings else 0
    _pad_ids(columns, xml, first, paddings)
    given = None if reading.header_line is None else reading.header_line - 1
    rows = list(
        zip(
            *(
                cells.head(max(HEAD_ROWS, reading.header_line or 0)).fill_null("").to_list()
                for cells in columns
            ),
            strict=True,
        )
    )
    header = find_header(rows, request, given)
    chosen, top = choose_columns(header.names, request), header.last + 1
    needed = (
        chosen
        if request.is_wide
        else choose_columns(header.names, Request(request.wanted, False, False))
    )
    if empty := [
        f"{letters}{line}" for letters, line in formulas if column_number(letters) - first in needed
    ]:
        raise ValueError(
            f"the formulas in {listed(empty)} have no stored value; open the workbook in a "
            "spreadsheet program and save it again"
        )
    merged: dict[str, list[tuple[int, int]]] = {}
    for letters, start, stop in merges:
        if (position := column_number(letters) - first) in chosen and int(start) > top:
            merged.setdefault(chosen[position], []).append((int(start) - 1 - top, int(stop) - top))
    cells = {name: columns[position][top:] for position, name in chosen.items()}
    return Sheet(cells, lambda row: f"line {int(row) + top + 1}", is_typed=True, merged=merged)
