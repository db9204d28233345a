"""Expectations over the outcome, for a set of nodes.

The nodes' densities are tabulated once, as polynomials on shared panels. The expectation of any
function then costs only evaluations of that function, bisected toward its kinks and jumps.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .._base.checks import Floats
from .._numpy.instance import Instance, Unsolvable
from ..status import Status
from .evaluation import defined

_ORDER = 17
_NODES = np.r_[-1, special.roots_jacobi(_ORDER - 2, 1, 1)[0], 1]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
_WEIGHTS = _TO_SERIES[:, 0]
# End nodes lie a hair inside, so that a jump or a pole on a break belongs to one side.
_SHARES = np.clip((1 + _NODES) / 2, 1e-14, 1 - 1e-14)
_TOLERANCE, _MOST_PANELS, _MOST_VALUES = 1e-12, 20_000, 100_000_000


def _bisect(
    values_at: Callable[[Floats, Floats], Floats], panels: Floats, owners: Floats, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """Halve panels until the values on each fit a polynomial; return panels, owners and values."""
    kept, size = [], 0.0
    while len(panels):
        widths = panels[:, 1] - panels[:, 0]
        values = values_at(panels[:, :1] + widths[:, None] * _SHARES, owners)
        sizes = abs(values) @ _WEIGHTS * widths
        if len(panels) > _MOST_PANELS or not np.isfinite(sizes).all():
            raise Unsolvable(Status.NOT_CONVERGED)
        errors = abs(values @ _TO_SERIES[:, -2:]).sum(axis=1) * widths
        done = (errors <= tolerance * (size + sizes.sum())) | (
            widths <= 4e-15 * abs(panels[:, 0]) + 1e-290
        )
        kept.append((panels[done], owners[done], values[done]))
        size += sizes[done].sum()
        low, high = panels[~done].T
        panels, owners = (
            np.c_[np.r_[low, (low + high) / 2], np.r_[(low + high) / 2, high]],
            np.tile(owners[~done], 2),
        )
    panels, owners, values = (np.concatenate(each) for each in zip(*kept, strict=True))
    return panels, owners, values


class Outcomes:
    """With `per_node`, expectations come one per node; otherwise only their weighted mean."""

    def __init__(
        self, instance: Instance, nodes: Floats, weights: Floats, per_node: bool = False
    ) -> None:
        self.instance, self.nodes, self.weights = instance, nodes, weights
        self.discrete = instance.problem.family._discrete
        breaks = self._breaks()
        if self.discrete:
            if breaks[-1] - breaks[0] > 1e6:
                raise Unsolvable(Status.NOT_CONVERGED)
            points = np.arange(math.floor(breaks[0]), math.ceil(breaks[-1]) + 1.0)
            self.mixture = masses = self._mixture(points, nodes, weights)
        else:
            panels = np.c_[breaks[:-1], breaks[1:]]
            # Many nodes make densities dear, and come with a rule that is less exact anyway.
            tolerance = _TOLERANCE if len(nodes) < 2000 else 1e-9
            self.panels, _, self.mixture = _bisect(
                lambda y, _: self._mixture(y, nodes, weights), panels, panels[:, 0], tolerance
            )
            widths = np.diff(self.panels)
            points, masses = self.panels[:, :1] + widths * _SHARES, self.mixture * widths * _WEIGHTS
        if not abs(masses.sum() - 1) < 1e-7:  # the density is not normalised, or was not found
            raise Unsolvable(Status.NOT_CONVERGED)
        self.points = points.ravel()
        order = np.argsort(self.points)
        low, self.center, high = self.points[order][
            np.searchsorted(np.cumsum(masses.ravel()[order]), [0.16, 0.5, 0.84])
        ]
        self.width = max((high - low) / 2, 0.5 * self.discrete)
        if per_node and len(nodes) * len(self.points) > _MOST_VALUES:
            raise Unsolvable(Status.NOT_CONVERGED)
        self.table = (
            self._densities(self.points, nodes) if per_node else self.mixture.reshape(1, -1)
        )

    def _densities(self, points: Floats, nodes: Floats) -> Floats:
        low, high = self.instance.family.support
        inside = (low <= points) & (points <= high)
        densities = np.zeros((len(nodes), len(points)))
        densities[:, inside] = np.exp(self.instance.family.log_density(points[inside], nodes))
        return densities

    def _mixture(
        self, points: Floats, nodes: Floats, weights: Floats, checked: bool = True
    ) -> Floats:
        size, total = max(2_000_000 // points.size, 1), np.zeros(points.size)
        for start in range(0, len(nodes), size):
            densities = self._densities(points.ravel(), nodes[start : start + size])
            total += weights[start : start + size] @ (
                defined(densities) if checked else np.nan_to_num(densities, posinf=0)
            )
        return total.reshape(points.shape)

    def _breaks(self) -> Floats:
        """Double outward from the mode, which is sought near the data and the parameters."""
        picks = np.searchsorted(np.cumsum(self.weights), (np.arange(32) + 0.5) / 32)
        picks = np.unique(np.r_[picks, self.nodes.argmin(axis=0), self.nodes.argmax(axis=0)])
        some, even = self.nodes[picks], np.full(len(picks), 1 / len(picks))
        typical = self.nodes[self.weights.argmax()]
        hints = np.r_[
            0, typical, np.exp(np.minimum(typical, 700)), np.prod(typical), self.instance.values[:5]
        ]
        offsets = np.outer([-1, 1], 2.0 ** np.arange(-44, 100)).ravel()
        support = np.clip(self.instance.family.support, -1e300, 1e300)

        def around(centers: Floats) -> tuple[Floats, Floats]:
            points = (
                centers[:, None] + np.r_[0, offsets] * np.where(centers, abs(centers), 1)[:, None]
            ).ravel()
            points = np.unique(np.clip(np.rint(points) if self.discrete else points, *support))
            return points, self._mixture(points, some, even, checked=False)

        points, density = around(hints)
        masses = np.cumsum(
            np.minimum(density[1:], density[:-1]) * np.diff(points)
            if not self.discrete
            else density[1:]
        )
        mode = (
            points[min(np.searchsorted(masses, masses[-1] / 2) + 1, len(points) - 1)]
            if masses[-1]
            else points[density.argmax()]
        )
        points, density = around(np.array([mode]))
        shares = np.maximum(density[1:], density[:-1]) * np.diff(points)
        # Far tails count by their second moment, which a loss can grow like.
        reach = np.abs(points[1:] - mode)
        width = np.sum(shares * np.minimum(reach, reach[shares.argmax()])) / max(
            shares.sum(), 1e-300
        )
        alive = np.flatnonzero(shares * (1 + (reach / max(width, 1e-300)) ** 2) > 1e-20)
        if not len(alive):
            raise Unsolvable(Status.NOT_CONVERGED)
        points = points[max(alive[0] - 1, 0) : alive[-1] + 3]
        return np.unique(np.r_[points[[0, -1]], mode, points[abs(points - mode) > width / 4]])

    def expect(self, function: Callable[[Floats], Floats], kinks: Floats) -> Floats:
        """The expectation of a function of the outcome, which is likely to turn at `kinks`."""
        if self.discrete:
            possible = self.mixture > 0
            return self.table[:, possible] @ defined(function(self.points[possible]))
        panels, owners = self.panels.copy(), np.arange(len(self.panels))
        for kink in kinks:
            cut = (panels[:, 0] < kink) & (kink < panels[:, 1])
            right = np.c_[np.full(cut.sum(), kink), panels[cut, 1]]
            panels[cut, 1] = kink
            panels, owners = np.r_[panels, right], np.r_[owners, owners[cut]]
        alive = self.mixture[owners].any(axis=1)

        def basis(points: Floats, owners: Floats) -> Floats:
            low, high = self.panels[owners.astype(int)].T[:, :, None]
            return (
                legendre.legvander(2 * (points - low) / (high - low) - 1, _ORDER - 1) @ _TO_SERIES.T
            )

        def products(points: Floats, owners: Floats) -> Floats:
            density = np.einsum(
                "ijk,ik->ij", basis(points, owners), self.mixture[owners.astype(int)]
            )
            return defined(function(points.ravel())).reshape(points.shape) * density

        panels, final_owners, values = _bisect(
            products, panels[alive], owners[alive].astype(float), _TOLERANCE
        )
        widths = np.diff(panels)
        if len(self.table) == 1:
            return np.array([np.sum(values * widths * _WEIGHTS)])
        points = panels[:, :1] + widths * _SHARES
        terms = function(points.ravel()).reshape(points.shape) * widths * _WEIGHTS
        moments = np.zeros_like(self.mixture)
        np.add.at(
            moments,
            final_owners.astype(int),
            np.einsum("ij,ijk->ik", terms, basis(points, final_owners)),
        )
        return self.table @ moments.ravel()
