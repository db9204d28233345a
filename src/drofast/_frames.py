"""Solve the series of a pandas, Polars or Arrow table."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from . import _checks
from ._grouping import CENSORED, ORDER, VALUE, gather, missing_column
from ._result_table import beside
from ._solve import solve
from .families import as_family

_ROW, _GROUP = "\0row", "\0group"


def _numbers(frame: Any, name: str, argument: str) -> Any:
    if not (frame.schema[name].is_numeric() or frame.schema[name] == nw.Boolean):
        raise TypeError(
            f"{argument}={name!r} is a column of {frame.schema[name]}; convert it to numbers"
        )
    return np.asarray(frame[name].cast(nw.Float64).fill_null(np.nan).to_numpy(), float)


def _long_table(
    frame: Any, value: str, keys: list[str], censored: str | None, date: str | None
) -> pl.DataFrame:
    if frame.implementation.is_pyarrow():  # its windows lose the row order in some Narwhals
        frame = nw.from_native(frame.to_polars())
    rows = np.arange(len(frame))
    columns = {_ROW: rows, _GROUP: np.zeros_like(rows), VALUE: _numbers(frame, value, "value")}
    numbered = frame.with_row_index(_ROW)
    if keys and len(frame):
        columns[_GROUP] = numbered.select(nw.col(_ROW).min().over(*keys))[_ROW].to_numpy()
    if censored is not None:
        flags = _numbers(frame, censored, "censored")
        if not (np.isin(flags, (0, 1)) | np.isnan(columns[VALUE])).all():
            raise ValueError(
                f"censored={censored!r} must be True or False wherever there is a value"
            )
        columns[CENSORED] = flags == 1
    if date is not None:
        if frame.schema[date] in (nw.String, nw.Object) or frame[date].null_count():
            raise TypeError(
                f"date={date!r} must be a column of dates or numbers without gaps; convert it"
            )
        columns[ORDER] = np.argsort(numbered.sort(date, _ROW)[_ROW].to_numpy())
    return pl.DataFrame(columns)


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
    table = nw.maybe_reset_index(table.select(used))
    last = None if last is None else _checks.whole("last", last, 1)
    long = _long_table(table, value, keys, censored, date)
    groups, samples = gather(long, [_GROUP], [pl.col(_ROW).first()], last)
    result = solve(
        samples, as_family(family) if isinstance(family, str) else family, loss, method, **options
    )
    if np.shape(result.status) != samples.shape:
        raise ValueError(
            f"the arrays given must have one entry for each of the {len(groups)} series"
        )
    answers = nw.from_native(result.to_frame(table.implementation.value))
    answers = answers.rename(
        dict(zip(answers.columns, beside(keys, dict.fromkeys(answers.columns)), strict=True))
    )
    if not keys:
        return answers.to_native()
    labels = nw.maybe_reset_index(table.select(keys)[groups[_ROW].to_list()])
    return nw.concat([labels, answers], how="horizontal").to_native()
