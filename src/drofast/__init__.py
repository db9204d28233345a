"""Stocking and replacement decisions from small samples, when parameters are unknown."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._solve import expected_loss, solve
from .estimators import SampleMean, WeightedMean
from .families import Exponential, Normal
from .losses import Newsvendor
from .result import Result
from .rules import Grid, Trapezoid
from .status import SolveWarning, Status

if TYPE_CHECKING:
    from . import reference

__version__ = "0.1.0"

__all__ = [
    "Exponential",
    "Grid",
    "Newsvendor",
    "Normal",
    "Result",
    "SampleMean",
    "SolveWarning",
    "Status",
    "Trapezoid",
    "WeightedMean",
    "expected_loss",
    "reference",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a plain solve does not pay for them.
    if name == "reference":
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
