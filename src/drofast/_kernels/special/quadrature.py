"""Gauss rules on [0, 1], and the estimate of their error."""

import numpy as np
from numpy.polynomial import legendre

from ..machine.lanes import WIDTH

# Gauss-Lobatto: with a node at each end, neither a step nor a steep flank can hide from it.
_LAST = legendre.Legendre.basis(WIDTH - 1)
_ROOTS = np.r_[-1.0, np.sort(_LAST.deriv().roots().real), 1.0]
_ROOTS[1:-1] -= _LAST.deriv()(_ROOTS[1:-1]) / _LAST.deriv(2)(_ROOTS[1:-1])
_WEIGHTS = 1.0 / (WIDTH * (WIDTH - 1) * _LAST(_ROOTS) ** 2)
_POLYNOMIALS = legendre.legvander(_ROOTS, WIDTH - 1)
_POLYNOMIALS /= np.sqrt(_WEIGHTS @ _POLYNOMIALS**2)

LOBATTO_NODES = tuple((0.5 + 0.5 * _ROOTS).tolist())
LOBATTO_LOG_WEIGHTS = tuple(np.log(_WEIGHTS).tolist())
# Applied to a panel's terms, these give its integrand's six highest Legendre coefficients.
NULL_RULES = tuple(tuple(_POLYNOMIALS[:, degree].tolist()) for degree in range(WIDTH - 6, WIDTH))

# For interpolating through the nodes: barycentric weights, and the derivative's matrix by column.
BARYCENTRIC = tuple((1.0 / _LAST(_ROOTS)).tolist())
with np.errstate(divide="ignore"):
    _DERIVATIVE = (
        2.0 * np.outer(_LAST(_ROOTS), 1.0 / _LAST(_ROOTS)) / np.subtract.outer(_ROOTS, _ROOTS)
    )
np.fill_diagonal(_DERIVATIVE, 0.0)
np.fill_diagonal(_DERIVATIVE, -_DERIVATIVE.sum(axis=1))
DERIVATIVE_COLUMNS = tuple(tuple(column) for column in _DERIVATIVE.T.tolist())

GAUSS_ORDER = 12
GAUSS_NODES = 0.5 + 0.5 * legendre.leggauss(GAUSS_ORDER)[0]
GAUSS_WEIGHTS = 0.5 * legendre.leggauss(GAUSS_ORDER)[1]

# The default rule refines until its estimated error is below the first; it fails above the second.
TARGET_ERROR = 1e-9
ACCEPTED_ERROR = 3e-7
# An error in the total mass cancels in the decision, so it only has to reveal an unresolved peak.
MASS_ERROR_SHARE = 1e-4
