"""Adaptive quadrature of many one-dimensional integrals at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._numpy.instance import Unsolvable
from ..status import Status

_ORDER = 13
_INNER = special.roots_jacobi(_ORDER - 2, 1, 1)[0]
# Lobatto's rule, whose end nodes notice a step that falls between two panels' inner nodes.
_NODES = np.r_[0, (1 + _INNER) / 2, 1]
_WEIGHTS = 1 / (_ORDER * (_ORDER - 1) * special.eval_legendre(_ORDER - 1, 2 * _NODES - 1) ** 2)
_TOLERANCE = 1e-11
_MOST_PANELS = 200_000

# Maps the integrals that points belong to, and the points, to something at those points.
Integrand = Callable[[Any, Floats], Any]


class Peaks(NamedTuple):
    """The position, height and width of the maximum of each integral's log weight."""

    position: Floats
    height: Floats
    width: Floats


class Rule(NamedTuple):
    """Panels of nodes: whose they are, their points and weights; and each integral's totals."""

    owner: Any
    points: Floats
    weights: Floats
    totals: Floats


def find_peaks(log_weight: Integrand, lows: Floats, highs: Floats) -> Peaks:
    """Zoom in on each maximum until its neighbours are nearly as high."""
    lows, highs = lows.copy(), highs.copy()
    peaks = Peaks(*np.zeros((3, len(lows))))
    open_ = np.arange(len(lows))
    for _ in range(25):
        points = np.linspace(lows[open_], highs[open_], 17, axis=1)
        log_weights = np.nan_to_num(log_weight(open_[:, None], points), nan=-np.inf, neginf=-np.inf)
        rows, best = np.arange(len(open_)), log_weights.argmax(axis=1)
        left, right = np.maximum(best - 1, 0), np.minimum(best + 1, 16)
        peaks.position[open_], peaks.height[open_] = points[rows, best], log_weights[rows, best]
        peaks.width[open_] = (highs - lows)[open_] / 16
        lows[open_], highs[open_] = points[rows, left], points[rows, right]
        open_ = open_[
            log_weights[rows, best] - np.minimum(log_weights[rows, left], log_weights[rows, right])
            > 2
        ]
        if not len(open_):
            break
    return peaks


def _first_panels(lows: Floats, highs: Floats, peaks: Peaks, marks: Floats) -> tuple[Any, ...]:
    reach = np.max((highs - lows) / peaks.width, initial=16, where=peaks.width > 0)
    multiples = 8.0 ** np.arange(1, min(np.log(reach) / np.log(8), 20) + 1)
    around = peaks.position[:, None] + peaks.width[:, None] * np.r_[-multiples, 0, multiples]
    breaks = np.c_[lows, highs, around, np.tile(marks, (len(lows), 1))]
    breaks = np.sort(np.clip(breaks, lows[:, None], highs[:, None]), axis=1)
    owner, column = np.nonzero(np.diff(breaks, axis=1) > 0)
    return owner, breaks[owner, column], breaks[owner, column + 1]


def integrate(terms: Integrand, lows: Floats, highs: Floats, peaks: Peaks, marks: Floats) -> Rule:
    """Halve panels until the two halves agree with the whole.

    `terms` gives four values per point: a weight, its products with the loss and with the slope,
    and a positive yardstick for the latter.
    """

    def panel(owner: Any, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        points = np.minimum(low[:, None] + (high - low)[:, None] * _NODES, high[:, None])
        weights = (high - low)[:, None] * _WEIGHTS
        return points, weights, (terms(owner[:, None], points) * weights).sum(axis=-1).T

    owner, low, high = _first_panels(lows, highs, peaks, marks)
    whole = panel(owner, low, high)[2]
    tolerance = _TOLERANCE + 1e-14 * abs(peaks.height)  # a large log weight is a noisy one
    totals = np.zeros((len(lows), 4))
    kept: list[tuple[Any, ...]] = [(owner[:0], *np.empty((2, 0, _ORDER)))]
    while count := len(owner):
        if count > _MOST_PANELS or not np.isfinite(whole).all():
            raise Unsolvable(Status.NOT_CONVERGED)
        middle = (low + high) / 2
        finest = high - low < 1e-14 * (abs(middle) + peaks.width[owner])
        owner, low, high = np.r_[owner, owner], np.r_[low, middle], np.r_[middle, high]
        points, weights, halves = panel(owner, low, high)
        scale = abs(totals)
        np.add.at(scale, owner, abs(halves))
        allowed = (tolerance[:, None] * scale[:, [0, 1, 3]])[owner[:count]]
        agree = (abs(halves[:count] + halves[count:] - whole)[:, :3] <= allowed).all(axis=1)
        done = np.tile(agree | finest, 2)
        np.add.at(totals, owner[done], halves[done])
        kept.append((owner[done], points[done], weights[done]))
        owner, low, high, whole = owner[~done], low[~done], high[~done], halves[~done]
    owners, points, weights = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    return Rule(owner=owners, points=points, weights=weights, totals=totals)
