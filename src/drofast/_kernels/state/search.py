"""The objective, and the search for its minimum."""

from ..machine.lanes import Lanes
from ..machine.spans import Column, Span
from ..machine.structs import Struct
from .nodes import Points, Strip
from .pivots import Memo
from .sample import Cache


class Tails(Struct):
    """What a family tells of an observation Y at x. For counts, derivatives are differences."""

    below: Lanes  # P(Y <= x)
    above: Lanes  # P(Y > x)
    density: Lanes  # the derivative of `below` in the observation's coordinate; P(Y = x + 1)
    density_slope: Lanes  # and its own; P(Y = x + 1) - P(Y = x)
    leftover: Lanes  # E max(x - Y, 0)
    shortage: Lanes  # E max(Y - x, 0)
    capped: Lanes  # E min(Y, x), from families that are never negative


class Query(Struct):
    """The decision and the costs at which a loss is wanted."""

    x: Lanes
    stretch: Lanes  # dx per unit of the decision's coordinate
    costs: Span[float]  # a row of lanes for each cost; see `costs.cost_in`
    spacing: float  # of the differences that give a user's loss a slope; zero for none
    weighted: int  # nodes without weight may be skipped


class Piece(Struct):
    """The log of a density between two outcomes."""

    coefficients: Column  # of Chebyshev's polynomials; or the chances of counts from `low` on
    low: float
    high: float


class Prediction(Struct):
    """The density of the nodes' mixture, in pieces from its center outward."""

    pieces: Span[Piece]
    count: int
    in_logs: int  # outcomes are
    current: int  # the piece that is being integrated over
    last_upward: int
    tail_share: float  # the share of the last expectation that came from the outermost outcomes


class Quadrature(Struct):
    """The state of integrating a user's loss over the outcome."""

    node: Points
    tails: Tails
    cache: Cache
    kinks: Column  # outcomes at which the loss is known to turn, for the decision `kinks_at`
    kinks_at: float
    kink_count: int
    prediction: Prediction
    work: int


class Terms(Struct):
    """The expected loss at sixteen nodes, and what was needed for it."""

    tails: Tails
    value: Lanes
    slope: Lanes  # in the decision
    curvature: Lanes  # two derivatives of the slope, in the decision's coordinate
    third_derivative: Lanes
    floor: Lanes  # no larger decision has a smaller loss than this
    quadrature: Quadrature
    undefined: int  # a user's function has given NaN


class Evaluation(Struct):
    """The objective at one decision. The first five are those of `Terms`, over all nodes."""

    value: float
    slope: float
    curvature: float
    third_derivative: float
    floor: float
    below: float
    stretch: float
    kink: float  # distance downhill to where another node becomes the worst


class Rivals(Struct):
    """A searched worst case: the nodes being tried, and the local maxima found."""

    trial: Strip
    cache: Cache
    loss: Lanes
    slope: Lanes
    count: int
    is_turned: int  # rows run along the inner parameter


class Search(Struct):
    """An optimiser's progress. Decisions are coordinates; see `optimisers.decisions`."""

    low: float
    high: float
    x: float  # the best so far; NaN before the first search
    scans: int  # a global search is due; else `x` only needs polishing
    lead: float  # by which share the best of a scan beat every rival; zero if that is not known
    dips: int  # that the last scan narrowed in on
    last: Evaluation  # an optimiser leaves that of `x`
    query: Query
    terms: Terms
    rivals: Rivals
    score: Memo  # for the first guess
    nfev: int
    work: int
    fault: int  # why it failed; zero if it has not


class Ranges(Struct):
    """Ranges of whole numbers that are still to be searched."""

    lows: Column
    highs: Column


class Outcome(Struct):
    """An instance's answer."""

    x: float
    fun: float
