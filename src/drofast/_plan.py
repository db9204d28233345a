"""Choose who fills each step of the kernels. Only what is chosen gets imported and compiled."""

import ctypes
import math
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ._kernels import steps
from ._kernels.machine.slots import SLOTS
from ._problem import Problem
from ._samples import Statistics

Choice = tuple[str, ...]


class Plan(NamedTuple):
    """A table of step addresses, and the step that runs a batch: its address, and as a function."""

    table: Any
    run: int
    call: Any  # releases the interpreter's lock


@cache
def compile_plan(choice: Choice) -> Plan:
    """Compile or load the steps named ``"module.function"``; a later one replaces an earlier."""
    chosen = {}
    for name in choice:
        module, _, function = name.rpartition(".")
        step = getattr(import_module(f"{__package__}._kernels.{module}"), function)
        chosen[step.index] = step
    table = (ctypes.c_int64 * len(SLOTS))()
    for index, step in chosen.items():
        table[index] = step.compiled.address
    run = table[SLOTS[steps.run][0]]
    return Plan(table, run, ctypes.CFUNCTYPE(None, ctypes.c_void_p)(run))


def _from_family(problem: Problem, *functions: str) -> Choice:
    return tuple(f"families.{problem.family._module}.{function}" for function in functions)


def _from_loss(problem: Problem, *functions: str) -> Choice:
    return tuple(f"losses.{problem.loss._module}.{function}" for function in functions)


def _is_normal_with_known_sd(problem: Problem) -> bool:
    return problem.family._module == "normal" and not problem.axes[1].unknown


def _is_censored(problem: Problem) -> bool:
    return problem.samples is not None and problem.samples.censored is not None


def _pivots(problem: Problem) -> Choice:
    family = problem.family
    if family._needs_profile:  # unless its outer parameter is known, or pinned by a constant sample
        outer = problem.axes[1 - family._inner]
        never_fixed = np.all(np.minimum(outer.safe_high, outer.given_high) == math.inf)
        if family._discrete or never_fixed:
            return ()
    is_normal = family._module in ("normal", "lognormal")
    return (
        ("pivots.invert_gamma", "pivots.invert_student") if is_normal else ("pivots.invert_gamma",)
    )


def _locating(problem: Problem) -> Choice:
    if problem.samples is None:
        return ("regions.locate",)
    reader = "read_statistics" if isinstance(problem.samples, Statistics) else "summarise"
    choice = ("regions.locate", *_from_family(problem, reader))
    if _is_censored(problem):
        choice += ("censoring.split",)
    if _is_normal_with_known_sd(problem):
        return choice + _from_family(problem, "intervals_for_known_sd")
    return (*choice, *_from_family(problem, "intervals"), *_pivots(problem))


def _likelihood(problem: Problem) -> Choice:
    choice = _from_family(problem, "log_likelihood")
    return choice + _from_family(problem, "log_survival") if _is_censored(problem) else choice


def _profiling(problem: Problem) -> Choice:
    """The steps behind intervals that have no pivot, and behind peaks that have no formula."""
    if problem.samples is None or not (_is_censored(problem) or problem.family._needs_profile):
        return ()
    if problem.family._module == "exponential":
        return ()
    choice = (
        "profile.profile",
        "profile.defer",
        *_likelihood(problem),
        *_from_family(problem, "peak"),
    )
    climbs = _is_censored(problem) and not problem.family._knows_censored_mode
    return (*choice, "climb.climb") if climbs else choice


def _has_tabulated_prior(problem: Problem) -> bool:
    return any(axis.prior is not None for axis in problem.axes)


def _weighing(problem: Problem) -> Choice:
    choice = _likelihood(problem) if problem.method.likelihood else ()
    if problem.jeffreys:
        return choice + _from_family(problem, "jeffreys")
    if problem.grid_weights is not None:
        return (*choice, "priors.on_grid")
    return (*choice, "priors.tabulated") if _has_tabulated_prior(problem) else choice


def _adaptive_rule(problem: Problem) -> Choice:
    choice: Choice = (
        "adaptive.decide_adaptively",
        "adaptive.settle",
        "adaptive_layout.place",
        "adaptive_layout.lay_row",
        "rule_error.measure_error",
    )
    if problem.method.likelihood:
        choice += _from_family(problem, "peak")
    if len(problem.unknowns) > 1:
        choice += ("adaptive_layout.lay_panel",)
    return (*choice, "adaptive.cut_at") if problem.family._has_kink else choice


def _deciding(problem: Problem) -> Choice:
    if problem.method.worst_case:
        if problem.corners_suffice:
            return "minimax.decide_at_corners", "objective.worst_loss"
        if problem.rule == "grid":
            return "minimax.decide_on_grid", "objective.worst_loss"
        return "minimax.decide_at_corners", "worst_case.searched_loss"
    if not problem.method.integrates:
        return "fixed_rules.decide_at_point", "objective.mean_loss"
    rule = (
        _adaptive_rule(problem) if problem.rule == "default" else ("fixed_rules.decide_on_points",)
    )
    return (*rule, *_weighing(problem), "objective.mean_loss")


def rounds(problem: Problem) -> bool:
    """Whether a real decision is found first and rounded after."""
    searches_counts = problem.family._discrete and (
        problem.optimizer == "newton" or problem.is_rate
    )
    return problem.whole and (problem.is_custom_loss or not searches_counts)


def _minimising(problem: Problem) -> Choice:
    discrete, by_newton = problem.family._discrete, problem.optimizer == "newton"
    narrow = "newton.newton_between" if by_newton else f"line_search.{problem.optimizer}"
    if problem.is_custom_loss:
        return (
            *_from_loss(problem, "minimise", "first_guess"),
            "line_search.brent" if by_newton else narrow,
        )
    if problem.is_rate:
        narrow = "whole_numbers.narrow_counts" if discrete else narrow
        return (*_from_loss(problem, "minimise"), narrow, "newton.plain_step")
    choice = _from_loss(problem, "first_guess") + _from_family(problem, "standard_quantile")
    if not by_newton:
        return (*choice, "line_search.bracket_and_narrow", narrow)
    choice += ("whole_numbers.search_counts" if discrete else "newton.newton",)
    if problem.method.worst_case:
        return (*choice, "newton.plain_step")
    return choice + _from_loss(problem, "quantile_step")


def step_tolerance(problem: Problem) -> float:
    """The size of an optimiser's last step, in spreads."""
    family = problem.family
    kinked = problem.method.worst_case or family._discrete or (family._has_kink and problem.is_rate)
    if kinked or (problem.optimizer == "newton" and family._has_kink):
        return 1e-11
    if problem.is_custom_loss:
        return 1e-8
    if problem.optimizer == "newton" and problem.is_rate:
        return 2e-6
    # Halley's method cubes its last step; values alone cannot place a smooth minimum any better.
    return 2e-5 if problem.optimizer == "newton" else 1e-8


def _expecting(problem: Problem) -> Choice:
    choice = _from_family(problem, "prepare") + _from_loss(problem, "loss")
    if getattr(problem.loss, "expected", None):
        return choice + _from_loss(problem, "in_closed_form")
    choice += _from_family(problem, "tails")
    return (*choice, "expectation.by_quadrature") if problem.is_custom_loss else choice


def scoring_steps(problem: Problem) -> Choice:
    """The steps of `expected_loss`."""
    return ("drivers.score_decisions", *_expecting(problem))


def _general_steps(problem: Problem) -> Choice:
    """The steps of the path that solves everything."""
    choice: Choice = ("drivers.solve_instances", "nodes.normalise", "fixed_rules.settle")
    choice += _locating(problem) + _profiling(problem)
    if rounds(problem):
        choice += ("whole_numbers.branch_and_bound",)
    choice += _expecting(problem) + _deciding(problem) + _minimising(problem)
    return choice + (_from_loss(problem, "decide_for_constant") if problem.samples else ())


def _tuned_steps(problem: Problem) -> Choice | None:
    """The steps of a faster path, if there is one for this problem."""
    method = problem.method
    plain_prior = problem.grid_weights is None and not _has_tabulated_prior(problem)
    if not (plain_prior and problem.optimizer == "newton" and problem.loss._module == "newsvendor"):
        return None
    if problem.ball or not (method.likelihood or method.domain == "estimate"):
        return None
    module = problem.family._module
    if module not in ("normal", "exponential"):
        return None
    choice = ("tuned.bundle.solve_bundles", f"tuned.{module}.lay", f"tuned.{module}.tails")
    adapts = method.likelihood and problem.rule == "default" and problem.axes[1].unknown
    decide = "tuned.quantile.decide_adaptively" if adapts else "tuned.quantile.decide_on_points"
    return (*choice, decide, *_locating(problem))


def passes(problem: Problem) -> Iterator[Choice]:
    """The plans to run in turn, each on what the one before has deferred."""
    if tuned := _tuned_steps(problem):
        yield tuned
    general = _general_steps(problem)
    yield general
    yield (*general, "profile_windows.profile_by_windows", "climb.climb")
