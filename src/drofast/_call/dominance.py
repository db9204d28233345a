"""Where a flat prior decides, and not the data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.checks import Floats
from ..families import Family
from ..status import Status
from .lives import lives_of
from .problem import METHODS, WIDE_REGION, Answers, Problem
from .samples import Ragged, as_ragged

# What a sample ends in when its region is too wide for any answer under a flat prior.
_TOO_WIDE = (
    Status.NOT_CONVERGED,
    Status.NO_ESTIMATE,
    Status.UNBOUNDED_REGION,
    Status.INFINITE_MEAN,
    WIDE_REGION,
)
# So many periods with a sale outweigh a flat prior. No number of failures does, since a
# replacement age may lie far beyond them.
ENOUGH = 20
# The weak prior's share in a replacement age grows from none to all as the ratio of the region's
# ends grows through these: for the scale in units of the family's limit, and for the shape.
_SCALE_RATIOS, _SHAPE_RATIOS = (0.6, 1.0), (12.0, 30.0)
WARNING = (
    "the data leave the scale so open that the flat prior decides; give a safe interval, or "
    "prior='jeffreys', or prior='flat' to accept that"
)


def has_weak_prior(problem: Problem) -> bool:
    """Tell whether this is the default method with two unknowns, in a family with such a prior."""
    return (
        problem.family._most_relative_width < math.inf
        and problem.method == METHODS["region_bayes"]
        and problem.samples is not None
        and len(problem.unknowns) == 2
    )


def has_open_scale(problem: Problem) -> bool:
    """Tell whether only the scale is unknown, with no safe interval, in a family of lives."""
    family, scale = problem.family, problem.family.parameters[problem.family._inner].name
    return (
        family._most_relative_width < math.inf
        and problem.samples is not None
        and [axis.name for axis in problem.unknowns] == [scale]
        and family._knowledge(scale) is None
        and bool(np.all(problem.unknowns[0].alpha > 0))
    )


def can_be_dominated(problem: Problem) -> bool:
    """Tell whether the default method also works on the data's own region."""
    return has_weak_prior(problem) and not any(
        isinstance(problem.family._knowledge(axis.name), tuple) or np.any(axis.alpha == 0)
        for axis in problem.unknowns
    )


def is_wide(family: Family, region: dict[str, Any]) -> Any:
    """Tell whether a flat prior would outweigh the data.

    In the log of the scale, a flat prior varies across the region by its relative width.
    """
    with np.errstate(all="ignore"):
        return family._relative_width(region) > family._most_relative_width


def picked(problem: Problem, chosen: Any) -> Ragged:
    """Return the samples of some instances, by a flat mask."""
    assert problem.samples is not None
    samples = as_ragged(problem.samples, problem.shape)
    return replace(samples, edges=samples.edges.reshape(-1, 2)[chosen])


def _region(problem: Problem, answers: Answers) -> dict[str, Any]:
    return {
        axis.name: answers.limits[2 * at : 2 * at + 2] for at, axis in enumerate(problem.unknowns)
    }


def too_wide(answers: Answers) -> Any:
    """Return a flat mask of the instances that have no answer for want of data."""
    return np.isin(answers.status, _TOO_WIDE)


def dominated(problem: Problem, answers: Answers) -> Any:
    """Mark the instances whose region is too wide for a flat prior, or for any answer."""
    found = is_wide(problem.family, _region(problem, answers)) & (answers.status == Status.OK)
    if found.any() and not problem.is_rate:
        lives = lives_of(picked(problem, found))
        sales = (lives.counts * ((lives.highs > 0) & (lives.highs < np.inf))).sum(axis=1)
        found[found] = sales < ENOUGH
    return found | too_wide(answers) if answers.status.any() else found


def weak_shares(problem: Problem, answers: Answers) -> Floats:
    """Return the weak prior's share in each decision.

    For an age it grows smoothly with the region.
    """
    is_dominated = dominated(problem, answers)
    if not problem.is_rate:
        return np.asarray(is_dominated, float)
    family, region = problem.family, _region(problem, answers)
    low, high = region.get(problem.outer.name, (1.0, 1.0))
    with np.errstate(all="ignore"):
        scale_ratio = family._relative_width(region) / family._most_relative_width
        # A gamma's shape goes with the inverse of the variance, not of the spread.
        shape_ratio = (high / low) ** (0.5 if family._outer_offsets_inner else 1.0)
        shares = np.fmax(
            np.interp(np.log(scale_ratio), np.log(_SCALE_RATIOS), (0, 1)),
            np.interp(np.log(shape_ratio), np.log(_SHAPE_RATIOS), (0, 1)),
        )
    is_tied = answers.status == Status.DEGENERATE
    return np.where(answers.status == Status.OK, np.nan_to_num(shares), is_dominated | is_tied)
