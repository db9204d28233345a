"""The functions of `reference.fleet`, on the kernels."""

from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.fleet import (
    COUNTS,
    LIFE_FAMILIES,
    MOST_RENEWALS,
    Factors,
    Fleet,
    Lattices,
    Nodes,
    Renewals,
)
from .._kernels.fleet.loop import renew_fleet, weigh_nodes
from .._kernels.machine.slots import Step
from .._kernels.state.fleet import FailureMode, FleetWork, TimeLattice
from ..families import Family
from .blocks import in_whole_blocks, run_in_blocks
from .memory import address_of, aligned, span_of
from .spans import Spans

_WORTH_THREADS = 1 << 20  # evaluations of a survival function


def _lattice_scratch(points: int, spans: Spans) -> Any:
    return TimeLattice.layout(
        cycle=spans.scratch(points + 1),
        own=spans.scratch(points + 1),
        first_failures=spans.scratch(points + 1),
        on_schedule=spans.scratch(points + 1),
        renewals=spans.scratch(points + 1),
        later_failures=spans.scratch(points + 1),
        further=spans.scratch(MOST_RENEWALS * points),
        at_least=spans.scratch(MOST_RENEWALS),
    )


def _run(
    step: Step, work: Any, family: Family, parameters: Floats, points: int, effort: int
) -> None:
    """Run the step with lattices of so many points; `effort` is the evaluations for each node."""
    work.parameters, (modes, _, work.nodes) = span_of(parameters), parameters.shape
    work.laws.family, work.laws.mode_count = LIFE_FAMILIES.index(family._module), modes

    def add_scratch() -> Any:
        spans, laws = Spans(), aligned(FailureMode.layout, modes)
        work.laws.modes = address_of(laws), modes
        if points:
            work.lattice = _lattice_scratch(points, spans)
        return spans, laws

    run_in_blocks(step, work, effort * work.nodes >= _WORTH_THREADS, add_scratch)


def log_likelihoods(family: Family, parameters: Floats, factors: Factors) -> Floats:
    """Find the log-likelihood at each column of parameters, up to a constant."""
    padded, spans = in_whole_blocks(parameters)[None], Spans()
    found = np.empty(padded.shape[-1])
    work = FleetWork.layout(
        lows=spans.of(factors.lows),
        highs=spans.of(factors.highs),
        counts=spans.of(factors.counts),
        log_likelihood=span_of(found),
    )
    _run(weigh_nodes, work, family, padded, points=0, effort=len(factors.lows))
    return found[: parameters.shape[-1]]


def renew(nodes: Nodes, fleet: Fleet, lattices: Lattices) -> Renewals:
    """Find what the fleet needs under each node."""
    parameters, spans = in_whole_blocks(nodes.parameters), Spans()
    count, times, points = parameters.shape[-1], lattices.times.shape[1], int(lattices.sizes.max())
    found = Renewals(
        failures=np.zeros((times, count)),
        replacements=np.zeros((times, count)),
        failures_deficit=np.zeros((times, count)),
        replacements_deficit=np.zeros((times, count)),
        cumulants=np.zeros((2, count)),
        transform=np.zeros((2, COUNTS // 2, count)),
    )
    found.transform[0] = 1.0
    work = FleetWork.layout(
        ages=spans.of(fleet.ages),
        counts=spans.of(fleet.counts),
        replacement_age=fleet.replacement_age,
        steps=spans.of(lattices.steps),
        sizes=spans.of(lattices.sizes, np.int64),
        periods=spans.of(lattices.periods, np.int64),
        times=spans.of(lattices.times),
        failures=span_of(found.failures),
        replacements=span_of(found.replacements),
        failures_deficit=span_of(found.failures_deficit),
        replacements_deficit=span_of(found.replacements_deficit),
        cumulants=span_of(found.cumulants),
        transform=span_of(found.transform),
    )
    _run(renew_fleet, work, nodes.family, parameters, points, effort=points * len(fleet.ages))
    return Renewals(*(numbers[..., : len(nodes.weights)] for numbers in found))
