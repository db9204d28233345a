"""The distribution that a mean and a variance stand for.

Small demand is negative binomial. Other demand has a normal cube root once it is shifted to a
negative binomial's skewness; if its deviation exceeds its mean, it is often zero instead.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._base.checks import Floats
from . import constants as model
from .mixtures import Mixture

Curve = Callable[[Floats], Floats]


def is_count(mean: Floats, variance: Floats) -> np.ndarray:
    """Tell whether the demand is negative binomial."""
    is_steady = (mean >= model.STEADY_MEAN) & (2 * variance < mean)
    is_large = (mean >= model.LARGE_MEAN) & (2 * variance < mean**2)
    is_lumpy = variance > model.MOST_COUNT_DISPERSION * mean
    return ~(is_steady | is_large | is_lumpy) | (mean <= model.NO_DEMAND)


def _count_tails(mean: Floats, variance: Floats) -> Floats:
    """Return rows of the chances to exceed 0, 1, 2 and so on, until they are negligible."""
    mean = np.maximum(mean, 1e-300)
    dispersion = np.clip(variance / mean, 1 + 1e-12, model.MOST_COUNT_DISPERSION)
    size, odds = mean / (dispersion - 1), 1 - 1 / dispersion
    reach = (mean + 8 * np.sqrt(mean * dispersion) + 28 * dispersion).max(initial=1)
    counts = np.arange(1, min(int(reach), model.COUNTS))[:, None]
    ratios = np.r_[[np.exp(-size * np.log(dispersion))], odds * (size + counts - 1) / counts]
    chances = ratios.cumprod(axis=0)
    return np.r_[chances[::-1].cumsum(axis=0)[-2::-1], [0 * mean]]


def _interpolated(table: Floats, position: Floats) -> Floats:
    position = np.clip(position, 0, len(table) - 1)
    below = np.minimum(np.nan_to_num(position).astype(int), len(table) - 2)
    low, high = (np.take_along_axis(table, at, axis=0) for at in (below, below + 1))
    return low + (position - below) * (high - low)


class _CubeRoot:
    """A demand that is `shift + scale * (1 - b**2 + b * Z)**3` with chance `share`, or zero."""

    def __init__(self, mean: Floats, variance: Floats) -> None:
        variance = np.maximum(variance, 1e-14 * mean**2)
        self.share = np.minimum(2 * mean**2 / (mean**2 + variance), 1)
        mean, dispersion = mean / self.share, np.maximum(variance / mean, 1)
        self.scale = np.where(2 * variance < mean**2, mean / (1 - 0.5 / dispersion), mean)
        self.shift = mean - self.scale
        self.b = np.minimum(np.sqrt(variance) / self.scale, 1) / 3
        self.b = np.where(self.share < 1, 1 / 3, self.b)

    def _score(self, stock: Floats) -> Floats:
        return (np.cbrt((stock - self.shift) / self.scale) - 1 + self.b**2) / self.b

    def chance_above(self, stock: Floats, degrees_of_freedom: Floats) -> Floats:
        t = self._score(stock)  # Wallace's transformation makes Student's t normal.
        z = (
            (8 * degrees_of_freedom + 1)
            / (8 * degrees_of_freedom + 3)
            * np.sqrt(degrees_of_freedom * np.log1p(t**2 / degrees_of_freedom))
        )
        return self.share * special.ndtr(-np.sign(t) * z)

    def shortage(self, stock: Floats) -> Floats:
        z, a, b = self._score(stock), 1 - self.b**2, self.b
        beyond = (self.scale * (1 - b**6) + self.shift - stock) * special.ndtr(-z)
        height = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        moments = 3 * a**2 * b + 3 * a * b**2 * z + b**3 * (z**2 + 2)
        return self.share * (beyond + self.scale * height * moments)


def curve(demand: Mixture, degrees_of_freedom: Floats | None) -> Curve:
    """Return the weighted chance to run out. Without degrees of freedom, return the shortage.

    The function takes rows of stocks. A count's chance to exceed k is placed at k + 1/2, and is
    linear in between, so that the nearest whole number to a root is the least that suffices.
    """
    weight, mean, variance = demand
    counts, total = is_count(mean, variance), weight.sum(axis=0)
    tails = _count_tails(*(np.where(counts, each, 0).ravel() for each in (mean, variance)))
    tails = (tails.reshape(-1, *mean.shape) * weight * counts).sum(axis=1)
    if degrees_of_freedom is None:
        table = np.r_[tails[::-1].cumsum(axis=0)[::-1], [0 * total]]
    else:
        table = np.r_[[(weight * counts).sum(axis=0)], tails]
    others = [
        (np.flatnonzero(chosen), own[chosen], _CubeRoot(first[chosen], second[chosen]))
        for own, first, second, chosen in zip(*demand, ~counts & (weight != 0), strict=True)
        if chosen.any()
    ]

    def value(stock: Floats) -> Floats:
        held = np.maximum(stock, 0)
        sums = _interpolated(table, held if degrees_of_freedom is None else held + 0.5)
        for items, own, family in others:
            sums[:, items] += own * (
                family.shortage(held[:, items])
                if degrees_of_freedom is None
                else family.chance_above(held[:, items], degrees_of_freedom[items])
            )
        if degrees_of_freedom is None:
            return sums + total * (held - stock)
        return np.where(stock < 0, total, sums)

    return value
