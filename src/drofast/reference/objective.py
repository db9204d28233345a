"""What a method minimises, as a function of the decision."""

import itertools
from functools import cache, partial
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import TINY
from .default_rule import default_nodes
from .domain import Domain
from .fixed_rules import Nodes, fixed_nodes, fixed_points


class Objective:
    """The weighted or the worst expected loss over a domain."""

    def __init__(self, domain: Domain) -> None:
        self.domain, problem = domain, domain.instance.problem
        extended = bool(domain.extended.any())
        self.worst_case = problem.method.worst_case
        self.adaptive = extended and problem.method.integrates and problem.rule == "default"
        self.searches = extended and self.worst_case and not problem.corners_suffice
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=len(domain.limits)))).T
        self.nodes: Nodes = (
            self._at_shares(corners),
            np.full(corners.shape[1], 1 / corners.shape[1]),
        )
        if self.searches and problem.rule == "grid":
            points = [each.ravel() for each in np.broadcast_arrays(*fixed_points(domain)[0])]
            self.nodes, self.searches = (points, np.full(len(points[0]), 1 / len(points[0]))), False
        elif extended and problem.method.integrates and not self.adaptive:
            self.nodes = fixed_nodes(domain)
        self._nodes_for = cache(partial(default_nodes, domain))
        self.lay_for(self.typical()[0])

    def _at_shares(self, shares: Any) -> list[Floats]:
        """Return parameters part of the way across the domain, in the log if they are positive."""
        parameters = []
        for axis, share, (low, high) in zip(
            self.domain.instance.axes, shares, self.domain.limits, strict=False
        ):
            values = (
                low * (high / low) ** share
                if axis.positive and low > 0
                else low + (high - low) * share
            )
            values = np.where(share == 1, high, values)
            parameters.append(np.maximum(values, TINY) if axis.positive else values)
        return parameters

    def lay_for(self, x: float) -> None:
        """Make the default rule's nodes those that are accurate at x."""
        if self.adaptive:
            self.nodes = self._nodes_for(x)

    def typical(self) -> tuple[float, float]:
        """Return a decision to start from, and a length to judge decisions by."""
        parameters, weights = self.nodes
        center, width = np.broadcast_arrays(*self.domain.instance.family.moments(*parameters))
        order = np.argsort(center)
        median = order[np.searchsorted(np.cumsum(weights[order]), 0.5)]
        length = float(np.exp(weights @ np.log(np.maximum(width, 1e-6 * np.median(width)))))
        has_no_rate = self.domain.instance.problem.is_rate and center[median] <= 0
        return length if has_no_rate else float(center[median]), length

    def _search(self, x: float) -> tuple[float, float]:
        """Zoom in on every local maximum of a grid over the box."""
        shares = np.array(np.meshgrid(*[np.linspace(0, 1, 25)] * 2, indexing="ij"))
        grid = np.nan_to_num(self.domain.loss_and_slope(x, self._at_shares(shares))[0], nan=np.inf)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(grid, 1, mode="edge"), (3, 3))
        tops = np.flatnonzero(grid == around.max(axis=(2, 3)))
        tops = tops[np.unique(-grid.ravel()[tops], return_index=True)[1][:6]]
        centers, rows = shares.reshape(2, -1)[:, tops], np.arange(len(tops))
        offsets = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), (2, 1, -1))
        for reach in 3.0 ** -np.arange(16) / 24:
            points = np.clip(centers[:, :, None] + reach * offsets, 0, 1)
            loss, slope = self.domain.loss_and_slope(x, self._at_shares(points))
            centers = points[:, rows, loss.argmax(axis=1)]
        return float(loss.max()), float(slope.ravel()[loss.argmax()])

    def __call__(self, x: float) -> tuple[float, float]:
        """Return the value and the slope on the present nodes."""
        self.domain.instance.nfev += 1
        if self.searches:
            return self._search(x)
        parameters, weights = self.nodes
        loss, slope = self.domain.loss_and_slope(x, parameters)
        if self.worst_case:
            return float(loss.max()), float(slope[loss.argmax()])
        return float(weights @ loss), float(weights @ slope)

    def exact(self, x: float) -> tuple[float, float]:
        """Return the value and the slope on nodes laid for x."""
        self.lay_for(x)
        return self(x)
