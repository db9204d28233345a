"""Loops over instances. Threads claim blocks from one counter, which evens out ragged batches."""

import math
from functools import cache
from typing import Any

import numba

from . import codes, steps
from .decisions import decision, set_bounds
from .machine.compile import FLAGS, compile_cached, inline
from .machine.lanes import WIDTH, splat
from .machine.slots import call_at, fills
from .machine.structs import fetch_add, load
from .nodes import set_parameters
from .regions import load_settings
from .state import Case


@inline
def claim(case: Case) -> tuple[int, int]:
    """The start and stop of the next block; empty when the batch or the budget is used up."""
    batch = case.batch
    if case.work > batch.budget:
        return 0, 0
    start = fetch_add(batch.cursor, batch.block)
    return start, min(start + batch.block, batch.count)


@inline
def record(case: Case, index: int, x: float, value: float, nfev: int) -> None:
    """Write out an instance's outcome under `case.status`."""
    if case.status <= codes.LAST_SUCCESS and (math.isnan(x) or not math.isfinite(value)):
        case.status = codes.NOT_CONVERGED
    solved = case.status <= codes.LAST_SUCCESS
    batch = case.batch
    batch.x[index] = x if solved else math.nan
    batch.fun[index] = value if solved else math.nan
    batch.status[index] = case.status
    batch.nfev[index] = nfev


@fills(steps.run)
def solve_instances(case: Case) -> None:
    """The general path: one instance at a time, with its nodes across the lanes."""
    case.work = 0
    while True:
        start, stop = claim(case)
        if start >= stop:
            return
        for index in range(start, stop):
            if case.batch.only_deferred and case.batch.status[index] != codes.DEFERRED:
                continue
            case.index = index
            case.user_failed, case.kinks_at = 0, math.nan
            steps.locate(case)
            if case.status == codes.DEGENERATE:
                steps.decide_for_constant(case)
            elif case.status <= codes.LAST_SUCCESS:
                set_bounds(case, case.lower, case.upper)
                steps.decide(case)
                case.x = decision(case, case.lower, case.upper)
                if case.whole and case.status <= codes.LAST_SUCCESS:
                    steps.round_decision(case)
            if case.user_failed:
                case.status = codes.USER_FUNCTION
            record(case, index, case.x, case.value, case.nfev)


@fills(steps.run)
def score_decisions(case: Case) -> None:
    """Expected loss at the decision `case.lower`, for known parameters; one instance per lane."""
    case.work = 0
    bundle, terms, strip = case.bundle, case.terms, case.scratch.strips[0]
    while True:
        block_start, block_stop = claim(case)
        if block_start >= block_stop:
            return
        for start in range(block_start, block_stop, WIDTH):
            for lane in range(WIDTH):
                case.index = min(start + lane, block_stop - 1)
                load_settings(case)
                bundle.first_start[lane] = case.first.safe_low
                bundle.second_start[lane] = case.second.safe_low
                bundle.first_cost[lane] = case.first_cost
                bundle.second_cost[lane] = case.second_cost
                bundle.x[lane] = case.lower
            first, terms.x = load(bundle.first_start, 0), load(bundle.x, 0)
            if case.has_location:
                first, terms.x = splat(0.0), terms.x - first
            set_parameters(case, strip, first, load(bundle.second_start, 0))
            terms.stretch = terms.x if case.log_scale else splat(1.0)
            terms.first_cost = load(bundle.first_cost, 0)
            terms.second_cost = load(bundle.second_cost, 0)
            steps.loss(case, strip)
            case.work += 2
            for index in range(start, min(start + WIDTH, block_stop)):
                lane = index - start
                case.batch.fun[index] = math.nan if math.isnan(bundle.x[lane]) else strip.loss[lane]


def _run_on_threads(run_address: int, case_addresses: Any) -> None:
    for worker in numba.prange(len(case_addresses)):
        call_at(run_address, case_addresses[worker])


@cache
def parallel_driver() -> Any:
    """The one parallel kernel: it runs a `run` step on each thread's case."""
    signature = numba.void(numba.int64, numba.int64[::1])
    flags = {"error_model": FLAGS["error_model"], "parallel": True, "nogil": True}
    return compile_cached(_run_on_threads, numba.njit, signature, **flags)
