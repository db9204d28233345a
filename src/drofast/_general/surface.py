"""One instance's region and likelihood, for pictures of them."""

import numpy as np

from .._base.checks import Floats
from .._call.own_estimators import with_own_estimators
from .._call.problem import Answers, Problem
from .._numpy.instance import Instance, Unsolvable
from .._numpy.regions import find_region
from .evaluation import build_plainly
from .families import adapt


class Surface:
    """The likelihood over a region. `limits` are the region's ends for each unknown parameter."""

    def __init__(self, problem: Problem) -> None:
        if problem.own_estimators:
            with_own_estimators(lambda problem: Answers(0, 0), problem)  # narrows the axes
        self._instance = Instance(problem, 0, adapt(problem, build_plainly), None)
        try:
            with np.errstate(all="ignore"):
                find_region(self._instance)
        except Unsolvable as failure:
            raise ValueError(f"there is no region to draw: {failure.status.message}") from None
        self.limits = [(axis.low, axis.high) for axis in self._instance.axes if axis.unknown]
        self.estimate = [axis.point for axis in self._instance.axes if axis.unknown]

    def likelihood(self, grids: tuple[Floats, ...]) -> Floats:
        """Return the likelihood relative to its highest, at these values of the unknowns."""
        instance, mesh = self._instance, iter(grids)
        nodes = np.transpose(
            [
                next(mesh).ravel() if axis.unknown else np.full(grids[0].size, axis.safe_low)
                for axis in instance.axes
            ]
        )
        with np.errstate(all="ignore"):
            log_likelihoods = instance.family.log_likelihood_at(instance, nodes)
        possible = ~np.isnan(log_likelihoods) & (
            nodes <= [axis.ceiling for axis in instance.axes]
        ).all(1)
        log_likelihoods = np.where(possible, log_likelihoods, -np.inf)
        return np.exp(log_likelihoods - log_likelihoods.max()).reshape(grids[0].shape)
