"""The outcome of a plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.result_table import beside
from ..status import Status, has_decision


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` decided: plain numbers for one series, and arrays for many.

    Attributes
    ----------
    x : float or ndarray
        The stock to have for the cover; a whole number where all sales were.
    order : float or ndarray
        What to add to the stock on hand and on order.
    forecast : float or ndarray
        The demand expected over the cover.
    fill_rate : float or ndarray
        The share of that demand which the stock is expected to meet, once the order is added.
    status : Status or ndarray
        ``OK``, or why to look at the item. Only one without any history, or with an infinite
        value, has NaN for the numbers above.
    settings : dict
        What was chosen: ``season``, ``half_life``, the seasons of evidence that the batch's
        pattern counts for against an item's own (``shrinkage``), the extra variance per period of
        cover (``drift``), and the ``closed`` periods' positions.
    keys : dict
        The key columns of a `History`, by name; else empty.
    """

    x: Any
    order: Any
    forecast: Any
    fill_rate: Any
    status: Any
    settings: dict[str, Any]
    keys: dict[str, list[Any]]

    @property
    def success(self) -> Any:
        """Whether there is an order."""
        return has_decision(self.status)

    @property
    def message(self) -> Any:
        """The status in words."""
        return np.array([status.message for status in Status], object)[self.status]

    def to_frame(self, backend: Any = "polars") -> Any:
        """The plan as a table with one row per item.

        Parameters
        ----------
        backend : {"polars", "pandas", "pyarrow"}, default "polars"
            The library whose table to return.

        Returns
        -------
        table
            The keys, then ``order``, ``x``, ``forecast``, ``fill_rate`` and ``status``.
        """
        from narwhals import from_dict

        columns: dict[str, Any] = {
            name: np.ravel(getattr(self, name)) for name in ("order", "x", "forecast", "fill_rate")
        }
        columns["status"] = np.array([status.name for status in Status], object)[
            np.ravel(self.status)
        ].tolist()
        return from_dict(self.keys | beside(list(self.keys), columns), backend=backend).to_native()

    def __repr__(self) -> str:
        return f"Plan with {self.settings}\n{self.to_frame()}"
