"""The functions of `_demand.stock`, on the kernels."""

import ctypes
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._demand import constants as model
from .._demand.mixtures import Condition, Mixture, Pipeline, Stock
from .._kernels.machine.lanes import WIDTH
from .._kernels.state.stock import FIND_ADDITION, FIND_SHORTAGE, PROJECT, CubeRoot, Stocking
from .._kernels.stock.driver import work_on_stocks
from .blocks import run_in_blocks
from .memory import address_of, aligned, span_of

_WORTH_THREADS = 1 << 12  # points of all lattices


def _in_whole_blocks(numbers: Floats) -> Floats:
    """The last item fills the lanes left over."""
    count = numbers.shape[-1]
    if count % WIDTH:
        numbers = numbers.take(np.arange(count + -count % WIDTH), axis=-1, mode="clip")
    return np.ascontiguousarray(numbers, float)


def _run(task: int, demand: Mixture, stock: Stock, **more: Floats) -> dict[str, Floats]:
    """Return the arrays by name, once the task is done."""
    count, distributions, work = len(stock.spacing), demand.mean.shape[-2], Stocking.layout()
    given = demand._asdict() | stock._asdict() | more | {"answer": np.empty(count)}
    arrays = {name: _in_whole_blocks(numbers) for name, numbers in given.items()}
    for name, numbers in arrays.items():
        setattr(work, name, span_of(numbers))
    work.task, work.items = task, len(arrays["answer"])

    def add_scratch() -> Any:
        rows = model.COUNTS + 2, model.COUNTS, model.LATTICE, 2 * model.LATTICE
        floats = [aligned(ctypes.c_double, WIDTH * each).view(float) for each in rows]
        work.curve.table, work.curve.tails, work.own_chances, work.values = map(span_of, floats)
        others = aligned(CubeRoot.layout, distributions)
        work.curve.others = address_of(others), distributions
        return floats, others

    run_in_blocks(work_on_stocks, work, stock.chances.size >= _WORTH_THREADS, add_scratch)
    return {name: numbers[..., :count] for name, numbers in arrays.items()}


def project(pipeline: Pipeline) -> Stock:
    """Project the stock to the order's arrival."""
    count = len(pipeline.spacing)
    room = Stock(np.empty(count), pipeline.spacing, np.empty((model.LATTICE, count)))
    done = _run(PROJECT, pipeline.demand, room, arrivals=pipeline.arrivals, given=pipeline.headroom)
    return Stock(done["origin"], pipeline.spacing, done["chances"])


def least_addition(condition: Condition, stock: Stock) -> Floats:
    """Find the least amount that meets the condition on average over the stock."""
    freedom = condition.degrees_of_freedom
    more = {} if freedom is None else {"degrees_of_freedom": freedom}
    return _run(FIND_ADDITION, condition.demand, stock, given=condition.limit, **more)["answer"]


def shortage(demand: Mixture, stock: Stock, added: Floats) -> Floats:
    """Find the weighted sum of the expected shortages, once an amount is added to the stock."""
    return _run(FIND_SHORTAGE, demand, stock, given=added)["answer"]
