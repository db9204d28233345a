"""The settings of a call, with the steps of a solve. `_engine.paths` chooses who fills each.

A step that returns an `int` returns a status from `codes`.
"""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Column, Span
from ..machine.structs import Out, ReadOnly, Struct
from .batch import Inputs
from .model import Model
from .nodes import Nodes, Points, Probe, Strip
from .pivots import Memo, Pivots
from .region import Axis, Peak, Region
from .sample import Cache, Mark, Sample, Term
from .search import Evaluation, Outcome, Quadrature, Query, Ranges, Search, Tails, Terms


class Fitting(Struct):
    """What finding a region writes to along the way."""

    pivots: Pivots
    probe: Probe
    inner: Peak
    outer: Peak


@with_steps
class Family(Struct):
    """A family's traits, as `drofast.families.Family` describes them, and its steps."""

    inner_is_second: int
    has_kink: int
    log_scale: int
    discrete: int
    climbs: int  # with censoring, `peak` is only a start for `Method.climb`
    finite_mean_above: float
    outer_offsets_inner: int  # in the mean, which is their product
    tail_effort: int
    pools_exposure: int
    is_users: int  # so nothing is known of it but its model
    model: Model

    def summarise(self, region: Region, sample: Out[Sample]) -> int:
        """Check `sample.row`; set `n_obs` and the statistics."""

    def estimate(self, sample: Out[Sample], region: Out[Region]) -> int:
        """Set each axis's `estimate` from the statistics, and note a constant sample."""

    def intervals(self, sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
        """Set `low` and `high` of each free axis whose `alpha` is positive, or say NO_PIVOT."""

    def peak(
        self,
        sample: Sample,
        region: Region,
        axis: Axis,
        others: Lanes,
        cache: Out[Cache],
        peak: Out[Peak],
    ) -> None:
        """Guess the likelihood's peak along an axis. A poor guess costs time, not accuracy."""

    def log_likelihood(
        self, sample: Sample, origin: float, points: Points, cache: Out[Cache]
    ) -> Lanes:
        """Return the log-likelihood of the uncensored values, up to a constant."""

    def log_survival(
        self, sample: Sample, origin: float, points: Points, cache: Out[Cache]
    ) -> Lanes:
        """Return the log-likelihood of the censored values."""

    def log_density(self, term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
        """Return the log density at a term's low end, up to a constant, using the terms' cache."""

    def log_beyond(
        self, at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
    ) -> Lanes:
        """Return the log of the chance of at least this much, to full precision near zero too."""

    def log_terms(
        self, family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
    ) -> Lanes:
        """Return the log-likelihood of a sample that has terms."""

    def prepare(self, family: Family, points: Out[Points], cache: Out[Cache]) -> None:
        """Complete the points from their parameters."""

    def finish(self, family: Family, points: Out[Points], cache: Out[Cache]) -> None:
        """Do the costly part of `prepare`, which a user's family puts off until it is needed."""

    def tails(self, family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
        """Find what losses need to know of an observation at x."""

    def densities(
        self,
        family: Family,
        points: Points,
        positions: Lanes,
        rows: Out[Span[float]],
        state: Out[Quadrature],
    ) -> None:
        """Fill a row for each of sixteen outcomes, in the coordinate of `state.prediction`."""

    def standard_quantile(self, below: float, above: float, memo: Out[Memo]) -> float:
        """Return roughly how many widths from its center the family has these two tails."""


@with_steps
class Method(Struct):
    """How a sample becomes a domain."""

    uses_data: int
    weighs_by_likelihood: int
    worst_case: int
    plugs_in: int
    plugs_in_center: int
    ball: int
    sorts_out: int  # the inputs say more of an observation than its value
    shifts: int  # the loss depends only on differences, so a location's origin may move
    # With fewer observations and a wider region than these, no decision is wanted.
    enough: float
    most_log_width: float  # see `drofast.families.Family._relative_width`

    def locate(
        self, inputs: Inputs, index: int, instance: Out[Instance], fitting: Out[Fitting]
    ) -> int:
        """Go from one instance's inputs to its sample, its region and its domain."""

    def sort_out(
        self, family: Family, region: Region, inputs: Inputs, start: int, sample: Out[Sample]
    ) -> int:
        """Leave only uncensored values in `sample.row`, which is at `start` of the inputs."""

    def profile(
        self,
        method: Method,
        family: Family,
        sample: Sample,
        region: Out[Region],
        fitting: Out[Fitting],
    ) -> int:
        """Do what `intervals` does, from the profile likelihood; move the estimates to its peak."""

    def profile_by_windows(
        self,
        method: Method,
        family: Family,
        sample: Sample,
        max_log_likelihood: float,
        region: Out[Region],
        fitting: Out[Fitting],
    ) -> int:
        """Find the intervals by a slow, sure search, given the maximum log-likelihood or NaN."""

    def climb(
        self,
        family: Family,
        sample: Sample,
        region: Region,
        axis: Axis,
        others: Lanes,
        tolerance: float,
        peak: Out[Peak],
        probe: Out[Probe],
    ) -> Lanes:
        """Move a peak to the likelihood's maximum in each lane, to within `tolerance` widths.

        Returns the maxima if the tolerance is below 0.01, with NaN where it failed.
        """


@with_steps
class Prior(Struct):
    """The prior, unless it is flat."""

    present: int
    jeffreys: int
    grid_weights: Span[float]

    def log_density(self, prior: Prior, region: Region, points: Points) -> Lanes:
        """Return the prior's log density, up to a constant."""


@with_steps
class Rule(Struct):
    """How a domain becomes nodes."""

    adaptive: int
    on_grid: int
    trapezoids: int  # a fixed rule halves its end weights
    least_error: float  # that the family's own arithmetic lets it reach

    def lay(self, instance: Instance, nodes: Out[Nodes]) -> None:
        """Lay the first nodes on the domain."""

    def settle(self, instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
        """Minimise the objective on the nodes laid, refining them if the rule does."""

    def normalise(self, instance: Instance, nodes: Out[Nodes]) -> None:
        """Turn log weights into weights that sum to one, and take the mixture's moments."""

    def place(self, instance: Instance, along: Axis, strip: Out[Strip], probe: Out[Probe]) -> None:
        """Put Lobatto nodes between the strip's ends, and weigh them."""

    def lay_row(
        self,
        instance: Instance,
        panel: int,
        row: int,
        across: float,
        log_row: float,
        nodes: Out[Nodes],
    ) -> float:
        """Cover one row of the domain with strips; return their largest log weight."""

    def lay_panel(self, instance: Instance, low: float, high: float, nodes: Out[Nodes]) -> None:
        """Cover a span of the outer axis with sixteen rows."""

    def cut_at(self, instance: Instance, x: float, nodes: Out[Nodes]) -> None:
        """Make x an end of the strips that it lies in."""

    def measure_error(self, instance: Instance, search: Search, nodes: Out[Nodes]) -> float:
        """Estimate the rule's error at the last decision tried, in all and per strip and panel."""


@with_steps
class Loss(Struct):
    """What a decision costs."""

    costs: Column  # in the order of its description; for a user's loss, its function's arguments
    cost_count: int  # zero for a user's loss
    tilt: float  # a price per unit of x, added to a worst case
    discount: float  # the kernels minimise the loss plus the planned cost times this
    is_rate: int  # over the age x, which must be positive
    is_users: int
    predicts: int  # it is averaged over the nodes' mixture, and not at each node
    convex: int  # by the user's promise

    def expect(
        self, loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]
    ) -> None:
        """Evaluate the expected loss at the strip's nodes, with its derivatives."""

    def user_function(self, loss: Loss, x: Lanes, first: Lanes, second: Lanes) -> Lanes:
        """Evaluate a user's loss at the outcome `first`, or else at the family's parameters."""

    def user_expectation(
        self, loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
    ) -> Lanes:
        """Return the expectation of a user's loss at x."""

    def first_guess(self, loss: Loss, family: Family, nodes: Nodes, memo: Out[Memo]) -> float:
        """Return a decision from which to start."""

    def decide_for_constant(
        self, loss: Loss, optimiser: Optimiser, constant: float, outcome: Out[Outcome]
    ) -> int:
        """Decide for an outcome that is certain to be this constant."""


@with_steps
class Optimiser(Struct):
    """Which decisions are allowed, and how the best is found."""

    lower: float
    upper: float
    rounds: int  # a real decision is found first, and a whole one after
    log_decisions: int  # the decision's coordinate is its log
    step_tolerance: float  # a step this small, in spreads, is the last
    polishes: int  # a minimum found from values gets one Newton step

    def objective(
        self, instance: Instance, x: float, nodes: Out[Nodes], search: Out[Search]
    ) -> None:
        """Set `search.last` for the decision x."""

    def minimise(self, instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
        """Set `search.x` to the minimum over the present nodes, from there unless it is NaN."""

    def narrow(
        self, instance: Instance, low: float, high: float, nodes: Out[Nodes], search: Out[Search]
    ) -> None:
        """Find a local minimum of the objective between two decisions."""

    def newton_step(self, loss: Loss, family: Family, at: Evaluation) -> float:
        """Return the step that an evaluation suggests; NaN for none."""

    def attribute(self, instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
        """Give each node roughly its loss at `search.x`, where the objective has not."""

    def round_decision(
        self,
        instance: Instance,
        nodes: Out[Nodes],
        search: Out[Search],
        ranges: Out[Ranges],
        outcome: Out[Outcome],
    ) -> None:
        """Go from the best real decision to the best whole one."""


class Instance(Struct):
    """The settings, and what `Method.locate` finds. Every later stage only reads it."""

    family: ReadOnly[Family]
    method: ReadOnly[Method]
    prior: ReadOnly[Prior]
    rule: ReadOnly[Rule]
    loss: ReadOnly[Loss]
    optimiser: ReadOnly[Optimiser]
    sample: Sample
    region: Region
