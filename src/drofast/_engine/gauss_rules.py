"""The Gauss-Legendre rules from which each instance in a lane chooses its own."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from .._base.checks import Floats
from .._kernels.state.cohort import EVERY_ORDER, MOST_ORDER, NODE_FIELDS


@cache
def gauss_rules() -> Floats:
    """Tabulate the rules on [0, 1] by order: the midpoint rule, then the orders from eight on.

    A node has its place, its weight, and the rule's highest orthonormal polynomials there.
    """
    table = np.zeros((MOST_ORDER + 1, MOST_ORDER, NODE_FIELDS))
    table[..., 0], table[1, 0, 1] = 0.5, 1.0
    for order in (*range(8, EVERY_ORDER), *range(EVERY_ORDER, MOST_ORDER + 1, 2)):
        nodes, weights = legendre.leggauss(order)
        polynomials = legendre.legvander(nodes, order - 1) * np.sqrt(2 * np.arange(order) + 1)
        fields = 0.5 + 0.5 * nodes, 0.5 * weights, polynomials[:, 2 - NODE_FIELDS :]
        table[order, :order] = np.column_stack(fields)
    return table
