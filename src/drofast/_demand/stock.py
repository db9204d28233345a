"""Project the stock to an order's arrival, and find the amount to add to it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.checks import Floats
from . import constants as model
from .families import Curve, curve
from .mixtures import Condition, Mixture, Pipeline, Stock


def _correlated(chances: Floats, values: Floats) -> Floats:
    """Correlate the values with the chances.

    Row i is the mean of the values from row i on, weighted by the chances.
    """
    return np.einsum("jn,inj->in", chances, sliding_window_view(values, len(chances), axis=0))


def project(pipeline: Pipeline) -> Stock:
    """Receive and sell in each period. A stock between two points is shared between them."""
    spacing, size, points = pipeline.spacing, model.LATTICE, np.arange(model.LATTICE)[:, None]
    origin, supply, chances = 0 * spacing, 0 * spacing, (points == 0) + 0 * spacing
    for arrival, *moments in zip(pipeline.arrivals, *pipeline.demand, strict=True):
        demand, supply = Mixture(*moments), supply + arrival
        expected = origin + spacing * (points * chances).sum(axis=0) + arrival
        expected = np.maximum(expected - (demand.weight * demand.mean).sum(axis=0), 0)
        top = np.ceil(np.minimum(expected + pipeline.headroom, supply) / spacing)
        lowest = np.maximum(top - size + 1, 0) * spacing
        stocks = origin + arrival - lowest + spacing * np.arange(1 - size, size)[:, None]
        passes = 1 + np.diff(curve(demand, None)(stocks), axis=0) / spacing
        at_least = np.r_[[1 + 0 * spacing], _correlated(chances, passes)[::-1], [0 * spacing]]
        origin, chances = lowest, -np.diff(at_least, axis=0)
    return Stock(origin, spacing, chances)


def _least_stock(value: Curve, limit: Floats, tolerance: Floats) -> Floats:
    """Find the least stock by bisection.

    The grid is fixed, so the stock is monotone in the limit.
    """
    low, high = 0 * limit, 1 + 0 * limit
    for _ in range(model.MOST_DOUBLINGS):
        if not (short := value(high[None])[0] > limit).any():
            break
        low, high = np.where(short, high, low), np.where(short, 2 * high, high)
    for _ in range(model.BISECTIONS):
        middle, is_open = (low + high) / 2, high - low > tolerance
        if not is_open.any():
            break
        short = value(middle[None])[0] > limit
        low, high = np.where(is_open & short, middle, low), np.where(is_open & ~short, middle, high)
    return low


def least_addition(condition: Condition, stock: Stock) -> Floats:
    """Return the least amount that meets the condition on average over the stock.

    It may be negative.
    """
    value, size = curve(condition.demand, condition.degrees_of_freedom), len(stock.chances)
    spacing = stock.spacing
    needed = _least_stock(value, condition.limit, spacing * model.LATTICE_TOLERANCE)
    if size == 1:
        return needed - stock.origin
    # On a lattice of single grains, these are the points at which a count's curve is exact.
    offset = 0.0 if condition.degrees_of_freedom is None else 0.5
    needed = np.where(spacing == 1, np.floor(needed - offset) + offset, needed)
    stocks = needed + spacing * np.arange(1 - size, size + 1)[:, None]
    excess = _correlated(stock.chances, value(stocks) - condition.limit)
    excess[-1] = np.minimum(excess[-1], 0)
    first, items = np.maximum((excess <= 0).argmax(axis=0), 1), np.arange(len(spacing))
    before, after = np.maximum(excess[first - 1, items], 0), excess[first, items]
    steps = first - size + before / np.maximum(before - np.minimum(after, 0), 1e-300)
    return needed - stock.origin + spacing * steps


def shortage(demand: Mixture, stock: Stock, added: Floats) -> Floats:
    """Return the weighted sum of the expected shortages, once an amount is added to the stock."""
    stocks = stock.origin + added + stock.spacing * np.arange(len(stock.chances))[:, None]
    return (stock.chances * curve(demand, None)(stocks)).sum(axis=0)
