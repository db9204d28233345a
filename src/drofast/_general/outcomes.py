"""Expectations over the outcome, for a set of nodes.

The nodes' densities are tabulated once, as polynomials on shared panels. The expectation of any
function then costs only evaluations of that function, bisected toward its kinks and jumps.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, special

from .._base.checks import Floats
from .._numpy.instance import Instance, Unsolvable
from ..status import Status
from .evaluation import defined

_ORDER = 17
_NODES = np.r_[-1, special.roots_jacobi(_ORDER - 2, 1, 1)[0], 1]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
_WEIGHTS = _TO_SERIES[:, 0]
_BARYCENTRIC = 1 / special.eval_legendre(_ORDER - 1, _NODES)
# End nodes lie a hair inside, so that a jump or a pole on a break belongs to one side.
_SHARES = np.clip((1 + _NODES) / 2, 1e-14, 1 - 1e-14)
_TOLERANCE, _MOST_PANELS, _MOST_VALUES = 1e-12, 20_000, 100_000_000


def _cardinals(shares: Floats) -> Floats:
    """Evaluate the nodes' Lagrange polynomials at these shares of a panel, on a new last axis."""
    factors = _BARYCENTRIC / (2 * shares[..., None] - 1 - _NODES + 1e-200)
    return factors / factors.sum(axis=-1, keepdims=True)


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
    """Expectations over the outcome: one for each node with `per_node`, or else their mean.

    A `rough` table is good to 1e-9. It starts from the panels of an `earlier` one, if given.
    """

    breaks: Floats
    panels: Floats
    unreached = 0.0  # roughly the part of the mean, in widths, that lies beyond the last break

    def __init__(
        self,
        instance: Instance,
        nodes: Floats,
        weights: Floats,
        per_node: bool = False,
        rough: bool = False,
        earlier: "Outcomes | None" = None,
    ) -> None:
        self.instance, self.nodes, self.weights = instance, nodes, weights
        self.discrete = instance.problem.family._discrete
        breaks = self.breaks = self._breaks(rough) if earlier is None else earlier.breaks
        if self.discrete:
            if breaks[-1] - breaks[0] > 1e6:
                raise Unsolvable(Status.NOT_CONVERGED)
            points = np.arange(math.floor(breaks[0]), math.ceil(breaks[-1]) + 1.0)
            self.mixture = masses = self._mixture(points, nodes, weights)
        else:
            panels = np.c_[breaks[:-1], breaks[1:]] if earlier is None else earlier.panels
            # Many nodes make densities costly, and come with a rule that is less exact anyway.
            tolerance = 1e-9 if rough or len(nodes) >= 2000 else _TOLERANCE
            panels, _, mixture = _bisect(
                lambda y, _: self._mixture(y, nodes, weights), panels, panels[:, 0], tolerance
            )
            self.panels, self.mixture = (
                each[np.argsort(panels[:, 0])] for each in (panels, mixture)
            )
            widths = np.diff(self.panels)
            points, masses = self.panels[:, :1] + widths * _SHARES, self.mixture * widths * _WEIGHTS
        if not abs(masses.sum() - 1) < 1e-7:  # the density is not normalised, or was not found
            raise Unsolvable(Status.NOT_CONVERGED)
        self.points = points.ravel()
        low, self.center, high = self.points[np.searchsorted(np.cumsum(masses), [0.16, 0.5, 0.84])]
        self.width = max((high - low) / 2, 0.5 * self.discrete)
        if per_node and len(nodes) * len(self.points) > _MOST_VALUES:
            raise Unsolvable(Status.NOT_CONVERGED)
        self.table = (
            self._densities(self.points, nodes) if per_node else self.mixture.reshape(1, -1)
        )

    def _densities(self, points: Floats, nodes: Floats) -> Floats:
        low, high = self.instance.family.support
        inside = (low <= points) & (points <= high)
        if inside.all():
            return np.exp(self.instance.family.log_density(points, nodes))
        densities = np.zeros((len(nodes), len(points)))
        densities[:, inside] = np.exp(self.instance.family.log_density(points[inside], nodes))
        return densities

    def _mixture(
        self, points: Floats, nodes: Floats, weights: Floats, checked: bool = True
    ) -> Floats:
        size, total = max(100_000 // points.size, 16), np.zeros(points.size)
        for start in range(0, len(nodes), size):
            densities = self._densities(points.ravel(), nodes[start : start + size])
            total += weights[start : start + size] @ (
                defined(densities) if checked else np.nan_to_num(densities, posinf=0)
            )
        return total.reshape(points.shape)

    def _breaks(self, rough: bool) -> Floats:
        """Double outward from the mode, which is sought near the data and the parameters."""
        count = 4 if rough else 32
        picks = np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)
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
        heights = (
            self._mixture(hints, some, even, checked=False) if not self.discrete else 0 * hints
        )
        others = hints[
            heights > 1e-3 * density[np.searchsorted(points, mode)]
        ]  # perhaps other modes
        points, density = around(np.array([mode]))
        shares = np.maximum(density[1:], density[:-1]) * np.diff(points)
        # Far tails count by their second moment, which a loss can grow like.
        reach = np.abs(points[1:] - mode)
        width = np.sum(shares * np.minimum(reach, reach[shares.argmax()])) / max(
            shares.sum(), 1e-300
        )
        alive = np.flatnonzero(
            shares * (1 + (reach / max(width, 1e-300)) ** 2) > (1e-14 if rough else 1e-20)
        )
        if not len(alive):
            raise Unsolvable(Status.NOT_CONVERGED)
        ends = abs(points[[0, -1]]) > 1e29 * abs(mode)
        self.unreached = float((shares * reach)[[0, -1]] @ ends / max(width, 1e-300))
        points = points[max(alive[0] - 1, 0) : alive[-1] + 3]
        others = others[abs(others - mode) > 8 * width]
        beside = np.clip(others[:, None] + width * np.array([-64, -16, -4, 0, 4, 16, 64]), *support)
        return np.unique(
            np.r_[points[[0, -1]], mode, points[abs(points - mode) > width / 4], beside.ravel()]
        )

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each count's or panel's two ends, its mass, and its moment about the low end."""
        if self.discrete:
            return self.points, self.points, self.table, np.zeros_like(self.table)
        values, (low, high) = self.table.reshape(len(self.table), -1, _ORDER), self.panels.T
        return (
            low,
            high,
            values @ _WEIGHTS * (high - low),
            values @ (_WEIGHTS * _SHARES) * (high - low) ** 2,
        )

    def sides(self, x: float) -> Floats:
        """Return P(Y <= x), P(Y > x), E max(x - Y, 0) and E max(Y - x, 0), without bisection."""
        low, high, masses, moments = self._cells
        stop = np.searchsorted(high, x, "right")
        start = stop + (stop < len(low) and low[stop] < x)
        found = np.array([
            masses[:, :stop].sum(axis=1), masses[:, start:].sum(axis=1),
            masses[:, :stop] @ (x - low[:stop]) - moments[:, :stop].sum(axis=1),
            masses[:, start:] @ (low[start:] - x) + moments[:, start:].sum(axis=1),
        ])  # fmt: skip
        if start > stop:  # x cuts this panel
            lengths = np.array([[low[stop] - x], [high[stop] - x]])
            basis = _cardinals((x - low[stop] + lengths * _SHARES) / (high[stop] - low[stop]))
            rules = abs(lengths) * _WEIGHTS, lengths**2 * _WEIGHTS * _SHARES
            factors = np.einsum("rsi,sij->rsj", rules, basis).reshape(4, -1)
            found += factors @ self.table[:, _ORDER * stop : _ORDER * start].T
        return found

    @cached_property
    def sides_of_zero(self) -> Floats:
        """The `sides` at zero, which separate a life's negative and positive parts."""
        return self.sides(0.0)

    def quantile(self, below: float, above: float) -> float | None:
        """Find where the chances below and above have this ratio; None unless it is positive."""
        if not min(below, above) > 0:
            return None
        low, high, (masses,), _ = self._cells
        later = np.r_[np.cumsum(masses[:0:-1])[::-1], 0]
        cell = int(np.argmax(above * np.cumsum(masses) >= below * later))

        def slope(x: float) -> float:
            return float(self.sides(x)[:2, 0] @ [above, -below])

        if self.discrete or not slope(low[cell]) < 0 < slope(high[cell]):
            return float(high[cell] if slope(low[cell]) < 0 else low[cell])
        return float(optimize.brentq(slope, low[cell], high[cell], xtol=1e-13 * (high - low)[cell]))

    def expect(self, function: Callable[[Floats], Floats], kinks: Floats) -> Floats:
        """Average a function of the outcome, which is likely to turn at `kinks`."""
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
            return _cardinals((points - low) / (high - low))

        def products(points: Floats, owners: Floats) -> Floats:
            density, whole = self.mixture[owners.astype(int)], self.panels[owners.astype(int)]
            cut = (points != whole[:, :1] + np.diff(whole) * _SHARES).any(axis=1)
            density[cut] = np.einsum("ijk,ik->ij", basis(points[cut], owners[cut]), density[cut])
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
