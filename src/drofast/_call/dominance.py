"""Where a flat prior decides, and not the data."""

import math
from typing import Any

import numpy as np

from ..families import Family
from ..status import Status
from .problem import METHODS, Problem

# What a sample ends in when it is too vague for any answer under a flat prior.
_TOO_VAGUE = (
    Status.NOT_CONVERGED,
    Status.NO_ESTIMATE,
    Status.UNBOUNDED_REGION,
    Status.INFINITE_MEAN,
)
WARNING = (
    "the data leave the scale so open that the flat prior decides; give a safe interval, or "
    "prior='jeffreys', or prior='flat' to accept that"
)


def can_be_dominated(problem: Problem) -> bool:
    """Whether this is the default method on the data's own region, in a family at risk."""
    family = problem.family
    if (
        family._most_vagueness == math.inf
        or problem.method != METHODS["region_bayes"]
        or not problem.samples
    ):
        return False
    return not any(
        isinstance(family._knowledge(axis.name), tuple) or np.any(axis.alpha == 0)
        for axis in problem.unknowns
    )


def is_dominated(family: Family, region: dict[str, Any], status: Any) -> Any:
    """In the log of the scale, a flat prior varies across the region by the region's vagueness."""
    with np.errstate(all="ignore"):
        vague = (family._vagueness(region) > family._most_vagueness) & (status == Status.OK)
    return vague | np.isin(status, _TOO_VAGUE) if np.any(status) else vague
