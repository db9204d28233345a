"""Answer from tables whichever instances of a large batch they can, before any is solved."""

import math
from typing import Any

import numpy as np

from .._call.problem import Answers, Backend, Problem
from .._kernels.machine.lanes import WIDTH
from .._kernels.state import codes
from .._kernels.state.costs import OVERAGE, UNDERAGE
from . import paths
from .catalogue import Catalogue, Indices, Prices
from .job import Job
from .memory import span_of
from .settings import word_of
from .standard import Standard, has_standard_form, shares_costs

# Groups of sixteen, spread over a window, that show which tables it needs.
_SURVEYED = 128
# A free table tells which cut ones are needed, so two rounds build all.
_ROUNDS = 2


def _prices(problem: Problem) -> Prices:
    """Estimate the times, on the low side for direct solving so that tables are sure to pay."""
    nested = problem.is_adaptive and problem.outer.unknown
    general = 4.0 if nested and len(problem.unknowns) > 1 else 0.6
    general *= 15 if problem.family._needs_profile else 1
    if paths.tuned(problem):
        return Prices(0.2 if nested else 0.05, general)
    return Prices(0.7 * general, general)


class Tabulation:
    """The tables' pass over each window of a job."""

    def __init__(self, job: Job, standard: Standard, prices: Prices) -> None:
        self.job, self.catalogue, self.prices = job, Catalogue(standard, prices), prices
        problem, invariants, tables = job.problem, standard.invariants, job.worker.tables
        self.steps = paths.looking_up(problem)
        target = tables.catalogue
        target.exact, target.by_costs = invariants.exact, invariants.by_costs
        target.cuts = invariants.by_costs and problem.axes[0].unknown and shares_costs(problem)
        target.size_stride = standard.size_stride
        tables.takes_censored = not problem.family._censoring_needs_profile
        for knowledge, axis in zip((tables.first, tables.second), problem.axes, strict=False):
            knowledge.unknown = axis.unknown
        self.catalogue.describe(target)

    def _point_at_settings(self, varying: dict[int, Any]) -> None:
        tables = self.job.worker.tables
        for source, word in (
            (tables.overage, word_of("loss.costs") + OVERAGE),
            (tables.underage, word_of("loss.costs") + UNDERAGE),
            (tables.lower, word_of("optimiser.lower")),
            (tables.upper, word_of("optimiser.upper")),
            (tables.first.safe_low, word_of("region.first.given.safe_low")),
            (tables.first.safe_high, word_of("region.first.given.safe_high")),
            (tables.second.safe_low, word_of("region.second.given.safe_low")),
            (tables.second.safe_high, word_of("region.second.given.safe_high")),
        ):
            source.shared = self.job.settings.shared(word)
            source.values = span_of(varying[word]) if word in varying else (0, 0)

    def _extend(self, answers: Answers, deferred: Indices, weight: float) -> bool:
        sizes, cells = answers.counts[:, deferred].astype(np.int64)
        grew = self.catalogue.extend(sizes[cells >= 0], cells[cells >= 0], weight)
        if grew:
            self.catalogue.describe(self.job.worker.tables.catalogue)
        return grew

    def _pays(self, answers: Answers) -> bool:
        """Build what a survey asks for; tell whether enough of the window can then be looked up."""
        count = len(answers.x)
        groups = np.arange(0, count // WIDTH, max(count // WIDTH // _SURVEYED, 1))
        surveyed = (WIDTH * groups[:, None] + np.arange(WIDTH)).ravel()
        for remaining in range(_ROUNDS, -1, -1):
            self.job.run(self.steps, len(groups), groups)
            deferred = surveyed[answers.status[surveyed] == codes.DEFERRED]
            if not (
                remaining
                and len(deferred)
                and self._extend(answers, deferred, count / len(surveyed))
            ):
                break
        return (1 - len(deferred) / len(surveyed)) * self.prices.direct > self.prices.lookup

    def look_up(self, answers: Answers, varying: dict[int, Any]) -> Indices | None:
        """Fill in a window's answers; return the instances left, or None for all of them."""
        self._point_at_settings(varying)
        if len(answers.x) < WIDTH or not self._pays(answers):
            return None
        self.job.run(self.steps, -(-len(answers.x) // WIDTH))
        deferred = np.flatnonzero(answers.status == codes.DEFERRED)
        for _ in range(_ROUNDS):
            if not (len(deferred) and self._extend(answers, deferred, 1.0)):
                break
            groups = np.unique(deferred // WIDTH)
            self.job.run(self.steps, len(groups), groups)
            deferred = deferred[answers.status[deferred] == codes.DEFERRED]
        return deferred


def tabulation_for(job: Job, solve: Backend) -> Tabulation | None:
    """Start tables if the problem has a standard form and is large enough to repay the attempt."""
    problem = job.problem
    invariants = paths.family_steps(problem.family._module).invariants
    if invariants is None:
        return None
    outer = problem.outer
    # Under a kink a table is costly to build, and a safe interval for the scale mostly cuts it.
    if problem.family._has_kink and outer.unknown and np.all(outer.safe_high < math.inf):
        return None
    prices = _prices(problem)
    if math.prod(problem.shape) * prices.direct < 5 * prices.round or not has_standard_form(
        problem, invariants
    ):
        return None
    return Tabulation(job, Standard(problem, invariants, solve), prices)
