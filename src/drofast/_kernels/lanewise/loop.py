"""Take sixteen instances at a time through the stages, and gather those that need another try."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, total, where
from ..machine.slots import fills
from ..machine.spans import load, store
from ..machine.structs import Out
from ..samples.batch import claim, record, selected
from ..state import codes
from ..state.cohort import WAITING, Cohort
from ..state.worker import Worker
from .decision import decide
from .memory import deal_out
from .orders import choose_orders
from .transfer import load_members, locate_members

# A kind of later try is a sum of these flags. One with neither is only for costly instances.
_IS_FINER, _SCANS_ALL, _KINDS = 1, 2, 4
_LIST = WAITING // _KINDS
_COSTLY, _CHEAP = 1.15, 20.0  # times the mean number of nodes, and so many more
_FEW = 3  # so many instances are quicker one at a time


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
    """Put costly instances aside to run together, since all lanes wait for the slowest."""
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
    load_members(cohort.members, count, worker)
    if not any_lane(load(cases.taken, 0) > 0.0):
        return
    cohort.summarise(instance.family, cohort.data, cohort.maximum)
    cohort.profile(instance, cohort)
    locate_members(cohort.members, count, worker)
    choose_orders(instance, cohort)
    if kind < 0:
        _postpone_the_costly(count, cohort)
    if not any_lane(load(cases.taken, 0) > 0.0):
        return
    cohort.lay(instance, cohort)
    x, fun = decide(instance, cohort)
    fun -= load(cases.first_cost, 0) * instance.loss.discount
    for lane in range(count):
        if cases.taken[lane] and math.isfinite(fun[lane]):
            nfev = int(cohort.descent.nfev[lane])
            record(codes.OK, x[lane], fun[lane], nfev, cohort.members[lane], worker.outputs)
    if_undecided = _SCANS_ALL if instance.loss.is_rate and cohort.coarse_rule.rows else 0
    later = where(x == x, float(flags | _IS_FINER), float(flags | if_undecided))
    has_failed = (load(cases.taken, 0) > 0.0) & ~(abs(fun) < math.inf)
    _postpone(where(has_failed & (later > flags), later, math.nan), count, cohort)


@inline
def _next_kind(least: int, cohort: Cohort) -> int:
    """Return a kind of later try for which so many wait; negative if there is none.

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
