"""The outcome of a plan."""

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from .._base.result_table import beside
from .._base.types import (
    Backend,
    BoolOrArray,
    DayOrArray,
    FloatOrArray,
    Numbers,
    StatusOrArray,
    TextOrArray,
)
from .._demand.records import Lifts
from ..status import Status, has_decision

_SHEET = (
    "covers_from", "covers_to", "arrives", "on_hand", "on_order", "periods_of_stock", "runs_out",
    "order_value", "last_sale", "due_to_drivers",
)  # fmt: skip


class ChosenSettings(TypedDict):
    """The entries of `Plan.settings`."""

    season: int | None
    half_life: Numbers
    shrinkage: float
    drift: float
    closed: list[int]
    look_ahead: float | None


def with_labels(keys: dict[str, Any], columns: dict[str, Any], kept: dict[str, Any]) -> Any:
    """Put our columns between the user's keys and kept columns."""
    return keys | beside([*keys, *kept], columns) | kept


def as_frame(keys: dict[str, Any], columns: dict[str, Any], kept: Any, backend: Any) -> Any:
    """Return the keys, our columns and the kept ones as a table of this library's."""
    from narwhals import from_dict

    return from_dict(with_labels(keys, columns, kept or {}), backend=backend).to_native()


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` decided: plain numbers for one series, and arrays for many.

    Attributes
    ----------
    x : float or ndarray
        The stock to have for the cover, with as many decimals as the sales have. With a lead time,
        the stock on hand and on order once the order is placed, before packs.
    order : float or ndarray
        What to add to the stock on hand and on order.
    forecast : float or ndarray
        The demand expected over the cover, which is the lead time plus the review period.
    fill_rate : float or ndarray
        The share of that demand which the stock is expected to meet, once the order is added. With
        a lead time, that of the demand from the order's arrival to the next one's.
    status : Status or ndarray
        ``OK``, or why to look at the item. Only one without any history, or with an infinite
        value, has NaN for the numbers above.
    settings : dict
        What was chosen: ``season``, ``half_life``, the seasons of evidence that the batch's
        pattern counts for against an item's own (``shrinkage``), the extra variance per period of
        cover (``drift``), the ``closed`` periods' positions, and under a holding cost the weight
        per period of a leftover's later costs (``look_ahead``).
    keys : dict
        The key columns of a `History`, by name; else empty.
    stock_level : float or ndarray
        The level that orders fill up to. It is `x`, unless demand waits and there is more stock.
    covers_from, covers_to, arrives : ndarray or None
        The first and last day of the cover, and the day of the order's arrival. All dates are None
        unless the history has a calendar.
    on_hand, on_order : float, ndarray or None
        The stock that was given; `on_order` includes what is `arriving`. These and the next three
        are None if none was given.
    periods_of_stock : float, ndarray or None
        How long that stock meets the forecast without a new order; infinite if nothing sells.
    runs_out : ndarray or None
        The first day on which it falls short.
    is_late : bool, ndarray or None
        Whether the order comes too late to prevent that. The status is then ``RUNS_OUT``, unless
        another applies.
    order_value : float, ndarray or None
        The order times `cost`, if that was given.
    last_sale : ndarray or None
        The first day of the latest period with a sale.
    kept : dict or None
        The columns that the `History` kept.
    effects : dict or None
        For each driver, each item's effect: the change in the logarithm of demand per unit of the
        driver, or of its logarithm if it is always positive. So a price has its elasticity, and a
        flag multiplies demand by ``exp(effect)``. It is zero for a driver that is not used, and
        infinite for a flag that shuts the shop. Holidays are listed if they have an effect. This
        and the next three are None without drivers.
    later_effects : dict or None
        The same for a period later, as when customers have stocked up.
    unusual_drivers : dict or None
        For each driver, whether its coming values lie so far outside the item's past that they
        were cut back. The status is then ``UNUSUAL_DRIVER``, unless the history is in doubt too.
    due_to_drivers : float, ndarray or None
        The forecast, less what it would be at the regular price without an offer or a holiday.
    notes : tuple of str
        What was assumed of the drivers, and which were not used.
    """

    x: FloatOrArray
    order: FloatOrArray
    forecast: FloatOrArray
    fill_rate: FloatOrArray
    status: StatusOrArray
    settings: ChosenSettings
    keys: dict[str, list[Any]]
    stock_level: FloatOrArray | None = None
    covers_from: DayOrArray | None = None
    covers_to: DayOrArray | None = None
    arrives: DayOrArray | None = None
    on_hand: FloatOrArray | None = None
    on_order: FloatOrArray | None = None
    periods_of_stock: FloatOrArray | None = None
    runs_out: DayOrArray | None = None
    is_late: BoolOrArray | None = None
    order_value: FloatOrArray | None = None
    last_sale: DayOrArray | None = None
    kept: dict[str, list[Any]] | None = None
    effects: dict[str, FloatOrArray] | None = None
    later_effects: dict[str, FloatOrArray] | None = None
    unusual_drivers: dict[str, BoolOrArray] | None = None
    due_to_drivers: FloatOrArray | None = None
    notes: tuple[str, ...] = ()
    _lifts: Lifts | None = None  # for the page, which marks them in the history

    @property
    def success(self) -> BoolOrArray:
        """Whether there is an order."""
        return has_decision(self.status)

    @property
    def message(self) -> TextOrArray:
        """The status in words."""
        messages: Any = np.array([status.message for status in Status], object)
        return messages[self.status]

    def to_frame(self, backend: Backend = "polars") -> Any:
        """Return the plan as a table with one row per item.

        Parameters
        ----------
        backend : {"polars", "pandas", "pyarrow"}, default "polars"
            The library whose table to return.

        Returns
        -------
        table
            The keys, then ``order``, ``x``, ``forecast``, ``fill_rate`` and ``status``; then those
            of the dates, the stock, the order's value and the drivers' part that are known, and
            the kept columns.
        """
        columns: dict[str, Any] = {
            name: np.ravel(getattr(self, name)) for name in ("order", "x", "forecast", "fill_rate")
        }
        columns["status"] = np.array([status.name for status in Status], object)[
            np.ravel(self.status)
        ].tolist()
        return as_frame(self.keys, columns | self._sheet_columns(), self.kept, backend)

    def _sheet_columns(self) -> dict[str, Any]:
        """Return what a buyer reads beside the order, as far as it is known."""
        return {
            name: np.ravel(known) for name in _SHEET if (known := getattr(self, name)) is not None
        }

    def __repr__(self) -> str:
        return "\n".join([f"Plan with {self.settings}", *self.notes, str(self.to_frame())])
