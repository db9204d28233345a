"""Describe a problem to the kernels."""

import math
from functools import cache
from typing import Any

import numpy as np

from .._base.checks import Number
from .._call.problem import Axis, Problem
from .._kernels.machine.structs import offset_of
from .._kernels.state.steps import Instance
from .._kernels.state.worker import Worker
from ..custom import CustomLoss, OwnFamily
from .memory import span_of
from .paths import minimiser
from .user_models import Functions

# What integrating a bare density leaves of the objective's digits.
_MODEL_ERROR = 5e-8


@cache
def word_of(path: str) -> int:
    """Return the place of a number in an `Instance`, in floats."""
    return offset_of(Instance, path) // 8


class Settings:
    """A worker for threads to copy, and the numbers that differ between instances."""

    def __init__(self, problem: Problem, functions: Functions) -> None:
        self.worker = Worker.layout()
        self.varying: dict[int, Any] = {}  # by `word_of`
        self._kept: list[Any] = [functions]  # what the worker points to
        self._instance = self.worker.instance
        self._floats = np.frombuffer(self._instance)
        self._describe_family(problem)
        self._describe_method(problem)
        self._describe_loss(problem, functions)
        if isinstance(problem.family, OwnFamily):
            self._describe_model(problem, problem.family, functions)
        for name, axis in zip(("first", "second"), problem.axes, strict=False):
            self._describe_axis(problem, name, axis)

    def shared(self, word: int) -> float:
        """Return a setting that all instances have."""
        return float(self._floats[word])

    def _set(self, word: int, number: Number) -> None:
        if isinstance(number, float):
            self._floats[word] = number
        else:
            self.varying[word] = number

    def _describe_family(self, problem: Problem) -> None:
        traits, family = problem.family, self._instance.family
        family.inner_is_second, family.has_kink = traits._inner, traits._has_kink
        family.log_scale, family.discrete = traits._log_scale, traits._discrete
        family.climbs, family.tail_effort = not traits._knows_censored_mode, traits._tail_effort
        family.pools_exposure = traits._pools_exposure
        family.finite_mean_above = traits._finite_mean_above
        family.outer_offsets_inner = traits._outer_offsets_inner
        self._instance.region.second.index = 1
        self.worker.bundle.takes_censored = not traits._censoring_needs_profile

    def _describe_method(self, problem: Problem) -> None:
        chosen, instance = problem.method, self._instance
        method, rule, prior = instance.method, instance.rule, instance.prior
        method.uses_data, method.shifts = problem.samples is not None, problem.shifts
        method.weighs_by_likelihood, method.worst_case = chosen.likelihood, chosen.worst_case
        method.plugs_in, method.plugs_in_center = (
            chosen.domain == "estimate",
            problem.plugs_in_center,
        )
        method.sorts_out = bool(
            problem.samples and (problem.samples.censored is not None or problem.details)
        )
        method.enough = problem.enough
        method.most_log_width = math.log(problem.family._most_relative_width)
        method.ball, rule.adaptive = problem.ball, problem.is_adaptive
        if chosen.integrates:
            rule.on_grid, rule.trapezoids = problem.rule == "grid", problem.halves_ends
        prior.jeffreys = prior.present = problem.jeffreys
        if problem.grid_weights is not None:
            prior.present, prior.grid_weights = True, span_of(problem.grid_weights)

    def _describe_loss(self, problem: Problem, functions: Functions) -> None:
        traits, loss, optimiser = problem.loss, self._instance.loss, self._instance.optimiser
        search = minimiser(problem)
        loss.is_rate, loss.is_users = traits._is_rate, not traits._built_in
        loss.discount = traits._discount
        optimiser.rounds = problem.whole and not search.finds_counts
        optimiser.step_tolerance = search.step_tolerance
        self._set(word_of("optimiser.lower"), problem.lower)
        self._set(word_of("optimiser.upper"), problem.upper)
        self._set(word_of("loss.tilt"), problem.tilt)
        loss.cost_count = len(traits._cost_names)
        for position, cost in enumerate(traits._costs().values()):
            self._set(word_of("loss.costs") + position, cost)
        if isinstance(traits, CustomLoss):
            loss.user_function, loss.convex = functions.loss.address, bool(traits.convex)
            optimiser.polishes = problem.optimizer == "newton" and not problem.method.worst_case
        else:
            optimiser.log_decisions = problem.family._log_scale

    def _describe_model(self, problem: Problem, traits: OwnFamily, functions: Functions) -> None:
        instance, loss = self._instance, problem.loss
        family, model, optimiser = instance.family, instance.family.model, instance.optimiser
        family.is_users = instance.method.sorts_out = True
        family.inner_is_second = len(problem.unknowns) < 2  # so a worst case scans the one unknown
        instance.region.first.confined = instance.region.second.confined = True
        instance.rule.least_error = _MODEL_ERROR
        optimiser.step_tolerance = max(optimiser.step_tolerance, 0.02 * _MODEL_ERROR)
        model.of_lives = problem.is_rate
        (model.least, model.most), model.discrete = traits._support, traits._discrete
        model.has_outcomes, model.log_densities = (
            not loss._in_closed_form,
            functions.log_densities.address,
        )
        if functions.log_survivals:
            model.log_survivals = functions.log_survivals.address
            model.has_survival = not functions.shield  # SciPy's may itself be a quadrature
        for position, axis in enumerate(problem.axes[2:]):
            self._set(word_of("family.model.known") + position, axis.safe_low)
            if loss._in_closed_form:
                self._set(word_of("loss.costs") + len(loss._costs()) + position, axis.safe_low)

    def _describe_axis(self, problem: Problem, name: str, axis: Axis) -> None:
        target, family = getattr(self._instance.region, name), problem.family
        target.unknown, target.positive = axis.unknown, axis.parameter.positive
        target.given.points = axis.points
        if problem.is_rate:
            target.vanishes = axis.name in family._mean_vanishes_with()
        elif axis is problem.outer:
            target.diverges = family._mean_diverges
        numbers = {
            "safe_low": axis.safe_low,
            "safe_high": axis.safe_high,
            "alpha": axis.alpha,
            "low": axis.given_low,
            "high": axis.given_high,
            "estimate": axis.given_estimate,
            "step": axis.step,
        }
        for field, number in numbers.items():
            self._set(word_of(f"region.{name}.given.{field}"), number)
        if axis.prior is not None:
            from .prior_table import tabulate

            self._kept.append(tabulate(axis.prior, np.min(axis.safe_low), np.max(axis.safe_high)))
            self._instance.prior.present = True
            target.given.prior = tuple(map(span_of, self._kept[-1]))
