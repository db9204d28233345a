"""Newton's method for a smooth log-likelihood over a box, from many points at once.

Coordinates are in widths of the peak. Whatever does not settle is left to slower searches.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats

LogLikelihood = Callable[[Floats], Floats]
_SPACING, _MOST_STEPS, _LONGEST_STEP = 1e-3, 25, 3.0
_KINK = 100.0  # a curvature that only a kink or a jump gives
_SHARES = np.array([1.0, 0.5, 0.2, 0.05, 0.01])


class Quadratic(NamedTuple):
    """A quadratic model of the log-likelihood around each point."""

    log_likelihood: Floats
    slope: Floats
    information: Floats  # the negated Hessian


@cache
def _stencil(count: int) -> tuple[Floats, Any, Any]:
    units, (rows, columns) = np.eye(count), np.triu_indices(count, 1)
    steps = np.r_[units, units[rows] + units[columns]]
    return _SPACING * np.r_[np.zeros((1, count)), steps, -steps], rows, columns


def _fit(log_likelihood_at: LogLikelihood, points: Floats, limits: Floats) -> Quadratic:
    count = points.shape[1]
    steps, rows, columns = _stencil(count)
    centers = np.clip(points, limits[0] + _SPACING, limits[1] - _SPACING)
    places = np.concatenate([points[:, None], centers[:, None] + steps], axis=1)
    found = np.maximum(log_likelihood_at(places.reshape(-1, count)), -1e30).reshape(len(points), -1)
    up, down = found[:, 2:].reshape(len(points), 2, -1).transpose(1, 0, 2)
    along = (2 * found[:, 1:2] - up - down) / _SPACING**2
    information = along[:, :count, None] * np.eye(count)
    mixed = (along[:, count:] - along[:, rows] - along[:, columns]) / 2
    information[:, rows, columns] = information[:, columns, rows] = mixed
    slope = (up - down)[:, :count] / (2 * _SPACING) - _times(information, points - centers)
    return Quadratic(log_likelihood=found[:, 0], slope=slope, information=information)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _inverse(model: Quadratic, points: Floats, limits: Floats, held: Any) -> tuple[Floats, Any]:
    """Invert the information in the free coordinates, made positive; tell where it was regular."""
    pressed = np.where(model.slope > 0, points >= limits[1], points <= limits[0])
    free = ~(held | pressed)
    both = free[:, :, None] & free[:, None]
    sizes, axes = np.linalg.eigh(np.where(both, model.information, np.eye(points.shape[1])))
    inverse = (axes / np.maximum(abs(sizes), 1e-4)[:, None]) @ axes.transpose(0, 2, 1)
    return inverse * both, (sizes[:, 0] > 1e-4) & (abs(model.information).max(axis=(1, 2)) < _KINK)


def _capped(steps: Floats) -> Floats:
    return steps / np.maximum(abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)


def maximise(
    log_likelihood_at: LogLikelihood, start: Floats, limits: Floats
) -> tuple[Floats, float, Floats | None]:
    """Return the best point, its log-likelihood, and the curvatures if it is a regular maximum."""
    point = start[None]
    model = _fit(log_likelihood_at, point, limits)
    for _ in range(_MOST_STEPS):
        inverse, regular = _inverse(model, point, limits, False)
        step = _capped(_times(inverse, model.slope))
        trials = np.clip(point + _SHARES[:, None] * step, *limits)
        if abs(step).max() < 1e-4 and regular[0]:
            gain = (model.slope - _times(model.information, trials[:1] - point) / 2)[0] @ (
                trials[0] - point[0]
            )
            return trials[0], float(model.log_likelihood[0] + gain), np.diag(model.information[0])
        reached, following = trials[:1], _fit(log_likelihood_at, trials[:1], limits)
        if not following.log_likelihood[0] > model.log_likelihood[0]:
            found = log_likelihood_at(trials)
            if not found.max() > model.log_likelihood[0]:
                break
            reached = trials[[found.argmax()]]
            following = _fit(log_likelihood_at, reached, limits)
        point, model = reached, following
    return point[0], float(model.log_likelihood[0]), None


def crossings(
    log_likelihood_at: LogLikelihood, peak: Floats, height: float, drop: float, limits: Floats
) -> Floats:
    """Find where each coordinate's profile has dropped this far, or meets a limit.

    NaN for an end that does not settle.
    """
    count = len(peak)
    own, signs = np.tile(np.eye(count, dtype=bool), (2, 1)), np.repeat([-1.0, 1.0], count)
    tops, stops = np.tile(peak, 2), limits.ravel()
    points = np.clip(peak + own * signs[:, None] * np.sqrt(drop), *limits)
    ends = np.where(tops == stops, stops, np.nan)
    for _ in range(_MOST_STEPS):
        model = _fit(log_likelihood_at, points, limits)
        inverse, regular = _inverse(model, points, limits, own)
        climb, places = _capped(_times(inverse, model.slope)), points[own]
        fall = np.maximum(
            height - model.log_likelihood - (climb * model.slope).sum(axis=1) / 2, 1e-300
        )
        outward = signs * (model.slope[own] - (model.information[own] * climb).sum(axis=1))
        # On the root of the fall, which is nearly linear.
        wanted = np.where(outward < 0, 2 * (fall - np.sqrt(fall * drop)) / outward, np.inf)
        distance = abs(places - tops)
        move = signs * np.clip(wanted, -distance / 2, distance)
        move = np.clip(places + move, *np.tile(limits, 2)) - places
        is_inside = (places == stops) & (model.log_likelihood > height - drop)
        settled = regular & (abs(wanted) < 1e-5) & (abs(climb).max(axis=1) < 1e-4)
        ends = np.where(np.isnan(ends) & is_inside, stops, ends)
        ends = np.where(np.isnan(ends) & settled, places + move, ends)
        if not np.isnan(ends).any():
            break
        following = _capped(climb - _times(inverse, model.information[own]) * move[:, None])
        points = np.clip(points + following + own * move[:, None], *limits)
        points[own] = np.where(abs(points[own] - stops) < 1e-9, stops, points[own])
    return ends.reshape(2, count)
