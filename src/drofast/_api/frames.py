"""Solve the series of a pandas, Polars or Arrow table."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np

from .._base import checks
from .._base.names import missing_column
from .._base.result_table import beside
from .._tables.frames import series_of
from ..families import as_family
from .solve import solve


def solve_frame(
    frame: Any,
    family: Any,
    loss: Any,
    method: str = "region_bayes",
    *,
    value: str,
    by: str | Sequence[str] | None = None,
    censored: str | None = None,
    date: str | None = None,
    last: int | None = None,
    **options: Any,
) -> Any:
    """Solve each series of a long table.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        One observation per row.
    family, loss, method
        As for `solve`; the family may be a name. Arrays in them have one entry per series, in
        order of first appearance.
    value : str
        The column of observations. A null is a missing one.
    by : str or list of str, optional
        The columns that tell series apart. By default there is one series.
    censored : str, optional
        A column that is True where the value is only a lower limit.
    date : str, optional
        A column of dates or numbers that orders each series. By default, the rows' order does.
    last : int, optional
        Use only so many of each series' latest rows.
    **options
        Passed on to `solve`.

    Returns
    -------
    table of the same kind
        One row per series: the `by` columns, then those of `Result.to_frame`.
    """
    table = nw.from_native(frame, eager_only=True, pass_through=True)
    if not isinstance(table, nw.DataFrame):
        raise TypeError(
            f"frame must be a pandas, Polars or Arrow table; got a {type(frame).__name__}"
        )
    keys = [] if by is None else [by] if isinstance(by, str) else list(by)
    used = [name for name in dict.fromkeys([*keys, value, censored, date]) if name is not None]
    for name in used:
        if name not in table.columns:
            raise missing_column(name, table.columns)
    columns = {name: table.get_column(name) for name in used}
    last = None if last is None else checks.whole("last", last, 1)
    flags, times = (None if name is None else columns[name] for name in (censored, date))
    firsts, samples = series_of(columns[value], [columns[key] for key in keys], flags, times, last)
    result = solve(
        samples, as_family(family) if isinstance(family, str) else family, loss, method, **options
    )
    if np.shape(result.status) != samples.shape:
        raise ValueError(
            f"the arrays given must have one entry for each of the {len(firsts)} series"
        )
    answers = nw.from_native(result.to_frame(table.implementation.value)).to_dict()
    labels = {key: nw.maybe_reset_index(columns[key][firsts]) for key in keys}
    return nw.from_dict(labels | beside(keys, answers), backend=table.implementation).to_native()
