"""A fleet and the laws that its lives may follow, as the kernels and the reference receive them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from ..families import Family

LIFE_FAMILIES = ("weibull", "lognormal", "gamma", "loglogistic", "exponential", "normal")
BLOCK = 16  # nodes that share a lattice of times
MOST_RENEWALS = 128  # of one unit on a lattice
NEGLIGIBLE = 1e-11  # a chance
ON_TIME = 1e-9  # in replacement ages: what is due this soon after a time counts as done by then
# A count of spares is exact up to this variance, as a distribution on so many whole numbers.
EXACT_VARIANCE, COUNTS = 25.0, 64


class Nodes(NamedTuple):
    """Weighted values of the parameters. A part fails by the first of its independent modes."""

    family: Family
    parameters: Floats  # modes by the family's two parameters by nodes
    weights: Floats


class Factors(NamedTuple):
    """The factors of a likelihood: a density where the ends are equal, else the chance between."""

    lows: Floats
    highs: Floats
    counts: Floats  # their powers; negative for an age at entry


class Fleet(NamedTuple):
    """Groups of units of one age, which are renewed on failure or at `replacement_age`."""

    ages: Floats
    counts: Floats
    replacement_age: float


class Lattices(NamedTuple):
    """The times at which renewals are taken to happen, with a row for each block of nodes."""

    steps: Floats
    sizes: NDArray[np.int64]
    periods: NDArray[np.int64]  # steps in a replacement age; the size if that is never reached
    times: Floats  # at which the totals are wanted; the last is the horizon


class Renewals(NamedTuple):
    """What a fleet needs under each node, which is the last axis."""

    failures: Floats  # expected by each time
    replacements: Floats
    # By how much the variance of each period's count is less than its mean, as units are finite.
    failures_deficit: Floats
    replacements_deficit: Floats
    cumulants: Floats  # the second and the third of both kinds together, by the horizon
    # The real and the imaginary part of that count's characteristic function at 2 pi k / COUNTS,
    # for k from 1 to COUNTS / 2. They mean nothing where the variance exceeds EXACT_VARIANCE.
    transform: Floats
