"""The functions of `_demand.stock`, on the kernels."""

from typing import Any

import numpy as np

from .._base.checks import Floats
from .._demand import constants as model
from .._demand.mixtures import Condition, Mixture, Pipeline, Stock
from .._kernels.state.stock import FIND_ADDITION, FIND_SHORTAGE, PROJECT, CubeRoot, Stocking
from .._kernels.stock.loop import work_on_stocks
from .blocks import in_whole_blocks, run_in_blocks
from .memory import address_of, aligned, span_of
from .spans import Spans

_WORTH_THREADS = 1 << 12  # points of all lattices
_NONE = np.empty(0)


def _run(
    task: int,
    demand: Mixture,
    stock: Stock,
    given: Floats,
    arrivals: Floats = _NONE,
    degrees_of_freedom: Floats | None = None,
) -> tuple[Floats, Stock]:
    """Do the task, and return its answer and the stock as it left it."""
    count, distributions = len(stock.spacing), demand.mean.shape[-2]
    demand, stock = Mixture(*map(in_whole_blocks, demand)), Stock(*map(in_whole_blocks, stock))
    given, arrivals = in_whole_blocks(given), in_whole_blocks(arrivals)
    degrees = _NONE if degrees_of_freedom is None else in_whole_blocks(degrees_of_freedom)
    answer = np.empty(len(given))
    work = Stocking.layout(
        task=task,
        items=len(answer),
        weight=span_of(demand.weight),
        mean=span_of(demand.mean),
        variance=span_of(demand.variance),
        degrees_of_freedom=span_of(degrees),
        arrivals=span_of(arrivals),
        given=span_of(given),
        origin=span_of(stock.origin),
        spacing=span_of(stock.spacing),
        chances=span_of(stock.chances),
        answer=span_of(answer),
    )

    def add_scratch() -> Any:
        spans, others = Spans(), aligned(CubeRoot.layout, distributions)
        work.curve.table = spans.scratch(model.COUNTS + 2)
        work.curve.tails = spans.scratch(model.COUNTS)
        work.own_chances = spans.scratch(model.LATTICE)
        work.values = spans.scratch(2 * model.LATTICE)
        work.curve.others = address_of(others), distributions
        return spans, others

    is_large = count * len(stock.chances) >= _WORTH_THREADS
    run_in_blocks(work_on_stocks, work, is_large, add_scratch)
    return answer[:count], Stock(*(numbers[..., :count] for numbers in stock))


def project(pipeline: Pipeline) -> Stock:
    """Project the stock to the order's arrival."""
    count = len(pipeline.spacing)
    room = Stock(
        origin=np.empty(count), spacing=pipeline.spacing, chances=np.empty((model.LATTICE, count))
    )
    return _run(PROJECT, pipeline.demand, room, pipeline.headroom, arrivals=pipeline.arrivals)[1]


def least_addition(condition: Condition, stock: Stock) -> Floats:
    """Find the least amount that meets the condition on average over the stock."""
    return _run(
        FIND_ADDITION,
        condition.demand,
        stock,
        condition.limit,
        degrees_of_freedom=condition.degrees_of_freedom,
    )[0]


def shortage(demand: Mixture, stock: Stock, added: Floats) -> Floats:
    """Find the weighted sum of the expected shortages, once an amount is added to the stock."""
    return _run(FIND_SHORTAGE, demand, stock, added)[0]
