"""Replay history: decide from each window, and pay for what came next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Final, Literal, NamedTuple, TypeAlias, Unpack

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._api.options import SolverOptions
from .._api.solve import solve
from .._base import checks
from .._base.checks import Floats
from .._base.optional import need
from .._base.types import Alpha, Bounds, Errors, FamilyName, Method, Observations, Prior
from .._base.warning import warn_caller
from .._call.labelled import unlabelled
from .._call.observations import with_censoring
from .._call.samples import Ragged, Samples, Table, as_ragged, as_samples
from .._demand.season import SEASONS
from ..families import Family, Normal, as_family
from ..history import History
from ..losses import Newsvendor
from .plan import plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASELINE: Final = "empirical"
SCARF: Final = "scarf"
PLAN: Final = "plan"
_Compared: TypeAlias = Method | Literal["plan"]


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` found.

    Attributes
    ----------
    table : polars.DataFrame
        One row per family and method, after the empirical quantile's. ``mean_cost`` is the
        realised cost per decision, and ``relative_cost`` its ratio to the empirical quantile's on
        the same windows. ``service_level`` is the share of periods whose demand was met, and
        ``fill_rate`` the share of units. ``decisions`` counts the windows solved, and ``failed``
        the others.
    by_series : polars.DataFrame
        The same for each series, numbered in a column ``series``.
    target : float
        The service level that the costs ask for, averaged over the windows.
    """

    table: pl.DataFrame
    by_series: pl.DataFrame
    target: float

    def plot(self) -> Figure:
        """Draw each row's cost and service level. Needs the extra ``plot``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        table = self.table
        labels = [" ".join(filter(None, row)) for row in table["family", "method"].iter_rows()]
        size = 9.0, 1.3 + 0.32 * len(labels)
        figure, (cost, service) = need("matplotlib.pyplot", "plot").subplots(
            1, 2, sharey=True, figsize=size, layout="constrained"
        )
        rows, colors = np.arange(len(labels)), ["0.6"] + ["C0"] * (len(labels) - 1)
        cost.bar_label(cost.barh(rows, table["mean_cost"], color=colors), fmt="%.4g", padding=2)
        cost.set_yticks(rows, labels, parse_math=False)
        cost.set(xlabel="realised cost per decision", ylim=(len(labels) - 0.4, -0.6))
        cost.margins(x=0.15)
        service.scatter(100 * table["service_level"], rows, color=colors, zorder=2)
        service.axvline(100 * self.target, color="C3", linestyle="--", label="target")
        service.set(xlabel="periods served in full, %")
        service.grid(axis="y", color="0.9")
        service.legend()
        return figure


class _Windows(NamedTuple):
    samples: Ragged
    outcome: Floats
    series: NDArray[np.int64]
    to_go: NDArray[np.int64]  # periods from the one decided to the series' end, itself included


def _cut_windows(history: Ragged, window: int, period: int) -> _Windows:
    """Regroup each series by season, so that windows are runs that need no copy."""
    lengths = np.diff(history.edges, axis=1).ravel()
    series = np.repeat(np.arange(len(lengths)), lengths)
    time = np.arange(len(series)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    order = np.argsort(series * period + time % period, kind="stable")
    source = (history.edges[series, 0] + time)[order]
    values = history.values[source]
    ends = np.flatnonzero((time[order] >= window * period) & ~np.isnan(values))
    if not len(ends):
        raise ValueError(
            f"window={window} at period={period} needs a series of more than {window * period} "
            f"values, but the longest has {history.longest}; shorten the window"
        )
    if np.isinf(values).any():
        raise ValueError("demand holds an infinite value; mark a missing one as NaN")
    censored = None if history.censored is None else history.censored[source]
    samples = Ragged(values, np.stack([ends - window, ends], axis=1), window, censored=censored)
    return _Windows(
        samples,
        outcome=values[ends],
        series=series[order][ends],
        to_go=(lengths[series] - time)[order][ends],
    )


def _planned_orders(
    history: Table, windows: _Windows, overage: Floats, underage: Floats, season: int | None
) -> Floats:
    """Return the orders of one plan for each period, from all that came before it."""
    orders, order = np.full(len(windows.outcome), np.nan), np.argsort(windows.to_go)
    for rows in np.split(order, np.flatnonzero(np.diff(windows.to_go[order])) + 1):
        stop = -windows.to_go[rows[0]]
        censored = None if history.censored is None else history.censored[:, :stop]
        stock = plan(history.array[:, :stop], overage, underage, season=season, censored=censored).x
        orders[rows] = stock[windows.series[rows]]
    return orders


class _Row(NamedTuple):
    family: str | None
    method: str
    sums: dict[str, Floats]  # one per series


def _summary(rows: list[_Row], series: NDArray[np.int64] | None) -> pl.DataFrame:
    """Summarise each of these series, or all together.

    The work is done in NumPy, since a forked child hangs in a Polars query.
    """
    sums = {
        name: np.concatenate(
            [[row.sums[name].sum()] if series is None else row.sums[name][series] for row in rows]
        )
        for name in rows[0].sums
    }
    owner = np.repeat(np.arange(len(rows)), 1 if series is None else len(series))
    labels: dict[str, Any] = {} if series is None else {"series": np.tile(series, len(rows))}
    labels["family"] = pl.Series([row.family for row in rows], dtype=pl.String).gather(owner)
    labels["method"] = pl.Series([row.method for row in rows]).gather(owner)
    count = sums["decisions"]
    with np.errstate(all="ignore"):
        figures = {
            "mean_cost": sums["cost"] / count,
            "relative_cost": sums["cost"] / sums["baseline"],
            "service_level": sums["served"] / count,
            "fill_rate": 1 - sums["short"] / sums["demand"],
            "mean_order": sums["order"] / count,
            "decisions": count.astype(np.int64),
            "failed": sums["failed"].astype(np.int64),
        }
    return pl.DataFrame(labels | figures)


def backtest(
    demand: History | Observations | Samples,
    loss: Newsvendor,
    *,
    window: int,
    period: int = 1,
    families: FamilyName | Family | Sequence[FamilyName | Family] = "normal",
    methods: _Compared | Sequence[_Compared] = ("plug_in", "region_bayes"),
    censored: Observations | None = None,
    season: int | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    integer: bool = False,
    errors: Errors = "ignore",
    **options: Unpack[SolverOptions],
) -> Backtest:
    """Roll a window over past demand, and compare what each method would have cost.

    Every period after the first window is decided from the window before it. The baseline orders
    the window's empirical quantile. A period whose own demand is missing is skipped.

    Parameters
    ----------
    demand : array_like or History
        Series in time order on the last axis, or a list of series of different lengths.
    loss : Newsvendor
        With one pair of costs, or one per series.
    window : int
        Observations that each decision may use.
    period : int, default 1
        Their spacing: 7 decides each day from the same weekday of earlier weeks.
    families : str, Family or list of these, default "normal"
        The families to compare.
    methods : str or list of str, default ("plug_in", "region_bayes")
        The methods to compare. ``"plan"`` is `plan`, which has no family and takes none of the
        arguments of `solve`. It decides the same periods, from the whole past of all the series,
        which end together. ``"scarf"`` and the baseline have no family either, and take sales at
        face value.
    censored : array_like of bool, optional
        True where the item sold out. The methods allow for it, but a decision is scored against
        what was sold, which understates shortages.
    season : int, optional
        For ``"plan"``; by default from a `History`'s dates, or else `period`.
    prior, alpha, bounds, integer, errors, **options
        As for `solve`, with one value for all series. By default, failed decisions are counted.

    Returns
    -------
    Backtest
    """
    if not isinstance(loss, Newsvendor):
        raise TypeError(f"a backtest needs loss=Newsvendor(overage, underage); got {loss!r}")
    season = (
        SEASONS.get(demand.every or "")
        if isinstance(demand, History) and season is None
        else season
    )
    demand, given = unlabelled(demand, {"loss": loss, "censored": censored})
    loss, censored = given["loss"], given["censored"]
    samples = as_samples(demand)
    samples = samples if censored is None else with_censoring(samples, censored)
    window, period = checks.whole("window", window, 1), checks.whole("period", period, 1)
    history, methods = (
        as_ragged(samples, samples.shape),
        [methods] if isinstance(methods, str) else list(methods),
    )
    history.edges = history.edges.reshape(-1, 2)
    windows = _cut_windows(history, window, period)
    costs = loss._costs()
    shapes = {"the series": samples.shape} | {name: np.shape(cost) for name, cost in costs.items()}
    if checks.broadcast_shape(shapes) != samples.shape:
        raise ValueError(
            f"{loss} must have one pair of costs, or one for each of {samples.shape} series"
        )
    per_series = {
        name: np.broadcast_to(cost, samples.shape).astype(float).ravel()
        for name, cost in costs.items()
    }
    overage = per_series["overage"][windows.series]
    underage = per_series["underage"][windows.series]
    critical_ratio = underage / (overage + underage)

    def realised(orders: Floats) -> Floats:
        return np.maximum(
            overage * (orders - windows.outcome), underage * (windows.outcome - orders)
        )

    each_loss = Newsvendor(overage, underage) if any(map(np.ndim, costs.values())) else loss
    at_face_value = replace(windows.samples, censored=None)
    empirical = solve(
        at_face_value, Normal(), each_loss, BASELINE, bounds=(-np.inf, np.inf), errors="ignore"
    ).x
    baseline = realised(empirical)

    def sums(orders: Floats) -> dict[str, Any]:
        solved = ~np.isnan(orders)
        terms = {
            "cost": realised(orders),
            "baseline": baseline,
            "served": orders >= windows.outcome,
            "short": np.maximum(windows.outcome - orders, 0),
            "demand": windows.outcome,
            "order": orders,
        }
        terms = {name: np.where(solved, values, 0) for name, values in terms.items()}
        terms |= {"decisions": solved, "failed": ~solved}
        return {name: np.bincount(windows.series, values) for name, values in terms.items()}

    limits: dict[str, Any] = {"bounds": bounds, "integer": integer, "errors": errors}
    arguments: dict[str, Any] = limits | {"prior": prior, "alpha": alpha, **options}
    rows = [_Row(None, BASELINE, sums(empirical))]
    if SCARF in methods:
        rows.append(
            _Row(None, SCARF, sums(solve(at_face_value, Normal(), each_loss, SCARF, **limits).x))
        )
    for family in [families] if isinstance(families, str | Family) else families:
        label = family if isinstance(family, str) else repr(family)
        for method in (name for name in methods if name not in (BASELINE, SCARF, PLAN)):
            result = solve(windows.samples, as_family(family), each_loss, method, **arguments)
            rows.append(_Row(label, method, sums(result.x)))
    if PLAN in methods:
        orders = _planned_orders(history.as_table(), windows, season=season or period, **per_series)
        rows.append(_Row(None, PLAN, sums(orders)))
    if failed := int(sum(row.sums["failed"].sum() for row in rows)):
        warn_caller(
            f"{failed} decisions failed and are left out of the means; see the column 'failed'"
        )
    replayed = np.flatnonzero(np.bincount(windows.series))
    return Backtest(
        table=_summary(rows, None),
        by_series=_summary(rows, replayed),
        target=float(critical_ratio.mean()),
    )
