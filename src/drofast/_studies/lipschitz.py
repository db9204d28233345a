"""Lipschitz constants of prior densities on a safe region."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.distributions import as_frozen
from .._call.problem import Axis


def _slope_and_height(prior: Any, axis: Axis) -> tuple[float, float]:
    """Return the steepest slope and the peak of a prior's density, cut to the safe interval."""
    prior = as_frozen(prior)
    kind = getattr(getattr(prior, "dist", None), "name", None)
    if kind not in ("uniform", "triang", "norm", "truncnorm"):
        raise TypeError(
            f"the prior of {axis.name} must be a frozen uniform, triang, norm or truncnorm; for "
            "another, pass its Lipschitz constant as a number"
        )
    low, high = float(axis.safe_low), float(axis.safe_high)
    start, stop = prior.support()
    slack, mass = 1e-9 * (high - low), prior.cdf(high) - prior.cdf(low)
    inner_ends = [end for end in (start, stop) if low + slack < end < high - slack]
    if not mass > 0 or any(prior.pdf(end) > 1e-9 / (high - low) for end in inner_ends):
        raise ValueError(
            f"the prior of {axis.name} jumps inside the safe interval ({low}, {high}), or misses "
            "it, so it has no Lipschitz constant there"
        )
    if kind == "uniform":
        return 0.0, 1 / (high - low)
    if kind == "triang":
        mode = 3 * prior.mean() - start - stop
        sides = [(start, mode), (mode, stop)]
        shortest = min(b - a for a, b in sides if min(b, high) - max(a, low) > slack)
        return 2 / (stop - start) / shortest / mass, prior.pdf(np.clip(mode, low, high)) / mass
    names = ("loc", "scale") if kind == "norm" else ("a", "b", "loc", "scale")
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, prior.args, strict=False)) | prior.kwds
    mean, sd = given["loc"], given["scale"]
    # The slope is steepest one sd from the mean, or else at the end nearest to that.
    points = np.clip([mean - sd, mean + sd, mean], max(low, start), min(high, stop))
    density = prior.pdf(points) / mass
    return float(np.max(abs(points - mean) / sd**2 * density)), float(density[2])


def prior_constant(prior: Any, unknowns: list[Axis]) -> float:
    """Return the Lipschitz constant of independent priors.

    It is the largest gradient that their product can have.
    """
    if prior is None:
        return 0.0
    if isinstance(prior, int | float):
        return float(
            checks.require("prior", float(prior), lambda v: 0 <= v < math.inf, "zero or more")
        )
    names = [axis.name for axis in unknowns]
    if not isinstance(prior, Mapping) and len(names) == 1:
        prior = {names[0]: prior}
    if not isinstance(prior, Mapping) or not set(prior) <= set(names):
        raise ValueError(f"prior must be a number, or a dict with keys among {names}")
    slopes, heights = np.transpose(
        [
            _slope_and_height(prior[axis.name], axis)
            if axis.name in prior
            else (0.0, 1 / float(axis.safe_high - axis.safe_low))
            for axis in unknowns
        ]
    )
    return float(np.prod(heights) * np.linalg.norm(slopes / heights))
