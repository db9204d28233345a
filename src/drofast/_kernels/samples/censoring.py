"""Set a sample's censored values apart, with ties merged."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import splat
from ..machine.scalars import round_down
from ..machine.slots import fills
from ..machine.spans import part, store
from ..machine.structs import Out
from ..state import codes
from ..state.batch import Inputs
from ..state.region import Region
from ..state.sample import Sample, Tally
from ..state.steps import Family, Method


@inline
def merge_ties(tally: Out[Tally], counted: bool) -> None:
    """Sort the values and keep each once, with its count. Sixteen harmless entries follow them.

    Unless they are `counted` already, each counts once.
    """
    values, counts, size = tally.values, tally.counts, tally.size
    gap = size
    while gap > 1:  # Shell's sort, which needs no memory
        gap = max(gap * 5 // 11, 1)
        for index in range(gap, size):
            value, count = values[index], counts[index]
            while index >= gap and values[index - gap] > value:
                values[index] = values[index - gap]
                if counted:
                    counts[index] = counts[index - gap]
                index -= gap
            values[index] = value
            if counted:
                counts[index] = count
    kept = 0
    for index in range(size):
        count = counts[index] if counted else 1.0
        if kept and values[index] == values[kept - 1]:
            counts[kept - 1] += count
        else:
            values[kept], counts[kept] = values[index], count
            kept += 1
    store(values, kept, splat(1.0))
    store(counts, kept, splat(0.0))
    tally.size = kept


@fills(Method.sort_out)
def split(family: Family, region: Region, inputs: Inputs, start: int, sample: Out[Sample]) -> int:
    """Set the censored values apart. "At least zero" is left out where nothing is negative."""
    row, values, limits = sample.row, sample.kept.values, sample.limits.values
    never_negative = family.log_scale or family.discrete
    status, observed, censored = codes.OK, 0, 0
    for index in range(len(row)):
        value = row[index]
        if not inputs.flags[start + index]:
            values[observed] = value
            observed += 1
        elif math.isinf(value):
            status = codes.INFINITE_VALUE
        elif (never_negative and value < 0.0) or (family.discrete and value > round_down(value)):
            status = codes.OUTSIDE_SUPPORT
        elif value > 0.0 or (value <= 0.0 and not never_negative):
            limits[censored] = value
            censored += 1
    sample.row = part(values, 0, observed)
    sample.n_censored = sample.limits.size = censored
    merge_ties(sample.limits, False)
    return status


@inline
def highest(tally: Tally) -> float:
    """Return the last of the sorted values; minus infinity if there is none."""
    return tally.values[tally.size - 1] if tally.size else -math.inf


@inline
def has_entries(limits: Tally) -> bool:
    """Tell whether some units came under watch late."""
    found = False
    for index in range(limits.size):
        found |= limits.counts[index] < 0.0
    return found


@kernel
def pooled_moments(sample: Sample, spread: float) -> tuple[float, float]:
    """Return the mean and sd of all values at face value, given the uncensored ones' spread."""
    limits, counts = sample.limits.values, sample.limits.counts
    size = sample.n_obs
    for index in range(sample.limits.size):
        size += max(counts[index], 0.0)
    mean = sample.center * sample.n_obs / size
    for index in range(sample.limits.size):
        mean += limits[index] * max(counts[index], 0.0) / size
    sd = math.hypot(spread, sample.center - mean) * math.sqrt(sample.n_obs / size)
    for index in range(sample.limits.size):
        sd = math.hypot(sd, (limits[index] - mean) * math.sqrt(max(counts[index], 0.0) / size))
    return mean, sd
