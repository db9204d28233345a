"""Move instances into the lanes, through the stages, and their answers out."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, maximum, minimum, splat, total, where
from ..machine.slots import fills
from ..machine.spans import Indices, load, store
from ..machine.structs import Out, floats_of
from ..regions.coordinates import inner_and_outer
from ..regions.locate import admit, conclude, reset
from ..regions.pivots import normal_upper
from ..samples.batch import claim, find_row, load_settings, record, record_region, selected
from ..special.elementary import exp, log
from ..state import codes
from ..state.cohort import WAITING, Cases, Cohort, Range
from ..state.pivots import Pivots
from ..state.region import TINY, Axis
from ..state.steps import Instance
from ..state.worker import Worker
from .coordinates import decides_in_logs, inner_value, outer_value
from .error import estimate_error
from .loading import even_out, load_sample
from .memory import deal_out
from .orders import choose_orders

# Of an instance's estimated error; docs/accuracy.md promises twice as much.
_ACCEPTED_ERROR = 5e-8
# A kind of later try is a sum of these flags. One with neither is only for costly instances.
_IS_FINER, _SCANS_ALL, _KINDS = 1, 2, 4
_LIST = WAITING // _KINDS
_COSTLY, _CHEAP = 1.15, 20.0  # times the mean number of nodes, and so many more
_FEW = 3  # so many instances are quicker one at a time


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
def _load(members: Indices, count: int, worker: Out[Worker]) -> None:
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
        has_pivots = instance.family.has_kink or (
            cohort.pivots_if_complete and not cases.n_beyond[lane]
        )
        has_pivots = has_pivots and not cases.n_between[lane]
        if has_pivots and not instance.family.has_kink:
            continue  # tables take most of these, and a single one is quicker on the general path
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
    cases.first_cost[lane], cases.second_cost[lane] = loss.first_cost, loss.second_cost
    cases.lower[lane], cases.upper[lane] = instance.optimiser.lower, instance.optimiser.upper
    if not loss.is_rate:
        both = loss.first_cost + loss.second_cost
        cases.quantile[lane] = family.standard_quantile(
            loss.second_cost / both, loss.first_cost / both, worker.search.score
        )


@kernel
def _locate(members: Indices, count: int, worker: Out[Worker]) -> None:
    """Hand each fit to the rules that every path shares for its region and its domain."""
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
    store(cases.taken, 0, where(found.level == found.level, 1.0, 0.0))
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
        elif status == codes.VAGUE:
            record(status, math.nan, math.nan, 0, index, worker.outputs)
        cases.taken[lane] = status == codes.OK
    if cohort.is_alone:
        _copy_first_lane(cases)


@inline
def _coordinate(instance: Instance, origin: Lanes, decision: Lanes) -> Lanes:
    return log(maximum(decision, TINY)) if decides_in_logs(instance) else decision - origin


@kernel
def _decide(instance: Instance, cohort: Out[Cohort]) -> tuple[Lanes, Lanes]:
    """The decisions and the objective there; NaN where a check fails."""
    descent, at, cases = cohort.descent, cohort.descent.totals, cohort.cases
    is_taken, in_logs = load(cases.taken, 0) > 0.0, decides_in_logs(instance)
    lower, upper = (
        where(is_taken, load(cases.lower, 0), 0.0),
        where(is_taken, load(cases.upper, 0), 1.0),
    )
    origin = cohort.data.origin if instance.method.shifts else splat(0.0)
    descent.lower = _coordinate(instance, origin, lower)
    descent.upper = _coordinate(instance, origin, upper)
    descent.nfev = splat(0.0)
    cohort.minimise(instance, cohort)
    step, end = descent.step, descent.x + descent.step
    x = minimum(maximum(exp(end) if in_logs else origin + end, lower), upper)
    x = where(
        end <= descent.lower,
        maximum(lower, 0.0) if in_logs or instance.family.discrete else lower,
        x,
    )
    rise = at.slope if instance.family.discrete else at.slope + 0.5 * step * at.curvature
    rise *= descent.natural if in_logs and not instance.loss.is_rate else splat(1.0)
    fun = at.value + where(step != 0.0, step * rise, 0.0)
    is_accurate = (fun > 0.0) & (estimate_error(instance, cohort) <= _ACCEPTED_ERROR)
    return where(end >= descent.upper, upper, x), where(is_accurate, fun, math.nan)


@inline
def _postpone(where_to: Lanes, count: int, cohort: Out[Cohort]) -> None:
    """Put members on the lists for later tries; NaN stands for none."""
    for lane in range(count):
        if not math.isnan(where_to[lane]):
            kind = int(where_to[lane])
            cohort.waiting[kind * _LIST + cohort.waiting_counts[kind]] = cohort.members[lane]
            cohort.waiting_counts[kind] += 1


@inline
def _postpone_the_costly(count: int, cohort: Out[Cohort]) -> None:
    """All lanes take as long as the slowest, so those had better be among their like."""
    is_taken, cubature = load(cohort.cases.taken, 0) > 0.0, cohort.cubature
    nodes = where(is_taken, cubature.row_order * cubature.column_order, 0.0)
    is_costly = nodes > _COSTLY * total(nodes) / count + _CHEAP
    _postpone(where(is_costly, 0.0, math.nan), count, cohort)
    store(cohort.cases.taken, 0, where(is_taken & ~is_costly, 1.0, 0.0))


@kernel
def _solve(count: int, kind: int, worker: Out[Worker]) -> None:
    """Answer the members, or leave them DEFERRED. The kind is of a later try, or negative."""
    instance, cohort, cases = worker.instance, worker.cohort, worker.cohort.cases
    cohort.is_alone, cohort.work, flags = count == 1, cohort.work + WIDTH, max(kind, 0)
    cohort.is_finer, cohort.scans_all = flags & _IS_FINER, flags & _SCANS_ALL
    _load(cohort.members, count, worker)
    if not any_lane(load(cases.taken, 0) > 0.0):
        return
    cohort.summarise(instance.family, cohort.data, cohort.maximum)
    cohort.profile(instance, cohort)
    _locate(cohort.members, count, worker)
    choose_orders(instance, cohort)
    if kind < 0:
        _postpone_the_costly(count, cohort)
    if not any_lane(load(cases.taken, 0) > 0.0):
        return
    cohort.lay(instance, cohort)
    x, fun = _decide(instance, cohort)
    fun -= load(cases.first_cost, 0) * instance.loss.discount
    for lane in range(count):
        if cases.taken[lane] and math.isfinite(fun[lane]):
            nfev = int(cohort.descent.nfev[lane])
            record(codes.OK, x[lane], fun[lane], nfev, cohort.members[lane], worker.outputs)
    in_doubt = _SCANS_ALL if instance.loss.is_rate and cohort.sketch.rows else 0
    later = where(x == x, float(flags | _IS_FINER), float(flags | in_doubt))
    has_failed = (load(cases.taken, 0) > 0.0) & ~(abs(fun) < math.inf)
    _postpone(where(has_failed & (later > flags), later, math.nan), count, cohort)


@inline
def _next_kind(least: int, cohort: Cohort) -> int:
    """A kind of later try for which so many wait; negative if there is none.

    A try adds only to later lists. Those go first if they are full, so that none overflows.
    """
    for kind in range(_KINDS - 1, -1, -1):
        if cohort.waiting_counts[kind] >= WIDTH:
            return kind
    for kind in range(_KINDS):
        if cohort.waiting_counts[kind] >= least:
            return kind
    return -1


@fills(Worker.run)
def solve_cohorts(worker: Out[Worker]) -> None:
    """Solve sixteen instances at a time. Those that need another try wait for each other."""
    cohort, start, stop = worker.cohort, 0, 0
    deal_out(cohort)
    while True:
        if start >= stop:
            start, stop = claim(worker.queue, cohort.work)
        kind = _next_kind(WIDTH if start < stop else 1, cohort)
        count = min(stop - start if kind < 0 else cohort.waiting_counts[kind], WIDTH)
        if count <= 0:
            return
        count = 1 if count <= _FEW else count
        for lane in range(count):
            if kind < 0:
                cohort.members[lane], start = selected(worker.queue, start), start + 1
            else:
                cohort.waiting_counts[kind] -= 1
                cohort.members[lane] = cohort.waiting[kind * _LIST + cohort.waiting_counts[kind]]
        _solve(count, kind, worker)
