"""Nodes that integrate the loss at a given decision to about 1e-11, by nested quadrature."""

from typing import Any

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import TINY, Unsolvable
from ..status import Status
from .domain import Domain
from .fixed_rules import Nodes, normalised
from .quadrature import Peaks, Rule, find_peaks, integrate

_NEGLIGIBLE = 600.0


class _Coordinate:
    """The variable of integration on one axis: the parameter, or its log if it is positive."""

    def __init__(self, domain: Domain, position: int) -> None:
        axis = domain.instance.axes[position]
        self.logarithmic = axis.positive
        self.low, self.high = domain.limits[position]
        self.marks: Floats = np.empty(0)
        if axis.prior is not None:
            origin = domain.origins[position]
            least, most = axis.prior.support()
            self.low, self.high = max(self.low, least - origin), min(self.high, most - origin)
            if not self.high > self.low:
                raise Unsolvable(Status.ZERO_WEIGHT)
            self.marks = self.at(axis.prior.ppf([1e-6, 0.1, 0.9, 1 - 1e-6]) - origin)

    def at(self, value: Any) -> Floats:
        value = np.clip(value, self.low, self.high)
        return np.log(np.maximum(value, TINY)) if self.logarithmic else value

    def value(self, coordinate: Floats) -> Floats:
        return np.clip(np.exp(coordinate), self.low, self.high) if self.logarithmic else coordinate

    def log_jacobian(self, coordinate: Floats) -> Any:
        return coordinate if self.logarithmic else 0.0


class _Rows:
    """The integrals along some rows of the domain."""

    def __init__(self, domain: Domain, along: _Coordinate, across: Floats) -> None:
        self.domain, self.along, self.across = domain, along, across
        low, high = domain.chord(across)
        self.lows, self.highs = along.at(low), along.at(np.maximum(low, high))
        self.peaks = find_peaks(self.log_weight, self.lows, self.highs)

    def parameters(self, row: Any, points: Floats) -> list[Floats]:
        return self.domain.parameters(self.along.value(points), self.across[row])

    def log_weight(self, row: Any, points: Floats) -> Floats:
        return self.domain.log_weight(self.parameters(row, points)) + self.along.log_jacobian(
            points
        )

    def rule(self, x: float, floor: Any) -> Rule:
        """Integrate each row relative to its own peak, unless that lies below `floor`."""
        domain = self.domain
        marks = self.along.marks
        length = np.ptp(self.along.at([self.along.low, self.along.high]))  # keeps products in range
        if domain.instance.problem.family._has_kink and domain.along == 0:
            seen = domain.instance.terms
            ends = np.empty(0) if seen is None else np.r_[seen.lows, seen.highs]
            marks = np.r_[marks, self.along.at(np.unique(np.r_[x, ends - domain.origin]))]

        def terms(row: Any, points: Floats) -> Floats:
            weight = np.exp(self.log_weight(row, points) - self.peaks.height[row])
            parameters = self.parameters(row, points)
            loss, slope = domain.loss_and_slope(x, parameters)
            center, width = domain.instance.family.moments(*parameters)
            error_scale = abs(slope) + 1e-3 * loss / (width + abs(x - center))
            products = (
                weight / length * np.array(np.broadcast_arrays(1.0, loss, slope, error_scale))
            )
            return np.where(weight > TINY, products, 0.0)

        highs = np.where(self.peaks.height > floor, self.highs, self.lows)
        return integrate(terms, self.lows, highs, self.peaks, marks)


def _outer_rule(domain: Domain, along: _Coordinate, x: float) -> tuple[Floats, Floats, float]:
    """Return the rows, the logs of their weights, and the highest log weight."""
    across = _Coordinate(domain, 1 - domain.along)

    def height(_: Any, points: Floats) -> Floats:
        rows = _Rows(domain, along, across.value(points).ravel())
        heights = np.where(rows.highs > rows.lows, rows.peaks.height, -np.inf)
        return heights.reshape(points.shape) + across.log_jacobian(points)

    def terms(_: Any, points: Floats) -> Floats:
        rows = _Rows(domain, along, across.value(points).ravel())
        shift = peaks.height[0] - across.log_jacobian(points.ravel())
        totals = rows.rule(x, shift - _NEGLIGIBLE).totals.T
        return (totals * np.exp(rows.peaks.height - shift)).reshape(4, *points.shape)

    lows, highs = across.at([across.low]), across.at([across.high])
    peaks: Peaks = find_peaks(height, lows, highs)
    if peaks.height[0] == -np.inf:
        raise Unsolvable(Status.ZERO_WEIGHT)
    rule = integrate(terms, lows, highs, peaks, across.marks)
    points = rule.points.ravel()
    log_weights = np.log(rule.weights.ravel()) + across.log_jacobian(points)
    return across.value(points), log_weights, peaks.height[0] + np.log(highs - lows)[0]


def default_nodes(domain: Domain, x: float) -> Nodes:
    """Return the default rule's nodes and weights for the decision x."""
    along = _Coordinate(domain, domain.along)
    across, log_rows, log_weight = (
        domain.limits[(1 - domain.along) % len(domain.limits), :1],
        np.zeros(1),
        -np.inf,
    )
    if domain.extended.sum() == 2:
        across, log_rows, log_weight = _outer_rule(domain, along, x)
    rows = _Rows(domain, along, across)
    rule = rows.rule(x, log_weight - log_rows - _NEGLIGIBLE)
    if not len(rule.owner):
        raise Unsolvable(Status.ZERO_WEIGHT)
    row = rule.owner[:, None]
    log_weights = rows.log_weight(row, rule.points) + np.log(rule.weights) + log_rows[row]
    parameters, weights = normalised(rows.parameters(row, rule.points), log_weights)
    for axis, values in zip(domain.instance.axes, parameters, strict=True):
        if axis.positive and axis.high > axis.low and weights[values < 1e-280].sum() > 1e-9:
            raise Unsolvable(Status.NOT_CONVERGED)  # an improper prior
    return parameters, weights
