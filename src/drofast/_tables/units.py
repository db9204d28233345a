"""Quantities in cases, dozens and the like, as single units."""

import re

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, Choice, ReadingError, choice
from .cells import read_numbers, read_setting, share_of_numbers, word_of, words_in
from .reading import Inquiry
from .records import Records
from .sheet import listed
from .unused import Column, unused_columns


def _size(word: str) -> float:
    """Return the units in "each", "dozen" or "case of 24"; NaN for a word that does not say."""
    if word in words.SINGLE or not word:
        return 1.0
    if word in ("dozen", "doz", "dz"):
        return 12.0
    numbers = re.findall(r"\d+", word)
    is_weight = re.search(r"\d ?(k?g|m?l|lbs?|oz)\b", word)
    is_count = len(numbers) == 1 and not is_weight and (word in words.PACKAGE or word.isdigit())
    return float(numbers[0]) if is_count else np.nan


def holds_measures(column: Column) -> bool:
    """Tell whether a column says in what units the quantities are."""
    if column.holds_numbers:
        return False
    named = list(filter(None, column.words))
    singles, packages = column.among(words.SINGLE), column.among(words.PACKAGE)
    if column.name in words.MEASURE and column.name not in words.NO_QUANTITY:
        is_measure = column.name in words.SURE_MEASURE or bool(singles or packages)
        return is_measure and len(named) > 1
    return bool(singles and packages) and len(singles) + len(packages) == len(named)


def suggested_units(column: Column) -> Choice:
    """Suggest the option that converts the units, with a blank for each size that is unknown."""
    unknown = [word for word in column.words if np.isnan(_size(word))]
    if not unknown:
        return choice("to count single units", units=column.name)
    return choice("with the units in each", units=[Blank(f"{word}=N") for word in unknown])


def _mapping(texts: list[str]) -> dict[str, float]:
    sizes: dict[str, float] = {}
    for text in texts:
        for pair in re.split(r"(?<=\d),(?=[^=]+=)", text):
            word, _, number = pair.rpartition("=")
            size = read_setting(number)
            if size is None or not 0 < size < np.inf or sizes.get(word_of(word), size) != size:
                raise ValueError(f"{pair!r} must give one positive number, as in 'Case of 24=24'")
            sizes[word_of(word)] = size
    return sizes


def _column_with(sizes: dict[str, float], records: Records, inquiry: Inquiry) -> str:
    names = unused_columns(records.sheet, inquiry.reading)[:200]
    for name in sorted(names, key=lambda name: name not in words.MEASURE):
        if set(sizes) & set(words_in(records.sheet.columns[name])[1]):
            return name
    raise ValueError(f"no column holds the unit {listed(list(sizes))}")


def units_per_quantity(records: Records, inquiry: Inquiry) -> Floats:
    """Return the single units that a quantity of one stands for, in each of the sheet's rows."""
    sheet, given = records.sheet, inquiry.reading.units
    names, sizes = [t for t in given if "=" not in t], _mapping([t for t in given if "=" in t])
    if len(names) > 1:
        raise ValueError(f"one column must hold the units; got {listed(names)}")
    name = names[0] if names else _column_with(sizes, records, inquiry)
    inquiry.settle(units=(name, *(text for text in given if "=" in text)))
    codes, spellings = words_in(sheet.labels(name))
    if (absent := [w for w in sizes if w not in spellings]) and not inquiry.purpose.repeats_a_run:
        raise ValueError(f"the column {name!r} never holds {listed(absent)}")
    if not sizes and share_of_numbers(sheet.columns[name]) > 0.5:
        factors = read_numbers(sheet, [], [name], inquiry)[name].values
        wrong = ~(factors[records.rows] > 0) & np.nan_to_num(records.values).any(axis=0)
        records.reject(wrong, name, "is no number of units; correct it")
        return np.where(factors > 0, factors, 1.0)
    known = np.array([sizes.get(word, _size(word)) for word in spellings])
    if unknown := [spellings[at] for at in np.unique(codes[records.rows]) if np.isnan(known[at])]:
        raise ReadingError(
            f"the column {name!r} does not say how many units are in {listed(unknown)}",
            choice("with the units in each", units=[Blank(f"{word}=N") for word in unknown[:6]]),
        )
    return np.nan_to_num(known, nan=1.0)[codes]
