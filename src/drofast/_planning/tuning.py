"""Choose a batch's settings by how its past forecasts would have fared."""

import math
from dataclasses import replace

import numpy as np

from .._api.routes import filter_items
from .._call.filtering import Findings, Items, Settings
from .season import batch_index, idle_phases, open_periods

# Settings are chosen on a panel of evenly spaced items, with about so many values.
_PANEL_CELLS, _FEWEST_IN_PANEL = 300_000, 256
_HALF_LIVES = (2.0, 3.0, 4.5, 7.0, 10.0, 15.0, 25.0, 50.0, 150.0)
_SHRINKAGES = (math.inf, 16.0, 4.0, 1.0, 0.25)
# Before any evidence: a half-life of this, give or take a factor of e.
USUAL_HALF_LIFE = 12.0


def _panel(items: Items) -> Items:
    count, length = items.sales.shape
    size = max(_PANEL_CELLS // length, _FEWEST_IN_PANEL)
    # Steps of the golden ratio, which no regular order of the items can fall in with.
    chosen = np.unique((np.arange(size) * 0.6180339887498949 % 1 * count).astype(int))
    panel = items if count <= size else items.rows(chosen)
    return panel._replace(sales=np.asarray(panel.sales, float))


def _with_prior(settings: Settings, findings: Findings) -> Settings:
    """A gamma distribution around the items' present levels, worth at most one sale."""
    usable = (findings.periods > 0) & np.isfinite(findings.mean)
    means, levels = findings.mean[usable], findings.level[usable]
    if not means.any():
        return settings
    amount = 1 / max(np.var(means / means.mean()), 1.0)
    return replace(settings, prior_amount=amount, prior_periods=amount / levels.mean())


def _misfits(panel: Items, settings: Settings, half_lives: tuple[float, ...]) -> list[float]:
    """For each half-life, minus the log-likelihood of past errors, with a variance per item."""
    misfits = []
    for half_life in half_lives:
        trial = panel._replace(half_life=np.full(len(panel.sales), half_life))
        found = filter_items(trial, settings).findings
        errors = np.minimum(0.75 * found.periods, 182) / settings.horizon
        misfits.append(float(np.nansum(errors * np.log(found.squared_error + 0.1))) / 2)
    return misfits


def tune(items: Items, season: int, choose_half_life: bool) -> tuple[Settings, float]:
    """The settings, and the best half-life if that is asked for."""
    panel, length = _panel(items), items.sales.shape[1]
    is_open = open_periods(items.sales, panel.sales)
    settings = Settings(is_open.astype(float), np.ones(length), np.ones(season))
    filtered, by_phase = filter_items(panel, settings, traces=True), np.ones(season)
    settings = _with_prior(settings, filtered.findings)
    for _ in range((2 if panel.sold_out is None else 4) if 1 < season <= length else 0):
        past_index, by_phase = batch_index(filtered, season)
        settings = replace(settings, past_index=past_index)
        filtered = filter_items(panel, settings, traces=True)
    is_known = ~np.isnan(panel.sales).all(axis=0)
    idle, unknown = idle_phases(is_open, is_known, season)
    coming = (length + np.arange(season)) % season
    skipped = int(unknown[coming].argmin())
    next_index = np.roll((by_phase * ~idle)[coming], -skipped)
    settings = replace(settings, next_index=next_index, skipped=skipped)
    if panel.sold_out is not None:
        panel = panel._replace(
            sales=filtered.demand * filtered.findings.grain[:, None], sold_out=None
        )
    if 1 < season < length:
        options = [replace(settings, shrinkage=shrinkage) for shrinkage in _SHRINKAGES]
        settings = min(
            options, key=lambda option: _misfits(panel, option, (1.25 * max(season, 4),))[0]
        )
    horizon = max(round(float(np.median(items.cover))), 2 if items.cover.max() > 1 else 1)
    settings = replace(settings, horizon=max(min(horizon, length // 3), 1))
    if not choose_half_life:
        return settings, math.nan
    unusual = np.log(np.divide(_HALF_LIVES, USUAL_HALF_LIFE)) ** 2 / 2
    return settings, _HALF_LIVES[np.argmin(_misfits(panel, settings, _HALF_LIVES) + unusual)]
