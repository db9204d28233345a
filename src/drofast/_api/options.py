"""The rarer arguments of `solve`, which other calls take as ``**options`` and pass on."""

from typing import TypedDict

from .._base.types import Bounds, Constraints, Optimizer, Region, Shape
from ..custom import Estimators
from ..rules import Grid, Trapezoid


class RegionOptions(TypedDict, total=False):
    """The arguments that shape the confidence region and the integral over it."""

    region: Region | None
    estimators: Estimators | None
    shape: Shape
    rule: Trapezoid | Grid | None


class SolverOptions(RegionOptions, total=False):
    """The region's arguments, and those of the search for a decision."""

    optimizer: Optimizer | None
    constraints: Constraints | None


class SweepOptions(SolverOptions, total=False):
    """The arguments that a sweep records in its checkpoint only if they are given."""

    bounds: Bounds
    integer: bool
