"""From a long table to one sample per series."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .._call.samples import Ragged

# The columns of a long table, besides its keys and whatever is aggregated on request.
VALUE, CENSORED, ORDER = "\0value", "\0censored", "\0order"


def gather(
    long: pl.DataFrame, keys: list[str], per_series: Sequence[pl.Expr] = (), last: int | None = None
) -> tuple[pl.DataFrame, Ragged]:
    """A row per series in order of first appearance; and the samples, sorted by any `ORDER`."""
    listed = [name for name in (VALUE, CENSORED) if name in long.columns]
    values = pl.col(listed)
    if ORDER in long.columns:
        values = values.sort_by(ORDER, maintain_order=True)
    if last is not None:
        values = values.tail(last)
    groups = long.group_by(keys or [pl.lit(0).alias("\0all")], maintain_order=True).agg(
        values, *per_series
    )
    lengths = groups[VALUE].list.len().to_numpy().astype(np.int64)

    def flat(name: str) -> pl.Series:
        return groups[name].list.explode() if len(groups) else long[name]

    samples = Ragged.from_lengths(np.ascontiguousarray(flat(VALUE).to_numpy(), float), lengths)
    if CENSORED in listed and (flags := flat(CENSORED).fill_null(False).to_numpy()).any():
        samples.censored = np.ascontiguousarray(flags)
    return groups.drop(*listed, "\0all", strict=False), samples
