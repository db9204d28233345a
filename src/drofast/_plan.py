"""Choose who fills each step of the kernels. Only what is chosen gets imported and compiled."""

import ctypes
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from ._kernels import steps
from ._kernels.machine.slots import SLOTS
from ._problem import Problem
from ._samples import Statistics

Choice = tuple[str, ...]


class Plan(NamedTuple):
    """A table of step addresses, and the address of the step that runs a batch."""

    table: Any
    run: int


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
    return Plan(table, table[SLOTS[steps.run][0]])


def _from_family(problem: Problem, *functions: str) -> Choice:
    return tuple(f"families.{problem.family._module}.{function}" for function in functions)


def _from_loss(problem: Problem, *functions: str) -> Choice:
    return tuple(f"losses.{problem.loss._module}.{function}" for function in functions)


def _is_normal_with_known_sd(problem: Problem) -> bool:
    return problem.family._module == "normal" and not problem.axes[1].unknown


def _locating(problem: Problem) -> Choice:
    if problem.samples is None:
        return ("regions.locate",)
    reader = "read_statistics" if isinstance(problem.samples, Statistics) else "summarise"
    choice = ("regions.locate", *_from_family(problem, reader))
    if _is_normal_with_known_sd(problem):
        return choice + _from_family(problem, "intervals_for_known_sd")
    return (*choice, *_from_family(problem, "intervals"), "pivots.invert")


def _has_tabulated_prior(problem: Problem) -> bool:
    return any(axis.prior is not None for axis in problem.axes)


def _weighing(problem: Problem) -> Choice:
    choice = _from_family(problem, "log_likelihood") if problem.method.likelihood else ()
    if problem.jeffreys:
        return choice + _from_family(problem, "jeffreys")
    if problem.grid_weights is not None:
        return (*choice, "priors.on_grid")
    return (*choice, "priors.tabulated") if _has_tabulated_prior(problem) else choice


def _adaptive_rule(problem: Problem) -> Choice:
    choice: Choice = (
        "adaptive.decide_adaptively",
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
        return "minimax.decide_at_corners", "objective.worst_loss"
    if not problem.method.integrates:
        return "fixed_rules.decide_at_point", "objective.mean_loss"
    rule = (
        _adaptive_rule(problem) if problem.rule == "default" else ("fixed_rules.decide_on_points",)
    )
    return (*rule, *_weighing(problem), "objective.mean_loss")


def _minimising(problem: Problem) -> Choice:
    choice = _from_loss(problem, "first_guess") + _from_family(problem, "standard_quantile")
    if problem.optimizer != "newton":
        return (*choice, f"line_search.{problem.optimizer}")
    if problem.method.worst_case:
        return (*choice, "newton.newton", "newton.plain_step")
    return (*choice, "newton.newton", *_from_loss(problem, "quantile_step"))


def step_tolerance(problem: Problem) -> float:
    """The size of an optimiser's last step, in spreads."""
    if problem.method.worst_case or (problem.family._has_kink and problem.optimizer == "newton"):
        return 1e-11
    # Halley's method cubes its last step; values alone cannot place a smooth minimum any better.
    return 2e-5 if problem.optimizer == "newton" else 1e-8


def _expecting(problem: Problem) -> Choice:
    return _from_family(problem, "prepare", "tails") + _from_loss(problem, "loss")


def scoring_steps(problem: Problem) -> Choice:
    """The steps of `expected_loss`."""
    return ("drivers.score_decisions", *_expecting(problem))


def general_steps(problem: Problem) -> Choice:
    """The steps of the path that solves everything."""
    choice = ("drivers.solve_instances", "nodes.normalise", *_locating(problem))
    choice += _expecting(problem) + _deciding(problem) + _minimising(problem)
    return choice + (_from_loss(problem, "decide_for_constant") if problem.samples else ())


def tuned_steps(problem: Problem) -> Choice | None:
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
