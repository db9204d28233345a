"""Chances and integrals of a part's life at each node, which is the last axis."""

import numpy as np

from .._base.checks import Floats
from .._call.fleet import Nodes
from .families import functions_of

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_FARTHEST = 1e150


def log_survival(nodes: Nodes, ages: Floats | float) -> Floats:
    """Return the log of the chance that no mode has struck by these ages."""
    family, ages = nodes.family, np.asarray(ages, float)
    is_inside = (ages > (0 if family._log_scale else -np.inf)) & (ages < np.inf)
    inside, function = np.where(is_inside, ages, 1.0), functions_of(family).log_survival
    with np.errstate(all="ignore"):
        log_chances = sum(function(inside, *mode) for mode in nodes.parameters)
    return np.where(is_inside, log_chances, np.where(ages > 0, -np.inf, 0.0))


def failed_between(nodes: Nodes, start: Floats | float, stop: Floats | float) -> Floats:
    """Return the chance that a unit of the first age fails by the second."""
    with np.errstate(invalid="ignore"):
        drop = log_survival(nodes, stop) - log_survival(nodes, start)
    return np.where(stop > start, -np.expm1(np.minimum(np.nan_to_num(drop, nan=-np.inf), 0)), 0.0)


def spans_of_life(nodes: Nodes, edges: Floats, discount: float = 0.0) -> tuple[Floats, Floats]:
    """Return how long a unit at each edge works before the next, and its chance to reach it.

    A constant hazard is integrated exactly, and what the hazard adds to that by Gauss's rule.
    """
    starts, widths = edges[:-1, None], np.diff(edges)[:, None]
    with np.errstate(all="ignore"):
        log_chances = log_survival(nodes, edges[:, None])
        drops = np.clip(np.nan_to_num(log_chances[:-1] - log_chances[1:], nan=np.inf), 0, 1e300)
        rates = np.maximum(drops + discount * widths, 1e-200)
        ended, mean = -np.expm1(-rates), 0.0
        for place, weight in zip((_PLACES + 1) / 2, _WEIGHTS / 2, strict=True):
            shares = -np.log1p(-place * ended) / rates
            excess = (
                log_survival(nodes, starts + shares * widths) - log_chances[:-1] + drops * shares
            )
            mean += weight * np.exp(np.minimum(np.nan_to_num(excess), 3))
    return widths * ended / rates * mean, np.exp(-rates)


def age_at(nodes: Nodes, share: float) -> Floats:
    """Return the least age by which one mode alone would fail this share of new units."""
    below = -np.expm1(np.array([log_survival(one_mode(nodes, at), 0.0) for at in _modes(nodes)]))
    with np.errstate(all="ignore"):
        shares = np.minimum(below + share * (1 - below), 1 - 1e-15)
        ages = functions_of(nodes.family).quantile(shares, *nodes.parameters.swapaxes(0, 1))
    return np.asarray(np.clip(ages.min(axis=0), 1 / _FARTHEST, _FARTHEST))


def _modes(nodes: Nodes) -> range:
    return range(len(nodes.parameters))


def one_mode(nodes: Nodes, position: int) -> Nodes:
    """Return the nodes of a part that has only this mode."""
    return nodes._replace(parameters=nodes.parameters[position : position + 1])


def ages_up_to(nodes: Nodes, last: float, spacing: float) -> Floats:
    """Lay edges from zero to an age, maybe infinite; `spacing` is in logs, near the medians."""
    last, medians = min(last, _FARTHEST), age_at(nodes, 0.5)
    low, high = min(medians.min(), last) / 50, min(medians.max() * 50, last)

    def run(start: float, stop: float, step: float) -> Floats:
        return np.geomspace(start, stop, min(int(np.log(stop / start) / step), 1500) + 2)

    end = np.clip(age_at(nodes, 1 - 1e-14).max(), high, last)
    parts = (
        [0],
        run(1e-4 * low, low, 5 * spacing),
        run(low, high, spacing),
        run(high, end, 5 * spacing),
    )
    return np.unique(np.concatenate(parts))


def cycle_moments(nodes: Nodes, limit: float, spacing: float) -> tuple[Floats, Floats]:
    """Return the mean and the variance of a new unit's life, if it is cut off at the limit."""
    edges = ages_up_to(nodes, limit, spacing)
    lengths, chances = spans_of_life(nodes, edges)
    worked = lengths * np.cumprod(np.r_[np.ones_like(chances[:1]), chances[:-1]], axis=0)
    mean = worked.sum(axis=0)
    # Within a span, the time that units work lies a little before its middle.
    middles = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 - (1 - chances) / (1 + chances) / 6)
    return mean, np.maximum(2 * (middles * worked).sum(axis=0) - mean**2, 0)


def remaining_lives(nodes: Nodes, ages: Floats) -> Floats:
    """Return the mean time to failure of units of these ages."""
    beyond = max(ages.max(), 1 / _FARTHEST) * np.exp(np.arange(0, 2, 0.05) ** 2)
    edges = np.unique(np.r_[ages_up_to(nodes, np.inf, 0.1), ages, beyond])
    lengths, chances = spans_of_life(nodes, edges)
    for index in range(len(lengths) - 2, -1, -1):
        lengths[index] += chances[index] * lengths[index + 1]
    return lengths[np.searchsorted(edges, ages)]
