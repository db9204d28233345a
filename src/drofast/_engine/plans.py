"""Choose who fills each step of the kernels. Only what is chosen gets compiled."""

import math
from collections.abc import Iterator
from functools import cache
from importlib import import_module

import numpy as np

from .. import _kernels
from .._call.problem import Problem
from .._call.samples import Statistics
from .._kernels import drivers
from .._kernels.families import FamilySteps
from .._kernels.losses import Approach, LossSteps, Minimiser, custom, outcomes
from .._kernels.machine.lanes import WIDTH
from .._kernels.machine.slots import Step
from .._kernels.optimisers import line_search, objective, whole_numbers, worst_case
from .._kernels.regions import climb, locate, pivots, profile, profile_windows, weighted_mean
from .._kernels.rules import error, fixed, layout, nodes, priors, refinement
from .._kernels.samples import censoring, passes
from .._kernels.shortcuts import bundles, columns, lookup, quantile

# A later step replaces an earlier one for the same slot.
Plan = tuple[Step, ...]
WEIGHTED_MEANS: Plan = weighted_mean.estimate_instances, pivots.invert_student
_BY_VALUES = {"brent": line_search.brent, "golden": line_search.golden}


@cache
def family_steps(module: str) -> FamilySteps:
    """Those of the family whose description names this module."""
    return import_module(f"{_kernels.__name__}.families.{module}").STEPS


@cache
def loss_steps(module: str) -> LossSteps:
    """Those of the loss whose description names this module."""
    return import_module(f"{_kernels.__name__}.losses.{module}").STEPS


def _family(problem: Problem) -> FamilySteps:
    return family_steps(problem.family._module)


def minimiser(problem: Problem) -> Minimiser:
    """How the loss wants to be minimised."""
    family, narrow = problem.family, _BY_VALUES.get(problem.optimizer)
    approach = Approach(narrow, family._discrete, family._has_kink, problem.method.worst_case)
    return loss_steps(problem.loss._module).minimiser(approach)


def _pivots(problem: Problem) -> Plan:
    family, outer = _family(problem), problem.outer
    if not outer.unknown:
        return family.pivots_if_fixed
    # A constant sample pins the outer parameter to a finite end.
    if family.pivots_if_fixed and np.any(np.minimum(outer.safe_high, outer.given_high) < math.inf):
        return family.pivots_if_free + family.pivots_if_fixed
    return family.pivots_if_free


def _locating(problem: Problem) -> Plan:
    if problem.samples is None:
        return (locate.locate,)
    family = _family(problem)
    reader = passes.read_statistics if isinstance(problem.samples, Statistics) else family.summarise
    plan = locate.locate, reader, family.estimate, family.intervals, *_pivots(problem)
    return (*plan, censoring.split) if problem.is_censored else plan


def _likelihood(problem: Problem) -> Plan:
    family = _family(problem)
    return (family.log_likelihood, family.log_survival)[: 1 + problem.is_censored]


def _profiling(problem: Problem) -> Plan:
    """The steps behind intervals that have no pivot, and behind peaks that have no formula."""
    traits = problem.family
    needed = traits._censoring_needs_profile if problem.is_censored else traits._needs_profile
    if problem.samples is None or not needed:
        return ()
    plan = profile.profile, profile.defer, _family(problem).peak, *_likelihood(problem)
    return (*plan, climb.climb) if problem.is_censored and not traits._knows_censored_mode else plan


def _prior(problem: Problem) -> Plan:
    if problem.jeffreys:
        return (_family(problem).jeffreys,)
    if problem.grid_weights is not None:
        return (priors.on_grid,)
    return (priors.tabulated,) if any(axis.prior is not None for axis in problem.axes) else ()


def _adaptive_rule(problem: Problem) -> Plan:
    plan: Plan = (
        layout.lay_domain,
        layout.place,
        layout.lay_row,
        refinement.settle,
        error.measure_error,
    )
    if problem.method.likelihood:
        plan += (_family(problem).peak,)
    if len(problem.unknowns) > 1:
        plan += (layout.lay_panel,)
    return (*plan, refinement.cut_at) if problem.family._has_kink else plan


def _rule_and_objective(problem: Problem) -> Plan:
    if problem.method.worst_case:
        if problem.corners_suffice:
            return fixed.lay_corners, objective.worst_loss
        if problem.rule == "grid":
            return fixed.lay_points, objective.worst_loss
        return fixed.lay_corners, worst_case.searched_loss
    if not problem.method.integrates:
        return fixed.lay_point, objective.mean_loss
    rule = _adaptive_rule(problem) if problem.is_adaptive else (fixed.lay_points,)
    likelihood = _likelihood(problem) if problem.method.likelihood else ()
    return (*rule, *likelihood, *_prior(problem), objective.mean_loss)


def _expecting(problem: Problem) -> Plan:
    family = _family(problem)
    plan = family.prepare, loss_steps(problem.loss._module).expect
    if problem.loss._built_in:
        return (*plan, family.tails)
    if problem.loss._in_closed_form:
        return (*plan, custom.in_closed_form)
    return (*plan, family.tails, outcomes.by_quadrature)


def scoring(problem: Problem) -> Plan:
    """The steps of `expected_loss`."""
    return (drivers.score_decisions, *_expecting(problem))


def _general(problem: Problem) -> Plan:
    """The steps of the path that solves everything."""
    search = minimiser(problem)
    plan: Plan = drivers.solve_instances, nodes.normalise, fixed.settle, *search.steps
    plan += _locating(problem) + _profiling(problem)
    plan += _expecting(problem) + _rule_and_objective(problem)
    if problem.loss._is_quantile:
        plan += (_family(problem).standard_quantile,)
    if problem.whole and not search.finds_counts:
        plan += (whole_numbers.branch_and_bound,)
    if problem.samples:
        plan += (loss_steps(problem.loss._module).decide_for_constant,)
    return plan


def tuned(problem: Problem) -> Plan:
    """The steps of a faster path, if there is one for this problem."""
    method, mixture = problem.method, _family(problem).tuned
    plain_prior = problem.jeffreys or not _prior(problem)
    if not (
        mixture and plain_prior and problem.optimizer == "newton" and problem.loss._is_quantile
    ):
        return ()
    if problem.ball or not (method.likelihood or method.domain == "estimate"):
        return ()
    adapts = problem.is_adaptive and problem.outer.unknown
    decide = quantile.decide_adaptively if adapts else quantile.decide_on_points
    return (bundles.solve_bundles, decide, *mixture, *_locating(problem))


def looking_up(problem: Problem) -> Plan:
    """The steps of the tables' path."""
    invariants = _family(problem).invariants
    assert invariants is not None
    drawn = isinstance(problem.samples, Statistics)
    reader = columns.copy_statistics if drawn else columns.measure_samples
    return lookup.look_up_answers, reader, *invariants.steps


def in_turn(problem: Problem, shortcuts: bool) -> Iterator[Plan]:
    """The plans to run, each on what the one before has deferred."""
    if shortcuts and (plan := tuned(problem)):
        yield plan
    general = _general(problem)
    yield general
    yield (*general, profile_windows.profile_by_windows, climb.climb)


def least_block(plan: Plan) -> int:
    """How many places of the queue its driver needs at once, to be efficient."""
    return 1 if plan[0] is drivers.solve_instances else WIDTH
