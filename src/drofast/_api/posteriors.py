"""Weighted nodes that stand for all the parameters that one sample of lives allows.

A search on zooming grids finds where the weight is. A rank-one lattice is then laid there, so that
no two nodes share a value of either parameter: a quantile of a large fleet's needs would otherwise
jump from one row of nodes to the next.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._base.checks import Floats
from .._call.fleet import LIFE_FAMILIES, Factors, Nodes
from .._call.life_groups import condensed, factors_of, lives_at
from .._call.lives import Lives
from .._call.samples import Samples
from .._numpy.families import functions_of
from .._numpy.lifetimes import age_at, failed_between
from ..families import Family
from ..result import Result
from . import routes

NODES, _STRIDE = 256, 99
_ROWS, _COLUMNS, _MOST_ZOOMS = 24, 16, 20
_PROBES, _WORTH_MERGING = slice(8, None, 16), 10  # the latter in lives for each merged one
_MOST_MISFIT = 1e-4  # in the log of a probe's weight
_DROP = 14.0  # in the log of the weight, beyond which there is none to speak of
_REACH = 30.0  # the factor by which a shape may lie outside its usual range
_SOFTNESS = 0.2  # the prior's sd out there, in lengths of that range
# The default prior is flat in the log of the scale, and in the inverse of the spread, which goes
# with these powers of the shape. That matches the confidence limits of a test of fixed length.
_SHARPNESS = {"weibull": 1.0, "loglogistic": 1.0, "gamma": 0.5, "lognormal": -1.0, "normal": -1.0}
_SECONDS_PER_FACTOR = 3e-5  # on the reference, for all nodes


class Range(NamedTuple):
    """The range of a parameter, in its log if it is positive. A known one has equal ends."""

    low: float
    high: float
    positive: bool
    usual: tuple[float, float] = (-math.inf, math.inf)
    slope: float = 0.0  # of the log of the prior

    def values(self, places: Floats) -> Floats:
        """Return the parameter at these coordinates."""
        return np.exp(places) if self.positive else places

    def log_prior(self, places: Floats) -> Floats:
        """Return the log prior, which is a line within the usual range and has normal tails."""
        start, stop = self.usual
        outside = places - np.clip(places, start, stop)
        return self.slope * places - 0.5 * (outside / (_SOFTNESS * (stop - start))) ** 2


def require_life_family(family: Family, who: str) -> None:
    """Refuse a family for which there are no nodes."""
    if not family._built_in or family._module not in LIFE_FAMILIES:
        raise ValueError(
            f"{who} needs one of the families {', '.join(LIFE_FAMILIES)}; got {family}"
        )


def _usual(family: Family, lives: Lives) -> list[tuple[float, float]]:
    """Return the usual range of a shape or a spread; a scale or a location is left open."""
    largest = float(np.clip(lives.largest, 1e-80, 1e80))
    if family._has_kink:
        return [(0.0, min(lives.highs.min(), 1e9 * largest)), (1e-6 * largest, 1e9 * largest)]
    if family._gaussian:
        return [(-10 * largest, 100 * largest), (0.03 * largest, 0.6 * largest)]
    region = family._weak_region(largest)
    return [region[each.name] for each in family.parameters]


def _ranges(
    family: Family, lives: Lives, limits: Sequence[tuple[float, float]], is_default: bool
) -> list[Range]:
    """Return each parameter's range within its limits.

    An infinite or natural limit leaves it open.
    """
    ranges = []
    for position, (usual, own) in enumerate(zip(_usual(family, lives), limits, strict=True)):
        positive = family.parameters[position].positive
        with np.errstate(divide="ignore"):
            (start, stop), (low, high) = np.log([usual, own]) if positive else (usual, own)
        is_shape = position != family._inner and not family._has_kink
        is_soft = is_shape and is_default and (low, high) == (-np.inf, np.inf)
        margin = math.log(_REACH) * is_shape
        if family._has_kink and not positive:
            high = max(low, min(high, stop))
        low = low if low > -np.inf else min(start - margin, high - (stop - start))
        high = high if high < np.inf else max(stop + margin, low + (stop - start))
        slope = _SHARPNESS[family._module] if is_shape and is_default else 0.0
        axis = Range(low=low, high=high, positive=positive, slope=slope)
        ranges.append(axis._replace(usual=(start, stop)) if is_soft else axis)
    return ranges


def _zoom(
    log_posterior: Callable[[Floats], Floats], axis: Range, rows: int, points: int
) -> tuple[Floats, Floats, Floats]:
    """Return the log of each row's integral, and the mean and the sd under that row."""
    low, high = np.full((2, rows, 1), [[[axis.low]], [[axis.high]]])
    shares = np.linspace(0, 1, points if axis.low < axis.high else 1)
    for _ in range(_MOST_ZOOMS):
        places, spacing = low + (high - low) * shares, (high - low) / max(len(shares) - 1, 1)
        log_heights = log_posterior(places)
        top = log_heights.max(axis=1, keepdims=True)
        matters = log_heights >= top - _DROP
        start = np.maximum(np.where(matters, places, high).min(axis=1)[:, None] - spacing, low)
        stop = np.minimum(np.where(matters, places, low).max(axis=1)[:, None] + spacing, high)
        if (stop - start >= 0.5 * (high - low)).all():
            break
        low, high = start, stop
    weights = np.exp(log_heights - top)
    total = weights.sum(axis=1)
    mean = (weights * places).sum(axis=1) / total
    variance = (weights * (places - mean[:, None]) ** 2).sum(axis=1) / total
    mass = top[:, 0] + np.log(total * np.where(spacing > 0, spacing, 1)[:, 0])
    return mass, mean, np.maximum(np.sqrt(variance), 0.4 * spacing[:, 0])


def _drawn(shares: Floats, axis: Range, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return quantiles of a logistic distribution cut to the range, and its log density there."""
    if axis.low == axis.high:
        return np.full(len(shares), axis.low), np.zeros(len(shares))
    width = 0.75 * sd
    start, stop = (special.expit((end - mean) / width) for end in (axis.low, axis.high))
    below = start + shares * (stop - start)
    places = np.clip(mean + width * special.logit(below), axis.low, axis.high)
    return places, np.log(below * (1 - below) / (width * (stop - start)))


def _corrected(rough: Floats, probed: Floats, inners: Floats, outers: Floats) -> Floats | None:
    """Correct the log posterior of merged lives by a quadratic, given the exact one at the probes.

    Return None if no quadratic fits what the merging has changed.
    """
    u, v = ((places - places.mean()) / (places.std() or 1.0) for places in (inners, outers))
    terms = np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])
    changes = probed - rough[_PROBES]
    fitted = terms @ np.linalg.lstsq(terms[_PROBES], changes, rcond=None)[0]
    return rough + fitted if abs(fitted[_PROBES] - changes).max() < _MOST_MISFIT else None


def _weigh(family: Family, lives: Lives, ranges: list[Range], prior: str | None) -> Nodes:
    inner, outer = ranges[family._inner], ranges[1 - family._inner]
    rough = condensed(lives)
    # With no failure yet, the first is taken to be imminent, as `replacement` takes it.
    awaits_failure = not lives.failures and inner.high - inner.low + outer.high - outer.low > 25

    def parameters(inners: Floats, outers: Floats) -> Floats:
        pair = np.broadcast_arrays(inner.values(inners), outer.values(outers))
        return np.reshape(pair[::-1] if family._inner else pair, (2, -1))

    def log_posterior(inners: Floats, outers: Floats, factors: Factors) -> Floats:
        values, seconds = parameters(inners, outers), _SECONDS_PER_FACTOR * len(factors.lows)
        log_heights = routes.fleet_step("log_likelihoods", seconds, family, values, factors)
        if prior:
            log_heights += np.log(values[[axis.positive for axis in ranges]]).sum(axis=0)
        if prior == "jeffreys":
            log_heights += functions_of(family).log_jeffreys(None, *values)
        if awaits_failure:
            nodes = Nodes(family, values[None], log_heights)
            log_heights += np.log(
                -np.log1p(-np.minimum(failed_between(nodes, 0.0, lives.largest), 1 - 1e-16))
            )
        log_heights = log_heights.reshape(inners.shape) + outer.log_prior(outers)
        return np.where(abs(log_heights) < 1e300, log_heights, -1e300)

    factors = factors_of(rough, family)
    ridge: list[Floats] = []  # the last outer places, and the inner mean and sd at each

    def marginal(places: Floats) -> Floats:
        outers = places.reshape(-1, 1)
        mass, mean, sd = _zoom(
            lambda at: log_posterior(at, outers, factors), inner, len(outers), _COLUMNS
        )
        ridge[:] = places[0], mean, sd
        return mass[None]

    _, mean, sd = _zoom(marginal, outer, 1, _ROWS)
    counted = np.arange(NODES)
    outers, outer_density = _drawn((counted + 0.5) / NODES, outer, mean, sd)
    mean, sd = (np.interp(outers, ridge[0], each) for each in ridge[1:])
    inners, inner_density = _drawn((counted * _STRIDE % NODES + 0.5) / NODES, inner, mean, sd)
    exact, log_heights = factors_of(lives, family), None
    if len(exact.lows) > _WORTH_MERGING * len(factors.lows) and not family._has_kink:
        probed = log_posterior(inners[_PROBES], outers[_PROBES], exact)
        log_heights = _corrected(log_posterior(inners, outers, factors), probed, inners, outers)
    if log_heights is None:
        log_heights = log_posterior(inners, outers, exact)
    weights = special.softmax(log_heights - outer_density - inner_density)
    kept = weights > 1e-9
    return Nodes(
        family, parameters(inners, outers)[None, :, kept], weights[kept] / weights[kept].sum()
    )


def nodes_of(
    samples: Samples | None, family: Family, fit: Result, index: int, options: dict[str, Any]
) -> Nodes:
    """Return the nodes of one instance of a call to `replacement`, which had these options."""
    shape, prior = np.shape(fit.status), options.get("prior")
    if prior is not None and not isinstance(prior, str):
        raise ValueError("the prior must be 'flat' or 'jeffreys' here, or be left out")

    def own(numbers: Any) -> float:
        return float(np.broadcast_to(numbers, shape).flat[index])

    limits = []
    for parameter in family.parameters:
        is_unknown, low, high = family._safe_interval(parameter)
        if is_unknown and options.get("method") == "plug_in":
            low = high = (fit.estimate or {})[parameter.name]
        elif is_unknown and prior and not math.isnan(own(fit.region[parameter.name][0])):
            low, high = fit.region[parameter.name]
        limits.append((own(low), own(high)))
    if all(low == high for low, high in limits):
        return Nodes(family, np.array(limits)[None, :, :1], np.ones(1))
    if samples is None:
        raise ValueError(f"there are no lives from which to weigh the parameters of {family}")
    lives = lives_at(samples, shape, index)
    with np.errstate(all="ignore"):
        return _weigh(family, lives, _ranges(family, lives, limits, prior is None), prior)


def competing(modes: Sequence[Nodes]) -> Nodes:
    """Return the nodes of a part with several independent modes, paired as in a Latin hypercube."""
    if len(modes) == 1:
        return modes[0]
    count = 1 if all(len(mode.weights) == 1 for mode in modes) else NODES
    columns = []
    for position, mode in enumerate(modes):
        order = np.argsort(age_at(mode, 0.1))
        shares = (np.arange(count) * pow(_STRIDE, position, count) % count + 0.5) / count
        picks = order[np.searchsorted(np.cumsum(mode.weights[order]), shares)]
        columns.append(mode.parameters[0][:, picks])
    return Nodes(modes[0].family, np.array(columns), np.full(count, 1 / count))
