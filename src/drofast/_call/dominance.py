"""Where a flat prior decides, and not the data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..families import Family
from ..status import Status
from .lives import lives_of
from .problem import METHODS, VAGUE, Answers, Problem
from .samples import Ragged, as_ragged

# What a sample ends in when it is too vague for any answer under a flat prior.
_TOO_VAGUE = (
    Status.NOT_CONVERGED,
    Status.NO_ESTIMATE,
    Status.UNBOUNDED_REGION,
    Status.INFINITE_MEAN,
    VAGUE,
)
# So many failures, or periods with a sale, outweigh a flat prior however far they extrapolate.
ENOUGH = 20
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
    return len(problem.unknowns) == 2 and not any(
        isinstance(family._knowledge(axis.name), tuple) or np.any(axis.alpha == 0)
        for axis in problem.unknowns
    )


def is_vague(family: Family, region: dict[str, Any]) -> Any:
    """In the log of the scale, a flat prior varies across the region by the region's vagueness."""
    with np.errstate(all="ignore"):
        return family._vagueness(region) > family._most_vagueness


def picked(problem: Problem, chosen: Any) -> Ragged:
    """The samples of some instances, by a flat mask."""
    assert problem.samples is not None
    samples = as_ragged(problem.samples, problem.shape)
    return replace(samples, edges=samples.edges.reshape(-1, 2)[chosen])


def dominated(problem: Problem, answers: Answers) -> Any:
    """A flat mask of the instances that are vague for want of data, or too vague for an answer."""
    region = {
        axis.name: answers.limits[2 * at : 2 * at + 2] for at, axis in enumerate(problem.unknowns)
    }
    found = is_vague(problem.family, region) & (answers.status == Status.OK)
    if found.any():
        lives = lives_of(picked(problem, found))
        found[found] = (lives.counts * ((lives.highs > 0) & (lives.highs < np.inf))).sum(
            axis=1
        ) < ENOUGH
    return found | np.isin(answers.status, _TOO_VAGUE) if answers.status.any() else found
