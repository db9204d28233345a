"""The ages that cost little more than the best."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats

MARGIN = 0.01
_MOST_STEPS, _TOLERANCE = 60, 2e-4
# The cost rates at one age for each instance, where a mask says so.
Rates = Callable[[Floats, Any], Floats]


def range_end(rates: Rates, best: Floats, least: Floats, guess: Floats, sign: int) -> Floats:
    """Find the age below (-1) or above (1) the best at which the cost has risen by the margin.

    The root of the rise is nearly linear in the log of the age. So secants are used, and bisection
    where they leave the bracket. An instance whose guess is NaN is passed over.
    """
    is_open = np.isfinite(guess)
    with np.errstate(all="ignore"):
        at, inside = sign * np.log(guess), sign * np.log(best)
        outside, before, missed_before = np.full(len(at), np.inf), inside, -np.ones(len(at))
        for _ in range(_MOST_STEPS):
            rise = np.maximum(rates(np.exp(sign * at), is_open) / least - 1, 0)
            missed = np.sqrt(rise / MARGIN) - 1
            at = np.where(is_open & np.isnan(missed), np.nan, at)
            inside, outside = np.where(missed < 0, at, inside), np.where(missed < 0, outside, at)
            is_open &= (abs(missed) > _TOLERANCE) & (outside - inside > 1e-7)
            if not is_open.any():
                break
            secant = at - missed * (at - before) / (missed - missed_before)
            is_bracketed = np.isfinite(outside - inside)
            other = np.where(is_bracketed, (inside + outside) / 2, at - 2 * np.sign(missed))
            fits = (inside < secant) & (secant < outside) & (abs(secant - at) < 2)
            before, missed_before = at, missed
            at = np.where(is_open, np.where(fits, secant, other), at)
        return np.asarray(np.exp(sign * at))
