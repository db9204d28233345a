"""Pictures of why a decision came out as it did. Needs the extra ``plot``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np

from ._api.options import RegionOptions, SolverOptions
from ._api.replacements import replacement
from ._api.solve import solve
from ._base.optional import need
from ._base.types import Alpha, Bounds, FamilyName, Method, Numbers, Observations, Prior
from ._call.arguments import build_problem
from ._call.lives import lives_of
from ._call.problem import METHODS
from ._general.surface import Surface
from ._general.weights import NO_LOSS
from ._numpy.empirical import failed_shares
from .custom import FamilyLike, LossLike
from .families import Family
from .history import LifeTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._planning.backtest import Backtest

__all__ = ["backtest", "objective", "probability", "region"]


def _axes(given: Any) -> Any:
    return given or need("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _single(data: Any, family: Any, loss: Any, method: str, options: dict[str, Any]) -> Any:
    options = {name: value for name, value in options.items() if name != "errors"}
    problem = build_problem(data, family, loss, method, **options)
    if problem.shape or problem.decision_size:
        raise ValueError("a plot shows one instance with one decision; pick one from the batch")
    return problem


def _decision_range(
    data: Any, decisions: list[float], limits: tuple[float, float], is_rate: bool
) -> tuple[float, float]:
    """Choose a range around the decisions and the bulk of the data, within the bounds."""
    values = np.ravel(np.asarray([] if data is None else data, float))
    values = values[np.isfinite(values)]
    landmarks = [x for x in decisions if math.isfinite(x)]
    if len(values):
        landmarks += [values.max()] if is_rate else list(np.quantile(values, [0.25, 0.75]))
    low, high = min(landmarks, default=1.0), max(landmarks, default=1.0)
    margin = 0.4 * (high - low) or 0.5 * abs(high) or 1.0
    low, high = (0.3 * low, 1.5 * high) if is_rate else (low - margin, high + margin)
    return max(low, limits[0]), min(high, limits[1])


def objective(
    data: Observations | None,
    family: FamilyLike,
    loss: LossLike,
    methods: Sequence[Method] | None = None,
    *,
    ax: Axes | None = None,
    censored: Observations | None = None,
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    integer: bool = False,
    **options: Unpack[SolverOptions],
) -> Figure:
    """Draw each method's objective against the decision, with its choice marked.

    Parameters
    ----------
    data, family, loss
        As for `solve`, for one instance.
    methods : list of str, optional
        By default all that the safe region allows and that find a decision.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    censored, counts, exposure, upper, entry, prior, alpha, bounds, integer, **options
        As for `solve`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    given: dict[str, Any] = {
        "censored": censored,
        "counts": counts,
        "exposure": exposure,
        "upper": upper,
        "entry": entry,
        "prior": prior,
        "alpha": alpha,
        "bounds": bounds,
        "integer": integer,
        **options,
    }
    problem = _single(data, family, loss, "plug_in" if data is not None else "prior_bayes", given)
    if methods is None:
        bounded = all(math.isfinite(axis.safe_high - axis.safe_low) for axis in problem.axes)
        methods = [
            cast(Method, name)
            for name in METHODS
            if (bounded if name.startswith("prior_") else data is not None)
        ]
    given["errors"] = "ignore"
    results = {name: solve(data, family, loss, name, **given) for name in methods}
    solved = {name: result for name, result in results.items() if result.success}
    if not solved:
        raise ValueError(f"no method has a decision to draw: {results[methods[0]].message}")
    limits = problem.lower, problem.upper
    points = np.linspace(
        *_decision_range(data, [r.x for r in solved.values()], limits, problem.is_rate), 160
    )
    points = np.union1d(points, [r.x for r in solved.values() if math.isfinite(r.x)])
    if problem.whole:
        points = np.unique(
            np.clip(np.rint(points), max(limits[0], problem.is_rate or -math.inf), limits[1])
        )
    axes, given["bounds"] = _axes(ax), (points, points)
    for name, result in solved.items():
        values = solve(data, family, loss, name, **given).fun
        choice = f"{result.x:.4g}" if math.isfinite(result.x) else "never"
        (line,) = axes.plot(points, values, label=f"{name}: {choice}")
        marker = "o" if math.isfinite(result.x) else ">"
        axes.plot(
            min(result.x, points[-1]), result.fun, marker, color=line.get_color(), clip_on=False
        )
    lowest, highest = (pick(result.fun for result in solved.values()) for pick in (min, max))
    if lowest > 0:
        axes.set_ylim(0, min(axes.get_ylim()[1], 2.2 * highest))
    axes.set(xlabel="replacement age" if problem.is_rate else "decision", ylabel="objective")
    axes.legend()
    return axes.figure


def _view(axis: Any, low: float, high: float) -> tuple[float, float]:
    """Choose a range that shows the region, and the safe interval if that is not far larger."""
    margin = 0.5 * (high - low) or 0.2 * abs(high) or 1.0
    start, stop = low - margin, high + margin
    if axis.safe_high - axis.safe_low < 12 * margin:
        start, stop = (
            min(start, axis.safe_low - 0.2 * margin),
            max(stop, axis.safe_high + 0.2 * margin),
        )
    return max(start, 1e-3 * stop) if axis.parameter.positive else start, stop


def region(
    data: Observations,
    family: FamilyLike,
    *,
    ax: Axes | None = None,
    censored: Observations | None = None,
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    prior: Prior | None = None,
    alpha: Alpha = 0.05,
    **options: Unpack[RegionOptions],
) -> Figure:
    """Draw the likelihood with the safe region, the confidence region, the estimate and T_o.

    Parameters
    ----------
    data, family
        As for `solve`, for one instance with one or two unknown parameters.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    censored, counts, exposure, upper, entry, prior, alpha, **options
        As for `solve`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    given = {
        "censored": censored,
        "counts": counts,
        "exposure": exposure,
        "upper": upper,
        "entry": entry,
        "prior": prior,
        "alpha": alpha,
        **options,
    }
    problem = _single(data, family, NO_LOSS, "region_bayes", given)
    unknowns = problem.unknowns
    if len(unknowns) not in (1, 2):
        raise ValueError(
            f"a region is drawn for one or two unknown parameters; {family} has {len(unknowns)}"
        )
    surface = Surface(problem)
    limits = surface.limits
    views = [_view(axis, *ends) for axis, ends in zip(unknowns, limits, strict=True)]
    grids = np.meshgrid(*(np.linspace(*view, 160) for view in views))
    likelihood = surface.likelihood(grids)
    safe = [
        np.clip([a.safe_low, a.safe_high], 2 * v[0] - v[1], 2 * v[1] - v[0])
        for a, v in zip(unknowns, views, strict=True)
    ]
    axes = _axes(ax)
    (_draw_interval if len(unknowns) == 1 else _draw_box)(axes, grids, likelihood, safe, limits)
    if len(unknowns) == 1:
        axes.axvline(surface.estimate[0], color="k", linestyle=":", label="estimate")
    else:
        axes.plot(*surface.estimate, "k*", markersize=10, label="estimate")
    axes.set(xlabel=unknowns[0].name, xlim=views[0])
    if len(unknowns) == 2:
        axes.set(ylabel=unknowns[1].name, ylim=views[1])
    axes.legend()
    return axes.figure


def _draw_interval(ax: Any, grids: Any, likelihood: Any, safe: Any, limits: Any) -> None:
    ax.plot(grids[0], likelihood, label="likelihood")
    ax.axvspan(*safe[0], color="0.92", label="safe region", zorder=0)
    ax.axvspan(*limits[0], color="C1", alpha=0.25, label="confidence region")
    ax.axvline(np.mean(limits), color="C3", label="$T_o$")
    ax.set(ylabel="relative likelihood", ylim=(0, 1.35))


def _draw_box(ax: Any, grids: Any, likelihood: Any, safe: Any, limits: Any) -> None:
    filled = ax.contourf(
        *grids, likelihood, levels=[0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 1], cmap="Blues"
    )
    ax.figure.colorbar(filled, ax=ax, label="relative likelihood")
    boxes = [(limits, "C1-", "confidence region")]
    if any(
        grid.min() < end < grid.max()
        for ends, grid in zip(safe, grids, strict=True)
        for end in ends
    ):
        boxes.append((safe, "k--", "safe region"))
    for ((left, right), (bottom, top)), style, label in boxes:
        ax.plot(
            [left, right, right, left, left], [bottom, bottom, top, top, bottom], style, label=label
        )
    ax.plot(*np.mean(limits, axis=1), "o", color="C3", label="$T_o$")


def probability(
    data: LifeTable | Observations,
    family: FamilyName | Family = "weibull",
    *,
    ax: Axes | None = None,
    censored: Observations | None = None,
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
    **observations: Unpack[RegionOptions],
) -> Figure:
    """Draw the share failed against age, with the fit and its 95% band, on Weibull paper.

    Points that leave the band, or bend away from the line, speak against the family.

    Parameters
    ----------
    data : array_like
        One sample of lives.
    family : str or Family, default "weibull"
        A built-in continuous one.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    censored, counts, exposure, upper, entry, **observations
        As for `solve`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    given: dict[str, Any] = {
        "censored": censored,
        "counts": counts,
        "exposure": exposure,
        "upper": upper,
        "entry": entry,
        **observations,
    }
    result = replacement(data, 1, 1, family=family, method="plug_in", errors="ignore", **given)
    if np.ndim(result.status) or result._fit is None:
        raise ValueError("a probability plot shows one sample under a built-in continuous family")
    if not result.success:
        raise ValueError(f"there is no fit to draw: {result.message}")
    ages, failed = failed_shares(lives_of(result._fit.samples))
    shown = (failed > 0) & (failed < 1 - 1e-6) & (ages > 0)
    ages, failed = ages[shown], failed[shown]
    least, most = failed.min(initial=0.1) / 2, 1 - (1 - failed.max(initial=0.1)) / 1.5

    def height(shares: Any) -> Any:
        return np.log(-np.log1p(-shares))

    shares = -np.expm1(-np.exp(np.linspace(height(least), height(most), 60)))
    fit, early, late = result._fit.quantiles(shares)
    axes = _axes(ax)
    axes.fill_betweenx(height(shares), early, late, alpha=0.2, linewidth=0, label="95% band")
    axes.plot(
        fit,
        height(shares),
        label=", ".join(f"{name} {value:.4g}" for name, value in (result.estimate or {}).items()),
    )
    axes.plot(ages, height(failed), "o", color="C3", markersize=4, label="observed")
    ticks = np.array(
        [1e-5, 1e-4, 1e-3, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99]
    )
    axes.set_yticks(height(ticks), [f"{100 * tick:g}" for tick in ticks])
    drawn = np.r_[ages, fit[fit > 0]]
    axes.set(
        xscale="log", xlim=(drawn.min() / 2, drawn.max() * 2), ylim=height(np.array([least, most]))
    )
    axes.set(xlabel="age", ylabel="failed, %")
    steps = (1, 2, 5) if drawn.max() < 300 * drawn.min() else (1,)
    axes.xaxis.set_major_locator(need("matplotlib.ticker", "plot").LogLocator(subs=steps))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)
    axes.grid(which="both", color="0.92")
    axes.set_axisbelow(True)
    axes.legend(loc="upper left")
    return axes.figure


def backtest(result: Backtest) -> Figure:
    """Draw a backtest's realised cost and service level for each family and method.

    Parameters
    ----------
    result : Backtest
        From `drofast.backtest`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return result.plot()
