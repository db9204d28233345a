"""One sample per series from a pandas, Polars or Arrow table.

A forked child hangs in any Polars query, so this asks a table only for single columns.
"""

import datetime
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.samples import Ragged
from .dates import TwoWaysError, read_periods

Indices = NDArray[np.int64]


def _numbers(column: Any, argument: str) -> Floats:
    if column.dtype in (nw.Object, nw.String) and isinstance(
        next(iter(column.drop_nulls()), None), Decimal
    ):
        with suppress(TypeError, ValueError):
            return np.asarray(column.to_native().astype(float))
    if not (column.dtype.is_numeric() or column.dtype == nw.Boolean):
        raise TypeError(
            f"{argument}={column.name!r} is a column of {column.dtype}; convert it to numbers"
        )
    floats = column.cast(nw.Float64)
    if column.implementation.is_pandas_like():
        return np.asarray(floats.to_native().to_numpy(float, na_value=np.nan))
    return np.asarray(floats.to_numpy(), float)


def _codes(column: Any) -> Indices:
    """Return numbers that are equal where the column's values are, with -1 for a null."""
    native = column.to_native()
    if column.implementation.is_pandas_like():
        return np.asarray(native.factorize()[0], np.int64)
    if column.implementation.is_pyarrow():
        codes = native.combine_chunks().dictionary_encode().indices.to_numpy(zero_copy_only=False)
    else:
        import polars as pl

        codes = native.cast(pl.String).cast(pl.Categorical).to_physical().to_numpy()
    return np.nan_to_num(codes, nan=-1).astype(np.int64)


def _groups(keys: list[Any], count: int) -> tuple[Indices, Indices]:
    """Return each row's series, numbered in order of appearance, and each series' first row."""
    groups, firsts = np.zeros(count, np.int64), np.arange(min(count, 1))
    for key in keys if count else ():
        codes = _codes(key) + 1
        combined = groups * (codes.max() + 1) + codes
        _, firsts, groups = np.unique(combined, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[groups], np.sort(firsts)


def _ranks_of_labels(name: str, labels: list[Any]) -> Any:
    """Return numbers that order dates or their spellings in time, or None for other labels."""
    if all(isinstance(label, datetime.date | int | float | Decimal) for label in labels):
        return np.argsort(sorted(range(len(labels)), key=labels.__getitem__))
    spellings = list(map(str, labels))
    if all(re.match(r"\d{4}-\d\d-\d\d", spelling) for spelling in spellings):
        return np.argsort(np.argsort(spellings))
    try:
        numbers = read_periods(spellings).numbers
    except TwoWaysError as error:
        raise ValueError(
            f"date={name!r} holds {spellings[error.position]!r}, which can be read in two ways; "
            "convert it to dates"
        ) from None
    if np.isnan(numbers).all():
        return None
    if np.isnan(numbers).any() or len(np.unique(numbers)) < len(numbers):
        raise ValueError(
            f"date={name!r} holds text that cannot all be put in order; convert it to dates"
        )
    return numbers


def _times(column: Any) -> Any:
    native, is_pandas = column.to_native(), column.implementation.is_pandas_like()
    wrong = TypeError(
        f"date={column.name!r} must be a column of dates or numbers without gaps; convert it"
    )
    if column.null_count() or (
        column.dtype == nw.String and not isinstance(column[0], datetime.date)
    ):
        raise wrong
    if column.dtype == nw.Enum or (is_pandas and getattr(native.dtype, "ordered", False)):
        return (native.cat.codes if is_pandas else native.to_physical()).to_numpy()
    if column.dtype not in (nw.Categorical, nw.Object, nw.String):
        return column.to_numpy()
    codes, firsts = _groups([column], len(column))
    ranks = _ranks_of_labels(column.name, column[firsts].to_list())
    if ranks is None and not hasattr(getattr(native, "cat", None), "codes"):
        raise wrong
    return native.cat.codes.to_numpy() if ranks is None else ranks[codes]


def series_of(
    value: Any, keys: list[Any], censored: Any, date: Any, may_repeat: bool, details: dict[str, Any]
) -> tuple[Indices, Ragged]:
    """Return each series' first row and the samples, from Narwhals columns or None."""
    values = _numbers(value, "value")
    groups, firsts = _groups(keys, len(values))
    times = [] if date is None or not len(values) else [_times(date)]
    order = np.lexsort([*times, groups])
    if times and not may_repeat:
        ordered = times[0][order]
        repeats = (ordered[1:] == ordered[:-1]) & (np.diff(groups[order]) == 0)
        if repeats.any():
            raise ValueError(
                f"date={date.name!r} repeats {date[int(order[repeats.argmax()])]} within a "
                "series; sum the rows of each day with read_history(every='day'), or pass "
                "every='row' for one observation each"
            )
    samples = Ragged.from_lengths(values[order], np.bincount(groups))
    samples.details = {name: _numbers(column, name)[order] for name, column in details.items()}
    if censored is not None:
        flags = _numbers(censored, "censored")
        if not (np.isin(flags, (0, 1)) | np.isnan(values)).all():
            raise ValueError(
                f"censored={censored.name!r} must be True or False wherever there is a value"
            )
        samples.censored = flags[order] == 1 if (flags == 1).any() else None
    return firsts, samples
