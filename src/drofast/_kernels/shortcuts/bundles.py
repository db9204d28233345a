"""The tuned paths' loop: move sixteen instances into lanes, and their answers out."""

import math

from ..machine.compile import inline
from ..machine.lanes import WIDTH, splat
from ..machine.slots import fills
from ..machine.spans import store
from ..machine.structs import Out
from ..rules.fixed import gap_count
from ..samples.batch import claim, find_row, record, record_region, selected
from ..state import codes
from ..state.batch import Inputs
from ..state.bundle import Extent, Problems
from ..state.costs import OVERAGE, UNDERAGE
from ..state.region import Axis
from ..state.sample import Sample
from ..state.steps import Instance, Rule
from ..state.worker import Worker


@inline
def _take_extent(rule: Rule, axis: Axis, lane: int, extent: Out[Extent]) -> None:
    extent.start[lane], extent.stop[lane] = axis.start, axis.stop
    if rule.on_grid or rule.trapezoids:
        extent.gaps[lane] = gap_count(axis)


@inline
def _take(instance: Instance, lane: int, problems: Out[Problems]) -> None:
    sample, region, weighs = instance.sample, instance.region, instance.method.weighs_by_likelihood
    origin = region.first.origin
    problems.taken[lane], problems.origin[lane] = 1.0, origin
    problems.n_obs[lane] = sample.n_obs if weighs else 0
    problems.n_units[lane] = sample.n_obs + sample.n_censored if weighs else 0
    problems.center[lane], problems.spread[lane] = sample.center - origin, sample.spread
    problems.least[lane], problems.pooled_excess[lane] = sample.least - origin, sample.pooled_excess
    _take_extent(instance.rule, region.first, lane, problems.location)
    _take_extent(instance.rule, region.second, lane, problems.scale)
    problems.overage[lane], problems.underage[lane] = (
        instance.loss.costs[OVERAGE],
        instance.loss.costs[UNDERAGE],
    )
    problems.lower[lane], problems.upper[lane] = instance.optimiser.lower, instance.optimiser.upper


@inline
def _is_censored(inputs: Inputs, index: int) -> bool:
    start, length = find_row(inputs, index)
    flagged = 0
    for position in range(start, start + length):
        flagged |= inputs.flags[position]
    return flagged != 0


@inline
def _has_kinks(sample: Sample, origin: float) -> bool:
    """Tell whether units censored before the first failure, or a location beyond it, make kinks."""
    if not sample.limits.size:
        return False
    return not sample.n_obs or sample.limits.values[0] < sample.least or origin > sample.least


@fills(Worker.run)
def solve_bundles(worker: Out[Worker]) -> None:
    """Locate instances one by one, then decide sixteen at once."""
    instance, inputs, bundle, outputs = (
        worker.instance,
        worker.inputs,
        worker.bundle,
        worker.outputs,
    )
    while True:
        block_start, block_stop = claim(
            worker.queue, bundle.blend.work + worker.fitting.probe.work // 4
        )
        if block_start >= block_stop:
            return
        for start in range(block_start, block_stop, WIDTH):
            stop = min(start + WIDTH, block_stop)
            store(bundle.problems.taken, 0, splat(0.0))
            for lane in range(stop - start):
                index = selected(worker.queue, start + lane)
                if len(inputs.flags) and not bundle.takes_censored and _is_censored(inputs, index):
                    outputs.status[index] = codes.DEFERRED
                    continue
                status = instance.method.locate(inputs, index, instance, worker.fitting)
                record_region(instance, status, index, outputs)
                outputs.status[index] = status
                if status <= codes.EMPTY_REGION and not _has_kinks(
                    instance.sample, instance.region.first.origin
                ):
                    _take(instance, lane, bundle.problems)
            bundle.decide(instance, bundle)
            found = bundle.decisions
            for lane in range(stop - start):
                index = selected(worker.queue, start + lane)
                status = outputs.status[index]
                if status <= codes.LAST_SUCCESS and math.isnan(found.x[lane]):
                    status = codes.DEFERRED
                record(
                    status, found.x[lane], found.fun[lane], int(found.nfev[lane]), index, outputs
                )
            bundle.blend.work += 4
