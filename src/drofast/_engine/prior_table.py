"""Tabulate a SciPy distribution's log density, so that kernels can evaluate it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._base.checks import Floats
from .._kernels.rules.priors import CHEBYSHEV_TERMS, MOST_MARKS

_NODES = chebyshev.chebpts2(CHEBYSHEV_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, CHEBYSHEV_TERMS - 1)).T
_TOLERANCE = 1e-11
_MOST_PIECES = 200_000


class PriorTable(NamedTuple):
    """Chebyshev coefficients between breaks, and where an integral should be split."""

    breaks: Floats
    coefficients: Floats
    marks: Floats


def _first_breaks(prior: Any, low: float, high: float) -> tuple[Floats, Floats]:
    """Return breaks that double their distance outward, and some quantiles."""
    quantiles = prior.ppf([1e-9, 0.01, 0.5, 0.99, 1 - 1e-9])
    median, spread = quantiles[2], quantiles[3] - quantiles[1]
    reach = spread * 2.0 ** np.arange(-3, 61)
    support = prior.support()
    low, high = max(low, support[0], median - reach[-1]), min(high, support[1], median + reach[-1])
    breaks = np.r_[low, high, quantiles, median - reach, median + reach]
    return np.unique(breaks[(low <= breaks) & (breaks <= high)]), quantiles


def _fit(prior: Any, lows: Floats, highs: Floats, finest: float) -> tuple[Floats, Any]:
    """Fit each piece's coefficients, and tell whether they are good enough to keep."""
    points = lows[:, None] + (highs - lows)[:, None] * (0.5 + 0.5 * _NODES)
    points[:, -1] = highs
    with np.errstate(all="ignore"):
        values = prior.logpdf(points)
        coefficients = values @ _TO_COEFFICIENTS
        size = np.maximum(abs(lows), abs(highs))
        # Rounding a point moves a steep density's value; no fit can beat that.
        noise = np.ptp(values, axis=1) * 4e-15 * size / (highs - lows)
        allowed = _TOLERANCE + 1e-14 * abs(values).max(axis=1) + noise
        good = np.isfinite(values).all(axis=1) & (abs(coefficients[:, -3:]).sum(axis=1) <= allowed)
    # Far out a density underflows on its way to zero, and its log is rounding noise.
    flat = ~good & (~(values > -700).any(axis=1) | (highs - lows <= 1e-14 * size + finest))
    middle = values[:, CHEBYSHEV_TERMS // 2]
    coefficients[flat] = 0.0
    coefficients[flat, 0] = np.where(np.isfinite(middle), middle, -np.inf)[flat]
    return coefficients, good | flat


def _kinks(breaks: Floats, spread: float) -> Floats:
    """Return the inner points that bisection had to close in on."""
    widths = np.diff(breaks)
    inner = widths[1:-1]
    narrowest = (inner < widths[:-2]) & (inner <= widths[2:]) & (inner < 1e-6 * spread)
    points = breaks[1:-2][narrowest]
    return points[np.minimum(points - breaks[0], breaks[-1] - points) > 1e-6 * spread]


def tabulate(prior: Any, low: float, high: float) -> PriorTable:
    """Fit the log density on [low, high] to 1e-11, halving pieces until each does."""
    breaks, quantiles = _first_breaks(prior, low, high)
    if len(breaks) < 2:  # no weight anywhere in the interval
        nowhere = np.r_[-np.inf, np.zeros(CHEBYSHEV_TERMS - 1)]
        return PriorTable(breaks=np.array([-1e300, 1e300]), coefficients=nowhere, marks=np.empty(0))
    spread = quantiles[3] - quantiles[1]
    lows, highs = breaks[:-1], breaks[1:]
    kept_lows, kept = [], []
    while len(lows):
        if len(lows) > _MOST_PIECES:
            raise ValueError("prior's log density is too rough to tabulate; use weights on a Grid")
        coefficients, good = _fit(prior, lows, highs, 1e-30 * spread)
        kept_lows.append(lows[good])
        kept.append(coefficients[good])
        lows, highs = lows[~good], highs[~good]
        middles = 0.5 * (lows + highs)
        lows, highs = np.r_[lows, middles], np.r_[middles, highs]
    order = np.argsort(np.concatenate(kept_lows))
    breaks = np.r_[np.concatenate(kept_lows)[order], breaks[-1]]
    marks = np.r_[quantiles, _kinks(breaks, spread)]
    margin = 1e-6 * spread
    marks = marks[(marks > breaks[0] + margin) & (marks < breaks[-1] - margin)]
    return PriorTable(
        breaks=breaks, coefficients=np.concatenate(kept)[order].ravel(), marks=marks[:MOST_MARKS]
    )
