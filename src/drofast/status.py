"""What happened to an instance."""

from enum import IntEnum
from typing import Any


class SolveWarning(UserWarning):
    """Some instances did not end with `Status.OK`."""


class Status(IntEnum):
    """Outcome of one instance.

    The first three have a decision, and so have those from `WEAK_PRIOR` to `HIGH_DISCOUNT`.

    Attributes
    ----------
    OK
        Solved.
    EMPTY_REGION
        Solved, but an interval missed the safe interval, the grid or another estimator's interval.
        That axis collapsed to the nearest safe point, or to the middle of the gap.
    DEGENERATE
        The sample is constant and its spread unknown. The decision is that constant.
    TOO_FEW_OBSERVATIONS
        There are fewer observations than unknown parameters.
    INFINITE_VALUE
        An observation is infinite.
    OUTSIDE_SUPPORT
        The family cannot produce one of the observations.
    NOT_CONVERGED
        The integral or the optimiser missed its accuracy, or overflowed.
    ZERO_WEIGHT
        The prior or the rule puts no weight on the region.
    ALL_CENSORED
        Every observation is censored, so the parameters cannot be estimated.
    NO_ESTIMATE
        The likelihood has no maximum, as when the only failure is at the largest time.
    UNBOUNDED_REGION
        The data leave a parameter unbounded.
    USER_FUNCTION
        A function of yours returned NaN or raised.
    INFEASIBLE
        No decision meets the constraints.
    INFINITE_MEAN
        The method's domain holds parameters at which the family has no finite mean.
    WEAK_PRIOR
        Solved under a weakly informative prior, since a flat one would have outweighed the data.
    SHORT_HISTORY
        Planned from fewer than six periods.
    RECENT_JUMP
        Planned, but the latest periods lie far from those before.
    OUTLIER
        Planned, but one large sale was taken for a one-off and left out.
    MOSTLY_SOLD_OUT
        Planned, but most recent periods sold out, so the demand is largely a guess.
    STOPPED
        Planned, but the item has stopped selling, so its order falls to nothing.
    NO_RECENT_RECORD
        Planned from the item's earlier sales, since its latest periods are unknown.
    RUNS_OUT
        Planned, but the stock is expected to run out before the order can arrive.
    UNUSUAL_DRIVER
        Planned, but a coming price or other driver lies far outside the item's past, so its effect
        was limited.
    BEYOND_DATA
        Solved, but the replacement age is over three times the age of the oldest unit seen.
    HIGH_DISCOUNT
        Solved, but the rate of interest is absurd for the lives' unit of time.
    NEVER_SEEN_WORKING
        Every unit had failed when it was first looked at, so lives may be arbitrarily short.
    """

    OK = 0
    EMPTY_REGION = 1
    DEGENERATE = 2
    TOO_FEW_OBSERVATIONS = 3
    INFINITE_VALUE = 4
    OUTSIDE_SUPPORT = 5
    NOT_CONVERGED = 6
    ZERO_WEIGHT = 7
    ALL_CENSORED = 8
    NO_ESTIMATE = 9
    UNBOUNDED_REGION = 10
    USER_FUNCTION = 11
    INFEASIBLE = 12
    INFINITE_MEAN = 13
    WEAK_PRIOR = 14
    SHORT_HISTORY = 15
    RECENT_JUMP = 16
    OUTLIER = 17
    MOSTLY_SOLD_OUT = 18
    STOPPED = 19
    NO_RECENT_RECORD = 20
    RUNS_OUT = 21
    UNUSUAL_DRIVER = 22
    BEYOND_DATA = 23
    HIGH_DISCOUNT = 24
    NEVER_SEEN_WORKING = 25

    @property
    def message(self) -> str:
        """The outcome in words, with the remedy where there is one."""
        return _MESSAGES[self]


LAST_SUCCESS = Status.DEGENERATE  # of those that a backend gives


def has_decision(status: Any) -> Any:
    """Tell whether a status, or each in an array of them, comes with a decision."""
    is_flag = (status >= Status.WEAK_PRIOR) & (status != Status.NEVER_SEEN_WORKING)
    return (status <= LAST_SUCCESS) | is_flag


_MESSAGES = {
    Status.OK: "solved",
    Status.EMPTY_REGION: "empty confidence region, collapsed to the nearest admissible point",
    Status.DEGENERATE: "constant sample with unknown spread, so the decision is that constant",
    Status.TOO_FEW_OBSERVATIONS: "too few observations for the unknown parameters",
    Status.INFINITE_VALUE: "infinite value in the data (mark a missing one as NaN)",
    Status.OUTSIDE_SUPPORT: "a value lies outside the family's support",
    Status.NOT_CONVERGED: "not converged to the required accuracy (try a narrower safe region)",
    Status.ZERO_WEIGHT: "the prior or the rule puts no weight on the region",
    Status.ALL_CENSORED: "every observation is censored (use method='bayes' on a safe region)",
    Status.NO_ESTIMATE: "the likelihood has no maximum (give the shape or spread a safe interval)",
    Status.UNBOUNDED_REGION: "the data leave a parameter unbounded (give it a safe interval)",
    Status.USER_FUNCTION: "a user function returned NaN or raised",
    Status.INFEASIBLE: "the constraints and bounds are infeasible",
    Status.INFINITE_MEAN: "the mean may be infinite (give the shape a higher safe interval)",
    Status.WEAK_PRIOR: "few data, so a weakly informative prior was used (prior='flat' omits it)",
    Status.SHORT_HISTORY: "too little history",
    Status.RECENT_JUMP: "demand has just jumped",
    Status.OUTLIER: "one large sale was left out as a one-off",
    Status.MOSTLY_SOLD_OUT: "mostly sold out",
    Status.STOPPED: "has stopped selling (discontinued, or out of stock?)",
    Status.NO_RECENT_RECORD: "has no recent record (discontinued, or out of stock?)",
    Status.RUNS_OUT: "runs out before an order can arrive",
    Status.UNUSUAL_DRIVER: "a coming price or other driver lies far outside its past",
    Status.BEYOND_DATA: "the age lies far beyond the oldest unit seen, so it is an extrapolation",
    Status.HIGH_DISCOUNT: (
        "the discount is absurdly high as a rate per unit of the lives' time (for a rate per year, "
        "write it like 5%/year)"
    ),
    Status.NEVER_SEEN_WORKING: "no unit was seen working (add the ages of some that were)",
}
