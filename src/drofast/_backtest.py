"""Replay history: decide from each window, and pay for what came next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from . import _checks
from ._checks import Floats
from ._optional import need
from ._report import warn_caller
from ._samples import Ragged, Samples, as_samples, with_censoring
from ._solve import solve
from .families import Family, as_family
from .losses import Newsvendor

BASELINE = "empirical"
_SORTED_AT_ONCE = 1 << 20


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

    def plot(self) -> Any:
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


def _as_ragged(samples: Samples) -> Ragged:
    if isinstance(samples, Ragged):
        return samples
    lengths = np.full(np.prod(samples.shape, dtype=int), samples.longest)
    ragged = Ragged.from_lengths(np.ravel(samples.array).astype(float), lengths)
    ragged.censored = None if samples.censored is None else samples.censored.ravel()
    return ragged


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
    samples = Ragged(values, np.stack([ends - window, ends], axis=1), window, censored)
    return _Windows(samples, values[ends], series[order][ends])


def _empirical_orders(windows: Ragged, level: Floats) -> Floats:
    """The least value of each window that reaches the level; NaN for an empty window."""
    orders, size = np.empty(len(level)), max(_SORTED_AT_ONCE // windows.longest, 1)
    for start in range(0, len(level), size):
        rows = slice(start, start + size)
        ordered = np.sort(windows.values[windows.edges[rows, :1] + np.arange(windows.longest)])
        rank = np.ceil(np.isfinite(ordered).sum(axis=1) * level[rows] - 1e-9).astype(int)
        orders[rows] = ordered[np.arange(len(rank)), np.maximum(rank - 1, 0)]
    return orders


def _summary(sums: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    count = pl.col("decisions").sum()
    return sums.group_by("row", *keys, maintain_order=True).agg(
        mean_cost=pl.col("cost").sum() / count,
        relative_cost=pl.col("cost").sum() / pl.col("baseline").sum(),
        service_level=pl.col("served").sum() / count,
        fill_rate=1 - pl.col("short").sum() / pl.col("demand").sum(),
        mean_order=pl.col("order").sum() / count,
        decisions=count.cast(pl.Int64),
        failed=pl.col("failed").sum().cast(pl.Int64),
    ).drop("row")  # fmt: skip


def backtest(
    demand: Any,
    loss: Newsvendor,
    *,
    window: int,
    period: int = 1,
    families: str | Family | Sequence[str | Family] = "normal",
    methods: str | Sequence[str] = ("plug_in", "region_bayes"),
    censored: Any = None,
    **options: Any,
) -> Backtest:
    """Roll a window over past demand, and compare what each method would have cost.

    Every period after the first window is decided from the window before it. The baseline orders
    the window's empirical quantile. A period whose own demand is missing is skipped.

    Parameters
    ----------
    demand : array_like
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
        The methods to compare.
    censored : array_like of bool, optional
        True where the item sold out. The methods allow for it, but a decision is scored against
        what was sold, which understates shortages.
    **options
        Passed on to `solve`, with one value for all series.

    Returns
    -------
    Backtest
    """
    if not isinstance(loss, Newsvendor):
        raise TypeError(f"a backtest needs loss=Newsvendor(overage, underage); got {loss!r}")
    samples = as_samples(demand)
    samples = samples if censored is None else with_censoring(samples, censored)
    window, period = _checks.whole("window", window, 1), _checks.whole("period", period, 1)
    windows = _cut_windows(_as_ragged(samples), window, period)
    costs = loss._costs()
    shapes = {"the series": samples.shape} | {name: np.shape(cost) for name, cost in costs.items()}
    if _checks.broadcast_shape(shapes) != samples.shape:
        raise ValueError(
            f"{loss} must have one pair of costs, or one for each of {samples.shape} series"
        )
    overage, underage = (
        np.broadcast_to(cost, samples.shape).astype(float).ravel()[windows.series]
        for cost in costs.values()
    )
    level = underage / (overage + underage)

    def realised(orders: Floats) -> Floats:
        return np.maximum(
            overage * (orders - windows.outcome), underage * (windows.outcome - orders)
        )

    empirical = _empirical_orders(windows.samples, level)
    baseline = realised(empirical)

    def sums(row: int, family: str | None, method: str, orders: Floats) -> pl.DataFrame:
        solved = ~np.isnan(orders)
        terms = {
            "cost": realised(orders),
            "baseline": baseline,
            "served": orders >= windows.outcome,
        }
        terms |= {
            "short": np.maximum(windows.outcome - orders, 0),
            "demand": windows.outcome,
            "order": orders,
        }
        terms = {name: np.where(solved, values, 0) for name, values in terms.items()}
        columns = {
            k: np.bincount(windows.series, v)
            for k, v in (terms | {"decisions": solved, "failed": ~solved}).items()
        }
        labelled = pl.DataFrame(columns).with_row_index("series").cast({"series": pl.Int64})
        return labelled.with_columns(
            row=row, family=pl.lit(family, pl.String), method=pl.lit(method)
        )

    options.setdefault("errors", "ignore")
    parts = [sums(0, None, BASELINE, empirical)]
    for family in [families] if isinstance(families, str | Family) else families:
        for method in [methods] if isinstance(methods, str) else methods:
            assumed, each_loss = as_family(family), Newsvendor(overage, underage)
            result = solve(windows.samples, assumed, each_loss, method, **options)
            parts.append(
                sums(
                    len(parts),
                    family if isinstance(family, str) else repr(family),
                    method,
                    result.x,
                )
            )
    everything = pl.concat(parts).filter(pl.col("decisions") + pl.col("failed") > 0)
    table = _summary(everything, ["family", "method"])
    if failed := table["failed"].sum():
        warn_caller(
            f"{failed} decisions failed and are left out of the means; see the column 'failed'"
        )
    return Backtest(
        table, _summary(everything, ["series", "family", "method"]), float(level.mean())
    )
