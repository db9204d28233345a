"""Solve the series of a pandas, Polars or Arrow table."""

from __future__ import annotations

import math
from typing import Any, Literal, Protocol, TypeVar, Unpack

import narwhals as nw
import numpy as np

from .._base import checks
from .._base.labels import aligned
from .._base.names import missing_column
from .._base.result_table import beside
from .._base.types import Alpha, Bounds, Errors, FamilyName, Frame, Method, Names, Numbers, Prior
from .._call.observations import DETAILS, check_details
from .._tables.frames import series_of
from ..custom import FamilyLike, LossLike
from ..families import as_family
from .options import SolverOptions
from .solve import solve

_Kind = TypeVar("_Kind", bound=Frame)
_Collected = TypeVar("_Collected", covariant=True)


class _Lazy(Protocol[_Collected]):
    """A query that has yet to be run."""

    def collect(self) -> _Collected:
        """Run it."""


def _as_table(frame: Any, used: list[str]) -> Any:
    """Return an eager table that has these columns, even if they were in its index."""
    if hasattr(frame, "iloc") and (
        in_index := [name for name in used if name in frame.index.names and name not in frame]
    ):
        frame = frame.reset_index(in_index)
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
    frame: _Kind | _Lazy[_Kind],
    family: FamilyName | FamilyLike,
    loss: LossLike,
    method: Method = "region_bayes",
    *,
    value: str,
    by: Names | None = None,
    censored: str | None = None,
    date: str | None = None,
    last: int | None = None,
    every: Literal["row"] | None = None,
    counts: str | Numbers | None = None,
    exposure: str | Numbers | None = None,
    upper: str | Numbers | None = None,
    entry: str | Numbers | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    integer: bool = False,
    errors: Errors = "warn",
    **options: Unpack[SolverOptions],
) -> _Kind:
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
    counts, exposure, upper, entry : str or array_like, optional
        As for `solve`, or the names of the columns that hold them.
    prior, alpha, bounds, integer, errors : optional
        As for `solve`.
    **options
        The other arguments of `solve`: `region`, `estimators`, `shape`, `rule`, `optimizer` and
        `constraints`.

    Returns
    -------
    table of the same kind
        One row per series: the `by` columns, then those of `Result.to_frame`.
    """
    keys: list[Any] = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    arguments: dict[str, Any] = {
        "counts": counts,
        "exposure": exposure,
        "upper": upper,
        "entry": entry,
        "prior": prior,
        "alpha": alpha,
        "bounds": bounds,
        "integer": integer,
        "errors": errors,
        **options,
    }
    named = {role: arguments.pop(role) for role in DETAILS if isinstance(arguments[role], str)}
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
        arguments = {name: aligned(name, given, names) for name, given in arguments.items()}
    result = solve(
        samples, as_family(family) if isinstance(family, str) else family, loss, method, **arguments
    )
    if np.shape(result.status) != samples.shape:
        raise ValueError(
            f"the arrays given must have one entry for each of the {len(firsts)} series"
        )
    answers = nw.from_native(result.to_frame(table.implementation.value)).to_dict()
    return nw.from_dict(labels | beside(keys, answers), backend=table.implementation).to_native()
