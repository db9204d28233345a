"""Student's t quantile. SciPy's own is good to only 1e-11 in the oldest version admitted."""

from typing import Any

import numpy as np
from scipy import special


def lower_quantile(degrees_of_freedom: Any, tail: Any) -> Any:
    """Return the negative quantile of Student's t that has this tail, under a half, below it."""
    inside = special.betainccinv(0.5, degrees_of_freedom / 2, 2 * tail)
    outside = special.betaincinv(degrees_of_freedom / 2, 0.5, 2 * tail)
    with np.errstate(divide="ignore", over="ignore"):
        return -np.sqrt(degrees_of_freedom * inside / outside)
