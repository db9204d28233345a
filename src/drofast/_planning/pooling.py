"""From each item's findings to the distribution of its demand over the cover."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._call.filtering import Findings, Settings

# Before any evidence: chance, and a fifth of the mean besides; and per period of cover after the
# first, a tenth more variance, with the weight of so many errors.
_USUAL_VARIATION, _USUAL_DRIFT, _DRIFT_WEIGHT = 0.2, 0.1, 10.0
_MOST_POOLED = 4096


class Forecast(NamedTuple):
    """In grains. The variance is itself an estimate, with so many degrees of freedom."""

    mean: Floats
    variance: Floats
    freedom: Floats

    def of(self, chosen: np.ndarray) -> "Forecast":
        """Some items'."""
        return Forecast(*(numbers[chosen] for numbers in self))


def _log_bias(freedom: Floats) -> Floats:
    """Of a variance's estimate."""
    return special.digamma(freedom / 2) - np.log(freedom / 2)


def _prior_dispersion(found: Findings, typical: Floats) -> tuple[Floats, float]:
    """A power of the mean, fitted across the items; and how many errors it is worth."""
    usual = 1 + _USUAL_VARIATION**2 * typical
    usable = np.flatnonzero((found.dispersion > 1e-3) & (found.mean > 0) & (found.freedom > 0))
    if len(usable) < 4:
        return usual, 2.0
    usable = usable[:: -(-len(usable) // _MOST_POOLED)]
    freedom, sizes = found.freedom[usable], np.log(typical)
    logs = np.log(found.dispersion[usable]) - _log_bias(freedom)
    center, offsets = sizes[usable].mean(), sizes[usable] - sizes[usable].mean()
    # One unit of made-up spread keeps the slope sane where all items are of one size.
    slope = (offsets @ logs + 0.4) / (offsets @ offsets + 1)
    scatter = ((logs - logs.mean() - slope * offsets) ** 2).sum() / (len(usable) - 2)
    between = scatter - special.polygamma(1, freedom / 2).mean()
    worth = float(np.clip(2 / max(between, 1e-9) + 1, 2, min(50, 3 * len(usable))))
    return np.exp(logs.mean() + slope * (sizes - center) + _log_bias(np.array(worth))), worth


def _drift(found: Findings, dispersion: Floats, horizon: int) -> float:
    """How much faster than the cover the variance grew, per period after the first."""
    if horizon == 1:
        return _USUAL_DRIFT
    observed = np.minimum(found.observed_spread / dispersion, 6 * found.expected_spread).sum()
    before = _DRIFT_WEIGHT * (1 + _USUAL_DRIFT * (horizon - 1))
    return max((observed + before) / (found.expected_spread.sum() + _DRIFT_WEIGHT) - 1, 0) / (
        horizon - 1
    )


def pool(found: Findings, settings: Settings, cover: Floats) -> tuple[Forecast, float]:
    """The forecast for items that have some history, and the batch's drift."""
    typical = found.mean + settings.prior_amount / found.periods
    prior, worth = _prior_dispersion(found, typical)
    own = np.where(found.mean > 0, found.freedom, 0)
    dispersion = (worth * prior + own * found.dispersion) / (worth + own)
    drift, mean = _drift(found, dispersion, settings.horizon), found.exposure * found.level
    variance = dispersion * mean * np.sqrt(np.sqrt(mean / (cover * typical)))
    variance *= (1 + found.exposure * found.level_variance) * (1 + drift * np.maximum(cover - 1, 0))
    return Forecast(mean, variance, own + worth), float(drift)
