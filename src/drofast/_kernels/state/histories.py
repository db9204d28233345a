"""The state of a pass over histories; `_demand.records` says what the numbers mean."""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Span
from ..machine.structs import Int8, Out, ReadOnly, Struct


class Shared(Struct):
    """The settings of the batch."""

    is_open: Span[float]
    past_index: Span[float]
    next_index: Span[float]
    skipped: int
    shrinkage: float
    prior_amount: float
    prior_periods: float
    horizon: int


class Rows(Struct):
    """The items."""

    sales: Span[float]
    sold_out: Span[Int8]  # empty if none did
    half_life: Span[float]


class Periods(Struct):
    """Sixteen items side by side in each period, and in one more. Unobserved amounts are zero."""

    sales: Span[float]
    observed: Span[float]
    sold_out: Span[float]
    demand: Span[float]
    bulk: Span[float]
    root: Span[float]  # the square root of the sales over the batch's index
    typical_root: Span[float]  # that of the neighbouring sales
    imputed_variance: Span[float]  # of a demand that was filled in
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
    phase_count: Span[float]
    phase_marked: Span[float]  # the zeros, or the high sales
    pattern: Span[float]
    marked: Span[float]  # a plain list of the periods with a bulk sale in any lane


class Found(Struct):
    """The findings, in their order, for sixteen items."""

    grain: Lanes
    resolution: Lanes
    periods: Lanes
    first_record: Lanes
    last_record: Lanes
    last_sale: Lanes
    stopped_for: Lanes
    bulk_rate: Lanes
    bulk_size: Lanes
    bulk_variance: Lanes
    one_off: Lanes
    one_off_age: Lanes
    mean: Lanes
    level: Lanes
    level_variance: Lanes
    growth: Lanes
    recent_demand: Lanes
    recent_forecast: Lanes
    recent_variance: Lanes
    dispersion: Lanes
    degrees_of_freedom: Lanes
    squared_error: Lanes
    observed_spread: Lanes
    expected_spread: Lanes
    jump: Lanes
    jump_score: Lanes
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
    pattern: Span[float]  # the same for each phase
    traces: Span[float]  # each is items by periods; empty if they are not wanted

    def read(self, reader: Out[Filter]) -> None:
        """Claim and filter blocks of sixteen items until none is left."""
