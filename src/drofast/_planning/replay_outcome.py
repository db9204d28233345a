"""The outcome of a replay."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.types import Backend, FloatOrArray
from .outcome import as_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReplayTotals(NamedTuple):
    """What one way of ordering achieved in a `Replay`, over all items together.

    Attributes
    ----------
    setting : float
        The plan's target, or the baseline's number of periods of average sales.
    fill_rate : float
        The share of all demand that was met from stock at once.
    mean_stock, cost : float
        The stock left at a period's end and the cost per period, summed over the items.
    """

    setting: float
    fill_rate: float
    mean_stock: float
    cost: float


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What `replay` found: plain numbers for one series, and arrays for many.

    The periods before an item's first order can arrive do not count, nor those of unknown demand.

    Attributes
    ----------
    fill_rate : float or ndarray
        The share of the demand that was met from stock at once; NaN if there was none.
    mean_stock : float or ndarray
        The stock left at a period's end.
    cost : float or ndarray
        The mean per period. Under a service target, a unit missed costs the target and a unit left
        the rest of one, as in `newsvendor`.
    mean_demand : float or ndarray
        The demand per period.
    baseline_fill_rate, baseline_mean_stock, baseline_cost : float or ndarray
        The same under the baseline, which orders up to so many periods of average sales.
    total, baseline_total : ReplayTotals
        ``fill_rate``, ``mean_stock`` and ``cost`` over all items. ``setting`` is the plan's mean
        target, and the least number of periods with which the baseline reaches the plan's fill
        rate. If none does, it is the most that was tried.
    curve, baseline_curve : list of ReplayTotals
        The same for each of the `other_fill_rates`, and for a range of numbers of periods.
    start, averaged : int
        The periods before the first order, and those over which the baseline averages.
    keys, kept : dict
        The key columns of a `History` and those that it kept, as in a `Plan`.
    """

    fill_rate: FloatOrArray
    mean_stock: FloatOrArray
    cost: FloatOrArray
    mean_demand: FloatOrArray
    baseline_fill_rate: FloatOrArray
    baseline_mean_stock: FloatOrArray
    baseline_cost: FloatOrArray
    total: ReplayTotals
    baseline_total: ReplayTotals
    curve: list[ReplayTotals]
    baseline_curve: list[ReplayTotals]
    start: int
    averaged: int
    keys: dict[str, list[Any]]
    kept: dict[str, list[Any]] | None

    def _columns(self) -> dict[str, Any]:
        names = ["fill_rate", "mean_stock", "cost"]
        names += ["mean_demand", *(f"baseline_{name}" for name in names)]
        return {name: np.ravel(getattr(self, name)) for name in names}

    def to_frame(self, backend: Backend = "polars") -> Any:
        """Return the replay as a table with one row per item.

        Parameters
        ----------
        backend : {"polars", "pandas", "pyarrow"}, default "polars"
            The library whose table to return.

        Returns
        -------
        table
            The keys, then ``fill_rate``, ``mean_stock``, ``cost``, ``mean_demand`` and the
            baseline's three.
        """
        return as_frame(self.keys, self._columns(), self.kept, backend)

    def plot(self) -> "Figure":
        """Draw stock against service for the plan and the baseline. This needs the extra ``plot``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .replay_picture import draw

        return draw(self.total, self.curve, self.baseline_total, self.baseline_curve)

    def __repr__(self) -> str:
        return f"Replay with {self.total}\nbaseline {self.baseline_total}\n{self.to_frame()}"
