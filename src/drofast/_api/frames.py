"""Solve the series of a pandas, Polars or Arrow table."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np

from .._base import checks
from .._base.labels import aligned
from .._base.names import missing_column
from .._base.result_table import beside
from .._call.observations import DETAILS, check_details
from .._tables.frames import series_of
from ..families import as_family
from .solve import solve


def _as_table(frame: Any, used: list[str]) -> Any:
    """An eager table that has these columns, also if they were in its index."""
    if hasattr(frame, "iloc") and (
        levels := [name for name in used if name in frame.index.names and name not in frame]
    ):
        frame = frame.reset_index(levels)
    table = nw.from_native(frame, pass_through=True)
    if not isinstance(table, nw.DataFrame | nw.LazyFrame):
        raise TypeError(
            f"frame must be a pandas, Polars or Arrow table; got a {type(frame).__name__}"
        )
    names = table.collect_schema().names()
    for name in used:
        if name not in names:
            raise missing_column(name, names)
    return table.collect() if isinstance(table, nw.LazyFrame) else table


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
    every: str | None = None,
    **options: Any,
) -> Any:
    """Solve each series of a long table.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table
        One observation per row. It may be lazy, and a named index counts as columns.
    family, loss, method
        As for `solve`; the family may be a name. Arrays in them have one entry per series, in
        order of first appearance; a pandas Series goes by its index.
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
    every : {"row"}, optional
        Take each row as one observation of demand, though dates repeat within a series. To sum
        such rows, use `read_history`.
    **options
        Passed on to `solve`. Its `counts`, `exposure`, `upper` and `entry` may name columns.

    Returns
    -------
    table of the same kind
        One row per series: the `by` columns, then those of `Result.to_frame`.
    """
    keys: list[Any] = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    named = {role: options.pop(role) for role in DETAILS if isinstance(options.get(role), str)}
    wanted = dict.fromkeys([*keys, value, censored, date, *named.values()])
    used = [name for name in wanted if name is not None]
    table = _as_table(frame, used)
    columns = {name: table.get_column(name) for name in used}
    may_repeat = every is not None and checks.one_of("every", every, ["row"]) == "row"
    flags, times = (None if name is None else columns[name] for name in (censored, date))
    firsts, samples = series_of(
        columns[value],
        [columns[key] for key in keys],
        flags,
        times,
        may_repeat or getattr(loss, "_is_rate", False),
        {role: columns[name] for role, name in named.items()},
    )
    check_details(samples, samples.details)
    samples = samples if last is None else samples.latest(checks.whole("last", last, 1))
    labels = {key: nw.maybe_reset_index(columns[key][firsts]) for key in keys}
    if keys:
        parts = [column.to_list() for column in labels.values()]
        names = parts[0] if len(keys) == 1 else list(zip(*parts, strict=True))
        family, loss = aligned("family", family, names), aligned("loss", loss, names)
        options = {name: aligned(name, given, names) for name, given in options.items()}
    result = solve(
        samples, as_family(family) if isinstance(family, str) else family, loss, method, **options
    )
    if np.shape(result.status) != samples.shape:
        raise ValueError(
            f"the arrays given must have one entry for each of the {len(firsts)} series"
        )
    answers = nw.from_native(result.to_frame(table.implementation.value)).to_dict()
    return nw.from_dict(labels | beside(keys, answers), backend=table.implementation).to_native()
