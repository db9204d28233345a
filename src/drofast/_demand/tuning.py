"""Choose a batch's settings by how its past forecasts would have fared.

Each setting is a mean over its candidates, weighted by their likelihoods. The best one alone would
flip with a small change in one item, and take all the others along.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from . import constants as model
from .records import Filtered, Findings, Items, Settings, Traces
from .season import batch_index, idle_phases, open_periods

# A pass over histories; its last argument asks for traces.
Pass = Callable[[Items, Settings, bool], Filtered]


def spread_over(count: int, most: int) -> Any:
    """Return the positions of at most so many items, spread evenly."""
    if count <= most:
        return np.arange(count)
    # Steps of the golden ratio, which no regular order of the items can fall in with.
    return np.unique((np.arange(most) * 0.6180339887498949 % 1 * count).astype(int))


def panel_rows(count: int, length: int) -> NDArray[np.intp]:
    """Return the positions of the items that stand for a batch of this shape."""
    return spread_over(count, max(model.PANEL_CELLS // length, model.FEWEST_IN_PANEL))


def panel_of(items: Items) -> Items:
    """Return the items that stand for the batch."""
    panel = items.rows(panel_rows(*items.sales.shape))
    return panel._replace(sales=np.asarray(panel.sales, float))


def _with_prior(settings: Settings, findings: Findings) -> Settings:
    """Return a gamma distribution around the items' present levels, worth at most one sale."""
    usable = (findings.periods > 0) & np.isfinite(findings.mean)
    means, levels = findings.mean[usable], findings.level[usable]
    if not means.any():
        return settings
    amount = 1 / max(np.var(means / means.mean()), 1.0)
    return replace(settings, prior_amount=amount, prior_periods=amount / levels.mean())


def _correlation(traces: Traces) -> float:
    """Return the mean correlation of the items' errors.

    Steps between errors leave a shared trend out.
    """
    steps = np.nan_to_num(np.diff(traces.demand - traces.seasonal * traces.level))[:, 1:]
    sizes = np.sqrt(np.einsum("it,it->i", steps, steps))
    count = np.count_nonzero(sizes)
    pooled = np.divide(1, sizes, out=0 * sizes, where=sizes > 0) @ steps
    mean = (pooled @ pooled - count) / max(count * (count - 1), 1)
    return float(np.clip(mean - model.SLIGHT_CORRELATION, 0, 1))


def _misfit(run: Pass, panel: Items, settings: Settings, half_life: float) -> float:
    """Return the negative log-likelihood of past errors, with a variance per item."""
    trial = panel._replace(half_life=np.full(len(panel.sales), half_life))
    found = run(trial, settings, False).findings
    errors = np.minimum(0.75 * found.periods, model.SCORED_PERIODS) / settings.horizon
    return (
        float(np.nansum(errors * np.log(found.squared_error + 0.1)))
        / 2
        / settings.redundancy(len(errors))
    )


def likely_mean(candidates: Any, misfits: Floats) -> float:
    """Return the mean of the candidates, weighted by their likelihoods."""
    return float(np.average(candidates, weights=np.exp(misfits.min() - misfits)))


def _with_own_share(settings: Settings, share: float) -> Settings:
    return replace(settings, shrinkage=1 / share - 1 if share > 1e-3 else math.inf)


def choose_season(
    run: Pass, panel: Items, is_open: NDArray[np.bool_], season: int
) -> tuple[Settings, Items]:
    """Return the settings but for the horizon, and the panel with its sell-outs filled in."""
    length = len(is_open)
    settings = Settings(is_open.astype(float), np.ones(length), np.ones(season))
    filtered, by_phase = run(panel, settings, True), np.ones(season)
    settings = _with_prior(settings, filtered.findings)
    for _ in range((2 if panel.sold_out is None else 4) if 1 < season <= length else 0):
        past_index, by_phase = batch_index(filtered, season)
        settings = replace(settings, past_index=past_index)
        filtered = run(panel, settings, True)
    idle, unknown = idle_phases(is_open, ~np.isnan(panel.sales).all(axis=0), season)
    coming = (length + np.arange(season)) % season
    skipped = int(unknown[coming].argmin())
    next_index = np.roll((by_phase * ~idle)[coming], -skipped)
    settings = replace(
        settings, next_index=next_index, skipped=skipped, correlation=_correlation(filtered.traces)
    )
    if panel.sold_out is not None:
        demand = filtered.traces.demand * filtered.traces.scale * filtered.findings.grain[:, None]
        panel = panel._replace(sales=demand, sold_out=None)
    if 1 < season < length:
        options = [_with_own_share(settings, share) for share in model.OWN_PATTERN_SHARES]
        misfits = np.array([_misfit(run, panel, each, 1.25 * max(season, 4)) for each in options])
        settings = _with_own_share(settings, likely_mean(model.OWN_PATTERN_SHARES, misfits))
    return settings, panel


def tune(
    run: Pass, items: Items, season: int, cover: Floats, choose_half_life: bool
) -> tuple[Settings, float]:
    """Return the settings, and the half-life if that is asked for."""
    panel = panel_of(items)
    settings, panel = choose_season(run, panel, open_periods(items.sales, panel.sales), season)
    horizon = max(round(float(np.median(cover))), 2 if cover.max() > 1 else 1)
    settings = replace(settings, horizon=max(min(horizon, items.sales.shape[1] // 3), 1))
    if not choose_half_life:
        return settings, math.nan
    logs = np.log(model.HALF_LIVES)
    misfits = np.array([_misfit(run, panel, settings, each) for each in model.HALF_LIVES])
    usual = max(model.USUAL_HALF_LIFE, model.USUAL_SHARE_OF_HISTORY * items.sales.shape[1])
    misfits += (logs - math.log(usual)) ** 2 / 2
    return settings, float(f"{math.exp(likely_mean(logs, misfits)):.3g}")
