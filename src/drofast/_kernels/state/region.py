"""The parameters: what is given, what the data allow, and the domain that a method works on."""

from ..machine.lanes import Lanes
from ..machine.spans import Span
from ..machine.structs import ReadOnly, Struct

# Zero stands for this in a parameter that must be positive.
TINY = 1e-300


class PriorTable(Struct):
    """A log density as Chebyshev pieces; see `_engine.prior_table`."""

    breaks: Span[float]
    coefficients: Span[float]
    marks: Span[float]


class Given(Struct):
    """What the call says of a parameter. A known one has equal safe ends."""

    safe_low: float
    safe_high: float
    alpha: float  # of the family's own interval; zero for none
    low: float  # what `region=` and other estimators allow
    high: float
    estimate: float
    step: float  # of a Grid; zero for none
    points: int  # of a Trapezoid
    prior: PriorTable


class Axis(Struct):
    """What is given and what is found of one parameter."""

    given: ReadOnly[Given]
    index: ReadOnly[int]
    unknown: ReadOnly[int]
    positive: ReadOnly[int]
    diverges: ReadOnly[int]  # -1 or 1 if the loss outgrows any likelihood toward that end
    vanishes: ReadOnly[int]  # the mean life goes to zero with it, so a cost rate grows without end

    confined: ReadOnly[int]  # the likelihood is maximised over the safe interval only

    free: int  # to be estimated from this sample
    estimate: float  # or a start for finding it
    error: float  # its standard error, in the axis's coordinate
    width: float  # the same with the other parameter held; only if it is confined, as is the next
    rival: float  # the coordinate of a second peak; NaN for none
    offset: float  # a positive parameter's coordinate is log(value + offset)
    ceiling: float  # the likelihood is zero above
    open_beyond: float  # a profile interval that reaches further counts as unbounded
    open_below: float  # the same for a location's low end, which then leaves the scale open too
    point: float  # what "plug_in" uses; NaN if the data give none
    low: float  # the region
    high: float
    origin: float  # from which a location is measured; zero for other parameters
    start: float  # the domain, from `origin`
    stop: float


class Region(Struct):
    """The family's parameters, in order."""

    first: Axis
    second: Axis
    radius: float  # of the ball; zero for the box


class Peak(Struct):
    """The likelihood's maximum along one axis, for sixteen values of the other."""

    mode: Lanes
    width: Lanes  # in the axis's coordinate
    extra_cuts: int  # of the spans around the peak, where the family expects to need them
