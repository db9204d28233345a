"""Sixteen instances, each seen as a standard problem in other units, whose answers are tabulated.

A standard problem is named by its size and one coordinate. The coordinate's line is cut into cells
of length one, and those into slots; each slot belongs to one piece.
"""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Column, Indices, Span
from ..machine.structs import Int32, Out, ReadOnly, Struct
from .batch import Inputs

SLOTS_PER_CELL = 8
# Coordinates lie within this of zero. Two stretches of cells follow them, for the share of a
# location's interval that its safe interval cuts off at the low end, and at the high end.
REACH, CUT_CELLS = 24, 2
# Rows up to this length are read side by side, and longer ones in turn.
SHORT_ROW = 96


class Sums(Struct):
    """Sums over the values that are present. A family says what it sums, and from which anchor."""

    count: Lanes
    first: Lanes
    second: Lanes
    least: Lanes


class Statistics(Struct):
    """The statistics of `Sample`, in lanes. `n_units` is NaN where tables cannot take a sample."""

    n_units: Lanes
    n_censored: Lanes
    center: Lanes
    spread: Lanes
    least: Lanes
    mean_excess: Lanes  # of all units, per uncensored one
    log_gap: Lanes


class Source(Struct):
    """A setting: one number per instance, or else `shared`."""

    values: Span[float]
    shared: float


class Knowledge(Struct):
    """What the call says of a parameter."""

    unknown: int
    safe_low: Source
    safe_high: Source


class Frame(Struct):
    """A change of units: a decision, and each parameter, is shift + unit * standard."""

    shift: Lanes
    unit: Lanes
    first_shift: Lanes
    first_unit: Lanes
    second_unit: Lanes
    coordinate: Lanes  # unless that is the log of the costs' ratio


class SizeTable(Struct):
    """The slots of one size."""

    start: int  # in `Catalogue.slots`
    first_slot: int
    length: int


class Catalogue(Struct):
    """The pieces that have been built. Piece zero is NaN, and stands for none."""

    size_tables: Span[SizeTable]  # by size: n_units + size_stride * n_censored
    size_stride: int
    slots: Span[Int32]
    middles: Span[float]
    stretches: Span[float]  # one over half a piece's length
    coefficients: Span[float]  # for `evaluate_eight`; if `exact`, only the constant terms
    exact: int  # the coordinate is a count and a slot, and there are no units
    by_costs: int  # the coordinate is the log of underage over overage
    cuts: int  # the first parameter is a location, and the costs are shared


class Lookup(Struct):
    """Each lane's standard answer, and what it was for."""

    size: Lanes
    coordinate: Lanes
    x: Lanes
    fun: Lanes  # for costs that add up to one, unless the table is exact
    first_low: Lanes
    first_high: Lanes
    second_low: Lanes
    second_high: Lanes
    first_estimate: Lanes
    second_estimate: Lanes


class Costs(Struct):
    """The last costs whose coordinate was needed."""

    overage: Lanes
    underage: Lanes
    log_ratio: Lanes


class Reader(Struct):
    """Memory for turning rows into columns."""

    starts: Indices
    slots: Indices
    lengths: Column
    columns: Span[float]  # room for SHORT_ROW of them
    anchor: Lanes  # a value of each sample
    sums: Sums
    row_sums: Sums


@with_steps
class Tables(Struct):
    """The path that looks answers up."""

    catalogue: ReadOnly[Catalogue]
    overage: ReadOnly[Source]
    underage: ReadOnly[Source]
    lower: ReadOnly[Source]
    upper: ReadOnly[Source]
    first: ReadOnly[Knowledge]
    second: ReadOnly[Knowledge]
    takes_censored: ReadOnly[int]
    reader: Reader
    statistics: Statistics
    frame: Frame
    costs: Costs
    free: Lookup  # with no safe interval
    cut: Lookup

    def measure(
        self,
        tables: Tables,
        inputs: Inputs,
        start: int,
        reader: Out[Reader],
        statistics: Out[Statistics],
    ) -> int:
        """Read the sixteen instances from `start` on; return the work done."""

    def accumulate(self, columns: Span[float], anchor: Lanes, sums: Out[Sums]) -> None:
        """Add runs of sixteen values, in which NaN is a missing one. Impossible values give NaN."""

    def conclude(self, anchor: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
        """Turn the sums into the statistics that the family needs, given the two counts."""

    def standardise(
        self, tables: Tables, start: int, statistics: Statistics, frame: Out[Frame]
    ) -> None:
        """Find the units; NaN in `frame.unit` where an instance has none."""
