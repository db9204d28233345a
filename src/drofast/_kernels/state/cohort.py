"""Sixteen instances side by side, one in each lane, from their samples to their decisions.

Parameters are held as coordinates: the log of a positive one, and the inner one from an origin.
A span of floats holds rows of sixteen, one number for each instance.
"""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Column, Indices, Span
from ..machine.structs import Out, ReadOnly, Struct
from .nodes import Strip
from .sample import Cache
from .search import Query, Terms
from .steps import Family, Instance

MOST_ENTRIES = 256  # of each kind in a sample; longer ones fill the lanes by themselves
MOST_COUNT = 1024  # in a sample whose likelihood has a term for every count up to its largest
MOST_ORDER = 64  # of a Gauss rule
TAYLOR_TERMS = 26
# A node of a Gauss rule has its place, its weight, and the values of six Legendre polynomials.
NODE_FIELDS = 8
ROW_FIELDS = 8  # the most numbers that are kept of each row of nodes at once
# In rows of sixteen floats; `lanewise.memory` deals them out.
ROOM = (
    8 * MOST_ENTRIES + MOST_COUNT + TAYLOR_TERMS + MOST_ORDER * (2 * NODE_FIELDS + ROW_FIELDS + 10)
)


class Range(Struct):
    """What each instance says of one parameter."""

    known: Column  # its value, if it is known
    score: Column  # the normal score of its interval's level; zero for no profile interval
    start: Column  # the domain, as values from the origin
    stop: Column


class Cases(Struct):
    """The numbers that are copied from each instance in turn. All fields are columns."""

    taken: Column  # one where the instance is still to be solved, and zero elsewhere
    has_pivots: Column  # likewise: its intervals are exact, and not from the profile likelihood
    n_obs: Column
    n_censored: Column
    largest: Column
    n_exact: Column  # the number of entries of each kind
    n_beyond: Column
    n_between: Column
    inner: Range
    outer: Range
    first_cost: Column
    second_cost: Column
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
    """Points that share the outer parameter."""

    outer: Lanes
    inners: Span[float]
    levels: Span[float]  # the log-likelihood at each
    size: int
    # What `log_exact` leaves for `log_beyond`: of the line, and of each point.
    parameter: Lanes
    constant: Lanes
    prepared: Span[float]
    low_logs: Span[float]  # room for two results of `log_beyond`
    high_logs: Span[float]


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
    level: Lanes
    correlation: Lanes


class Mesh(Struct):
    """Rows of nodes. Each strip holds one node of every instance."""

    strips: Span[Strip]
    shares: Span[float]  # of each row; within a row the weights sum to one
    rows: int
    columns: int


class Cubature(Struct):
    """A product of Gauss rules whose orders each instance chooses for itself."""

    mesh: Mesh
    row_order: Lanes
    column_order: Lanes
    row_nodes: Span[float]
    column_nodes: Span[float]
    across: Span[float]  # each row's coordinate
    cuts: Span[float]  # for each row, one for a trimmed low end and one for a trimmed high end
    table: Span[float]  # sums over the rows, `ROW_FIELDS` for each
    starts: Indices


class Totals(Struct):
    """The objective at one decision; the fields are those of `Terms`, over all nodes."""

    value: Lanes
    slope: Lanes
    curvature: Lanes
    bend: Lanes
    floor: Lanes
    below: Lanes
    stretch: Lanes


class Descent(Struct):
    """The search for the decision, in its coordinate."""

    x: Lanes  # at which `totals` holds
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
    pivots_if_complete: ReadOnly[int]  # which samples have exact intervals
    pivots_if_censored: ReadOnly[int]
    room: Span[float]
    members: Indices
    waiting: Span[int]  # for a thorough try
    is_alone: int  # all lanes hold one instance, so they can share out its rows
    is_thorough: int
    cases: Cases
    data: Observations
    line: Line
    maximum: Maximum
    cubature: Cubature
    sketch: Mesh  # a few nodes with the cubature's moments
    descent: Descent
    constants: Cache
    query: Query
    terms: Terms
    work: int

    def summarise(self, family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
        """Set the statistics, and a rough `at` and `width` of both coordinates."""

    def log_exact(self, data: Observations, line: Out[Line]) -> None:
        """Set `line.levels` to the log-likelihood of the exact values, up to a constant."""

    def log_beyond(self, line: Line, at: Lanes, logs: Out[Span[float]]) -> None:
        """For each point, the log of the chance of at least this entry's value."""

    def log_likelihood(self, cohort: Out[Cohort]) -> None:
        """Set `line.levels` for the whole sample."""

    def profile(self, instance: Instance, cohort: Out[Cohort]) -> None:
        """Find the maximum, and the ends of the profile intervals."""

    def lay(self, instance: Instance, cohort: Out[Cohort]) -> None:
        """Cover the domain with the cubature, and sketch it if it has two dimensions."""

    def evaluate(self, instance: Instance, mesh: Out[Mesh], cohort: Out[Cohort]) -> None:
        """Set `descent.totals` for the decision `descent.x`."""

    def minimise(self, instance: Instance, cohort: Out[Cohort]) -> None:
        """Set `descent.x` and `descent.step`, with the cubature's strips evaluated there."""
