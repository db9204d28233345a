"""Move instances between the batch and the lanes, one at a time."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, splat, where
from ..machine.spans import Indices, store
from ..machine.structs import Out, floats_of
from ..regions.coordinates import inner_and_outer
from ..regions.locate import admit, conclude, reset
from ..regions.pivots import normal_upper
from ..samples.batch import find_row, load_settings, record, record_region
from ..state import codes
from ..state.cohort import Cases, Range
from ..state.costs import OVERAGE, UNDERAGE
from ..state.pivots import Pivots
from ..state.region import Axis
from ..state.steps import Instance
from ..state.worker import Worker
from .coordinates import inner_value, outer_value
from .loading import even_out, load_sample


@inline
def _copy_first_lane(cases: Out[Cases]) -> None:
    floats = floats_of(cases)
    for start in range(0, len(floats), WIDTH):
        store(floats, start, splat(floats[start]))


@inline
def _take_axis(axis: Axis, profiles: bool, lane: int, pivots: Out[Pivots], own: Out[Range]) -> None:
    has_interval = profiles and axis.unknown and axis.given.alpha > 0.0
    own.known[lane] = axis.given.safe_low
    own.score[lane] = normal_upper(pivots, 0.5 * axis.given.alpha) if has_interval else 0.0


@kernel
def load_members(members: Indices, count: int, worker: Out[Worker]) -> None:
    """Put the members' samples in the lanes. Each is DEFERRED until it has an answer."""
    instance, cohort, cases = worker.instance, worker.cohort, worker.cohort.cases
    inner, outer = inner_and_outer(instance.family, instance.region)
    store(cases.taken, 0, splat(0.0))
    for lane in range(count):
        index = members[lane]
        worker.outputs.status[index] = codes.DEFERRED
        load_settings(worker.inputs, index, instance)
        if not find_row(worker.inputs, index)[1]:  # as when a caller passes over some instances
            instance.sample.n_obs = instance.sample.n_censored = 0.0
            record_region(instance, codes.TOO_FEW_OBSERVATIONS, index, worker.outputs)
            record(codes.TOO_FEW_OBSERVATIONS, math.nan, math.nan, 0, index, worker.outputs)
            continue
        if not load_sample(instance.family, worker.inputs, index, lane, cohort.data, cases):
            continue
        is_complete = not (cases.n_beyond[lane] or cases.n_between[lane])
        if is_complete and cohort.pivots_if_complete and not instance.family.has_kink:
            continue  # tables take most of these, and a single one is quicker on the general path
        has_pivots = instance.family.has_kink and not cases.n_between[lane]
        cases.taken[lane], cases.has_pivots[lane] = 1.0, has_pivots
        _take_axis(inner, not has_pivots, lane, worker.fitting.pivots, cases.inner)
        _take_axis(outer, not has_pivots, lane, worker.fitting.pivots, cases.outer)
    if cohort.is_alone:
        _copy_first_lane(cases)
    even_out(instance.family, cohort.is_alone, cases, cohort.data)


@inline
def _adopt(found: tuple[Lanes, Lanes, Lanes], lane: int, axis: Out[Axis]) -> None:
    if axis.unknown:
        axis.estimate = found[0][lane]
    if axis.unknown and axis.given.alpha > 0.0:
        axis.low, axis.high = found[1][lane], found[2][lane]


@inline
def _take_problem(instance: Instance, lane: int, worker: Out[Worker]) -> None:
    """Copy a located instance's domain, costs and bounds."""
    cases, family, loss = worker.cohort.cases, instance.family, instance.loss
    inner, outer = inner_and_outer(family, instance.region)
    shift = 0.0 if inner.positive else inner.origin - worker.cohort.data.origin[lane]
    cases.inner.start[lane], cases.inner.stop[lane] = inner.start + shift, inner.stop + shift
    cases.outer.start[lane], cases.outer.stop[lane] = outer.start, outer.stop
    cases.first_cost[lane], cases.second_cost[lane] = loss.costs[0], loss.costs[1]
    cases.lower[lane], cases.upper[lane] = instance.optimiser.lower, instance.optimiser.upper
    if not loss.is_rate:
        both = loss.costs[OVERAGE] + loss.costs[UNDERAGE]
        cases.quantile[lane] = family.standard_quantile(
            loss.costs[UNDERAGE] / both, loss.costs[OVERAGE] / both, worker.search.score
        )


@kernel
def locate_members(members: Indices, count: int, worker: Out[Worker]) -> None:
    """Hand each fit to the steps that every path shares for its region and its domain."""
    instance, cohort, cases = worker.instance, worker.cohort, worker.cohort.cases
    method, region, data, found = instance.method, instance.region, cohort.data, cohort.maximum
    inner, outer = inner_and_outer(instance.family, region)
    inners = (
        inner_value(inner, data, found.inner.at),
        inner_value(inner, data, found.inner.low),
        inner_value(inner, data, found.inner.high),
    )
    outers = (
        outer_value(data, found.outer.at),
        outer_value(data, found.outer.low),
        outer_value(data, found.outer.high),
    )
    store(cases.taken, 0, where(found.log_likelihood == found.log_likelihood, 1.0, 0.0))
    for lane in range(count):
        if not cases.taken[lane]:
            continue
        index, status = members[lane], codes.DEFERRED
        load_settings(worker.inputs, index, instance)
        if cases.has_pivots[lane]:
            status = method.locate(worker.inputs, index, instance, worker.fitting)
        elif not math.isnan(region.first.given.low):
            reset(instance)
            instance.sample.n_obs = data.n_obs[lane]
            instance.sample.n_censored = data.n_censored[lane]
            _adopt(inners, lane, inner)
            _adopt(outers, lane, outer)
            status = conclude(method, region, codes.OK)
        if status == codes.OK:
            record_region(instance, status, index, worker.outputs)
            status = admit(instance)
        if status == codes.OK:
            _take_problem(instance, lane, worker)
        elif status == codes.WIDE_REGION:
            record(status, math.nan, math.nan, 0, index, worker.outputs)
        cases.taken[lane] = status == codes.OK
    if cohort.is_alone:
        _copy_first_lane(cases)
