"""The outcome of a solve."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from ._base.checks import brief
from ._base.result_table import as_html, columns_of
from ._base.types import Backend, BoolOrArray, FloatOrArray, IntOrArray, StatusOrArray, TextOrArray
from .status import Status, has_decision

if TYPE_CHECKING:
    import polars as pl

_SHOWN = (
    "x",
    "fun",
    "success",
    "status",
    "estimate",
    "region",
    "center",
    "radius",
    "n_obs",
    "nfev",
    "error",
    "multiplier",
)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A decision and how it came about: plain numbers for one instance, arrays for a batch.

    Attributes
    ----------
    x : float or ndarray
        The decision; NaN where `success` is false. A vector decision adds a last axis.
    fun : float or ndarray
        The method's objective at `x`, in the loss's units.
    status : Status or ndarray
        `Status` values.
    region : dict
        ``{name: (low, high)}`` for each unknown parameter: the confidence region, or the safe
        region for the methods that work on that.
    n_obs : int or ndarray
        Observations used.
    nfev : int or ndarray
        Evaluations of the objective; zero for an answer that came from a table.
    error : float, ndarray or None
        An estimate of the error in `fun`, where that is not simply below 1e-6 of it: from the rule
        of a custom family or a vector decision, or from whole numbers under a budget.
    multiplier : float or None
        Under a budget, how much the total of `fun` would fall per unit of extra budget.
    estimate : dict
        ``{name: value}`` for each unknown parameter: the fit, which is the point that
        ``"plug_in"`` uses. NaN where the data give none, and for methods that read no data.
    """

    x: FloatOrArray
    fun: FloatOrArray
    status: StatusOrArray
    region: dict[str, tuple[FloatOrArray, FloatOrArray]]
    n_obs: IntOrArray
    nfev: IntOrArray
    error: FloatOrArray | None = None
    multiplier: float | None = None
    estimate: dict[str, FloatOrArray] | None = None

    @cached_property
    def success(self) -> BoolOrArray:
        """Whether there is a decision."""
        return has_decision(self.status)

    @cached_property
    def message(self) -> TextOrArray:
        """The status in words."""
        return _messages(self.status)

    @cached_property
    def center(self) -> dict[str, FloatOrArray]:
        """The estimator T_o by name: the middle of `region`. For the fit, see `estimate`."""
        return {name: _middle(*ends) for name, ends in self.region.items()}

    @cached_property
    def radius(self) -> FloatOrArray:
        """The distance from `center` to a corner of `region`, which the paper calls epsilon."""
        halves = (high / 2 - low / 2 for low, high in self.region.values())
        radius: Any = reduce(np.hypot, halves, np.zeros(np.shape(self.status)))
        return radius.item() if isinstance(self.status, Status) else radius

    @overload
    def to_frame(self, backend: Literal["polars"] = "polars") -> "pl.DataFrame": ...

    @overload
    def to_frame(self, backend: Backend) -> Any: ...

    def to_frame(self, backend: Backend = "polars") -> Any:
        """Return the result as a table with one row per instance, in C order.

        Parameters
        ----------
        backend : {"polars", "pandas", "pyarrow"}, default "polars"
            The library whose table to return.

        Returns
        -------
        table
            With the columns ``x``, ``fun``, ``<name>_low`` and ``<name>_high`` for the region,
            ``n_obs``, ``success`` and ``status``.
        """
        from narwhals import from_dict

        columns = columns_of(self)
        columns["status"] = columns["status"].tolist()
        return from_dict(columns | self._later_columns(), backend=backend).to_native()

    def _later_columns(self) -> dict[str, Any]:
        return {}

    def _repr_html_(self) -> str:
        return as_html(self)

    def __repr__(self) -> str:
        shown = (name for name in _SHOWN if getattr(self, name) is not None)
        return "\n".join(["Result(", *(f"    {name}={self._text(name)}," for name in shown), ")"])

    def _text(self, name: str) -> str:
        value = getattr(self, name)
        if name != "status":
            return _rounded(value)
        if isinstance(value, Status):
            return f"Status.{value.name}"
        codes, counts = np.unique(value, return_counts=True)
        tally = (f"{count} {Status(code).name}" for code, count in zip(codes, counts, strict=True))
        return f"<{', '.join(tally)}>"


def _messages(status: Any) -> Any:
    if isinstance(status, Status):
        return status.message
    return np.array([each.message for each in Status], dtype=object)[status]


def _middle(low: Any, high: Any) -> Any:
    return low / 2 + high / 2


def _rounded(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_rounded(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_rounded, value))})"
    return f"{value:.8g}" if isinstance(value, float) else brief(value).replace("\n", "")
