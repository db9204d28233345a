"""From an instance's sample to its region."""

import math

import numpy as np
from scipy import special

from .._base.checks import Floats
from ..status import Status
from . import profile, student
from .instance import Axis, Instance, Unsolvable

_GRID_SLACK = 1e-9


def grid_between(axis: Axis, low: float, high: float) -> Floats:
    """Return the axis's grid points in [low, high]."""
    first = math.ceil((low - axis.safe_low) / axis.step - _GRID_SLACK)
    last = math.floor((high - axis.safe_low) / axis.step + _GRID_SLACK)
    return np.minimum(axis.safe_low + np.arange(first, last + 1) * axis.step, axis.safe_high)


def _weighted_mean(instance: Instance, weights: Floats, alpha: float) -> tuple[float, float]:
    """Return the estimate, and its interval's half-width."""
    values, sd = instance.values, instance.axes[1]
    weights = weights[: len(instance.row)][~np.isnan(instance.row)]
    if not weights.any():
        raise Unsolvable(Status.TOO_FEW_OBSERVATIONS)
    shares, deviations = weights / weights.sum(), values - values[0]
    reach = -special.ndtri(alpha / 2) * sd.safe_low
    if sd.unknown:
        design = np.c_[np.ones(len(values)), shares]
        fit, _, rank, _ = np.linalg.lstsq(design, deviations, rcond=1e-12)
        degrees_of_freedom = len(values) - rank
        if degrees_of_freedom < 1:
            raise Unsolvable(Status.TOO_FEW_OBSERVATIONS)
        residual_sd = math.hypot(*(deviations - design @ fit)) / math.sqrt(degrees_of_freedom)
        reach = -student.lower_quantile(degrees_of_freedom, alpha / 2) * residual_sd
    return values[0] + shares @ deviations, reach * float(np.linalg.norm(shares))


def _estimate(instance: Instance) -> list[list[tuple[float, float]]]:
    """Set the point estimates, and return the intervals that the data give on each axis."""
    axes = instance.axes
    family, everything = instance.problem.family, np.r_[instance.values.ravel(), instance.limits]
    if np.isinf(everything).any():
        raise Unsolvable(Status.INFINITE_VALUE)
    if instance.n_obs + 1e-9 < sum(axis.unknown for axis in axes):
        raise Unsolvable(Status.TOO_FEW_OBSERVATIONS)
    if family._log_scale and (everything <= 0).any():
        raise Unsolvable(Status.OUTSIDE_SUPPORT)
    if instance.terms is not None:
        everything = instance.terms.lows
        if family._log_scale and (everything < 0).any():
            raise Unsolvable(Status.OUTSIDE_SUPPORT)
    negative = (everything < 0) & family._built_in
    if family._discrete and (negative | (everything % 1 != 0)).any():
        raise Unsolvable(Status.OUTSIDE_SUPPORT)
    needs_estimates = instance.problem.method.domain == "estimate" or any(a.alpha for a in axes)
    if not len(instance.values):
        if needs_estimates:
            raise Unsolvable(Status.ALL_CENSORED)
        return [[] for _ in axes]
    instance.family.estimate(instance)
    means = [_weighted_mean(instance, *each) for each in instance.weighted_means]
    intervals: list[list[tuple[float, float]]] = [[] for _ in axes]
    if not math.isnan(instance.constant):
        if instance.has_intervals:
            raise Unsolvable(Status.NO_ESTIMATE)
        position = 1 - instance.problem.family._inner
        spread = axes[position]
        nearest = spread.made_safe(float(np.clip(spread.estimate, *spread.given)))
        if nearest == spread.estimate:
            if len(instance.limits):
                raise Unsolvable(Status.NO_ESTIMATE)
            instance.status, instance.is_fitted = Status.DEGENERATE, True
            return intervals
        if spread.alpha:
            intervals[position].append((spread.estimate, spread.estimate))
        spread.estimate, spread.free = nearest, False
    starts = [axis.estimate for axis in axes]
    try:
        can_collapse = family._built_in and not family._has_kink and all(a.free for a in axes)
        if can_collapse and instance.fits_one_value:
            raise Unsolvable(Status.NO_ESTIMATE)
        has_pivots = not (
            instance.has_intervals and family._built_in
        ) and instance.family.use_pivots(instance)
        max_log_likelihood = math.nan if has_pivots else profile.maximise(instance)
    except Unsolvable:
        if needs_estimates:
            raise
        for axis, start in zip(axes, starts, strict=True):  # the method can do without
            axis.estimate = start
    else:
        instance.is_fitted = True
        for position, axis in enumerate(axes):
            if axis.free and axis.alpha and has_pivots:
                intervals[position].append(instance.family.interval(instance, position))
            elif axis.free and axis.alpha:
                intervals[position].append(profile.interval(instance, position, max_log_likelihood))
        if all(intervals) and intervals[0][0][0] < axes[0].open_below:
            intervals[1][0] = intervals[1][0][0], math.inf
    for axis in axes:
        axis.estimate = axis.estimate if math.isnan(axis.given_estimate) else axis.given_estimate
    for estimate, reach in means:
        axes[0].estimate = estimate
        intervals[0].append((estimate - reach, estimate + reach))
    return intervals


def _intersect(instance: Instance, axis: Axis, intervals: list[tuple[float, float]]) -> None:
    if np.isnan(intervals).any():
        raise Unsolvable(Status.NOT_CONVERGED)
    low, high = max(each[0] for each in intervals), min(each[1] for each in intervals)
    if max(low, axis.safe_low) > min(high, axis.safe_high):
        instance.status = Status.EMPTY_REGION
        low = high = low / 2 + high / 2
    axis.low, axis.high = axis.made_safe(low), axis.made_safe(high)
    if axis.high - axis.low == math.inf and instance.problem.method.domain != "estimate":
        raise Unsolvable(Status.UNBOUNDED_REGION)
    if axis.step:
        inside = grid_between(axis, axis.low, axis.high)
        if not len(inside):
            instance.status = Status.EMPTY_REGION
            possible = grid_between(axis, axis.safe_low, axis.made_safe(axis.ceiling))
            inside = possible[[np.argmin(abs(possible - (axis.low + axis.high) / 2))]]
        axis.low, axis.high = float(inside[0]), float(inside[-1])


def find_region(instance: Instance) -> None:
    """Set `low` and `high` on every axis."""
    for axis in instance.axes:
        axis.free, axis.estimate = axis.unknown, axis.safe_low
    found = _estimate(instance) if instance.problem.samples else [[] for _ in instance.axes]
    for axis, intervals in zip(instance.axes, found, strict=True):
        if not axis.unknown or instance.status == Status.DEGENERATE:
            axis.low = axis.high = axis.made_safe(axis.estimate)
        else:
            _intersect(instance, axis, [axis.given, *intervals])
        if instance.is_fitted or not axis.unknown:
            middle = axis.low / 2 + axis.high / 2
            axis.point = axis.made_safe(
                middle if instance.problem.plugs_in_center else axis.estimate
            )
        if instance.problem.method.likelihood and axis.ceiling < axis.low:
            instance.status = max(instance.status, Status.EMPTY_REGION)
            axis.high = axis.low
