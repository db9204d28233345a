"""Take instances from the batch, and put their answers back."""

import math

from ..machine.compile import inline
from ..machine.spans import fetch_add, prefetch
from ..machine.structs import Out, floats_of
from ..state import codes
from ..state.batch import Findings, Inputs, Outputs, Queue
from ..state.region import Axis
from ..state.steps import Instance

# Short rows are read in bursts that the processor does not anticipate.
_READ_AHEAD = 400


@inline
def claim(queue: Out[Queue], work: int) -> tuple[int, int]:
    """Return the start and stop of the next block; empty when the batch or the budget is used up.

    Threads claim from one counter, which evens out ragged batches.
    """
    if work > queue.budget:
        return 0, 0
    start = fetch_add(queue.cursor, queue.block)
    return start, min(start + queue.block, queue.count)


@inline
def selected(queue: Queue, position: int) -> int:
    """Return the instance that stands at a position of the queue."""
    return queue.selection[position] if len(queue.selection) else position


@inline
def load_settings(inputs: Inputs, index: int, instance: Out[Instance]) -> None:
    """Copy the numbers that differ between instances."""
    for column in range(len(inputs.varying)):
        setting = inputs.varying[column]
        floats_of(instance)[setting.target] = setting.values[index]


@inline
def find_row(inputs: Inputs, index: int) -> tuple[int, int]:
    """Return the start and length of an instance's values."""
    start, length = index * inputs.row_stride, inputs.row_length
    if len(inputs.row_edges):
        start = inputs.row_edges[2 * index]
        length = inputs.row_edges[2 * index + 1] - start
    prefetch(inputs.values, start + _READ_AHEAD)
    prefetch(inputs.values, start + _READ_AHEAD + 8)
    prefetch(inputs.values, start + _READ_AHEAD + 16)
    return start, length


@inline
def _record_ends(axis: Axis, found: bool, index: int, ends: Out[Findings]) -> None:
    if axis.unknown:
        ends.low[index] = axis.low if found else math.nan
        ends.high[index] = axis.high if found else math.nan
        ends.estimate[index] = axis.point if found else math.nan


@inline
def record_region(instance: Instance, status: int, index: int, outputs: Out[Outputs]) -> None:
    """Write out what `Method.locate` has found."""
    _record_ends(instance.region.first, status <= codes.LAST_SUCCESS, index, outputs.first)
    _record_ends(instance.region.second, status <= codes.LAST_SUCCESS, index, outputs.second)
    outputs.n_obs[index] = int(min(instance.sample.n_obs + instance.sample.n_censored + 0.5, 2e9))


@inline
def record(status: int, x: float, fun: float, nfev: int, index: int, outputs: Out[Outputs]) -> None:
    """Write out an instance's answer."""
    if status <= codes.LAST_SUCCESS and (math.isnan(x) or not math.isfinite(fun)):
        status = codes.NOT_CONVERGED
    solved = status <= codes.LAST_SUCCESS
    outputs.x[index] = x if solved else math.nan
    outputs.fun[index] = fun if solved else math.nan
    outputs.status[index] = status
    outputs.nfev[index] = nfev
