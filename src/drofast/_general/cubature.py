"""Nodes over any number of parameters: tensor Gauss, scrambled Sobol, or fixed rules."""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from .._base.checks import Floats
from .._numpy.instance import TINY, Instance, Unsolvable
from .._numpy.regions import grid_between
from ..status import Status
from .condensing import condense, gauss_rule
from .evaluation import defined
from .likelihood import Likelihood

MOST_GAUSS_DIMENSIONS = 4
SCRAMBLES, _SOBOL_POWER = 8, 13
_MOST_NODES, _ORDERS = 70_000, (8, 12, 16, 20, 28, 40, 54, 80, 128, 200, 400)
# Points per axis for the weights, and for the loss.
_CONDENSED_ORDERS = ((8, 4), (10, 5), (13, 6), (16, 7), (22, 8), (30, 10), (40, 12), (54, 14))
# The default rule covers the parameters whose profile is within this of the peak.
_DROP = 30.0


class Nodes(NamedTuple):
    """Rows of all parameters, with weights that sum to one and any Sobol points' scrambles."""

    values: Floats
    weights: Floats
    scramble: Floats | None = None


class Region:
    """The box or ball that a method works on."""

    def __init__(self, instance: Instance) -> None:
        self.instance, problem, axes = instance, instance.problem, instance.axes
        box = np.array([(axis.low, axis.high) for axis in axes])
        self.middle, self.radius = box.sum(axis=1) / 2, 0.0
        safe = np.array([(axis.safe_low, axis.safe_high) for axis in axes])
        if problem.method.domain == "estimate":
            box[:] = [[axis.point] for axis in axes]
        unknown = [axis.unknown for axis in axes]
        if problem.ball and np.ptp(box[unknown], axis=1).all():
            self.radius = float(np.linalg.norm(np.ptp(box, axis=1))) / 2
            box = np.clip(
                self.middle[:, None] + [-self.radius, self.radius], safe[:, :1], safe[:, 1:]
            )
        for ends, axis in zip(box, axes, strict=True):
            if problem.method.likelihood:
                ends[1] = max(ends[0], min(ends[1], axis.ceiling))
            if axis.step and problem.method.domain != "estimate":
                ends[:] = grid_between(axis, *ends)[[0, -1]]
            elif axis.prior is not None and problem.rule == "default" and ends[1] > ends[0]:
                ends[:] = np.clip(ends, *axis.prior.support())
        self.box, self.varying = box, np.flatnonzero(box[:, 1] > box[:, 0])

    @property
    def is_small_box(self) -> bool:
        """Whether this is a box in one or two dimensions, where full accuracy is affordable."""
        return len(self.varying) <= 2 and not self.radius

    def log_weight(self, nodes: Floats) -> Floats:
        """Return the log of the likelihood times the prior."""
        instance, problem = self.instance, self.instance.problem
        total = (
            instance.family.log_likelihood_at(instance, nodes)
            if problem.method.likelihood
            else np.zeros(len(nodes))
        )
        if problem.jeffreys:
            total = total + instance.family.log_jeffreys(
                instance,
                *np.maximum(nodes.T, [[TINY if a.positive else -np.inf] for a in instance.axes]),
            )
        for position in self.varying:
            if (prior := instance.axes[position].prior) is not None:
                total = total + prior.logpdf(nodes[:, position])
        if problem.grid_weights is not None:
            unknowns = [
                (axis, values)
                for axis, values in zip(instance.axes, nodes.T, strict=True)
                if axis.unknown
            ]
            where = tuple(
                np.rint((values - axis.safe_low) / axis.step).astype(int)
                for axis, values in unknowns
            )
            total = total + np.log(
                problem.grid_weights.reshape([axis.points for axis, _ in unknowns])[where]
            )
        return total

    def weighed(self, nodes: Floats, log_rule: Floats, scramble: Floats | None = None) -> Nodes:
        """Weigh nodes, and drop those outside the ball or without weight."""
        inside = log_rule > -np.inf
        if self.radius:
            inside &= np.linalg.norm(nodes - self.middle, axis=1) <= self.radius * (1 + 1e-9)
        logs = np.full(len(nodes), -np.inf)
        logs[inside] = defined(self.log_weight(nodes[inside])) + log_rule[inside]
        if not np.isfinite(logs.max()):
            raise Unsolvable(Status.ZERO_WEIGHT if logs.max() < 0 else Status.NOT_CONVERGED)
        weights = np.exp(logs - logs.max())
        kept = weights > 1e-25
        return Nodes(
            values=nodes[kept],
            weights=weights[kept] / weights[kept].sum(),
            scramble=None if scramble is None else scramble[kept],
        )

    def _spread(self, rules: list[tuple[Floats, Floats]], box: Floats, in_logs: Floats) -> Nodes:
        """Form the tensor product of rules on [0, 1]; on a ball each axis follows its chord."""
        shares = [each.ravel() for each in np.meshgrid(*(rule[0] for rule in rules), indexing="ij")]
        log_rule = np.log(reduce(np.multiply.outer, (rule[1] for rule in rules))).ravel()
        nodes = np.tile(box[:, 0], (len(log_rule), 1))
        follows_chord = self.radius and self.instance.problem.rule != "grid"
        room = np.full(len(nodes), self.radius**2 if follows_chord else np.inf)
        order = sorted(
            range(len(rules)), key=lambda k: self.varying[k] == self.instance.problem.family._inner
        )
        for k in order:
            position, half = self.varying[k], np.sqrt(np.maximum(room, 0))
            low = np.maximum(box[position, 0], self.middle[position] - half)
            high = np.maximum(np.minimum(box[position, 1], self.middle[position] + half), low)
            low, high = (
                (np.log(np.maximum(end, TINY)) for end in (low, high))
                if in_logs[k]
                else (low, high)
            )
            values = low + (high - low) * shares[k]
            log_rule = log_rule + np.log(high - low) + (values if in_logs[k] else 0)
            nodes[:, position] = np.clip(np.exp(values) if in_logs[k] else values, *box[position])
            room = room - (nodes[:, position] - self.middle[position]) ** 2
        return self.weighed(nodes, log_rule)

    def fixed_rules(self) -> list[tuple[Floats, Floats]]:
        """Return each varying axis's points in [0, 1] and weights, under a fixed rule."""
        rules = []
        for position in self.varying:
            axis = self.instance.axes[position]
            count = round(np.ptp(self.box[position]) / axis.step) + 1 if axis.step else axis.points
            ends = 0.5 if self.instance.problem.halves_ends else 1.0
            rules.append((np.linspace(0, 1, count), np.r_[ends, np.ones(count - 2), ends]))
        return rules

    def _sobol(self, fit: Likelihood, limits: Floats) -> Nodes:
        """Draw importance samples from a widened normal approximation, one coordinate at a time."""
        count = len(limits)
        shares = np.concatenate(
            [qmc.Sobol(count, seed=seed).random_base2(_SOBOL_POWER) for seed in range(SCRAMBLES)]
        )
        factor, scores = 1.25 * np.linalg.cholesky(fit.covariance()), np.zeros_like(shares)
        log_rule = np.zeros(len(shares))
        for k in range(count):
            center = fit.peak[k] + scores @ factor[k]
            low, high = (special.ndtr((end - center) / factor[k, k]) for end in limits[k])
            scores[:, k] = np.clip(special.ndtri(low + (high - low) * shares[:, k]), -38, 38)
            log_rule += np.log(high - low) + scores[:, k] ** 2 / 2
        points = fit.peak + scores @ factor.T
        scramble = np.repeat(np.arange(SCRAMBLES, dtype=float), 2**_SOBOL_POWER)
        return self.weighed(
            fit.nodes(points), log_rule + points[:, fit.in_logs].sum(axis=1), scramble
        )

    def _log_weight_in_coordinates(self, nodes: Floats) -> Floats:
        logs = [position for position in self.varying if self.instance.axes[position].positive]
        return self.log_weight(nodes) + np.log(nodes[:, logs]).sum(axis=1)

    @cached_property
    def _fit(self) -> Likelihood:
        return Likelihood(self.instance, self._log_weight_in_coordinates, self.box)

    @cached_property
    def _ends(self) -> Floats:
        """The coordinates between which the default rule lays its nodes."""
        fit, positions = self._fit, range(len(self.varying))
        reaches = np.array([
            [[each.reach(k, _DROP, sign, 1e-9) for k in positions] for sign in (-1, 1)]
            for each in (fit, fit.rival) if each and each.height > fit.height - _DROP
        ])  # fmt: skip
        ends = np.array([reaches[:, 0].min(axis=0), reaches[:, 1].max(axis=0)])
        if (fit.in_logs & (ends[0] < -150)).any():
            raise Unsolvable(Status.NOT_CONVERGED)  # an improper prior
        return ends

    @property
    def can_be_condensed(self) -> bool:
        """Whether the default rule on this box would have many more nodes than a loss needs."""
        is_default = self.instance.problem.rule == "default"
        return is_default and 1 < len(self.varying) <= MOST_GAUSS_DIMENSIONS and not self.radius

    def condensed_rules(self) -> Iterator[Nodes]:
        """Yield ever finer rules for a loss smooth in the parameters. Weights may be negative."""
        count, (low, high) = len(self.varying), self._ends
        for order, kept in _CONDENSED_ORDERS:
            if order**count > _MOST_NODES:
                return
            points, weights = gauss_rule(order)
            grid = self._fit.nodes(low + (high - low) * points[:, None])[:, self.varying]
            logs = self._log_weight_in_coordinates(self._product(grid)).reshape([order] * count)
            if not np.isfinite(logs.max()):
                return
            masses = np.exp(logs - logs.max()) * reduce(np.multiply.outer, [weights] * count)
            shares, masses = condense(points, masses / masses.sum(), kept)
            grid = self._fit.nodes(low + (high - low) * shares)[:, self.varying]
            yield Nodes(self._product(grid), masses.ravel())

    def _product(self, grid: Floats) -> Floats:
        """Return rows of all parameters, from a column of values for each that varies."""
        nodes = np.empty((len(self.box), *[len(grid)] * len(self.varying)))
        columns = dict(zip(self.varying, np.ix_(*grid.T), strict=True))
        for position, (low, _) in enumerate(self.box):
            nodes[position] = columns.get(position, low)
        return nodes.reshape(len(self.box), -1).T

    def rules(self) -> Iterator[Nodes]:
        """Yield ever finer rules, or only one where there is nothing to refine."""
        count = len(self.varying)
        if not count:
            yield Nodes(self.box[None, :, 0], np.ones(1))
            return
        if self.instance.problem.rule != "default":
            yield self._spread(self.fixed_rules(), self.box, np.zeros(count))
            return
        fit = self._fit
        if count > MOST_GAUSS_DIMENSIONS:
            yield self._sobol(fit, fit.limits)
            return
        ends = self._ends
        for order in (order for order in _ORDERS if order**count <= _MOST_NODES):
            points, weights = special.roots_legendre(order)
            if self.radius:  # this substitution smooths the chord's square root
                points, weights = (
                    np.sin(math.pi / 2 * points),
                    weights * np.cos(math.pi / 2 * points),
                )
            yield self._spread(
                [((1 + points) / 2, weights)] * count, fit.nodes(ends).T, fit.in_logs
            )
