"""One sample per series from a pandas, Polars or Arrow table.

A forked child hangs in any Polars query, so this asks a table only for single columns.
"""

from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.samples import Ragged

Indices = NDArray[np.int64]


def _numbers(column: Any, argument: str) -> Floats:
    if not (column.dtype.is_numeric() or column.dtype == nw.Boolean):
        raise TypeError(
            f"{argument}={column.name!r} is a column of {column.dtype}; convert it to numbers"
        )
    floats = column.cast(nw.Float64)
    if column.implementation.is_pandas_like():
        return np.asarray(floats.to_native().to_numpy(float, na_value=np.nan))
    return np.asarray(floats.to_numpy(), float)


def _codes(column: Any) -> Indices:
    """Numbers that are equal where the column's values are; -1 for a null."""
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
    """Each row's series, numbered in order of first appearance; and each series' first row."""
    groups, firsts = np.zeros(count, np.int64), np.arange(min(count, 1))
    for key in keys if count else ():
        codes = _codes(key) + 1
        combined = groups * (codes.max() + 1) + codes
        _, firsts, groups = np.unique(combined, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[groups], np.sort(firsts)


def _times(column: Any) -> Any:
    if column.dtype in (nw.String, nw.Object) or column.null_count():
        raise TypeError(
            f"date={column.name!r} must be a column of dates or numbers without gaps; convert it"
        )
    if column.dtype in (nw.Categorical, nw.Enum) and column.implementation.is_pandas_like():
        return column.to_native().cat.codes.to_numpy()
    if column.dtype == nw.Enum:
        return column.to_native().to_physical().to_numpy()
    return column.to_numpy()


def series_of(
    value: Any, keys: list[Any], censored: Any, date: Any, last: int | None
) -> tuple[Indices, Ragged]:
    """Each series' first row, and the samples, from Narwhals columns or None."""
    values = _numbers(value, "value")
    groups, firsts = _groups(keys, len(values))
    order = np.lexsort([groups] if date is None else [_times(date), groups])
    samples = Ragged.from_lengths(values[order], np.bincount(groups))
    if censored is not None:
        flags = _numbers(censored, "censored")
        if not (np.isin(flags, (0, 1)) | np.isnan(values)).all():
            raise ValueError(
                f"censored={censored.name!r} must be True or False wherever there is a value"
            )
        samples.censored = flags[order] == 1 if (flags == 1).any() else None
    return firsts, samples if last is None else samples.latest(last)
