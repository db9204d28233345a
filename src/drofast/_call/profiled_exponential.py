"""An exponential whose location is unknown, where inspections or late entry hide the first failure.

No pivot is left, and the likelihood has kinks and a jump. So it is solved as a user's family is.
"""

import math
from typing import Any

import numpy as np

from ..custom import CustomFamily
from ..families import Exponential, Family
from ..losses import Loss


def _log_density(y: float, location: float, scale: float) -> float:
    return (location - y) / scale - math.log(scale) if y >= location else -math.inf


def _log_survival(y: float, location: float, scale: float) -> float:
    return min(location - y, 0.0) / scale


class ProfiledExponential(CustomFamily):
    """The exponential as a user's family, so that its region comes from the profile likelihood."""

    _has_kink = True

    def __repr__(self) -> str:
        return repr(Exponential(**self.knowledge))


def as_own_family(family: Family, loss: Loss) -> ProfiledExponential:
    """Return the `ProfiledExponential` that knows the same of its parameters as this family."""
    if loss._discount:
        raise ValueError(f"discount with upper or entry needs a known location; got {family}")
    intervals = {each.name: family._safe_interval(each) for each in family.parameters}
    knowledge = {
        name: (low, high) if unknown else low for name, (unknown, low, high) in intervals.items()
    }
    return ProfiledExponential(_log_density, knowledge, log_survival=_log_survival)


def share_for_an_edge(alpha: Any) -> Any:
    """Return the alpha whose threshold has two degrees of freedom, as a support's edge needs."""
    from scipy import special

    with np.errstate(divide="ignore"):
        share = special.chdtrc(1, -2 * np.log(alpha))
    return share if np.ndim(share) else float(share)
