"""Losses: what a decision costs."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ._base import checks
from ._base.checks import Number
from ._base.description import Description


class Loss(Description):
    """Base of the losses."""

    # The file of its functions, in `_kernels/losses` and, if built in, `reference/losses`.
    _module: ClassVar[str]

    # The traits, which are all that other code may ask of a loss.
    _built_in: ClassVar[bool] = True
    # Linear on either side of the outcome: the best decision is a quantile.
    _is_quantile: ClassVar[bool] = False
    _is_rate: ClassVar[bool] = False  # a cost over the age x, which is not convex

    @property
    def _in_closed_form(self) -> bool:
        """Whether a user gives the expected loss, so that no density is needed."""
        return False

    @property
    def _discount(self) -> float:
        """The rate of interest."""
        return 0.0

    def __post_init__(self) -> None:
        for name, value in self._costs().items():
            self._set(name, checks.positive(name, value))
        checks.require_comparable_costs(self._costs())

    def _costs(self) -> dict[str, Number]:
        return dict(self._items())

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

    overage: ArrayLike
    underage: ArrayLike

    _module = "newsvendor"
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

    planned: ArrayLike
    failure: ArrayLike
    discount: float | None = None

    _module = "age_replacement"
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

    def _costs(self) -> dict[str, Any]:
        return {"planned": self.planned, "failure": self.failure}

    def _check_fit(self, family: Any) -> None:
        if self.discount and (family._discrete or not family._built_in):
            raise ValueError(f"discount needs a built-in continuous family; got {family}")
