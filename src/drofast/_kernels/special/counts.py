"""Probabilities of small counts, by summing them up from zero."""

import numpy as np

from ..machine.compile import kernel
from ..machine.lanes import Lanes, Mask, largest, splat, where
from .elementary import exp

_MOST_TERMS = 256
_RECIPROCALS = 1.0 / np.arange(1, _MOST_TERMS + 2)


@kernel
def sum_below(
    count: Lanes, log_zero: Lanes, start: Lanes, growth: Lanes
) -> tuple[Lanes, Lanes, Mask]:
    """Return P(Y < count), P(Y = count), and where both are good to about 1e-10 of either tail.

    P(Y = 0) is exp(log_zero), and P(Y = j + 1) / P(Y = j) is (start + growth j) / (j + 1).
    """
    count = where((count <= _MOST_TERMS) & (log_zero > -600.0), count, 0.0)
    below, term, shared = splat(0.0), exp(log_zero), int(-largest(-count))
    for j in range(shared):
        below += term
        term *= (start + growth * j) * _RECIPROCALS[j]
    for j in range(shared, int(largest(count))):
        below = where(count > j, below + term, below)
        term = where(count > j, term * ((start + growth * j) * _RECIPROCALS[j]), term)
    return below, term, (count > 0.0) & (below < 1.0 - 1e-5)
