"""The polynomial through values at the sixteen Lobatto points of [0, 1]."""

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, from_tuple, largest, splat, total
from ..machine.scalars import clip
from .elementary import exp
from .quadrature import (
    BARYCENTRIC,
    DERIVATIVE_COLUMNS,
    LOBATTO_LOG_WEIGHTS,
    LOBATTO_NODES,
    NULL_RULES,
)

_DEGREE_14, _DEGREE_15 = NULL_RULES[-2:]


@inline
def is_resolved(log_values: Lanes) -> bool:
    """Tell whether the polynomial is the function, to 2e-11."""
    terms = (log_values - log_values[0]) * exp(from_tuple(LOBATTO_LOG_WEIGHTS))
    tail = abs(total(terms * from_tuple(_DEGREE_14))) + abs(total(terms * from_tuple(_DEGREE_15)))
    return tail < 2e-11 + 1e-14 * largest(abs(log_values))


@kernel
def derivative(values: Lanes) -> Lanes:
    """Differentiate the polynomial through values at the Lobatto nodes, at those same nodes."""
    slopes = splat(0.0)
    for node in range(WIDTH):
        slopes += from_tuple(DERIVATIVE_COLUMNS[node]) * (values[node] - values[0])
    return slopes


@kernel
def interpolate(values: Lanes, share: float) -> float:
    """Return the value at a point of [0, 1]."""
    factors = from_tuple(BARYCENTRIC) / (share - from_tuple(LOBATTO_NODES) + 1e-200)
    return total(factors * values) / total(factors)


@kernel
def falling_root(values: Lanes, low: float, high: float) -> float:
    """Find where the polynomial through the values falls through zero, between two shares."""
    slopes, share = derivative(values), 0.5 * (low + high)
    for _ in range(60):
        value = interpolate(values, share)
        low, high = (share, high) if value > 0.0 else (low, share)
        step = -value / interpolate(slopes, share)
        if abs(step) < 1e-9:
            return clip(share + step, low, high)
        share = share + step if low < share + step < high else 0.5 * (low + high)
    return share
