"""Set a sample's censored values apart, with ties merged."""

import math

from . import codes, steps
from .machine.compile import kernel
from .machine.lanes import WIDTH, splat
from .machine.slots import fills
from .machine.structs import Span, part, store
from .scalars import round_down
from .state import Case


@kernel
def merge_ties(values: Span[float], counts: Span[float], size: int) -> int:
    """Sort the first `size` values and keep each once, with its count; return how many remain.

    Sixteen harmless entries of count zero follow them.
    """
    gap = size
    while gap > 1:  # Shell's sort, which needs no memory
        gap = max(gap * 5 // 11, 1)
        for index in range(gap, size):
            value = values[index]
            while index >= gap and values[index - gap] > value:
                values[index] = values[index - gap]
                index -= gap
            values[index] = value
    kept = 0
    for index in range(size):
        if kept and values[index] == values[kept - 1]:
            counts[kept - 1] += 1.0
        else:
            values[kept], counts[kept] = values[index], 1.0
            kept += 1
    store(values, kept, splat(1.0))
    store(counts, kept, splat(0.0))
    return kept


@fills(steps.split_censored)
def split(case: Case) -> None:
    """Where nothing is negative, "at least zero" says nothing and is left out."""
    scratch, row = case.scratch, case.sample
    never_negative = case.log_scale or case.discrete
    observed = censored = 0
    for index in range(len(row)):
        value = row[index]
        if not case.flags[index]:
            scratch.values[observed] = value
            observed += 1
        elif math.isinf(value):
            case.status = codes.INFINITE_VALUE
        elif (never_negative and value < 0.0) or (case.discrete and value > round_down(value)):
            case.status = codes.OUTSIDE_SUPPORT
        elif value > 0.0 or (value <= 0.0 and not never_negative):
            scratch.limits[censored] = value
            censored += 1
    case.sample, case.n_censored = part(scratch.values, 0, observed), censored
    case.limit_count = merge_ties(scratch.limits, scratch.limit_counts, censored)
    case.work += len(row) // WIDTH


@kernel
def pooled_moments(case: Case) -> tuple[float, float, float]:
    """Mean and sd of all values at face value, from the statistics; and the highest limit."""
    limits, counts = case.scratch.limits, case.scratch.limit_counts
    size = case.n_obs + case.n_censored
    mean = case.center * case.n_obs / size
    for index in range(case.limit_count):
        mean += limits[index] * counts[index] / size
    sd = math.hypot(case.spread, case.center - mean) * math.sqrt(case.n_obs / size)
    for index in range(case.limit_count):
        sd = math.hypot(sd, (limits[index] - mean) * math.sqrt(counts[index] / size))
    return mean, sd, limits[case.limit_count - 1] if case.limit_count else -math.inf
