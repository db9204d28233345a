"""The state of a pass over histories; `_call.filtering` says what the numbers mean."""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Span
from ..machine.structs import Int8, Out, ReadOnly, Struct


class Shared(Struct):
    """The settings, and the constants of the model."""

    is_open: Span[float]
    past_index: Span[float]
    next_index: Span[float]
    skipped: int
    shrinkage: float
    prior_amount: float
    prior_periods: float
    horizon: int
    memory_spread: float
    error_memory: float
    least_error_memory: float
    seasons_remembered: float
    chance_sales: float
    most_squared_error: float
    rounds: int


class Rows(Struct):
    """The items."""

    sales: Span[float]
    sold_out: Span[Int8]  # empty if none did
    half_life: Span[float]
    cover: Span[float]


class Periods(Struct):
    """Sixteen items side by side in each period, and in one more. Unobserved amounts are zero."""

    sales: Span[float]
    observed: Span[float]
    sold_out: Span[float]
    demand: Span[float]
    doubt: Span[float]  # the variance of a demand that was filled in
    index: Span[float]
    base: Span[float]
    level: Span[float]  # from the periods before
    inflation: Span[float]  # the level's variance over the dispersion
    weight: Span[float]  # of the period's error
    unit: Span[float]  # the variance at a dispersion of one
    square: Span[float]  # the error's
    demand_before: Span[float]
    index_before: Span[float]
    phase_demand: Span[float]
    phase_base: Span[float]


class Found(Struct):
    """The findings, in their order, for sixteen items."""

    grain: Lanes
    is_whole: Lanes
    periods: Lanes
    mean: Lanes
    level: Lanes
    level_variance: Lanes
    exposure: Lanes
    dispersion: Lanes
    freedom: Lanes
    squared_error: Lanes
    observed_spread: Lanes
    expected_spread: Lanes
    jump: Lanes
    jump_score: Lanes
    outlier_share: Lanes
    sold_out_share: Lanes


@with_steps
class Filter(Struct):
    """All that one thread owns."""

    shared: ReadOnly[Shared]
    rows: ReadOnly[Rows]
    cursor: Span[int]
    periods: Periods
    found: Found
    findings: Span[float]  # a row for each, with room for whole blocks
    demand: Span[float]  # the traces; empty if they are not wanted
    base: Span[float]

    def read(self, reader: Out[Filter]) -> None:
        """Claim and filter blocks of sixteen items until none is left."""
