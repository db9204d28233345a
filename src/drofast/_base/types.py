"""The types of the public calls' arguments and results.

NumPy's `ArrayLike` admits text, and so would let ``service_level="high"`` pass a type checker.
"""

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..status import Status


class Array(Protocol):
    """Anything that NumPy can convert by itself, such as an array, a Series or a frame."""

    def __array__(self) -> NDArray[Any]:
        """Return the values."""


class Frame(Protocol):
    """A table of pandas, Polars or Arrow."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""

    @property
    def columns(self) -> Any:
        """The columns, or their names."""


class Distribution(Protocol):
    """A distribution of `scipy.stats` with its parameters, such as ``norm(50, 5)``."""

    @property
    def support(self) -> Callable[..., object]:
        """The method that gives the range of its values."""


class DistributionKind(Protocol):
    """A distribution of `scipy.stats` without its parameters, such as ``stats.gamma``."""

    @property
    def freeze(self) -> Callable[..., object]:
        """The method that fixes its parameters."""


class Constraint(Protocol):
    """A `Bounds`, `LinearConstraint` or `NonlinearConstraint` of `scipy.optimize`."""

    @property
    def lb(self) -> object:
        """The lower limits."""

    @property
    def ub(self) -> object:
        """The upper limits."""


class Executor(Protocol):
    """A Dask client, or an executor of `concurrent.futures`."""

    @property
    def submit(self) -> Callable[..., object]:
        """The method that starts a task."""


_Row: TypeAlias = Array | Sequence[float | None] | Sequence[np.number[Any] | np.bool_]
# Observations or flags, with the instances on the leading axes. The rows may differ in length.
Observations: TypeAlias = _Row | Sequence[_Row] | Sequence[Sequence[_Row]]
# One number for all instances, or numbers that broadcast against them.
Numbers: TypeAlias = float | Observations
# A number of periods, or a length of time such as "10d".
Span: TypeAlias = Numbers | str | datetime.timedelta | Sequence[str | datetime.timedelta]
Names: TypeAlias = str | Sequence[str]
Day: TypeAlias = str | int | datetime.date | np.datetime64
FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = FilePath | Frame | Mapping[str, Sequence[Any] | Array]
Tables: TypeAlias = Table | Sequence[Table]
Backend: TypeAlias = Literal["polars", "pandas", "pyarrow"]
Errors: TypeAlias = Literal["warn", "raise", "ignore"]
BayesMethod: TypeAlias = Literal["region_bayes", "bayes", "prior_bayes"]
Method: TypeAlias = Literal[
    BayesMethod, "region_minimax", "prior_minimax", "plug_in", "empirical", "scarf"
]
FamilyName: TypeAlias = Literal[
    "normal",
    "exponential",
    "lognormal",
    "gamma",
    "weibull",
    "loglogistic",
    "poisson",
    "negative_binomial",
]
Shape: TypeAlias = Literal["box", "ball"]
Optimizer: TypeAlias = Literal["newton", "brent", "golden"]
# A low and a high end, of which None is an open one.
Interval: TypeAlias = tuple[Numbers | None, Numbers | None]
# A parameter is known, lies in a safe interval, or is free. A list would be ambiguous.
Knowledge: TypeAlias = float | Array | Interval | None
Alpha: TypeAlias = Numbers | Mapping[str, Numbers]
Bounds: TypeAlias = Sequence[Numbers | None] | Array | Constraint
Region: TypeAlias = Mapping[str, Sequence[Numbers | None] | Array]
Constraints: TypeAlias = Constraint | Sequence[Constraint]
# A prior by its name, as distributions, or as weights on the points of a grid.
Prior: TypeAlias = (
    Literal["flat", "jeffreys"]
    | Distribution
    | Sequence[Distribution]
    | Mapping[str, Distribution | Observations]
    | Observations
)

# A result has a plain value for one instance and an array for a batch, and only the caller knows
# which. Under a union a type checker would refuse both ``round(x)`` and ``x[0]``, so it is shown a
# class that is both.
if TYPE_CHECKING:

    class FloatOrArray(NDArray[np.float64], float):  # type: ignore[misc]
        """A float for one instance, and an array for a batch."""

        def __add__(self, other: float | Array) -> "FloatOrArray":  # type: ignore[override]
            """Keep both kinds through arithmetic, of which NumPy's types would make an array."""

        __sub__ = __mul__ = __truediv__ = __add__  # type: ignore[assignment]
        __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __add__  # type: ignore[assignment]

    class IntOrArray(NDArray[np.int64], int):  # type: ignore[misc]
        """An integer for one instance, and an array for a batch."""

    class BoolOrArray(NDArray[np.bool_], bool):  # type: ignore[misc]
        """A truth value for one instance, and an array for a batch."""

    class TextOrArray(NDArray[np.object_], str):  # type: ignore[misc]
        """A text for one instance, and an array for a batch."""

    class DayOrArray(NDArray[np.datetime64], datetime.date):  # type: ignore[misc]
        """A date for one instance, and an array for a batch."""

    class StatusOrArray(NDArray[np.int8], Status):  # type: ignore[misc]
        """A `Status` for one instance, and an array of their values for a batch."""

else:
    FloatOrArray = float | NDArray[np.float64]
    IntOrArray = int | NDArray[np.int64]
    BoolOrArray = bool | NDArray[np.bool_]
    TextOrArray = str | NDArray[np.object_]
    DayOrArray = datetime.date | NDArray[np.datetime64]
    StatusOrArray = Status | NDArray[np.int8]
