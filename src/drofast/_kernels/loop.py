"""The loops over instances, which alone see all of a worker."""

import math
from functools import cache
from typing import Any

import numba

from .machine.compile import FLAGS, cached_entry, inline
from .machine.lanes import WIDTH, lane_numbers, splat, where
from .machine.slots import call_at, fills
from .machine.spans import scratch, store
from .machine.structs import Out
from .optimisers.decisions import decision, set_bounds
from .regions.locate import admit
from .rules.nodes import set_points
from .samples.batch import claim, load_settings, record, record_region, selected
from .state import codes
from .state.costs import MOST_COSTS, PLANNED, cost_in
from .state.nodes import Nodes
from .state.search import Outcome, Ranges, Search
from .state.steps import Instance
from .state.worker import Worker


@inline
def _decide(
    instance: Instance,
    nodes: Out[Nodes],
    search: Out[Search],
    ranges: Out[Ranges],
    outcome: Out[Outcome],
) -> int:
    """Find the outcome of an instance whose domain is known. Return its fault, or zero."""
    optimiser = instance.optimiser
    for position in range(instance.loss.cost_count):
        store(search.query.costs, WIDTH * position, splat(instance.loss.costs[position]))
    nodes.fault = search.fault = search.terms.undefined = 0
    nodes.probe.cache.at = nodes.probe.for_terms.at = splat(math.nan)
    nodes.probe.constants.at = search.rivals.cache.at = splat(math.nan)
    nodes.error, nodes.mixture.center = 0.0, math.nan
    search.x = search.terms.quadrature.kinks_at = math.nan
    set_bounds(instance, optimiser.lower, optimiser.upper, search)
    instance.rule.lay(instance, nodes)
    if not nodes.fault:
        instance.rule.settle(instance, nodes, search)
    outcome.x = decision(instance, search, optimiser.lower, optimiser.upper)
    outcome.fun = search.last.value
    if optimiser.rounds and not (nodes.fault or search.fault):
        optimiser.round_decision(instance, nodes, search, ranges, outcome)
    if outcome.fun < 0.0 and not instance.loss.is_users and instance.loss.tilt == 0.0:
        search.fault = search.fault or nodes.fault or codes.NOT_CONVERGED  # lost to rounding
    return codes.USER_FUNCTION if search.terms.undefined else search.fault or nodes.fault


@inline
def _work_done(worker: Worker) -> int:
    searching = worker.search.work + worker.search.terms.quadrature.work
    return worker.fitting.probe.work + worker.nodes.probe.work + searching


@fills(Worker.run)
def solve_instances(worker: Out[Worker]) -> None:
    """Run the general path: one instance at a time, with its nodes across the lanes."""
    instance, search, outcome, outputs = (
        worker.instance,
        worker.search,
        worker.outcome,
        worker.outputs,
    )
    search.query.costs = scratch(MOST_COSTS)
    while True:
        start, stop = claim(worker.queue, _work_done(worker))
        if start >= stop:
            return
        for position in range(start, stop):
            index = selected(worker.queue, position)
            status = instance.method.locate(worker.inputs, index, instance, worker.fitting)
            record_region(instance, status, index, outputs)
            search.nfev = 0
            if status == codes.DEGENERATE:
                loss, constant = instance.loss, instance.sample.constant
                status = loss.decide_for_constant(loss, instance.optimiser, constant, outcome)
            elif status <= codes.LAST_SUCCESS:
                fault = admit(instance)
                status = (
                    fault
                    or _decide(instance, worker.nodes, search, worker.ranges, outcome)
                    or status
                )
            fun = outcome.fun
            if instance.loss.discount != 0.0:
                fun -= instance.loss.costs[PLANNED] * instance.loss.discount
            record(status, outcome.x, fun, search.nfev, index, outputs)
            if len(outputs.error):
                share = worker.nodes.error + 0.4 * instance.rule.least_error
                outputs.error[index] = share * abs(outputs.fun[index])


@fills(Worker.run)
def score_decisions(worker: Out[Worker]) -> None:
    """Find the expected loss at `optimiser.lower` for known parameters, one instance per lane."""
    instance, query, terms = worker.instance, worker.search.query, worker.search.terms
    family, loss, region, strip = (
        instance.family,
        instance.loss,
        instance.region,
        worker.nodes.strips[0],
    )
    query.costs, work = scratch(MOST_COSTS), 0
    while True:
        block_start, block_stop = claim(worker.queue, work)
        if block_start >= block_stop:
            return
        for start in range(block_start, block_stop, WIDTH):
            x = first = second = splat(0.0)
            for lane in range(WIDTH):
                load_settings(worker.inputs, min(start + lane, block_stop - 1), instance)
                here = lane_numbers() == lane
                x = where(here, instance.optimiser.lower, x)
                first = where(here, region.first.given.safe_low, first)
                second = where(here, region.second.given.safe_low, second)
                for position in range(loss.cost_count):
                    query.costs[WIDTH * position + lane] = loss.costs[position]
            if instance.method.shifts:
                first, x = splat(0.0), x - first
            set_points(
                family,
                region,
                region.first,
                first,
                second,
                strip.points,
                worker.nodes.probe.constants,
            )
            query.x, query.stretch = x, x if family.log_scale else splat(1.0)
            loss.expect(loss, family, query, strip, terms)
            scores = where(x == x, terms.value - cost_in(query, PLANNED) * loss.discount, math.nan)
            work += 2 + family.tail_effort
            for index in range(start, min(start + WIDTH, block_stop)):
                worker.outputs.fun[index] = scores[index - start]


def _run_on_threads(run_address: int, worker_addresses: Any) -> None:
    for thread in numba.prange(len(worker_addresses)):
        call_at(run_address, worker_addresses[thread])


@cache
def parallel_loop() -> Any:
    """Compile the one parallel kernel, which runs a `run` step on each thread's worker."""
    signature = numba.void(numba.int64, numba.int64[::1])
    flags = {"error_model": FLAGS["error_model"], "parallel": True, "nogil": True}
    return cached_entry(_run_on_threads, signature, **flags)
