"""Sixteen instances side by side, one in each lane, from their samples to their decisions.

Parameters are held as coordinates: the log of a positive one, and the inner one from an origin.
A span of floats holds rows of sixteen, one number for each instance.
"""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Column, Indices, Span
from ..machine.structs import Out, ReadOnly, Struct
from .nodes import Points
from .sample import Cache
from .search import Tails
from .steps import Family, Instance

MOST_ENTRIES = 256  # of each kind in a sample; longer ones fill the lanes by themselves
MOST_CENSORED = 4096  # before their ties are merged
MOST_COUNT = 1024  # in a sample whose likelihood has a term for every count up to its largest
MOST_ORDER, EVERY_ORDER = 64, 20  # of a Gauss rule; above the second there are only even ones
MOST_COARSE_ROWS = 16  # rows of a coarse rule
TAYLOR_TERMS = 26
# A node of a Gauss rule has its place, its weight, and the values of six Legendre polynomials.
NODE_FIELDS = 8
ROW_FIELDS = 8  # the most numbers that are kept of each row of nodes at once
LINE_FIELDS = 7  # the spans of a `Line`
# In rows of sixteen floats, which `lanewise.memory` deals out; and in lines.
ROOM = LINE_FIELDS * (MOST_ORDER**2 + 2 * MOST_COARSE_ROWS) + 8 * MOST_ENTRIES + MOST_COUNT + 4096
WAITING = 4 * 32
LINES = MOST_ORDER + MOST_COARSE_ROWS


class Range(Struct):
    """What each instance says of one parameter."""

    known: Column  # its value, if it is known
    score: Column  # the normal score of its confidence level; zero for no profile interval
    start: Column  # the domain, as values from the origin
    stop: Column


class Cases(Struct):
    """The numbers that are copied from each instance in turn. All fields are columns."""

    taken: Column  # one where the instance is still to be solved, and zero elsewhere
    has_pivots: Column  # likewise: its intervals are exact, and not from the profile likelihood
    n_censored: Column
    n_exact: Column  # the number of entries of each kind
    n_beyond: Column
    n_between: Column
    inner: Range
    outer: Range
    first_cost: Column  # the overage or the planned cost: this path takes only those two losses
    second_cost: Column  # the underage, or the cost of a failure
    lower: Column
    upper: Column
    quantile: Column  # of the family's standard member, at the critical ratio


class Entries(Struct):
    """Values with their counts. A shorter sample is filled up with counts of zero."""

    values: Span[float]
    counts: Span[float]
    size: int


class Taylor(Struct):
    """A costly function of the outer parameter, as a power series."""

    coefficients: Span[float]
    center: Lanes
    shift: Lanes  # of the variable that is summed over
    radius: Lanes  # within which the series is exact to rounding


class Observations(Struct):
    """The samples, and what their family has made of them."""

    exact: Entries
    beyond: Entries  # known only to be at least so large; an age at entry counts negatively
    between: Entries  # the middles of intervals
    lows: Span[float]  # their ends; NaN where there is no lower one
    highs: Span[float]
    unmerged: Entries  # one instance's, not in rows
    n_obs: Lanes  # not censored; those in intervals count
    n_censored: Lanes
    n_late: Lanes  # units that came under watch late
    largest: Lanes
    origin: Lanes  # of the inner coordinate
    offset: Lanes  # the outer coordinate is log(value + offset)
    reach: Lanes  # how far from its origin an inner coordinate is trusted
    count: Lanes  # of the exact values; the family chooses what the two sums are
    first_sum: Lanes
    second_sum: Lanes
    series: Taylor
    histogram: Span[float]  # for a family of counts: how many exceed each
    histogram_size: int
    includes_beyond: int  # `log_exact` accounts for those entries too


class Line(Struct):
    """Points that share the outer parameter. Each span has a row for every point."""

    outer: Lanes
    size: int
    inners: Span[float]
    values: Span[float]  # the inner parameter; for a log scale, the scale of an observation
    log_likelihoods: Span[float]
    weights: Span[float]  # in a mesh they sum to one, and replace the log-likelihoods in memory
    # What `log_exact` leaves for the family's other steps: of the line, and of each point.
    parameter: Lanes
    constant: Lanes
    prepared: Span[float]
    factors: Span[float]
    # The rest is for the lines of a mesh.
    mean_factor: Lanes  # a point's mean over its value
    center: Lanes  # as in `Points`, at the mean inner coordinate
    width: Lanes
    length: Lanes  # in the inner coordinate
    losses: Span[float]  # expected, at the last decision tried, and their derivatives there
    slopes: Span[float]


class LineTails(Struct):
    """What `Tails` holds, for each point of a line; and room to work them out."""

    above: Span[float]
    density: Span[float]
    density_slope: Span[float]
    capped: Span[float]
    arguments: Span[float]
    sums: Span[float]
    powers: Span[float]
    coefficients: Span[float]
    points: Points
    constants: Cache
    of_points: Tails


class Estimate(Struct):
    """The maximum-likelihood estimate of one coordinate."""

    at: Lanes
    width: Lanes  # its standard error with the other parameter held
    error: Lanes  # and with that free
    low: Lanes  # the ends of its profile interval
    high: Lanes


class Maximum(Struct):
    """The top of the likelihood; NaN where it was not found."""

    inner: Estimate
    outer: Estimate
    log_likelihood: Lanes
    correlation: Lanes
    stretch: Lanes  # how many times as far as for a normal likelihood the farthest limit lies


class Mesh(Struct):
    """Rows of nodes, each along a line. A lone instance has sixteen rows in one line's lanes."""

    lines: Span[Line]
    room: Span[float]
    shares: Span[float]  # of each row in the weight
    rows: int
    columns: int


class Cubature(Struct):
    """A product of Gauss rules whose orders each instance chooses for itself."""

    mesh: Mesh
    row_order: Lanes
    column_order: Lanes
    is_trimmed: Lanes  # one where rows are cut to their part with weight
    row_nodes: Span[float]
    column_nodes: Span[float]
    across: Span[float]  # each row's coordinate
    cuts: Span[float]  # for each row, one for a trimmed low end and one for a trimmed high end
    table: Span[float]  # sums over the rows, `ROW_FIELDS` for each
    starts: Indices


class Totals(Struct):
    """The objective at one decision, as in `Evaluation`. A cost rate's slope is in the log age."""

    value: Lanes
    slope: Lanes
    curvature: Lanes
    third_derivative: Lanes
    floor: Lanes
    below: Lanes


class Descent(Struct):
    """The search for the decision, in its coordinate."""

    x: Lanes  # at which `totals` holds
    natural: Lanes  # the same as a decision
    step: Lanes  # from there to the minimum; NaN where that was not found
    lower: Lanes  # the bounds
    upper: Lanes
    center: Lanes  # as in `Mixture`
    width: Lanes
    node_width: Lanes
    totals: Totals
    nfev: Lanes


@with_steps
class Cohort(Struct):
    """The path for one instance in each lane, and its steps."""

    gauss_rules: ReadOnly[Span[float]]
    pivots_if_complete: ReadOnly[int]  # an uncensored sample has exact intervals
    room: Span[float]
    lines: Span[Line]
    members: Indices
    waiting: Span[int]  # a list for each kind of later try
    waiting_counts: Indices
    is_finer: int  # an earlier try had too few nodes
    scans_all: int  # or its coarse rule left the global minimum undecided
    is_alone: int  # all lanes hold one instance, so they can share out its rows
    cases: Cases
    data: Observations
    probe: Line  # for the profile, and for trimming
    low_logs: Span[float]  # room for two results of `log_beyond`
    high_logs: Span[float]
    maximum: Maximum
    cubature: Cubature
    coarse_rule: Mesh  # a few nodes with the cubature's moments
    descent: Descent
    tails: LineTails
    line_totals: Totals
    work: int

    def summarise(self, family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
        """Set the statistics, and a rough `at` and `width` of both coordinates."""

    def log_exact(self, data: Observations, line: Out[Line]) -> None:
        """Set `line.log_likelihoods` for the exact values, up to a constant."""

    def log_beyond(
        self, line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]
    ) -> None:
        """Set the log of the chance of at least this much, for each point.

        Under a log scale, `at` is the value's log less the origin.
        """

    def find_tails(
        self, family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]
    ) -> None:
        """Find the tails at x, to the rounding of one and of the mean; `at` is as above."""

    def expect(self, instance: Instance, line: Out[Line], cohort: Out[Cohort]) -> None:
        """Set the line's losses and slopes, and `line_totals`, for the decision in `descent`."""

    def log_likelihood(self, line: Out[Line], cohort: Out[Cohort]) -> None:
        """Set `line.log_likelihoods` for the whole sample."""

    def profile(self, instance: Instance, cohort: Out[Cohort]) -> None:
        """Find the maximum, and the ends of the profile intervals."""

    def lay(self, instance: Instance, cohort: Out[Cohort]) -> None:
        """Cover the domain with the cubature, and with a coarse rule if it has two dimensions."""

    def evaluate(self, instance: Instance, mesh: Out[Mesh], cohort: Out[Cohort]) -> None:
        """Set `descent.totals` for the decision `descent.x`."""

    def minimise(self, instance: Instance, cohort: Out[Cohort]) -> None:
        """Set `descent.x` and `descent.step`, with the cubature's strips evaluated there."""
