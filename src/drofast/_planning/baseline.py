"""The rule of thumb that a plan is compared with: hold so many periods of average sales."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Floats
from .orders import order_for
from .shelf import Shelf

_LEAST_AVERAGED, _DOUBLINGS, _BISECTIONS = 12, 8, 12


def averaged_periods(season: int) -> int:
    """Return four weeks of days, or else whole seasons, so that the average does not swing."""
    return 28 if season == 7 else season * -(-_LEAST_AVERAGED // season)


def average_sales(sales: Floats, start: int, window: int) -> Floats:
    """Return the mean known sale in the window before each replayed period, as periods by items."""
    known = np.isfinite(sales)
    amounts, counts = (
        np.c_[np.zeros(len(sales)), each.cumsum(axis=1)].T
        for each in (np.where(known, np.maximum(sales, 0), 0), known)
    )
    ends = np.arange(start, sales.shape[1])
    begins = np.maximum(ends - window, 0)
    recent = (amounts[ends] - amounts[begins]) / np.maximum(counts[ends] - counts[begins], 1)
    # Without a recent sale no number of periods would stock anything, so all the past counts.
    return np.where(recent > 0, recent, amounts[ends] / np.maximum(counts[ends], 1))


def run_baseline(
    shelf: Shelf, stock_levels: Floats, demand: Floats, is_whole: np.ndarray, allowed: list[bool]
) -> Shelf:
    """Order up to each period's stock level, in the policy's packs."""
    for stock_level, came, may_order in zip(stock_levels, demand.T, allowed, strict=True):
        supply, stock_level = shelf.supply, np.where(is_whole, np.rint(stock_level), stock_level)
        needed = stock_level - supply.on_hand - supply.under_way
        shelf.step(
            order_for(needed, shelf.policy.pack, shelf.policy.min_order, None), came, may_order
        )
    return shelf


def least_periods(suffices: Callable[[float], bool], guess: float) -> float:
    """Return the least number of periods that suffices, or else the most that was tried."""
    low, high = 0.0, guess
    for _ in range(_DOUBLINGS):
        if suffices(high):
            break
        low, high = high, 2 * high
    else:
        return low
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
