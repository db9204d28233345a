"""The set of parameters that a method works on, and the weight that it gives each."""

import math

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import TINY, Instance
from .._numpy.regions import grid_between


class Domain:
    """A box, or a ball cut to a box. A location is measured from `origin`, for accuracy."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        problem, axes = instance.problem, instance.axes
        limits = np.array([(axis.low, axis.high) for axis in axes])
        middle, self.radius = limits.sum(axis=1) / 2, 0.0
        if problem.method.domain == "estimate":
            limits[:] = [[axis.point] for axis in axes]
        if problem.ball and np.ptp(limits, axis=1).all():
            self.radius = math.hypot(*np.ptp(limits, axis=1)) / 2
            for position, axis in enumerate(axes):
                ends = middle[position] - self.radius, middle[position] + self.radius
                limits[position] = [axis.made_safe(end) for end in ends]
        for position, axis in enumerate(axes):
            low, high = limits[position]
            if problem.method.likelihood:
                high = max(low, min(high, axis.ceiling))
            if axis.step and problem.method.domain != "estimate":
                low, high = grid_between(axis, low, high)[[0, -1]]
            limits[position] = low, high

        self.origins = np.zeros(len(axes))
        if problem.shifts:
            self.origins[0] = np.clip(axes[0].estimate, *limits[0])
        self.origin = float(self.origins[0])
        self.limits, self.middle = limits - self.origins[:, None], middle - self.origins
        self.extended = np.ptp(self.limits, axis=1) > 0
        self.bounds = instance.lower - self.origin, instance.upper - self.origin
        inner = problem.family._inner
        self.along = inner if self.extended[inner] or len(axes) == 1 else 1 - inner

    def parameters(self, along: Floats, across: Floats) -> list[Floats]:
        """Return the family's parameters in order, from those along and across the rows."""
        ordered = [across, along] if self.along else [along, across]
        return [
            np.maximum(values, TINY) if axis.positive else values
            for axis, values in zip(self.instance.axes, ordered, strict=False)
        ]

    def chord(self, across: Floats) -> tuple[Floats, Floats]:
        """Return the ends of the domain along these rows; reversed where it is empty."""
        low, high = self.limits[self.along]
        half = np.full_like(across, np.inf)
        if self.radius:
            offset = (across - self.middle[1 - self.along]) / self.radius
            half = self.radius * np.sqrt(np.where(1 - offset**2 > 1e-13, 1 - offset**2, 0))
        middle = self.middle[self.along] if self.radius else 0.0
        return np.maximum(low, middle - half), np.minimum(high, middle + half)

    def log_weight(self, parameters: list[Floats]) -> Floats:
        """Return the log of the likelihood times the prior, up to a constant."""
        instance = self.instance
        problem = instance.problem
        total = np.zeros(np.broadcast(*parameters).shape)
        if problem.method.likelihood:
            total += instance.log_likelihood(parameters, self.origin)
        if problem.jeffreys:
            total += instance.family.log_jeffreys(instance, *parameters)
        indices = []
        for position, axis in enumerate(instance.axes):
            values = parameters[position] + self.origins[position]
            if axis.prior is not None and self.extended[position]:
                total += axis.prior.logpdf(values)
            if problem.grid_weights is not None and axis.unknown:
                indices.append(np.rint((values - axis.safe_low) / axis.step).astype(int))
        if problem.grid_weights is not None:
            weights = problem.grid_weights.reshape([axis.points for axis in problem.unknowns])
            total += np.log(weights[tuple(indices)])
        return total

    def loss_and_slope(self, x: float, parameters: list[Floats]) -> tuple[Floats, Floats]:
        """Return the expected loss at these parameters, and its derivative in x."""
        instance = self.instance
        loss, slope = instance.loss.expected(x, instance.family, parameters, instance.costs)
        return (loss + instance.tilt * x, slope + instance.tilt) if instance.tilt else (loss, slope)
