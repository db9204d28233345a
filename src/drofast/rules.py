"""Quadrature rules for the integral over the parameters, in place of the default rule."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ._base import checks
from ._base.description import Description
from ._base.types import Array

_Points: TypeAlias = int | Sequence[int] | Mapping[str, int]
_Steps: TypeAlias = float | Array | Sequence[float | Array] | Mapping[str, float | Array]


def _each(value: Any, check: Callable[[Any], Any]) -> Any:
    if isinstance(value, Mapping):
        return {name: check(each) for name, each in value.items()}
    return tuple(map(check, value)) if isinstance(value, tuple | list) else check(value)


def _point_counts(points: Any) -> Any:
    return _each(points, lambda count: checks.whole("points", count, 2))


@dataclass(frozen=True, eq=False, repr=False)
class Trapezoid(Description):
    """The trapezoid rule, spread evenly over the region itself.

    Parameters
    ----------
    points : int, tuple of int or dict
        Points per unknown parameter: one number for all, or one each, in order or by name.
    """

    points: _Points

    def __post_init__(self) -> None:
        self._set("points", _point_counts(self.points))


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Description):
    """An even grid on a bounded safe region, starting at its low ends.

    ``"bayes"`` and the ``prior_`` methods sum over its points. A confidence region shrinks to the
    points inside it, and ``"region_bayes"`` takes trapezoids between those.

    Parameters
    ----------
    step : float, tuple of float or dict, optional
        Distance between points: one number for all unknown parameters, or one each.
    points : int, tuple of int or dict, optional
        Number of points, both ends included. Give this or `step`.
    """

    step: _Steps | None = None
    points: _Points | None = None

    def __post_init__(self) -> None:
        if (self.step is None) == (self.points is None):
            raise ValueError(
                f"Grid needs exactly one of step and points; got step={self.step!r}, "
                f"points={self.points!r}"
            )
        if self.step is None:
            self._set("points", _point_counts(self.points))
        else:
            self._set("step", _each(self.step, lambda step: checks.positive("step", step)))
