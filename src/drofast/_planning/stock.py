"""From a forecast to a stock level and its shortage, through the solver."""

import numpy as np

from .._api.solve import expected_loss, solve
from .._base.checks import Floats
from .._call.samples import Statistics
from ..families import Gamma, NegativeBinomial, Normal
from ..losses import Newsvendor
from .pooling import Forecast

# Beyond this many degrees of freedom the answer hardly moves, and fewer tables serve a batch.
_MOST_FREEDOM = 60
_NOTHING = 1e-6  # a mean, in grains
_ONLY_SHORTAGE = Newsvendor(1e-12, 1.0)


def is_smooth(forecast: Forecast) -> np.ndarray:
    """Whether the demand is large and steady enough for a continuous family."""
    mean, variance, _ = forecast
    return ((mean >= 10) | ((mean >= 2) & (2 * variance < mean))) & (2 * variance < mean**2)


def _as_counts(forecast: Forecast) -> NegativeBinomial:
    """With the forecast's mean, and its variance widened as Student's t widens a quantile."""
    mean, variance = (
        np.maximum(forecast.mean, _NOTHING**2),
        forecast.variance * (1 + 1 / forecast.freedom),
    )
    return NegativeBinomial(mean, np.clip((variance / mean - 1) / mean, 0, 1e9))


def _newsvendor(level: Floats) -> Newsvendor:
    shared = level[0] if level.min() == level.max() else level
    return Newsvendor(1 - shared, shared)


def _integrated(forecast: Forecast, level: Floats) -> Floats:
    """Definition 7 for the cube root, which is normal where the demand is like a gamma.

    The solver gets the statistics of a plain sample that says what the weighted one does.
    """
    skew = forecast.variance / forecast.mean**2 / 9
    count = np.floor(np.minimum(forecast.freedom, _MOST_FREEDOM) + 1e-9) + 1
    sample = Statistics(np.stack([count, 1 - skew, np.sqrt(skew * (count - 1) / (count + 1))], 1))
    root = solve(
        sample,
        Normal(),
        _newsvendor(level),
        "bayes",
        prior="jeffreys",
        bounds=(None, None),
        errors="ignore",
    ).x
    return forecast.mean * np.maximum(root, 0) ** 3


def stock_for_level(forecast: Forecast, level: Floats) -> Floats:
    """The stock that meets the demand with this chance."""
    stock, smooth = np.zeros(len(level)), is_smooth(forecast)
    if smooth.any():
        stock[smooth] = _integrated(forecast.of(smooth), level[smooth])
    if (small := ~smooth & (forecast.mean > _NOTHING)).any():
        stock[small] = solve(
            None, _as_counts(forecast.of(small)), _newsvendor(level[small]), errors="ignore"
        ).x
    return stock


def shortage(forecast: Forecast, stock: Floats) -> Floats:
    """The demand expected beyond a stock, under a gamma or a negative binomial of these moments."""
    short, smooth = np.maximum(-stock, 0), is_smooth(forecast)
    if smooth.any():
        mean, variance, freedom = forecast.of(smooth)
        scale = np.maximum(variance * (1 + 1 / freedom) / mean, 1e-9 * mean)
        short[smooth] = expected_loss(stock[smooth], Gamma(mean / scale, scale), _ONLY_SHORTAGE)
    if (small := ~smooth & (forecast.mean > _NOTHING)).any():
        short[small] = expected_loss(stock[small], _as_counts(forecast.of(small)), _ONLY_SHORTAGE)
    return short


def stock_for_fill_rate(forecast: Forecast, rate: Floats, is_whole: np.ndarray) -> Floats:
    """The least stock that is expected to meet this share of the demand, by bisection."""
    allowed = (1 - rate) * forecast.mean
    # No distribution with this variance falls short by more than allowed here.
    high = np.ceil(
        forecast.mean + np.maximum(forecast.variance, forecast.mean) / (2 * allowed + 1e-300)
    )
    low, high = np.zeros(len(rate)), np.where(forecast.mean > _NOTHING, high, 0)
    while (open_ := high - low > np.maximum(is_whole, 1e-6 * high)).any():
        middle = np.where(is_whole, (low + high) // 2, (low + high) / 2)[open_]
        enough = shortage(forecast.of(open_), middle) <= allowed[open_]
        low[open_], high[open_] = (
            np.where(enough, low[open_], middle),
            np.where(enough, middle, high[open_]),
        )
    return high
