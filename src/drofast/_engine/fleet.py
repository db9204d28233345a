"""The functions of `reference.fleet`, on the kernels."""

import ctypes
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
from .._kernels.fleet.driver import renew_fleet, weigh_nodes
from .._kernels.machine.lanes import WIDTH
from .._kernels.machine.slots import Step
from .._kernels.state.fleet import FailureMode, FleetWork
from ..families import Family
from .blocks import in_whole_blocks, run_in_blocks
from .memory import address_of, aligned, span_of

_WORTH_THREADS = 1 << 20  # evaluations of a survival function
_ON_LATTICE = ("cycle", "own", "first_failures", "on_schedule", "renewals", "later_failures")


def _run(
    step: Step, work: Any, family: Family, arrays: dict[str, Any], points: int, effort: int
) -> None:
    """Run the step with lattices of so many points; `effort` is the evaluations for each node."""
    arrays = {name: np.ascontiguousarray(numbers) for name, numbers in arrays.items()}
    for name, numbers in arrays.items():
        setattr(work, name, span_of(numbers))
    modes, _, work.nodes = arrays["parameters"].shape
    work.laws.family, work.laws.mode_count = LIFE_FAMILIES.index(family._module), modes
    rows = dict.fromkeys(_ON_LATTICE, points + 1)
    rows |= {"further": MOST_RENEWALS * points, "at_least": MOST_RENEWALS}

    def add_scratch() -> Any:
        memory = [aligned(FailureMode.layout, modes)]
        work.laws.modes = address_of(memory[0]), modes
        for name, count in rows.items() if points else ():
            memory.append(aligned(ctypes.c_double, WIDTH * count).view(float))
            setattr(work.lattice, name, span_of(memory[-1]))
        return memory

    run_in_blocks(step, work, effort * work.nodes >= _WORTH_THREADS, add_scratch)


def log_likelihoods(family: Family, parameters: Floats, factors: Factors) -> Floats:
    """Find the log-likelihood at each column of parameters, up to a constant."""
    padded = in_whole_blocks(parameters)[None]
    levels = np.empty(padded.shape[-1])
    arrays = factors._asdict() | {"parameters": padded, "levels": levels}
    _run(weigh_nodes, FleetWork.layout(), family, arrays, 0, len(factors.lows))
    return levels[: parameters.shape[-1]]


def renew(nodes: Nodes, fleet: Fleet, lattices: Lattices) -> Renewals:
    """Find what the fleet needs under each node."""
    parameters, work = in_whole_blocks(nodes.parameters), FleetWork.layout()
    count, times, points = parameters.shape[-1], lattices.times.shape[1], int(lattices.sizes.max())
    found = Renewals(
        failures=np.zeros((times, count)),
        replacements=np.zeros((times, count)),
        failures_deficit=np.zeros((times, count)),
        replacements_deficit=np.zeros((times, count)),
        cumulants=np.zeros((2, count)),
        transform=np.zeros((2, COUNTS // 2, count)),
    )
    found.transform[0], work.replacement_age = 1.0, fleet.replacement_age
    arrays = found._asdict() | lattices._asdict()
    arrays |= {"parameters": parameters, "ages": fleet.ages, "counts": fleet.counts}
    _run(renew_fleet, work, nodes.family, arrays, points, points * len(fleet.ages))
    return Renewals(*(numbers[..., : len(nodes.weights)] for numbers in found))
