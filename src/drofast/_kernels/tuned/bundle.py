"""Move sixteen instances into lanes, and their answers out."""

import math

from .. import codes, steps
from ..drivers import claim, record
from ..fixed_rules import gap_count
from ..machine.compile import inline
from ..machine.lanes import WIDTH, splat
from ..machine.slots import fills
from ..machine.structs import store
from ..regions import point_at_sample
from ..state import Case


@inline
def _take(case: Case, lane: int) -> None:
    bundle, first, second = case.bundle, case.first, case.second
    bundle.n_obs[lane] = case.n_obs if case.weighs_by_likelihood else 0
    bundle.n_units[lane] = case.n_obs + case.n_censored if case.weighs_by_likelihood else 0
    bundle.center[lane] = case.center - case.origin
    bundle.spread[lane] = case.pooled_mean if case.limit_count else case.spread
    bundle.first_start[lane], bundle.first_stop[lane] = first.start, first.stop
    bundle.second_start[lane], bundle.second_stop[lane] = second.start, second.stop
    if case.on_grid or case.trapezoids:
        bundle.first_gaps[lane], bundle.second_gaps[lane] = gap_count(first), gap_count(second)
    bundle.origin[lane] = case.origin
    bundle.first_cost[lane], bundle.second_cost[lane] = case.first_cost, case.second_cost
    bundle.lower[lane], bundle.upper[lane] = case.lower, case.upper


@inline
def _is_censored(case: Case) -> bool:
    point_at_sample(case)
    flagged = 0
    for index in range(len(case.flags)):
        flagged |= case.flags[index]
    return flagged != 0


@fills(steps.run)
def solve_bundles(case: Case) -> None:
    """Locate instances one by one, then decide sixteen at once.

    A lane with `bundle.x` NaN is idle on the way in, and deferred on the way out.
    """
    case.work = 0
    bundle, batch = case.bundle, case.batch
    while True:
        block_start, block_stop = claim(case)
        if block_start >= block_stop:
            return
        for start in range(block_start, block_stop, WIDTH):
            stop = min(start + WIDTH, block_stop)
            store(bundle.x, 0, splat(math.nan))
            for index in range(start, stop):
                case.index = index
                if len(batch.flags) and not case.has_kink and _is_censored(case):
                    batch.status[index] = codes.DEFERRED
                    continue
                steps.locate(case)
                batch.status[index] = case.status
                # Units censored before the first failure, or a location beyond it, put kinks
                # in the likelihood.
                early = case.limit_count and (
                    not case.n_obs
                    or case.scratch.limits[0] < case.center
                    or case.origin > case.center
                )
                if case.status <= codes.EMPTY_REGION and not early:
                    _take(case, index - start)
                    bundle.x[index - start] = 0.0
            steps.decide_bundle(case)
            for index in range(start, stop):
                lane = index - start
                case.status = batch.status[index]
                if case.status <= codes.LAST_SUCCESS and math.isnan(bundle.x[lane]):
                    case.status = codes.DEFERRED
                record(case, index, bundle.x[lane], bundle.fun[lane], int(bundle.nfev[lane]))
            case.work += 4
