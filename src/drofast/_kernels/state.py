"""The structs that steps share. Each thread owns one `Case` and reuses it for every instance."""

from .machine.lanes import Lanes
from .machine.structs import Column, Int8, Int32, Span, Struct

# Zero stands for this in a parameter that must be positive.
TINY = 1e-300


class Strip(Struct):
    """Sixteen nodes of a rule, in a line along one parameter."""

    first: Lanes  # the family's parameters; a location is measured from `Case.origin`
    second: Lanes
    log_weight: Lanes
    weight: Lanes  # sums to one over all strips
    mean: Lanes  # of an observation
    cache: Lanes  # whatever the family's `prepare` leaves for its `tails`
    loss: Lanes  # expected loss at the last decision tried, and its derivative there
    slope: Lanes
    center: Lanes  # mean and sd of an observation, in its coordinate
    width: Lanes
    low: float  # ends of the strip, in its axis's coordinate
    high: float
    across: float  # the other parameter
    log_row: float  # log of the rule's weight for that other parameter
    error: float
    panel: int
    row: int
    parent: int  # the strip that this one was cut from


class Panel(Struct):
    """Sixteen rows of strips, with one sum per row for the error estimate."""

    mass: Lanes
    loss: Lanes
    slope: Lanes
    low: float
    high: float
    error: float
    strip_error: float
    replaced: int


class Terms(Struct):
    """What a family and a loss exchange about one strip at a decision x; Y is an observation."""

    x: Lanes
    stretch: Lanes  # dx per unit of the decision's coordinate
    first_cost: Lanes
    second_cost: Lanes
    below: Lanes  # P(Y <= x)
    above: Lanes  # P(Y > x)
    density: Lanes  # the derivative of `below` in that coordinate, and its own
    density_slope: Lanes  # for counts, these two are P(Y = x + 1) and P(Y = x)
    leftover: Lanes  # E max(x - Y, 0)
    shortage: Lanes  # E max(Y - x, 0)
    capped: Lanes  # E min(Y, x), from families that are never negative
    curvature: Lanes  # two derivatives of the loss's slope, in the decision's coordinate
    bend: Lanes
    floor: Lanes  # no larger x has a smaller loss than this


class PriorTable(Struct):
    """A log density as Chebyshev pieces; see `drofast._prior_table`."""

    breaks: Span[float]
    coefficients: Span[float]
    marks: Span[float]


class Axis(Struct):
    """One parameter."""

    # Given. A known parameter has safe_low == safe_high.
    safe_low: float
    safe_high: float
    alpha: float  # of the family's own interval; zero for none
    given_low: float  # what `region=` and other estimators allow
    given_high: float
    given_estimate: float
    step: float  # of a Grid; zero for none
    points: int  # of a Trapezoid
    index: int
    unknown: int
    positive: int
    explodes: int  # -1 or 1 if the loss outgrows any likelihood toward that end
    vanishes: int  # the mean life goes to zero with it, so a cost rate grows like its inverse
    prior: PriorTable
    low_out: Span[float]
    high_out: Span[float]

    # Found per instance.
    free: int  # to be estimated from this sample
    estimate: float
    error: float  # its standard error, in the axis's coordinate
    offset: float  # a positive parameter's coordinate is log(value + offset)
    ceiling: float  # the likelihood is zero above
    low: float  # the region
    high: float
    origin: float
    start: float  # the domain of the integral, from `origin`
    stop: float
    mode: Lanes  # see `steps.peak`
    width: Lanes
    extra_cuts: int  # of the spans around the peak, where the family expects to need them
    marks: Column  # coordinates at which the integrand may have a kink or a peak


class Walk(Struct):
    """Progress in covering an axis outward from its peak."""

    start: float
    stop: float
    core_stop: float
    core_length: float  # of each span in the core
    left: float
    right: float
    left_step: float
    right_step: float
    left_level: float
    right_level: float
    best: float
    low: float  # the span to cover next
    high: float


class Memo(Struct):
    """A remembered quantile of a pivot."""

    kind: int
    shape: float
    tail: float
    value: float


class Bundle(Struct):
    """Sixteen instances, one per lane, for the tuned paths."""

    n_obs: Column
    n_units: Column  # censored ones included
    center: Column
    spread: Column
    first_start: Column
    first_stop: Column
    first_gaps: Column  # between the points of a fixed rule
    second_start: Column
    second_stop: Column
    second_gaps: Column
    origin: Column
    first_cost: Column
    second_cost: Column
    lower: Column
    upper: Column
    x: Column
    fun: Column
    nfev: Column

    # Set by `steps.lay_bundle`. A decision is `shift + unit * y`, and all else is in terms of y.
    active: Lanes  # one in the lanes to solve; zero elsewhere
    shift: Lanes
    unit: Lanes  # negative where the distribution is mirrored
    target: Lanes  # the upper tail at the optimum
    floor: Lanes  # below which the mixture's formulas do not hold
    guess: Lanes
    mean: Lanes
    width: Lanes
    scored_target: Lanes  # the last `target` whose normal score was needed, and that score
    score: Lanes


class UserCall(Struct):
    """The arguments and the result of a user's loss."""

    x: Lanes
    first: Lanes  # the outcome, or the family's parameters
    second: Lanes
    arguments: Column
    result: Lanes


class Batch(Struct):
    """The instances of one launch, shared by all threads."""

    count: int
    block: int  # instances that a thread claims at once
    budget: int  # `Case.work` after which it stops claiming
    cursor: Span[int]
    only_deferred: int
    values: Span[float]
    flags: Span[Int8]  # which of the values are censored; empty if none is
    longest: int  # sample that needs room in the scratch buffers
    row_length: int  # rows are `row_stride` apart, unless `row_edges` lists their starts and stops
    row_stride: int
    row_edges: Span[int]
    varying: Span[float]  # one row per instance, copied to these float offsets of the case
    varying_targets: Span[int]
    x: Span[float]
    fun: Span[float]
    status: Span[Int8]
    n_obs: Span[Int32]
    nfev: Span[Int32]


class Scratch(Struct):
    """Memory that one thread owns."""

    strips: Span[Strip]
    panels: Span[Panel]
    memos: Span[Memo]
    # Each with room for the longest sample and sixteen more.
    values: Span[float]
    value_counts: Span[float]
    limits: Span[float]  # the distinct censored values
    limit_counts: Span[float]


class Case(Struct):
    """One problem and the instance of it that is being solved."""

    steps: Span[int]  # first, where slots look for it
    # Given. These six also align `terms` to a cache line.
    first_cost: float
    second_cost: float
    lower: float
    upper: float
    uses_data: int
    weighs_by_likelihood: int
    terms: Terms
    bundle: Bundle
    first: Axis
    second: Axis
    batch: Batch
    scratch: Scratch
    has_prior: int
    jeffreys: int
    grid_weights: Span[float]
    sample_weights: Span[float]
    ball: int
    worst_case: int
    on_grid: int
    trapezoids: int  # a fixed rule halves its end weights
    needs_positive_x: int  # the loss is a rate over the age x
    searches_inner: int  # a worst case may lie between the ends of the inner parameter
    tilt: float  # a price per unit of x, added to a worst case
    whole: int  # a real decision is to be rounded
    plugs_in: int
    plugs_in_center: int
    step_tolerance: float  # a Newton step this small, in spreads, is the last

    # Traits of the family.
    inner_is_second: int  # which parameter is the location or scale, along which strips run
    has_location: int  # and the loss depends only on differences, so `origin` may move
    has_kink: int  # the density jumps at the location
    log_scale: int  # observations are positive, and their coordinate is the log
    log_decisions: int  # and so is the decision's
    discrete: int  # observations are counts
    climbs: int  # with censoring, `steps.peak` is only a start for `steps.climb`

    # A user's loss.
    user_function: int
    call: UserCall
    convex: int
    polishes: int
    user_failed: int
    spacing: float  # of the differences that give its slope; zero for none
    kinks: Column  # outcomes at which it is known to turn, for the decision `kinks_at`
    kinks_at: float
    kink_count: int

    # The sample.
    index: int
    sample: Span[float]
    flags: Span[Int8]
    n_obs: int  # not censored
    n_censored: int
    limit_count: int
    value_count: int
    center: float  # sufficient statistics, as the family defines them
    spread: float
    unit: float  # a scale near the estimate, by which a likelihood keeps its log small
    pooled_mean: float  # with the censored values; the exponential's is from the minimum
    constant: float  # the value of a constant sample whose spread is unknown; else NaN

    cached_at: Lanes  # a costly function of the outer parameter, kept by the family
    cached: Lanes
    others: Lanes  # see `steps.peak`
    summit: Lanes  # see `steps.climb`
    profile: Strip
    drift: float  # of the inner estimate, per standard error of the outer

    # The rule.
    origin: float
    along_second: int
    radius: float  # of the ball; zero for the box
    cutoff: float  # log weights this far below the best are negligible
    best: float
    strip_count: int
    uncut_count: int
    panel_count: int
    cuts_at_x: int
    row_walk: Walk
    panel_walk: Walk
    mixture_center: float
    mixture_width: float
    node_width: float

    # The objective at the last decision tried, and the outcome; decisions are coordinates.
    x_low: float
    x_high: float
    x: float
    value: float
    slope: float
    curvature: float
    bend: float
    stretch: float
    below: float
    floor: float
    kink: float  # distance downhill to where another node becomes the worst
    scans: int  # a global search is due; else the last minimum only needs polishing
    whole_lows: Column  # ranges of whole numbers still to search
    whole_highs: Column
    status: int
    nfev: int
    work: int  # in evaluations of one strip, roughly
