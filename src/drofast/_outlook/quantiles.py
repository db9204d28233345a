"""Quantiles of what a fleet needs. Its units share the parameters, so that is a mixture."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._call.fleet import COUNTS
from .renewals import Needs

_SLACK = 1e-9  # in a chance, for rounding


def _least_whole(
    chance: Callable[[Floats], Floats], probability: Floats | float, most: Floats
) -> Floats:
    """Return the least whole numbers at which a distribution function reaches a probability."""
    low, high = np.full(np.shape(most), -1.0), np.ceil(most)
    for _ in range(int(np.log2(high.max() + 1)) + 1):
        middle = np.ceil((low + high) / 2)
        is_enough = chance(middle) >= probability - _SLACK
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return abs(high)  # never minus zero


def spares_for(needs: Needs, probability: float) -> float:
    """Return the least number of spares that covers all renewals with this chance.

    Under one node a count of small variance is exact. A wider one has Edgeworth's expansion.
    """
    mean, variance, third = needs.cumulants
    waves = np.r_[np.ones((1, len(mean))), needs.transform[0] - 1j * needs.transform[1]]
    least, nodes = np.maximum(np.floor(mean) - 0.4 * COUNTS, 0) // 1, np.arange(len(mean))
    places = ((least + np.arange(COUNTS)[:, None]) % COUNTS).astype(int)
    table = np.fft.irfft(waves, COUNTS, axis=0)[places, nodes].cumsum(axis=0)
    sd = np.sqrt(np.maximum(variance - 1 / 12, variance / 2) + 1e-12)  # Sheppard's correction
    skewness = np.clip(third / sd**3, -1, 1)

    def chance(spares: Floats) -> Floats:
        exact = table[np.clip(spares - least, 0, COUNTS - 1).astype(int), nodes] * (spares >= least)
        z = (spares + 0.5 - mean) / sd
        smooth = special.ndtr(z) - skewness * (z * z - 1) * np.exp(-z * z / 2) / np.sqrt(72 * np.pi)
        return np.asarray(np.where(needs.is_exact, exact, np.clip(smooth, 0, 1)) @ needs.weights)

    return float(_least_whole(chance, probability, np.max(mean + 10 * sd + COUNTS)))


def count_limits(
    means: Floats, variances: Floats, weights: Floats, probabilities: Floats
) -> Floats:
    """Return quantiles of each period's count, which under one node is taken to be binomial."""
    share = np.clip(1 - variances / np.maximum(means, 1e-300), 1e-5, 1)
    trials = means / share

    def chance(counts: Floats) -> Floats:
        spared = trials - counts[..., None]
        below = special.betainc(np.maximum(spared, 1e-9), counts[..., None] + 1, 1 - share)
        return np.asarray(np.where(spared > 1e-6, below, 1) @ weights)

    most = (means + 10 * np.sqrt(means) + 10).max(axis=-1)
    return _least_whole(chance, probabilities[:, None], np.tile(most, (len(probabilities), 1)))
