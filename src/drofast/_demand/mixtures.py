"""What the kernels and NumPy are both given to project and to choose a stock.

The last axis of every array runs over the items, and amounts are in grains.
"""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats


class Mixture(NamedTuple):
    """Weighted distributions of demand. The last but one axis runs over them.

    Each takes its family from its moments; see `families`. The weights may have any sum or sign.
    """

    weight: Floats
    mean: Floats
    variance: Floats


class Stock(NamedTuple):
    """The distribution of the stock that is left when an order arrives, on a lattice."""

    origin: Floats
    spacing: Floats  # An amount to add is found to within a small share of this.
    chances: Floats  # of each point; a single row if the stock is certain

    @staticmethod
    def none(count: int) -> "Stock":
        """Return an empty shelf for so many items."""
        return Stock(np.zeros(count), np.zeros(count), np.ones((1, count)))


class Pipeline(NamedTuple):
    """The periods before an order arrives, in which sales that are missed are lost."""

    arrivals: Floats  # periods by items; the first includes the stock on hand
    demand: Mixture  # periods by distributions by items
    spacing: Floats  # of the lattice
    headroom: Floats  # how far the lattice reaches above the expected stock


class Condition(NamedTuple):
    """A weighted sum that falls as the stock rises, and the most that it may be."""

    demand: Mixture
    limit: Floats
    degrees_of_freedom: Floats | None  # for a sum of chances to run out; None for one of shortages
