"""The steps of a solve. `drofast._plan` chooses who fills each for a given call."""

from .machine.slots import slot
from .state import Axis, Case, Strip

# Filled by the family.


@slot
def summarise(case: Case) -> None:
    """Check `case.sample`; set `n_obs`, the sufficient statistics and each axis's `estimate`."""


@slot
def intervals(case: Case) -> None:
    """Set `low` and `high` of each free axis whose `alpha` is positive."""


@slot
def peak(case: Case, axis: Axis) -> None:
    """Guess the likelihood's `mode` and `width` along an axis, the other being `case.others`.

    The width is in the axis's coordinate. A poor guess costs time, not accuracy.
    """


@slot
def log_likelihood(case: Case, strip: Strip) -> None:
    """Add the log-likelihood of the uncensored values, up to a constant, to `strip.log_weight`."""


@slot
def log_survival(case: Case, strip: Strip) -> None:
    """Add that of the censored values."""


@slot
def prepare(case: Case, strip: Strip) -> None:
    """Set the strip's `mean`, `center`, `width` and `cache` from its parameters."""


@slot
def tails(case: Case, strip: Strip) -> None:
    """Fill in the family's half of `case.terms` at `terms.x`."""


@slot
def standard_quantile(case: Case, below: float, above: float) -> float:
    """Roughly how many widths from its center the family has these two tail probabilities."""
    raise NotImplementedError


@slot
def prior(case: Case, strip: Strip) -> None:
    """Add the log prior to `strip.log_weight`."""


# Filled by the loss.


@slot
def loss(case: Case, strip: Strip) -> None:
    """Set the strip's `loss` and `slope`, and the loss's half of `case.terms`."""


@slot
def user_expectation(case: Case, strip: Strip, x: float) -> None:
    """Set `strip.loss` for a user's loss."""


@slot
def first_guess(case: Case) -> float:
    """A decision from which to start."""
    raise NotImplementedError


@slot
def decide_for_constant(case: Case) -> None:
    """Set `case.x` and `case.value` for an outcome that is `case.constant` for certain."""


# Filled by the method, the rule and the optimiser.


@slot
def run(case: Case) -> None:
    """Claim and solve blocks of the batch until it is done or the work budget is spent."""


@slot
def locate(case: Case) -> None:
    """Go from instance `case.index` to its region and its domain."""


@slot
def split_censored(case: Case) -> None:
    """Move the censored values from `case.sample` to `scratch.limits`."""


@slot
def profile(case: Case) -> None:
    """Do what `intervals` does, from the profile likelihood; improve the estimates to its peak."""


@slot
def profile_by_windows(case: Case, summit: float) -> None:
    """Do so the slow and sure way, given the level at the peak or NaN."""


@slot
def climb(case: Case, axis: Axis, tolerance: float) -> None:
    """Move `axis.mode` to the likelihood's maximum in each lane, given `case.others`.

    Stops within `tolerance` widths. Leaves the maxima in `case.summit`, NaN where it failed.
    """


@slot
def decide(case: Case) -> None:
    """Lay nodes on the domain, then `settle`."""


@slot
def settle(case: Case) -> None:
    """Set `case.x` and `case.value` on the nodes laid, refining them if the rule does."""


@slot
def round_decision(case: Case) -> None:
    """Go from the best real decision to the best whole one."""


@slot
def narrow(case: Case, low: float, high: float) -> None:
    """Set `case.x` and `case.value` to a local minimum between two decisions."""


@slot
def decide_bundle(case: Case) -> None:
    """Do the same for the sixteen instances in `case.bundle`, as far as a tuned path can."""


@slot
def lay_bundle(case: Case, rows: int) -> None:
    """Complete the mixture whose scales are in the first strips; fill in `case.bundle`.

    Leaves each row's share of the weight in `strip.weight`.
    """


@slot
def bundle_tails(case: Case, rows: int) -> None:
    """Set the mixture's `above`, `shortage`, `density` and two derivatives at `terms.x`.

    The second derivative goes in `terms.bend`. Each row's weighted upper tail goes in
    `strip.slope`, and its weighted shortage in `strip.loss`.
    """


@slot
def minimise(case: Case) -> None:
    """Minimise the objective over the present nodes, from `case.x` unless that is NaN."""


@slot
def objective(case: Case, x: float) -> None:
    """Set `case.value` and its derivatives at x."""


@slot
def newton_step(case: Case, x: float) -> float:
    """The step that the last objective suggests; NaN for none."""
    raise NotImplementedError


@slot
def cut_at(case: Case, x: float) -> None:
    """Make x an end of the strips that it lies in."""


@slot
def lay_row(case: Case, panel: int, row: int, across: float, log_row: float) -> float:
    """Cover one row of the domain with strips; return their largest log weight."""
    raise NotImplementedError


@slot
def lay_panel(case: Case, low: float, high: float) -> None:
    """Cover a span of the outer axis with sixteen rows."""


@slot
def place(case: Case, strip: Strip) -> None:
    """Put Lobatto nodes between the strip's ends, and weigh them."""


@slot
def normalise(case: Case) -> None:
    """Turn log weights into weights that sum to one, and take the mixture's moments."""


@slot
def measure_error(case: Case) -> float:
    """Estimate the rule's error at the last decision tried, in all and per strip and panel."""
    raise NotImplementedError


@slot
def invert_student(case: Case, freedom: float, tail: float) -> float:
    """Compute a quantile that `pivots.quantile` does not remember."""
    raise NotImplementedError


@slot
def invert_gamma(case: Case, shape: float, tail: float, sign: float) -> float:
    """The same for the upper (+1) or lower (-1) tail of a gamma distribution."""
    raise NotImplementedError
