"""Losses: what a decision costs."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

from ._base import checks
from ._base.checks import Floats, Number
from ._base.description import Description
from ._base.types import Numbers


class Loss(Description):
    """The base class of the losses, which say what a decision costs.

    Use it in annotations and with `isinstance`. To define a loss of your own, use `CustomLoss`.
    A loss is immutable and compares by value. Each of its costs is a number, or an array that
    broadcasts against the instances.

    See Also
    --------
    Newsvendor : The cost of stocking too much or too little.
    AgeReplacement : The cost per unit of time of replacing a part at some age.
    CustomLoss : A loss given by a function.
    """

    # The file of its functions, in `_kernels/losses` and, if built in, `reference/losses`.
    _module: ClassVar[str]
    # The fields that hold a built-in loss's costs, in the order in which its functions take them.
    _cost_names: ClassVar[tuple[str, ...]] = ()

    # The traits, which are all that other code may ask of a loss.
    _built_in: ClassVar[bool] = True
    # It is the newsvendor's, with the costs overage and underage: the best decision is a quantile.
    _is_quantile: ClassVar[bool] = False
    # It is age replacement's, with the costs planned and failure. Any other built-in is convex.
    _is_rate: ClassVar[bool] = False

    @property
    def _in_closed_form(self) -> bool:
        """Whether a user gives the expected loss, so that no density is needed."""
        return False

    @property
    def _discount(self) -> float:
        """The rate of interest."""
        return 0.0

    def __post_init__(self) -> None:
        costs = self._costs()
        for name, value in costs.items():
            costs[name] = checks.positive(name, value)
            self._set(name, costs[name])
        for one, other in combinations(costs, 2):
            checks.require_comparable_costs({one: costs[one], other: costs[other]})

    def _costs(self) -> dict[str, Number]:
        return {name: getattr(self, name) for name in self._cost_names}

    def _at_outcome(self, x: float, outcomes: Floats, *costs: float) -> Floats:
        """Return the loss at each outcome, for SciPy to integrate under a user's family.

        A built-in loss needs this unless it `_is_quantile` or `_is_rate`.
        """
        raise NotImplementedError

    def _check_fit(self, family: Any) -> None:
        """Refuse a family that this loss cannot be used with."""


@dataclass(frozen=True, eq=False, repr=False)
class Newsvendor(Loss):
    """``overage * max(x - Y, 0) + underage * max(Y - x, 0)`` for a decision x and an outcome Y.

    With known parameters the best x is the quantile at ``underage / (overage + underage)``.

    Parameters
    ----------
    overage : float or array_like
        Cost of each unit too many. Positive.
    underage : float or array_like
        Cost of each unit too few. Positive.
    """

    overage: Numbers
    underage: Numbers

    _module = "newsvendor"
    _cost_names = ("overage", "underage")
    _is_quantile = True


@dataclass(frozen=True, eq=False, repr=False)
class AgeReplacement(Loss):
    """The long-run cost per unit of time of replacing a part at age t, or when it fails.

    That is ``(planned * S(t) + failure * F(t)) / integral of S from 0 to t``, with F the life's
    distribution function and S = 1 - F. The decision is ``inf`` if replacing early never pays.

    Parameters
    ----------
    planned : float or array_like
        Cost of replacing a part that still works. Positive.
    failure : float or array_like
        Whole cost of replacing one that has failed. Positive.
    discount : float, optional
        A continuous rate of interest per unit of time. The loss is then the steady cost per unit
        of time that has the same present value. For the built-in continuous families.
    """

    planned: Numbers
    failure: Numbers
    discount: float | None = None

    _module = "age_replacement"
    _cost_names = ("planned", "failure")
    _is_rate = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.discount is not None:
            rate = checks.as_number("discount", self.discount)
            if not isinstance(rate, float):
                raise TypeError(f"discount must be one number; got {checks.brief(self.discount)}")
            checks.require("discount", rate, lambda v: 0 <= v < 1e100, "zero or more")
            self._set("discount", rate or None)

    @property
    def _discount(self) -> float:
        return self.discount or 0.0

    def _check_fit(self, family: Any) -> None:
        if self.discount and (family._discrete or not family._built_in):
            raise ValueError(f"discount needs a built-in continuous family; got {family}")
