"""Replace a fine tensor rule by a coarse one that gives polynomials the same means.

The weights need many nodes because the likelihood is peaked. A loss is nearly polynomial across a
confidence region, and costs an integral at each node.
"""

from functools import cache

import numpy as np
from scipy import special

from .._base.checks import Floats


@cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre points and weights on [0, 1]."""
    points, weights = special.roots_legendre(order)
    return (1 + points) / 2, weights / 2


def _gauss_points(points: Floats, masses: Floats, count: int) -> Floats:
    """Find a discrete distribution's Gauss nodes, as the eigenvalues of its Jacobi matrix."""
    powers = np.vander(points - masses @ points, count, increasing=True)
    basis = np.linalg.qr(np.sqrt(masses + 1e-30)[:, None] * powers)[0]
    return np.linalg.eigvalsh(basis.T * points @ basis)


def condense(points: Floats, masses: Floats, count: int) -> tuple[Floats, Floats]:
    """Condense masses on a grid to `count` points per axis. Return the points and their masses."""
    axes, off_diagonal = range(masses.ndim), ~np.eye(count, dtype=bool)
    margins = [masses.sum(axis=tuple(k for k in axes if k != axis)) for axis in axes]
    columns = [_gauss_points(points, margin, count) for margin in margins]
    for kept in columns:
        factors = (points[:, None, None] - kept) / (kept[:, None] - kept + ~off_diagonal)
        masses = np.tensordot(masses, factors.prod(axis=2, where=off_diagonal), (0, 0))
    return np.transpose(columns), masses
