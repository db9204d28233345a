"""Maximum-likelihood estimates and profile-likelihood intervals, by grids that zoom in."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from .._base.checks import Floats
from ..status import Status
from .instance import TINY, Axis, Instance, Unsolvable
from .roots import root_from

_POINTS = 33
_LOG_LIMIT = -math.log(TINY)
# A scale that has moved this far, in its log, follows a ridge that leads out of the floats' range.
_FARTHEST = 400.0


def _critical_score(instance: Instance, axis: Axis) -> float:
    """Return the normal score, raised for small samples."""
    unknowns = sum(each.free for each in instance.axes)
    return -special.ndtri(axis.alpha / 2) * math.sqrt(1 + unknowns / instance.n_events)


class _Line:
    """An axis in the coordinate in which it is searched."""

    def __init__(self, instance: Instance, position: int) -> None:
        self.axis = axis = instance.axes[position]
        self.limits, self.unit = (-1e300, 1e300), instance.axes[-1].estimate
        self.estimate = axis.estimate
        if axis.positive:
            self.limits, self.unit = (math.log(max(axis.offset, TINY)), _LOG_LIMIT), 1.0
            self.estimate = math.log(max(axis.estimate + axis.offset, TINY))

    def value(self, coordinate: Floats) -> Floats:
        if not self.axis.positive:
            return coordinate
        return np.maximum(np.exp(coordinate) - self.axis.offset, TINY)

    def peaks(
        self, log_likelihood_at: Callable[[Floats], Floats], count: int
    ) -> tuple[Floats, Floats, Floats]:
        """Return the maxima's positions, heights and half-widths, for `count` functions in rows."""
        center, half = np.full(count, self.estimate), np.full(count, self.unit)
        rows, steps = np.arange(count), np.linspace(-1, 1, _POINTS)
        open_, width = np.ones(count, bool), half
        for _ in range(100):
            points = np.clip(center[:, None] + half[:, None] * steps, *self.limits)
            log_likelihoods = np.nan_to_num(log_likelihood_at(points), nan=-np.inf, neginf=-np.inf)
            best = log_likelihoods.argmax(axis=1)
            center, height = points[rows, best], log_likelihoods[rows, best]
            drop = height - log_likelihoods.min(axis=1)
            width = np.where(drop > 0.1, half / np.sqrt(drop), width)
            at_edge = ((best == 0) | (best == _POINTS - 1)) & ~np.isin(center, self.limits)
            open_ &= (drop > 1e-11 + 1e-15 * abs(height)) & (half > 1e-15 * abs(center))
            half = np.where(open_, np.where(at_edge, 4 * half, half / 8), half)
            if not open_.any():
                break
        return center, height, width


def _profile(instance: Instance, position: int, coordinates: Floats) -> Floats:
    """Evaluate the log-likelihood along one axis, maximised over the other if that is free."""
    own = _Line(instance, position).value(coordinates.reshape(-1, 1))

    def log_likelihood(other: Floats) -> Floats:
        return instance.log_likelihood(
            ([other, own] if position else [own, other])[: len(instance.axes)]
        )

    other_position = (1 - position) % len(instance.axes)
    if other_position == position or not instance.axes[other_position].free:
        fixed = max(instance.axes[other_position].estimate, TINY if position == 0 else -math.inf)
        return log_likelihood(np.array(fixed)).reshape(coordinates.shape)
    line = _Line(instance, other_position)
    return line.peaks(lambda points: log_likelihood(line.value(points)), len(own))[1].reshape(
        coordinates.shape
    )


def _fit(instance: Instance, position: int) -> float:
    line = _Line(instance, position)
    (center,), (height,), (width,) = line.peaks(lambda t: _profile(instance, position, t), 1)
    half = min(width, line.unit) / 4
    on_floor = center - half < line.limits[0] and line.axis.offset > 0
    beyond = _profile(instance, position, center + np.array([-1, 1]) * line.unit)
    if (
        abs(center) >= _LOG_LIMIT * line.axis.positive > 0
        or (beyond[int(on_floor) :] > height - 1e-5).any()
    ):
        raise Unsolvable(Status.NO_ESTIMATE)
    # Values alone place a peak to eight digits; the root of an interpolant's slope, to twelve.
    window = max(center - half, line.limits[0]), center + half
    curve = Chebyshev.interpolate(lambda t: _profile(instance, position, t), 12, window)
    for _ in range(4):
        center = float(
            np.clip(center + curve.deriv()(center) / abs(curve.deriv(2)(center)), *window)
        )
    line.axis.estimate = 0.0 if center == line.limits[0] else float(line.value(np.array(center)))
    return float(curve(center))


def maximise(instance: Instance) -> float:
    """Maximise the log-likelihood over the free estimates, and return it."""
    inner = instance.problem.family._inner
    free = [
        position
        for position in (1 - inner, inner)
        if position < len(instance.axes) and instance.axes[position].free
    ]
    max_log_likelihood, location = math.nan, instance.axes[0]
    if location.free and location.open_below > -math.inf:
        far = location.open_below + np.array([0, 0.1]) * (location.estimate - location.open_below)
        if np.diff(_profile(instance, 0, far))[0] < 0:
            raise Unsolvable(Status.NO_ESTIMATE)
    start = _Line(instance, inner).estimate
    for position in free:
        max_log_likelihood = _fit(instance, position)
        instance.axes[position].free = False
    moved = abs(_Line(instance, inner).estimate - start)
    if instance.problem.family._log_scale and not moved <= _FARTHEST:
        raise Unsolvable(Status.NO_ESTIMATE)
    for position in free:
        instance.axes[position].free = True
    return max_log_likelihood


def interval(instance: Instance, position: int, max_log_likelihood: float) -> tuple[float, float]:
    """Find the interval in which the profile is within the threshold of its maximum."""
    line = _Line(instance, position)
    score = _critical_score(instance, line.axis)
    ends = []
    for sign, limit in zip((-1, 1), line.limits, strict=True):

        def excess(distance: float, sign: int = sign) -> float:
            log_likelihood = _profile(
                instance, position, np.array([line.estimate + sign * distance])
            )[0]
            return min(math.sqrt(2 * max(max_log_likelihood - log_likelihood, 0)), 1e3) - score

        most = abs(max(limit, line.axis.open_below) - line.estimate)
        distance = (
            root_from(excess, 0.0, line.unit / 4, (0.0, most), 1e-13 * line.unit) if most else 0.0
        )
        end = float(line.value(np.array(line.estimate + sign * distance)))
        ends.append(
            end if distance < most else 0.0 if sign < 0 and line.axis.positive else sign * math.inf
        )
    return ends[0], math.inf if ends[1] > line.axis.open_beyond else ends[1]
