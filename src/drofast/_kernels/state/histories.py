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
    weighs_drivers: int


class Rows(Struct):
    """The items."""

    sales: Span[float]
    sold_out: Span[Int8]  # empty if none did
    half_life: Span[float]


class DriverRows(Struct):
    """The items' drivers and their effects; every span is empty if there are none."""

    values: Span[float]  # each driver's rows in turn
    regular: Span[float]  # one for each of those rows
    first_row: Span[int]  # of each driver, and after the last
    is_logarithmic: Span[int]
    term_driver: Span[int]
    term_lag: Span[int]
    term_is_seasonal: Span[int]
    term_noise: Span[float]
    effects: Span[float]  # items by terms
    contrasts: Span[float]  # items by phases


class DriverPeriods(Struct):
    """The drivers of sixteen items, side by side."""

    departures: Span[float]  # drivers by periods, after one period of zeros; NaN is unknown
    contrasts: Span[float]
    effects: Span[float]
    recent: Span[float]  # each term's weighted sum over the periods so far
    slopes: Span[float]  # of the log forecast in each effect; then the error
    equations: Span[float]


class Periods(Struct):
    """Sixteen items side by side in each period, and in one more. Unobserved amounts are zero."""

    sales: Span[float]
    observed: Span[float]
    sold_out: Span[float]
    scale: Span[float]  # by which the sales were divided, for their lift
    batch_index: Span[float]  # the batch's seasonal index, times the rest of the lift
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
    """The memory of one thread."""

    shared: ReadOnly[Shared]
    rows: ReadOnly[Rows]
    drivers: ReadOnly[DriverRows]
    cursor: Span[int]
    periods: Periods
    driven: DriverPeriods
    found: Found
    findings: Span[float]  # a row for each, with room for whole blocks
    pattern: Span[float]  # the same for each phase
    traces: Span[float]  # each is items by periods; empty if they are not wanted
    equations: Span[float]  # a row for each entry, like the findings; or empty

    def read(self, reader: Out[Filter]) -> None:
        """Claim and filter blocks of sixteen items until none is left."""
