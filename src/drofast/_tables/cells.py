"""Numbers, flags and labels from cells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from .._base.checks import Floats
from .advice import ReadingError, choice
from .reading import Inquiry
from .sheet import Indices, Mask, Sheet

_MISSING = ["", "n/a", "na", "n.a.", "#n/a", "nan", "null", "none", "<na>", "\\n", *"-\u2013\u2014"]
_YES = ["1", "true", "t", "yes", "y", "ja", "wahr", "oui", "vrai", "si", "sí"]
_NO = ["0", "false", "f", "no", "n", "nein", "falsch", "non", "faux"]
FLAGS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
_GAPS = "[ '\u2019\u00a0\u202f\u2009]"
_CURRENCY = r"\s*(?:(?:US|CA?|AU?|NZ|HK|R)?\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč|Rs\.?|Fr\.)\s*"  # noqa: E501
_PIECES = r"(?i)(\d)\s*(?:pcs?|pieces?|ea|each|units?|stk|stück|pièces?|unités?|uds?)\.?$"
_ERROR = (
    r"(?i)^(#(ref|div/0|value|name|num|null|spill|calc|error|bezug|wert|zahl|nv|valeur|nom|nombre"
    r"|¡ref|¡div/0|¡valor)[!?]?|err:\d+)$"
)
_LOOKALIKES = {"\u2212": "-"} | {chr(0xFEE0 + ord(each)): each for each in "0123456789.,-"}
_SAMPLED = 2000
_MARKS = choice("for 1.5", decimal="."), choice("for 1,5", decimal=",")


def _grammar(decimal: str, grouping: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}((\{grouping}\d{{2}})*(\{grouping}\d{{3}})+|({_GAPS}\d{{3}})+))"
    return rf"^[-+]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numbers(NamedTuple):
    """A column's values, and the rows of its unreadable cells.

    A cell that is missing or unreadable has the value NaN.
    """

    values: Floats
    unread: Indices


def distinct(cells: pl.Series) -> tuple[Indices, pl.Series]:
    """Return each cell's code, and the distinct cells in order of first appearance."""
    if cells.dtype == pl.String:
        cells = cells.cast(pl.Categorical(pl.Categories.random()))
        codes, firsts = renumbered(cells.to_physical().cast(pl.Int64).fill_null(-1).to_numpy() + 1)
        return codes, cells.gather(firsts).cast(pl.String)
    codes, firsts = renumbered(cells.rank("dense").cast(pl.Int64).fill_null(0).to_numpy())
    return codes, cells.gather(firsts)


def renumbered(codes: Indices) -> tuple[Indices, Indices]:
    """Renumber codes from zero in order of first appearance, and find where each first appears."""
    if codes.max(initial=0) > 4 * len(codes) + 1000:
        codes = np.unique(codes, return_inverse=True)[1]
    firsts = np.full(codes.max(initial=0) + 1, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    order = np.argsort(firsts, kind="stable")[: np.count_nonzero(firsts < len(codes))]
    numbers = np.empty_like(firsts)
    numbers[order] = np.arange(len(order))
    return numbers[codes], firsts[order]


def as_text(cells: pl.Series) -> pl.Series:
    """Convert cells to text without stray spaces. A null becomes empty text."""
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
        cells = pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    return cells.cast(pl.String).fill_null("").str.strip_chars()


def is_blank(cells: pl.Series) -> Mask:
    """Mark the cells that hold nothing."""
    if cells.dtype.is_numeric() or cells.dtype.is_temporal():
        return (cells.fill_nan(None) if cells.dtype.is_float() else cells).is_null().to_numpy()
    return as_text(cells).eq("").to_numpy()


def words_in(cells: pl.Series) -> tuple[Indices, list[str]]:
    """Return each cell's code, and the column's distinct words in lower case.

    The cells 1.00 and 1 are the same word.
    """
    codes, spellings = distinct(cells if cells.dtype == pl.String else as_text(cells))
    text = as_text(spellings).str.to_lowercase().str.replace(r"^(-?\d+)[.,]0+$", "${1}")
    merged, words = distinct(text.str.replace(r"^(nan|n/a|#n/a|null|<na>)$", ""))
    return merged[codes], words.to_list()


def word_of(text: str) -> str:
    """Spell a value that the user typed as `words_in` would."""
    return words_in(pl.Series([text]))[1][0]


def _is_missing(text: pl.Series) -> pl.Series:
    return text.str.to_lowercase().is_in(_MISSING)


def is_missing(cells: pl.Series) -> Mask:
    """Mark the cells that are empty, or say N/A or the like."""
    return _is_missing(as_text(cells)).to_numpy()


def is_error(cells: pl.Series) -> Mask:
    """Mark the cells that hold what a spreadsheet shows for a formula that failed."""
    return as_text(cells).str.contains(_ERROR).to_numpy()


def _bare(cells: pl.Series) -> pl.Series:
    """Strip the currency from cells, and write an accountant's (5) and 5- as -5."""
    text = as_text(cells).str.replace_many(_LOOKALIKES).str.replace(_CURRENCY, "")
    return text.str.replace(r"^\(\s*([\d.,][^()]*?)\s*\)$|^([\d.,][^-]*)-$", "-${1}${2}")


def shares_of_numbers(columns: Sequence[pl.Series]) -> Floats:
    """Return the share of numbers among each column's first cells that are not missing.

    It is NaN for a column without such cells.
    """
    shares = np.array([c.dtype.is_numeric() or c.dtype == pl.Duration for c in columns], float)
    texts = [at for at, cells in enumerate(columns) if cells.dtype == pl.String]
    if not texts:
        return shares
    most = max(min(_SAMPLED, 2_000_000 // len(texts)), 20)
    heads = [columns[at] for at in texts]
    heads = [cells.drop_nulls().head(most) if len(cells) > most else cells for cells in heads]
    codes, spellings = distinct(pl.concat(heads, rechunk=True))
    text = _bare(spellings).str.strip_suffix("%")
    fits = text.str.contains(_GRAMMARS["."]) | text.str.contains(_GRAMMARS[","])
    owners = np.repeat(np.arange(len(texts)), list(map(len, heads)))
    numbers, present = (
        np.bincount(owners, each.to_numpy()[codes], len(texts))
        for each in (fits, ~_is_missing(text))
    )
    shares[texts] = np.where(present > 0, numbers / np.maximum(present, 1), np.nan)
    return shares


def first_numbers(cells: pl.Series) -> Floats:
    """Return the plain numbers among a column's first cells."""
    return as_text(cells.head(_SAMPLED)).cast(pl.Float64, strict=False).drop_nulls().to_numpy()


def share_of_numbers(cells: pl.Series) -> float:
    """Return the share of numbers among one column's first cells that are not missing."""
    return float(shares_of_numbers([cells])[0])


def _points_may_group(cells: pl.Series) -> bool:
    """Tell whether 2.840 stands beside 720, as no writer of decimals would put them."""
    for text in (cells.head(_SAMPLED), cells):
        dotted = text.filter(text.str.contains(".", literal=True))
        if not _bare(dotted).str.contains(r"^[-+]?[1-9]\d{0,2}\.\d{3}$").all():
            return False
    if not len(dotted):
        return False
    text = _bare(cells)
    whole = text.filter(text.str.contains(r"^[-+]?\d+$")).cast(pl.Float64).abs().to_numpy()
    largest = np.abs(_bare(dotted).cast(pl.Float64).to_numpy()).max()
    if not whole.any() or whole.max() >= 1000:
        return False
    return bool(whole.max() > 5 * largest or _bare(dotted).str.ends_with("0").any())


class _Block(NamedTuple):
    """Several columns joined end to end.

    A call to Polars for each of very many columns would take minutes.
    """

    names: list[str]
    cells: pl.Series
    is_setting: bool


def _blocks(sheet: Sheet, quantities: Sequence[str], settings: Sequence[str]) -> list[_Block]:
    blocks = [_Block([name], sheet.labels(name), True) for name in settings]
    kinds: dict[object, list[str]] = {}
    for name in quantities:
        kinds.setdefault(sheet.columns[name].dtype if len(quantities) > 50 else name, []).append(
            name
        )
    for names in kinds.values():
        cells = [sheet.columns[name] for name in names]
        blocks.append(_Block(names, pl.concat(cells, rechunk=len(cells) > 1), False))
    return blocks


def _decimal_mark(sheet: Sheet, spelled: list[tuple[_Block, Indices, pl.Series]]) -> str | None:
    """Return the decimal mark that the distinct spellings show, pooled over these columns."""

    def quote(block: _Block, has_it: Mask) -> str:
        column, row = divmod(int(has_it.argmax()), len(sheet))
        return sheet.quote(row, block.names[column])

    shown: dict[str, str] = {}
    ambiguous = None
    for block, codes, cells in spelled:
        rows = cells.str.contains("[.,]").arg_true()
        text = cells[rows]
        fits = {mark: text.str.contains(grammar) for mark, grammar in _GRAMMARS.items()}
        unsure = fits["."] & fits[","]
        for mark, fitting in fits.items():
            if len(only := (fitting & ~unsure).arg_true()):
                shown.setdefault(mark, quote(block, codes == rows[only[0]]))
        if sheet.dot_is_decimal and (sheet.is_typed or not _points_may_group(cells)):
            unsure &= text.str.contains(",", literal=True)
        if ambiguous is None and len(first := unsure.arg_true()):
            ambiguous = quote(block, codes == rows[first[0]])
    if len(shown) == 2:
        raise ReadingError(f"decimal marks are mixed: {shown['.']}, and {shown[',']}", *_MARKS)
    if ambiguous and not shown:
        raise ReadingError(f"{ambiguous} can be read in two ways", *_MARKS)
    return next(iter(shown), None)


def _plain_numbers(cells: pl.Series) -> tuple[Floats, Indices]:
    if not (cells.dtype.is_numeric() or cells.dtype == pl.String):
        cells = as_text(cells)
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count():
        return plain.to_numpy(), np.empty(0, np.int64)
    rows = (plain.is_null() & cells.is_not_null()).arg_true()
    return plain.to_numpy(), rows.filter(~_is_missing(as_text(cells[rows]))).to_numpy().astype(
        np.int64
    )


def _spelled_numbers(text: pl.Series, mark: str) -> Numbers:
    digits = text.str.replace_all(f"{_GAPS}|[{'.' if mark == ',' else ','}]", "")
    values = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    fits = text.str.contains(_GRAMMARS[mark]).to_numpy() & ~np.isnan(values) | np.isinf(values)
    return Numbers(
        np.where(fits, values, np.nan), np.flatnonzero(~fits & ~_is_missing(text).to_numpy())
    )


def _read_blocks(sheet: Sheet, blocks: list[_Block], inquiry: Inquiry) -> list[Numbers]:
    decimal, numbers = inquiry.reading.decimal, [Numbers(*_plain_numbers(b.cells)) for b in blocks]
    texts = [at for at, block in enumerate(blocks) if not block.cells.dtype.is_numeric()]
    # Most files hold only plain numbers and gaps, and need no look at each cell's spelling.
    if decimal == "." or (decimal is None and sheet.dot_is_decimal):
        strings = (blocks[at].cells for at in texts if blocks[at].cells.dtype == pl.String)
        if not any(len(numbers[at].unread) for at in texts) and (
            decimal or sheet.is_typed or not any(map(_points_may_group, strings))
        ):
            return numbers
    spelled, hundredths = [], []
    for block in (blocks[at] for at in texts):
        cells = block.cells
        codes, spellings = distinct(cells if cells.dtype == pl.String else as_text(cells))
        if not block.is_setting and len(money := spellings.str.contains(r"\p{Sc}").arg_true()):
            name = block.names[int(np.argmax(codes == money[0])) // len(sheet)]
            inquiry.notes.add(f"the column {name!r} holds money, which is taken as the quantity")
        text = _bare(spellings).str.replace(_PIECES, "${1}")
        hundredths.append(text.str.ends_with("%").to_numpy() & block.is_setting)
        if block.is_setting:
            text = text.str.strip_suffix("%").str.strip_chars()
        spelled.append((block, codes, text))
    inquiry.settle(decimal=decimal or _decimal_mark(sheet, spelled))
    for at, (_, codes, text), is_share in zip(texts, spelled, hundredths, strict=True):
        values, unread = _spelled_numbers(text, inquiry.reading.decimal or ".")
        values = np.where(is_share, values / 100, values)
        numbers[at] = Numbers(values[codes], np.flatnonzero(np.isin(codes, unread)))
    return numbers


def read_numbers(
    sheet: Sheet, quantities: Sequence[str], settings: Sequence[str], inquiry: Inquiry
) -> dict[str, Numbers]:
    """Read columns under one decimal mark. Only a setting may be a percentage."""
    blocks, found = _blocks(sheet, quantities, settings), {}
    for block, (values, unread) in zip(blocks, _read_blocks(sheet, blocks, inquiry), strict=True):
        starts = len(sheet) * np.arange(len(block.names) + 1)
        cuts = np.searchsorted(unread, starts).tolist()
        for at, row in enumerate(values.reshape(len(block.names), -1)):
            found[block.names[at]] = Numbers(row, unread[cuts[at] : cuts[at + 1]] - starts[at])
    return found


def read_setting(text: str) -> float | None:
    """Read a number that was typed for a flag, which may have a currency or be a percentage."""
    with suppress(ValueError):
        return float(text)
    bare = _bare(pl.Series([text]))[0]
    if not re.fullmatch(r"-?\d*\.?\d+ ?%?", bare):
        return None
    return float(bare.rstrip("%")) / (100 if bare.endswith("%") else 1)


def read_words(cells: pl.Series, meanings: dict[str, float]) -> Floats:
    """Look up what each cell means, whatever its letter case. An unknown word gives NaN."""
    codes, words = words_in(cells)
    return np.array([meanings.get(word, np.nan) for word in words], float)[codes]
