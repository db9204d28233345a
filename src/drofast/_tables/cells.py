"""Numbers, flags and labels from cells."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._base.checks import Floats
from .sheet import Reading, Sheet

Indices = NDArray[np.int64]
_MISSING = ["", "n/a", "na", "n.a.", "#n/a", "nan", "null", "none", "<na>", "\\n", *"-\u2013\u2014"]
_YES = ["1", "1.0", "1,0", "true", "t", "yes", "y", "ja", "wahr", "oui", "vrai"]
_NO = ["0", "0.0", "0,0", "false", "f", "no", "n", "nein", "falsch", "non", "faux"]
FLAGS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
_GAPS = "[ '\u2019\u00a0\u202f\u2009]"
_CURRENCY = r"\s*(?:(?:US|CA?|AU?|NZ|HK|R)?\p{Sc}|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč|Rs\.?|Fr\.)\s*"  # noqa: E501
_LOOKALIKES = {"\u2212": "-"} | {chr(0xFEE0 + ord(each)): each for each in "0123456789.,-"}
_SAMPLED = 2000


def _grammar(decimal: str, grouping: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}((\{grouping}\d{{2}})*(\{grouping}\d{{3}})+|({_GAPS}\d{{3}})+))"
    return rf"^[-+]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numbers(NamedTuple):
    """A column's values, with NaN for missing and for unreadable cells; and the latter's rows."""

    values: Floats
    unread: Indices


def distinct(cells: pl.Series) -> tuple[Indices, pl.Series]:
    """Each cell's number among the distinct ones, in order of first appearance; and those."""
    if cells.dtype == pl.String:
        cells = cells.cast(pl.Categorical(pl.Categories.random()))
        codes, firsts = renumbered(cells.to_physical().cast(pl.Int64).fill_null(-1).to_numpy() + 1)
        return codes, cells.gather(firsts).cast(pl.String)
    codes, firsts = renumbered(cells.rank("dense").cast(pl.Int64).fill_null(0).to_numpy())
    return codes, cells.gather(firsts)


def renumbered(codes: Indices) -> tuple[Indices, Indices]:
    """Codes from zero up in order of first appearance, and where each first appears."""
    if codes.max(initial=0) > 4 * len(codes) + 1000:
        codes = np.unique(codes, return_inverse=True)[1]
    firsts = np.full(codes.max(initial=0) + 1, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    order = np.argsort(firsts, kind="stable")[: np.count_nonzero(firsts < len(codes))]
    numbers = np.empty_like(firsts)
    numbers[order] = np.arange(len(order))
    return numbers[codes], firsts[order]


def as_text(cells: pl.Series) -> pl.Series:
    """Without stray spaces; empty for a null."""
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
        cells = pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    return cells.cast(pl.String).fill_null("").str.strip_chars()


def _is_missing(text: pl.Series) -> pl.Series:
    return text.str.to_lowercase().is_in(_MISSING)


def _bare(cells: pl.Series) -> pl.Series:
    """Without a currency, and with an accountant's (5) and 5- as -5."""
    text = as_text(cells).str.replace_many(_LOOKALIKES).str.replace(_CURRENCY, "")
    return text.str.replace(r"^\(\s*([\d.,][^()]*?)\s*\)$|^([\d.,][^-]*)-$", "-${1}${2}")


def share_of_numbers(cells: pl.Series) -> float:
    """Among the first cells that are not missing; NaN if there are none."""
    if cells.dtype != pl.String:
        return float(cells.dtype.is_numeric() or cells.dtype == pl.Duration)
    text = _bare(cells.drop_nulls().head(_SAMPLED)).str.strip_suffix("%")
    text = text.filter(~_is_missing(text))
    fits = text.str.contains(_GRAMMARS["."]) | text.str.contains(_GRAMMARS[","])
    return int(fits.sum()) / len(text) if len(text) else np.nan


def _points_may_group(cells: pl.Series) -> bool:
    """Whether 2.840 stands beside 720, as no writer of decimals would put them."""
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


def _decimal_mark(sheet: Sheet, texts: dict[str, pl.Series], codes: dict[str, Indices]) -> str:
    """The mark that the distinct spellings show, pooled over these columns."""
    shown: dict[str, str] = {}
    doubtful = None
    for name, cells in texts.items():
        rows = cells.str.contains("[.,]").arg_true()
        text = cells[rows]
        fits = {mark: text.str.contains(grammar) for mark, grammar in _GRAMMARS.items()}
        unsure = fits["."] & fits[","]
        for mark, fitting in fits.items():
            if len(only := (fitting & ~unsure).arg_true()):
                shown.setdefault(
                    mark,
                    f"{sheet.place(np.argmax(codes[name] == rows[only[0]]), name)} has "
                    f"{text[only[0]]!r}",
                )
        if sheet.dot_is_decimal and (sheet.is_typed or not _points_may_group(cells)):
            unsure &= text.str.contains(",", literal=True)
        if doubtful is None and len(first := unsure.arg_true()):
            doubtful = sheet.quote(np.argmax(codes[name] == rows[first[0]]), name)
    if len(shown) == 2:
        raise ValueError(
            f"decimal marks are mixed: {shown['.']}, and {shown[',']}; settle it with --decimal"
        )
    if doubtful and not shown:
        raise ValueError(
            f"{doubtful} can be read in two ways; settle it with --decimal . or --decimal ,"
        )
    return next(iter(shown), ".")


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


def read_numbers(
    sheet: Sheet, quantities: list[str], settings: list[str], reading: Reading
) -> dict[str, Numbers]:
    """Read columns under one decimal mark. Only a setting may be a percentage."""
    cells = {name: sheet.columns[name] for name in quantities} | {
        name: sheet.labels(name) for name in settings
    }
    numbers = {name: Numbers(*_plain_numbers(column)) for name, column in cells.items()}
    spelled = [name for name, column in cells.items() if not column.dtype.is_numeric()]
    # Most files hold only plain numbers and gaps, and need no look at each cell's spelling.
    if reading.decimal == "." or (reading.decimal is None and sheet.dot_is_decimal):
        plain = not any(len(numbers[name].unread) for name in spelled)
        settled = reading.decimal or sheet.is_typed
        if plain and (
            settled
            or not any(_points_may_group(cells[n]) for n in spelled if cells[n].dtype == pl.String)
        ):
            return numbers
    codes, texts, hundredths = {}, {}, {}
    for name in spelled:
        codes[name], spellings = distinct(
            cells[name] if cells[name].dtype == pl.String else as_text(cells[name])
        )
        if name in quantities and spellings.str.contains(r"\p{Sc}").any():
            reading.note(f"the column {name!r} holds money, which is taken as the quantity")
        texts[name] = _bare(spellings)
        hundredths[name] = texts[name].str.ends_with("%").to_numpy() & (name not in quantities)
        if name not in quantities:
            texts[name] = texts[name].str.strip_suffix("%").str.strip_chars()
    mark = reading.decimal or _decimal_mark(sheet, texts, codes)
    for name, text in texts.items():
        values, unread = _spelled_numbers(text, mark)
        values = np.where(hundredths[name], values / 100, values)
        numbers[name] = Numbers(values[codes[name]], np.flatnonzero(np.isin(codes[name], unread)))
    return numbers


def read_setting(text: str) -> float | None:
    """A number as typed for a flag, where it may have a currency or be a percentage."""
    with suppress(ValueError):
        return float(text)
    bare = _bare(pl.Series([text]))[0]
    if not re.fullmatch(r"-?\d*\.?\d+ ?%?", bare):
        return None
    return float(bare.rstrip("%")) / (100 if bare.endswith("%") else 1)


def read_words(cells: pl.Series, meanings: dict[str, float]) -> Floats:
    """What each cell means, whatever its letter case; NaN for another word."""
    codes, words = distinct(cells if cells.dtype == pl.String else as_text(cells))
    return np.array([meanings.get(word.lower(), np.nan) for word in as_text(words)], float)[codes]
