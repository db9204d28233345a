"""The nodes of a rule, and its progress in laying them."""

from ..machine.lanes import Lanes
from ..machine.spans import Column, Span
from ..machine.structs import Struct
from .region import Peak
from .sample import Cache


class Points(Struct):
    """Sixteen distributions of a family. `Family.prepare` sets the rest from the first two."""

    first: Lanes  # the parameters; a location is measured from its axis's origin
    second: Lanes
    mean: Lanes  # of an observation
    center: Lanes  # roughly its mean and sd, in its coordinate
    width: Lanes
    prepared: Lanes  # whatever else `Family.tails` needs at every decision
    slack: Lanes  # in a user's family: by which a light node's integrals may be less exact


class Probe(Struct):
    """What evaluating the likelihood writes to."""

    points: Points
    cache: Cache  # of the likelihood
    for_terms: Cache
    constants: Cache  # of `Family.prepare`
    work: int  # in evaluations of one strip, roughly


class Strip(Struct):
    """Sixteen nodes, in a line along one parameter."""

    points: Points
    log_weight: Lanes
    weight: Lanes  # sums to one over all strips
    loss: Lanes  # expected loss at the last decision tried, and its derivative there
    slope: Lanes
    low: float  # ends of the strip, in its axis's coordinate
    high: float
    across: float  # the other parameter
    log_row: float  # log of the rule's weight for that other parameter
    error: float
    inner_place: float  # in a product rule, whose strips run across: in panels along the inner side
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


class Walk(Struct):
    """Progress in covering an axis outward from its peak."""

    peak: Peak
    marks: Column  # coordinates at which the integrand may have a kink or a peak
    start: float
    stop: float
    core_stop: float
    core_length: float  # of each span in the core
    left: float
    right: float
    left_step: float
    right_step: float
    left_log_weight: float
    right_log_weight: float
    right_slope: float  # of the log weight, over the span that ends at `right`
    best: float
    low: float  # the span to cover next
    high: float


class Layout(Struct):
    """The default rule's progress."""

    row_walk: Walk
    panel_walk: Walk
    panels: Span[Panel]
    panel_count: int
    cutoff: float  # log weights this far below the best are negligible
    best: float
    typical_life: float  # the mean at the estimate, if the loss is a cost rate; else NaN
    uncut_count: int  # the strips after these were cut off at the decision


class Side(Struct):
    """One axis of a product rule, in its coordinate."""

    start: float
    length: float
    panels: int
    panel_length: float


class Product(Struct):
    """A product rule's progress."""

    inner: Side
    outer: Side
    values: Column  # of the inner parameter in the panel being laid, and their weights' logs
    log_weights: Column


class Mixture(Struct):
    """An observation's distribution over all the nodes, in the decision's coordinate."""

    center: float
    width: float
    node_width: float  # of a typical single node
    is_positive: int  # a user's family has turned out to have no negative outcomes


class Nodes(Struct):
    """A rule's strips."""

    strips: Span[Strip]
    count: int
    along_second: int  # which parameter the strips run along
    cuts_at_x: int  # the density's jump crosses them
    mixture: Mixture
    progress: Layout
    product: Product
    probe: Probe
    is_predicted: int  # `Quadrature.prediction` is of these nodes
    error: float  # of the rule, relative to the objective
    fault: int  # why they are of no use; zero if they are
