"""Choose who fills each step of the kernels. Only what is chosen gets compiled.

Steps that few calls need are also imported late, which shortens every start.
"""

import math
from collections.abc import Iterator
from functools import cache
from importlib import import_module

import numpy as np

from .. import _kernels
from .._call.problem import Problem
from .._call.samples import Statistics
from .._kernels import loop
from .._kernels.families import FamilySteps
from .._kernels.losses import Approach, LossSteps, Minimiser
from .._kernels.machine.lanes import WIDTH
from .._kernels.machine.slots import Step
from .._kernels.optimisers import line_search, objective, whole_numbers
from .._kernels.regions import climb, locate, profile
from .._kernels.rules import error, fixed, layout, nodes, refinement
from .._kernels.samples import censoring, passes
from .._kernels.shortcuts import bundles, quantile
from .._kernels.state.cohort import Cohort
from .._kernels.state.steps import Optimiser
from ..families import Exponential

# The steps of one path. A later step replaces an earlier one for the same slot.
Steps = tuple[Step, ...]
_BY_VALUES = {"brent": line_search.brent, "golden": line_search.golden}


@cache
def family_steps(module: str) -> FamilySteps:
    """Return the steps of the family whose description names this module."""
    return import_module(f"{_kernels.__name__}.families.{module}").STEPS


@cache
def loss_steps(module: str) -> LossSteps:
    """Return the steps of the loss whose description names this module."""
    return import_module(f"{_kernels.__name__}.losses.{module}").STEPS


def _family(problem: Problem) -> FamilySteps:
    if problem.family._built_in:
        return family_steps(problem.family._module)
    from .._kernels.families import custom

    steps = custom.steps(problem.family._discrete, problem.is_rate, problem.method.worst_case)
    if problem.is_profiled_exponential:
        known = family_steps(Exponential._module)
        return steps._replace(prepare=known.prepare, finish=None, tails=known.tails)
    return steps


@cache
def _minimiser(module: str, approach: Approach) -> Minimiser:
    return loss_steps(module).minimiser(approach)


def minimiser(problem: Problem) -> Minimiser:
    """Return the steps and the tolerance with which the problem's loss is minimised."""
    family, narrow = problem.family, _BY_VALUES.get(problem.optimizer)
    approach = Approach(
        narrow=narrow,
        discrete=family._discrete,
        has_kink=family._has_kink,
        worst_case=problem.method.worst_case,
    )
    return _minimiser(problem.loss._module, approach)


def _pivots(problem: Problem) -> Steps:
    family, outer = _family(problem), problem.outer
    if not outer.unknown:
        return family.pivots_if_fixed
    # A constant sample pins the outer parameter to a finite end.
    if family.pivots_if_fixed and np.any(np.minimum(outer.safe_high, outer.given_high) < math.inf):
        return family.pivots_if_free + family.pivots_if_fixed
    return family.pivots_if_free


def _locating(problem: Problem) -> Steps:
    if problem.samples is None:
        return (locate.locate,)
    family = _family(problem)
    reader = passes.read_statistics if isinstance(problem.samples, Statistics) else family.summarise
    steps = locate.locate, reader, family.estimate, family.intervals, *_pivots(problem)
    if problem.details or not problem.family._built_in:
        from .._kernels.samples import details

        return (*steps, details.gather)
    return (*steps, censoring.split) if problem.is_censored else steps


def _may_have_terms(problem: Problem) -> bool:
    pooled = problem.family._pools_exposure and not problem.is_censored
    return "upper" in problem.details or ("exposure" in problem.details and not pooled)


def _likelihood(problem: Problem) -> Steps:
    family = _family(problem)
    if not problem.family._built_in:
        return (family.log_likelihood,)
    steps = (family.log_likelihood, family.log_survival)[: 1 + problem.is_censored]
    if not _may_have_terms(problem):
        return steps
    from .._kernels.regions import terms

    return (*steps, family.log_terms or terms.log_terms, family.log_density, family.log_beyond)


def _profiling(problem: Problem) -> Steps:
    """Return the steps for intervals that have no pivot, and peaks that have no formula."""
    traits = problem.family
    needed = traits._censoring_needs_profile if problem.is_censored else traits._needs_profile
    if problem.samples is None or not (needed or _may_have_terms(problem)):
        return ()
    if not traits._built_in:
        from .._kernels.regions.confined.profile import profile_within

        return profile_within, profile.defer, _family(problem).peak, *_likelihood(problem)
    steps = profile.profile, profile.defer, _family(problem).peak, *_likelihood(problem)
    climbs = problem.is_censored and not traits._knows_censored_mode
    return (*steps, climb.climb) if climbs or _may_have_terms(problem) else steps


def _prior(problem: Problem) -> Steps:
    if problem.jeffreys:
        return (_family(problem).jeffreys,)
    if problem.grid_weights is None and all(axis.prior is None for axis in problem.axes):
        return ()
    from .._kernels.rules import priors

    return (priors.tabulated if problem.grid_weights is None else priors.on_grid,)


def _has_plain_prior(problem: Problem) -> bool:
    return problem.jeffreys or not _prior(problem)


def _adaptive_rule(problem: Problem) -> Steps:
    steps: Steps = (
        layout.lay_domain,
        layout.place,
        layout.lay_row,
        refinement.settle,
        error.measure_error,
    )
    if problem.method.likelihood:
        steps += (_family(problem).peak,)
    if problem.method.likelihood and not problem.family._built_in:
        from .._kernels.regions.confined.ascent import ascend

        steps += (ascend,)
    if len(problem.unknowns) > 1:
        steps += (layout.lay_panel,)
    return (*steps, refinement.cut_at) if problem.family._has_kink else steps


def _rule_and_objective(problem: Problem) -> Steps:
    if problem.method.worst_case:
        if problem.corners_suffice:
            return fixed.lay_corners, objective.worst_loss
        if problem.rule == "grid":
            return fixed.lay_points, objective.worst_loss
        from .._kernels.optimisers import worst_case

        return fixed.lay_corners, worst_case.searched_loss
    if not problem.method.integrates:
        return fixed.lay_point, objective.mean_loss
    rule = _adaptive_rule(problem) if problem.is_adaptive else (fixed.lay_points,)
    likelihood = _likelihood(problem) if problem.method.likelihood else ()
    return (*rule, *likelihood, *_prior(problem), objective.mean_loss)


def _expecting(problem: Problem) -> Steps:
    family = _family(problem)
    steps = family.prepare, loss_steps(problem.loss._module).expect
    if problem.loss._discount:
        from .._kernels.losses import discounting

        return family.prepare, discounting.expect, family.tails
    if problem.loss._built_in:
        return (*steps, family.tails, family.finish) if family.finish else (*steps, family.tails)
    from .._kernels.losses import custom, outcomes

    if problem.loss._in_closed_form:
        return (*steps, custom.in_closed_form)
    if problem.family._built_in:
        return (*steps, family.tails, outcomes.by_quadrature)
    from .._kernels.losses import own_outcomes

    return (
        *steps,
        own_outcomes.by_summing if problem.family._discrete else own_outcomes.by_marching,
    )


def _normalising(problem: Problem) -> Steps:
    if problem.family._built_in:
        return (nodes.normalise,)
    from .._kernels.models import mixture

    describe = mixture.describe_counts if problem.family._discrete else mixture.describe_density
    return (mixture.normalise,) if problem.loss._in_closed_form else (mixture.normalise, describe)


def weighted_means() -> Steps:
    """Return the steps of a `WeightedMean`."""
    from .._kernels.regions import pivots, weighted_mean

    return weighted_mean.estimate_instances, pivots.invert_student


def scoring(problem: Problem) -> Steps:
    """Return the steps of `expected_loss`."""
    return (loop.score_decisions, *_expecting(problem))


def _guessing(problem: Problem) -> Steps:
    family = problem.family
    if not getattr(family, "log_survival", None) or family._discrete or problem.method.worst_case:
        return ()
    from .._kernels.models import first_guess

    return (first_guess.by_survival,)


def _general(problem: Problem) -> Steps:
    """Return the steps of the path that solves everything."""
    search = minimiser(problem)
    steps: Steps = loop.solve_instances, *_normalising(problem), fixed.settle, *search.steps
    steps += _locating(problem) + _profiling(problem)
    steps += _expecting(problem) + _rule_and_objective(problem)
    if problem.loss._is_quantile:
        steps += (_family(problem).standard_quantile, *_guessing(problem))
    if problem.whole and not search.finds_counts:
        steps += (whole_numbers.branch_and_bound,)
    if problem.samples:
        steps += (loss_steps(problem.loss._module).decide_for_constant,)
    return steps


def tuned(problem: Problem) -> Steps:
    """Return the steps of a faster path, if there is one for this problem."""
    method, mixture = problem.method, _family(problem).tuned
    plain_prior = _has_plain_prior(problem)
    if not (
        mixture and plain_prior and problem.optimizer == "newton" and problem.loss._is_quantile
    ):
        return ()
    if problem.details or problem.ball or not (method.likelihood or method.domain == "estimate"):
        return ()
    adapts = problem.is_adaptive and problem.outer.unknown
    decide = quantile.decide_adaptively if adapts else quantile.decide_on_points
    return (bundles.solve_bundles, decide, *mixture, *_locating(problem))


def _suits_lanes(problem: Problem) -> bool:
    """Tell whether the integrand is smooth on a box, and the lanes can hold the sample."""
    family, method = problem.family, problem.method
    if not (problem.is_built_in and problem.samples) or isinstance(problem.samples, Statistics):
        return False
    if not (problem.loss._is_quantile or problem.is_rate):
        return False
    if not ((problem.is_adaptive and method.likelihood) or method.domain == "estimate"):
        return False
    if problem.ball or "exposure" in problem.details or not _has_plain_prior(problem):
        return False
    if family._has_kink and (problem.axes[0].unknown or np.any(problem.axes[0].safe_low)):
        return False
    if pivots_if_complete(problem) and not (problem.is_censored or family._has_kink):
        return False
    is_whole = problem.whole and not (family._discrete and problem.loss._is_quantile)
    is_of_lives = family._log_scale or (family._has_kink and not problem.loss._discount)
    if is_whole or (problem.is_rate and not is_of_lives):
        return False
    return bool(problem.unknowns) and problem.optimizer == "newton" and not np.any(problem.tilt)


def pivots_if_complete(problem: Problem) -> bool:
    """Tell whether uncensored samples have exact intervals."""
    if not problem.family._needs_profile:
        return True
    return not problem.outer.unknown and bool(_family(problem).pivots_if_fixed)


def lane_steps(module: str) -> Steps:
    """Return the likelihood on lanes of the family whose description names this module."""
    return import_module(f"{_kernels.__name__}.families.lanewise.{module}").STEPS


def _lanewise(problem: Problem) -> Steps:
    """Return the steps of the path with one instance in each lane, if it can take this problem."""
    if not _suits_lanes(problem):
        return ()
    from .._kernels.lanewise import (
        ages,
        cubature,
        likelihood,
        loop,
        losses,
        objective,
        profile,
        quantiles,
    )

    steps: Steps = loop.solve_cohorts, likelihood.log_likelihood, profile.profile, cubature.lay
    steps += objective.evaluate, *lane_steps(problem.family._module)
    steps += _family(problem).prepare, _family(problem).tails, *_prior(problem)
    if problem.family._has_kink:
        steps += _locating(problem)
    if problem.is_rate:
        expect = losses.discounted_rate if problem.loss._discount else losses.cost_rate
        return (*steps, expect, ages.find_age)
    search = quantiles.find_count if problem.family._discrete else quantiles.find_quantile
    return (*steps, losses.newsvendor, search, _family(problem).standard_quantile)


@cache
def is_lanewise(steps: Steps) -> bool:
    """Tell whether these are the steps of the lanewise path."""
    return any(step.owner is Cohort for step in steps)


def _product(problem: Problem, general: Steps) -> Steps:
    """Return the general path with the product rule, if the integrand is smooth on a box."""
    smooth = not (problem.family._has_kink or problem.ball) and _has_plain_prior(problem)
    if not (
        smooth and problem.is_adaptive and problem.method.likelihood and len(problem.unknowns) == 2
    ):
        return ()
    if (
        problem.optimizer != "newton"
        or not (problem.loss._built_in or predicts(general))
        or whole_numbers.branch_and_bound in general
    ):
        return ()
    from .._kernels.shortcuts import product

    others = (step for step in general if step not in _adaptive_rule(problem))
    return (*others, _family(problem).peak, product.choose_panels, product.settle)


def looking_up(problem: Problem) -> Steps:
    """Return the steps of the tables' path."""
    from .._kernels.shortcuts import columns, lookup

    invariants = _family(problem).invariants
    assert invariants is not None
    drawn = isinstance(problem.samples, Statistics)
    reader = columns.copy_statistics if drawn else columns.measure_samples
    return lookup.look_up_answers, reader, *invariants.steps


def _predicting(problem: Problem) -> Steps:
    """Return the steps that average a loss per outcome over the nodes' mixture, if smooth."""
    family, loss = problem.family, problem.loss
    if loss._built_in or loss._in_closed_form or family._has_kink:
        return ()
    if not problem.method.integrates:
        return ()
    from .._kernels.losses import prediction

    densities = _family(problem).densities or prediction.densities
    expect = prediction.from_predicted_counts if family._discrete else prediction.from_prediction
    return densities, expect, prediction.predicted_loss, prediction.attribute


@cache
def predicts(steps: Steps) -> bool:
    """Tell whether these steps average a user's loss over the nodes' mixture."""
    return any(step.slot is Optimiser.attribute for step in steps)


def _searching(problem: Problem) -> Steps:
    """Return the steps that find the intervals that Newton's method has missed."""
    if problem.family._built_in:
        from .._kernels.regions import profile_windows

        return profile_windows.profile_by_windows, climb.climb
    from .._kernels.regions.confined import ascent, zoom

    return zoom.profile_by_zooming, ascent.ascend


def in_turn(problem: Problem, shortcuts: bool) -> Iterator[Steps]:
    """Yield each path's steps, to be run on what the path before has deferred."""
    if shortcuts and (steps := tuned(problem)):
        yield steps
    if shortcuts and (steps := _lanewise(problem)):
        yield steps
    general = _general(problem)
    predicting = _predicting(problem) if shortcuts else ()
    product = _product(problem, general + predicting) if shortcuts else ()
    if product:
        yield product
    if product and not problem.family._built_in:  # whose safe region often binds
        yield product + _searching(problem)
    yield general + predicting
    if predicting:
        yield general + predicting + _searching(problem)
    yield general + _searching(problem)


def least_block(steps: Steps) -> int:
    """Return how many places of the queue a path's loop needs at once, to be efficient."""
    return 1 if steps[0] is loop.solve_instances else WIDTH
