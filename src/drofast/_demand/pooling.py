"""From each item's findings to its forecast, with what the batch says of spreads and trends."""

import numpy as np
from scipy import special

from .._base.checks import Floats
from . import constants as model
from .forecast import Forecast, no_drivers, running_totals
from .records import Findings, Settings


def _log_bias(degrees_of_freedom: Floats) -> Floats:
    """Return the bias of the logarithm of a variance's estimate."""
    return special.digamma(degrees_of_freedom / 2) - np.log(degrees_of_freedom / 2)


def _prior_dispersion(found: Findings, typical: Floats) -> tuple[Floats, float]:
    """Return a power of the mean, fitted across the items; and how many errors it is worth."""
    usual = 1 + model.USUAL_VARIATION**2 * typical
    is_usable = (found.dispersion > 1e-3) & (found.mean > 0) & (found.degrees_of_freedom > 0)
    usable = np.flatnonzero(is_usable)
    if len(usable) < 4:
        return usual, 2.0
    usable = usable[:: -(-len(usable) // model.MOST_POOLED)]
    degrees_of_freedom, sizes = found.degrees_of_freedom[usable], np.log(typical)
    logs = np.log(found.dispersion[usable]) - _log_bias(degrees_of_freedom)
    center, offsets = sizes[usable].mean(), sizes[usable] - sizes[usable].mean()
    # One unit of made-up spread keeps the slope sane where all items are of one size.
    slope = (offsets @ logs + 0.4) / (offsets @ offsets + 1)
    scatter = ((logs - logs.mean() - slope * offsets) ** 2).sum() / (len(usable) - 2)
    between = scatter - special.polygamma(1, degrees_of_freedom / 2).mean()
    worth = float(np.clip(2 / max(between, 1e-9) + 1, 2, min(50, 3 * len(usable))))
    return np.exp(logs.mean() + slope * (sizes - center) + _log_bias(np.array(worth))), worth


def _drift(found: Findings, dispersion: Floats, horizon: int, redundancy: float) -> float:
    """Return how much faster than the span the variance grew, per period after the first."""
    if horizon == 1:
        return model.USUAL_DRIFT
    observed = np.minimum(
        found.observed_spread / dispersion, model.MOST_SPREAD * found.expected_spread
    ).sum()
    expected = found.expected_spread.sum() / redundancy
    excess = max(observed / redundancy / max(expected, 1e-9) - 1, 1e-9)
    # Spans overlap, so that the errors of a horizon's worth of them are nearly one error.
    excess = max(excess - model.DRIFT_THRESHOLD * horizon / 4 / max(expected, 1e-9) / excess, 0)
    prior = model.DRIFT_WEIGHT * model.USUAL_DRIFT
    return float((expected * excess / (horizon - 1) + prior) / (expected + model.DRIFT_WEIGHT))


def _shared_bias(found: Findings, correlation: float) -> Floats:
    """Return the batch's recent ratio of demand to forecast, for the noisy items to take."""
    expected = np.maximum(found.recent_forecast, 1e-9)
    noise = np.maximum(found.recent_variance, expected) / expected**2
    # Every item that is clear enough has one vote.
    if not len(noise):
        return noise
    weight, excess = 1 / (noise + model.BIAS_SPREAD**2), found.recent_demand / expected - 1
    mean = weight @ excess / weight.sum()
    variance = (weight**2 @ (excess - mean) ** 2 + weight.max()) / weight.sum() ** 2
    shared_noise = correlation * (weight @ np.sqrt(noise) / weight.sum()) ** 2
    kept = max(1 - model.BIAS_THRESHOLD * (variance + shared_noise) / max(mean**2, 1e-300), 0)
    return np.maximum(1 + kept * mean * noise * weight, 1 / model.MOST_BIAS)


def pool(found: Findings, pattern: Floats, settings: Settings) -> Forecast:
    """Make the forecast of items that have some history."""
    typical = found.mean + settings.prior_amount / found.periods
    prior, worth = _prior_dispersion(found, typical)
    own = np.where(found.mean > 0, found.degrees_of_freedom, 0)
    dispersion = (worth * prior + own * found.dispersion) / (worth + own)
    alive = np.maximum(1 - found.stopped_for / model.FADE, 0)
    return Forecast(
        level=found.level * _shared_bias(found, settings.correlation) * alive,
        growth=np.clip(found.growth, -model.MOST_GROWTH, model.MOST_GROWTH),
        exposures=running_totals(pattern),
        typical=typical,
        dispersion=dispersion,
        degrees_of_freedom=own + worth,
        level_variance=found.level_variance,
        drift=np.full(
            len(own), _drift(found, dispersion, settings.horizon, settings.redundancy(len(own)))
        ),
        bulk_rate=found.bulk_rate * alive,
        bulk_size=found.bulk_size,
        bulk_variance=found.bulk_variance,
        driven=no_drivers(len(own)),
    )
