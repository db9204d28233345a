"""Run one block of replications."""

import dataclasses
from typing import Any

import numpy as np

from ..._api.routes import always_compiling
from ..._api.solve import expected_loss, solve
from ..._base.checks import Floats
from ..._base.sharing import one_thread
from ...result import Result
from ...status import Status
from .cells import Block
from .tally import Outcome, Tally

# Costs that differ by less than the solver's own accuracy are equal.
_TIE = 1e-9


def _count(flags: Any) -> int:
    return int(np.count_nonzero(flags))


def _moments(values: Floats) -> tuple[float, float]:
    if not len(values):
        return 0.0, 0.0
    mean = values.mean()
    deviations = values - mean
    # Not a dot product, whose rounding would depend on the BLAS library's thread count.
    return float(mean), float(np.square(deviations, out=deviations).sum())


def _region_counts(result: Result, truth: dict[str, Any], same_family: bool) -> tuple[int, int]:
    """Count the replications whose region holds the truth, and those whose region was empty."""
    covers = (result.status == Status.OK.value) & same_family
    for name, (low, high) in result.region.items() if same_family else ():
        covers &= (low <= truth[name]) & (truth[name] <= high)
    return _count(covers), _count(result.status == Status.EMPTY_REGION.value)


@always_compiling()
def simulate(block: Block) -> Outcome:
    """Draw the block's samples, let every method decide on them, and score the decisions."""
    cell, count = block.cell, block.size
    rng = cell.truth.generator(block.seed, cell.n_obs, block.number)
    values = cell.truth.draw_parameters(rng, count)
    samples = cell.truth.draw(rng, values, (count, cell.n_obs), cell.draws_statistics)
    actual = cell.truth.family._with(**values)
    feasible = {
        name: cell.options[name]
        for name in ("bounds", "integer", "constraints")
        if name in cell.options
    }

    costs = np.empty((len(cell.methods) + 1, count))
    costs[-1] = solve(None, actual, cell.loss, errors="raise", **feasible).fun
    regions = []
    for row, method in enumerate(cell.methods):
        data = None if method.startswith("prior_") else samples  # then once is enough
        result = solve(
            data, cell.family, cell.loss, method, alpha=cell.alpha, errors="ignore", **cell.options
        )
        costs[row] = expected_loss(result.x, actual, cell.loss)
        status: Any = np.broadcast_to(result.status, count)
        same_family = actual._kind() == cell.family._kind()
        regions.append(
            _region_counts(dataclasses.replace(result, status=status), values, same_family)
        )

    least = np.fmin.reduce(costs[:-1], axis=0)
    is_best = costs[:-1] <= least + _TIE * abs(least)
    alone = is_best.sum(axis=0, dtype=np.int8) == 1
    tallies = []
    for cost, best, (covered, empty) in zip(costs, is_best, regions, strict=False):
        regret, solved = cost - costs[-1], ~np.isnan(cost)
        if not solved.all():
            regret, cost = regret[solved], cost[solved]
        wins = _count(best & alone)
        mean_regret, regret_squares = _moments(regret)
        mean_cost, cost_squares = _moments(cost)
        tallies.append(
            Tally(
                solved=len(cost),
                failed=count - len(cost),
                wins=wins,
                ties=_count(best) - wins,
                covered=covered,
                empty=empty,
                regret=mean_regret,
                regret_squares=regret_squares,
                cost=mean_cost,
                cost_squares=cost_squares,
            )
        )
    return Outcome(tallies, costs if block.keep_costs else None)


def simulate_on_one_thread(block: Block) -> Outcome:
    """Run a block on one thread, since an executor's workers fill the cores between them."""
    with one_thread():
        return simulate(block)
