"""Stocking and replacement decisions from small samples, when parameters are unknown."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._api.replacement_result import Replacement
from ._api.replacements import replacement
from ._api.short_calls import newsvendor
from ._api.solve import expected_loss, solve
from ._base import sharing  # noqa: F401
from ._base.moved import register_former_homes
from ._base.types import (
    BoolOrArray,
    DayOrArray,
    FamilyName,
    FloatOrArray,
    IntOrArray,
    Method,
    Numbers,
    Observations,
    StatusOrArray,
    TextOrArray,
)
from .custom import CustomEstimator, CustomFamily, CustomLoss, ScipyFamily
from .estimators import Estimator, SampleMean, WeightedMean
from .families import (
    Exponential,
    Family,
    Gamma,
    LogLogistic,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Weibull,
)
from .history import History, LifeTable
from .losses import AgeReplacement, Loss, Newsvendor
from .result import Result
from .rules import Grid, Trapezoid
from .status import SolveWarning, Status

if TYPE_CHECKING:
    from . import bounds, plot, reference
    from ._api.frames import solve_frame
    from ._api.histories import read_history
    from ._api.life_tables import read_lives
    from ._api.weights import weights
    from ._outlook.outcome import Outlook
    from ._outlook.outlook import outlook
    from ._planning.backtest import Backtest, backtest
    from ._planning.outcome import Plan
    from ._planning.plan import plan
    from ._planning.replay import replay
    from ._planning.replay_outcome import Replay, ReplayTotals
    from ._studies.sweep.run import sweep
    from ._studies.sweep.study import Study
    from ._tables.advice import Choice, ReadingError

__version__ = "0.2.0"

__all__ = [
    "AgeReplacement",
    "Backtest",
    "BoolOrArray",
    "Choice",
    "CustomEstimator",
    "CustomFamily",
    "CustomLoss",
    "DayOrArray",
    "Estimator",
    "Exponential",
    "Family",
    "FamilyName",
    "FloatOrArray",
    "Gamma",
    "Grid",
    "History",
    "IntOrArray",
    "LifeTable",
    "LogLogistic",
    "LogNormal",
    "Loss",
    "Method",
    "NegativeBinomial",
    "Newsvendor",
    "Normal",
    "Numbers",
    "Observations",
    "Outlook",
    "Plan",
    "Poisson",
    "ReadingError",
    "Replacement",
    "Replay",
    "ReplayTotals",
    "Result",
    "SampleMean",
    "ScipyFamily",
    "SolveWarning",
    "Status",
    "StatusOrArray",
    "Study",
    "TextOrArray",
    "Trapezoid",
    "Weibull",
    "WeightedMean",
    "backtest",
    "bounds",
    "expected_loss",
    "newsvendor",
    "outlook",
    "plan",
    "plot",
    "read_history",
    "read_lives",
    "reference",
    "replacement",
    "replay",
    "solve",
    "solve_frame",
    "sweep",
    "weights",
]


# Imported on first use, so that a plain solve does not pay for them.
_MODULES = ("bounds", "plot", "reference")
_HOMES = {
    "solve_frame": "._api.frames",
    "read_history": "._api.histories",
    "read_lives": "._api.life_tables",
    "weights": "._api.weights",
    "Outlook": "._outlook.outcome",
    "outlook": "._outlook.outlook",
    "Backtest": "._planning.backtest",
    "backtest": "._planning.backtest",
    "Plan": "._planning.outcome",
    "plan": "._planning.plan",
    "Replay": "._planning.replay_outcome",
    "ReplayTotals": "._planning.replay_outcome",
    "replay": "._planning.replay",
    "Study": "._studies.sweep.study",
    "sweep": "._studies.sweep.run",
    "Choice": "._tables.advice",
    "ReadingError": "._tables.advice",
}


def __dir__() -> list[str]:
    return __all__


def _find(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


# A type checker that saw this would accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _find

register_former_homes(__name__, _find)
