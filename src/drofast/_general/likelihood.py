"""The peak and the profiles of a log weight over a box of any dimension."""

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from .._base.checks import Floats
from .._numpy.instance import Instance, Unsolvable
from ..status import Status
from . import newton

_LOG_LIMIT, _SPACING, _IMPOSSIBLE = 200.0, 1e-4, 1e300
_RIVALS = 32


@cache
def _scattered(count: int) -> Floats:
    return qmc.Sobol(count, seed=0).random_base2(9).T


class Likelihood:
    """The likelihood on the axes that have extent, in their logs where they are positive.

    NaN counts as impossible here, since a search strays where no integral goes.
    """

    def __init__(
        self, instance: Instance, log_likelihood_at: Callable[[Floats], Floats], box: Floats
    ) -> None:
        self.box, self.log_likelihood_at, self.saw_nan = box, log_likelihood_at, False
        self.varying = np.flatnonzero(box[:, 1] > box[:, 0])
        self.in_logs = np.array([instance.axes[i].positive for i in self.varying], bool)
        self.limits = np.array([self.coordinates(end[self.varying]) for end in box.T]).T
        self.peak, self.height, self.widths = np.empty(0), 0.0, np.empty(0)
        self.rival: Likelihood | None = None  # the same around a second, lower peak
        self.is_regular, self._crossings = False, dict[float, Floats]()
        if len(self.varying):
            self._find_peak(instance.values.ravel())

    def coordinates(self, values: Floats) -> Floats:
        """Convert values of the varying parameters to coordinates."""
        logs = np.clip(
            np.log(np.where(self.in_logs, np.maximum(values, 0), 1)), -_LOG_LIMIT, _LOG_LIMIT
        )
        return np.where(self.in_logs, logs, values)

    def nodes(self, points: Floats) -> Floats:
        """Convert rows of coordinates to rows of all parameters."""
        nodes = np.tile(self.box[:, 0], (len(points), 1))
        nodes[:, self.varying] = np.where(self.in_logs, np.exp(points), points)
        return np.clip(nodes, *self.box.T)

    @property
    def estimate(self) -> Floats:
        """The maximum likelihood estimates of all parameters."""
        return self.nodes(self.peak[None])[0]

    def _log_likelihoods(self, points: Floats) -> Floats:
        log_likelihoods = self.log_likelihood_at(self.nodes(points))
        self.saw_nan |= bool(np.isnan(log_likelihoods).any())
        return np.minimum(np.fmax(log_likelihoods, -_IMPOSSIBLE), _IMPOSSIBLE)

    def _in_widths(self) -> tuple[newton.LogLikelihood, Floats]:
        """Return the log-likelihood and its limits, in widths from the maximum."""
        peak, widths = self.peak, self.widths
        return lambda steps: self._log_likelihoods(peak + steps * widths), (
            self.limits.T - peak
        ) / widths

    def _from_widths(self, steps: Floats, limits: Floats) -> Floats:
        """Convert steps in widths back to coordinates, meeting a limit exactly."""
        inside = np.where(steps >= limits[1], self.limits[:, 1], self.peak + steps * self.widths)
        return np.where(steps <= limits[0], self.limits[:, 0], inside)

    def _trial_points(self, data: Floats) -> Floats:
        """Spread trials across finite ranges, and over open ones at sizes the data suggest."""
        shares = _scattered(2 * len(self.varying))
        sizes = np.r_[1.0, 3.0, 0.3, 0.0]
        if len(data):
            mean, sd = data.mean(), data.std()
            sizes = np.r_[
                sizes,
                mean,
                sd,
                sd**2,
                1 / mean,
                np.log(abs(mean)),
                data.min() - sd,
                data.max() + sd,
            ]
        sizes = sizes[np.isfinite(sizes)]
        columns = []
        for (low, high), in_logs, share, pick in zip(
            self.limits, self.in_logs, shares[::2], shares[1::2], strict=True
        ):
            size = sizes[(pick * len(sizes)).astype(int)]
            guess = (
                np.log(np.maximum(abs(size), 1e-3 * (size == 0))) + share - 0.5 if in_logs else size
            )
            across = high - low < (50 if in_logs else math.inf)
            columns.append(
                np.clip(
                    np.where(across & (share * 64 % 1 < 0.7), low + (high - low) * share, guess),
                    low,
                    high,
                )
            )
        return np.transpose(columns)

    def _measure_widths(self) -> None:
        """Find how far each coordinate can move alone before the log-likelihood drops by 1/2."""
        distances = 4.0 ** np.arange(-22, 18)
        self.widths = np.ones(len(self.peak))
        for position, (low, high) in enumerate(self.limits):
            size = (
                1.0 if self.in_logs[position] else min(abs(self.peak[position]) + 1.0, high - low)
            )
            points = np.tile(self.peak, (2, len(distances), 1))
            points[:, :, position] = np.clip(
                self.peak[position] + np.outer([-1, 1], size * distances), low, high
            )
            near = (
                self._log_likelihoods(points.reshape(-1, len(self.peak))).reshape(2, -1)
                > self.height - 0.5
            )
            moved = abs(points[:, :, position] - self.peak[position])
            self.widths[position] = min(
                max(moved[near].max(initial=0), size * distances[0]), 1e3 * size
            )
            self.widths[position] = min(
                self.widths[position], 1.0 if self.in_logs[position] else math.inf
            )

    def _climb(self, start: Floats, free: Any) -> tuple[Floats, float]:
        """Maximise over some coordinates: by gradients, and by simplex if that meets a jump."""
        if not len(free):
            return start, float(self._log_likelihoods(start[None])[0])
        widths, met_edge = self.widths[free], False
        limits = (self.limits[free] - start[free, None]) / widths[:, None]
        stencil = np.r_[np.zeros((1, len(free))), np.eye(len(free)), -np.eye(len(free))] * _SPACING

        def at(steps: Floats) -> Floats:
            points = np.tile(start, (len(steps), 1))
            points[:, free] += steps * widths
            return points

        def negated(step: Floats) -> tuple[float, Floats]:
            nonlocal met_edge
            steps = np.clip(step + stencil, *limits.T)
            log_likelihoods = np.maximum(self._log_likelihoods(at(steps)), -1e30)
            met_edge |= bool((log_likelihoods == -1e30).any())
            (up, down), (ahead, behind) = np.split(log_likelihoods[1:], 2), np.split(steps[1:], 2)
            return -log_likelihoods[0], (down - up) / np.diag(ahead - behind)

        tight = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 500}
        step = optimize.minimize(
            negated, np.zeros(len(free)), jac=True, bounds=limits, method="L-BFGS-B", options=tight
        ).x
        for _ in range(2 * met_edge):
            simplex = (
                step + np.r_[stencil[:1], np.diag(np.where(step + 0.5 > limits[:, 1], -0.5, 0.5))]
            )
            options = {
                "initial_simplex": np.clip(simplex, *limits.T),
                "xatol": 1e-9,
                "fatol": 1e-11,
            }
            step = optimize.minimize(
                lambda s: -self._log_likelihoods(at(s[None]))[0],
                step,
                bounds=limits,
                method="Nelder-Mead",
                options=options,
            ).x
        return at(step[None])[0], float(self._log_likelihoods(at(step[None]))[0])

    def _ascend_from(self, start: Floats) -> None:
        """Move to the maximum uphill of the start, by Newton's method or else a slower one."""
        self.peak, self.height = start, float(self._log_likelihoods(start[None])[0])
        at_start = self.height
        for _ in range(3):
            self._measure_widths()
            log_likelihood_at, limits = self._in_widths()
            steps, self.height, curvatures = newton.maximise(
                log_likelihood_at, np.zeros(len(start)), limits
            )
            self.peak = self._from_widths(steps, limits)
            self.is_regular = curvatures is not None
            if curvatures is not None and self.is_regular:
                self.widths = self.widths / np.sqrt(np.maximum(curvatures, 1))
                return
        self.peak, self.height = start, at_start
        for _ in range(8):
            self._measure_widths()
            before = self.height
            self.peak, self.height = self._climb(self.peak, np.arange(len(self.peak)))
            if self.height - before < 1e-9:
                return
        raise Unsolvable(Status.NO_ESTIMATE)

    def _find_peak(self, data: Floats) -> None:
        """Maximise from the best trial, and from the best beyond a valley if there is one."""
        points = self._trial_points(data)
        log_likelihoods = self._log_likelihoods(points)
        best = np.argsort(-log_likelihoods, kind="stable")[:_RIVALS]
        points, log_likelihoods = points[best], log_likelihoods[best]
        if log_likelihoods[0] == -_IMPOSSIBLE:
            raise Unsolvable(Status.USER_FUNCTION if self.saw_nan else Status.OUTSIDE_SUPPORT)
        self._ascend_from(points[0])
        between = [
            self._log_likelihoods(points + share * (self.peak - points)) for share in (0.15, 0.5)
        ]
        if not (is_apart := np.minimum(*between) < log_likelihoods - 1e-3).any():
            return
        rival = copy.copy(self)
        rival._crossings = {}
        with suppress(Unsolvable):
            rival._ascend_from(points[is_apart.argmax()])
            if (abs(rival.peak - self.peak) > 2 * self.widths).any():
                if rival.height > self.height + 1e-9:
                    self.__dict__, rival.__dict__ = rival.__dict__, self.__dict__
                self.rival = rival

    def require_peak(self) -> None:
        """Refuse a maximum that has run off to an open end."""
        ran_off = np.where(self.in_logs, abs(self.peak) > 0.9 * _LOG_LIMIT, abs(self.peak) > 1e100)
        if ran_off.any() or self.height > 1e100:
            raise Unsolvable(Status.NO_ESTIMATE)

    def _made_possible(self, start: Floats, free: Any) -> Floats:
        """Move the free coordinates until the likelihood is positive, as a moving support needs."""
        if not len(free) or self._log_likelihoods(start[None])[0] > -_IMPOSSIBLE:
            return start
        offsets = np.outer([-1, 1], 2.0 ** np.arange(-4, 12)).reshape(-1, 1, 1)
        trials = (start + offsets * np.diag(self.widths)[free]).reshape(-1, len(start))
        trials = np.clip(trials, *self.limits.T)
        return trials[self._log_likelihoods(trials).argmax()]

    def reach(self, position: int, drop: float, sign: int, tolerance: float) -> float:
        """Find where one coordinate's profile has dropped this far, or else its limit."""
        if self.is_regular:
            if drop not in self._crossings:
                log_likelihoods, limits = self._in_widths()
                steps = newton.crossings(
                    log_likelihoods, np.zeros(len(self.peak)), self.height, drop, limits
                )
                self._crossings[drop] = self._from_widths(steps, limits)
            if not math.isnan(end := self._crossings[drop][int(sign > 0), position]):
                return float(end)
        free = np.delete(np.arange(len(self.peak)), position)
        limit, inside = self.limits[position, int(sign > 0)], self.peak

        def excess(coordinate: float) -> float:
            nonlocal inside
            start = inside.copy()
            start[position] = coordinate
            point, log_likelihood = self._climb(self._made_possible(start, free), free)
            inside = point if log_likelihood > self.height - drop else inside
            return min(
                math.sqrt(max(self.height - log_likelihood, 0)), 3 * math.sqrt(drop)
            ) - math.sqrt(drop)

        last, distance = self.peak[position], self.widths[position] * math.sqrt(drop)
        while last != limit and distance < 1e100:
            trial = float(np.clip(self.peak[position] + sign * distance, *self.limits[position]))
            if excess(trial) > 0:
                root = optimize.brentq(excess, last, trial, xtol=tolerance * self.widths[position])
                return float(root)
            last, distance = trial, 2 * distance
        return float(limit)

    def interval(self, axis: int, drop: float) -> tuple[float, float]:
        """Return the values of a parameter whose profile is within `drop` of the peak."""
        if axis not in self.varying:
            return self.box[axis, 0], self.box[axis, 1]
        position = self.varying.tolist().index(axis)
        ends = np.array([self.reach(position, drop, sign, 1e-10) for sign in (-1, 1)])
        values = np.exp(ends) if self.in_logs[position] else ends
        low, high = np.where(ends == self.limits[position], self.box[axis], values)
        return low, high

    def covariance(self) -> Floats:
        """Invert the observed information in coordinates; keep its diagonal if it is irregular."""
        count, steps = len(self.peak), np.diag(0.3 * self.widths)
        center = np.clip(
            self.peak, self.limits[:, 0] + 0.6 * self.widths, self.limits[:, 1] - 0.6 * self.widths
        )
        corners = [
            (center + a * steps[:, None] + b * steps).reshape(-1, count)
            for a in (1, -1)
            for b in (1, -1)
        ]
        log_likelihoods = self._log_likelihoods(np.concatenate(corners)).reshape(4, count, count)
        precision = np.tensordot([-1, 1, 1, -1], log_likelihoods, 1) / (4 * 0.3**2)
        if log_likelihoods.min() < -1e30 or np.linalg.eigvalsh(precision).min() < 1e-6:
            precision = np.eye(count) / 4
        return np.linalg.inv(precision) * np.outer(self.widths, self.widths)
