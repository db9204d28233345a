"""Losses: what a decision costs."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from . import _checks
from ._checks import Number
from ._description import Description


class Loss(Description):
    """Base of the losses."""

    # The module that implements it, under both `_kernels.losses` and `reference.losses`.
    _module: ClassVar[str]

    def __post_init__(self) -> None:
        for name, value in self._items():
            self._set(name, _checks.positive(name, value))
        _checks.require_comparable_costs(self._costs())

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
    """

    planned: ArrayLike
    failure: ArrayLike

    _module = "age_replacement"
