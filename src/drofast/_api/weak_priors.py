"""The short calls' defaults, for samples that are too small to outweigh a flat prior."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._call.arguments import build_problem
from .._call.dominance import ENOUGH, can_be_dominated, dominated, picked
from .._call.lives import lives_of
from .._call.problem import VAGUE, Answers, Problem
from .._call.report import ERROR_MODES, report
from .._call.samples import Ragged, as_ragged
from .._general.wrapping import solve_with
from ..families import Family, Weibull
from ..losses import Loss
from ..result import Result
from ..status import LAST_SUCCESS, Status
from . import routes
from .solve import solve

# Whoever gives one of these has said how to decide.
_CHOICES = ("method", "prior", "region", "estimators", "rule", "constraints")


def _only(problem: Problem, chosen: Any) -> Ragged:
    """The samples with all others emptied, which the solver passes over at once."""
    assert problem.samples is not None
    samples = as_ragged(problem.samples, problem.shape)
    edges = samples.edges.reshape(-1, 2)
    edges[~chosen, 1] = edges[~chosen, 0]
    return samples


def _adopt(answers: Answers, others: Answers, chosen: Any) -> Any:
    """Take the others' decisions where they have any; return where."""
    taken = chosen & (others.status <= LAST_SUCCESS)
    answers.floats[:2, taken], answers.status[taken] = others.floats[:2, taken], Status.WEAK_PRIOR
    return taken


def _weak_family(problem: Problem, chosen: Any) -> Family:
    largest = np.ones(len(chosen))
    largest[chosen] = lives_of(picked(problem, chosen)).largest
    region = problem.family._weak_region(np.clip(largest, 1e-80, 1e80).reshape(problem.shape))
    return problem.family._with(**{axis.name: region[axis.name] for axis in problem.unknowns})


def _decide_weakly(problem: Problem, answers: Answers, limits: dict[str, Any]) -> Family | None:
    """Definition 7 with Jeffreys' prior on the family's weak region. The fit stays the data's."""
    chosen = dominated(problem, answers)
    if not chosen.any():
        return None
    samples, family = _only(problem, chosen), _weak_family(problem, chosen)
    weak = build_problem(samples, family, problem.loss, "bayes", prior="jeffreys", **limits)
    lacks_fit = _adopt(answers, routes.solve_problem(weak), chosen) & np.isnan(answers.estimates[0])
    if lacks_fit.any():
        fit = build_problem(
            _only(problem, lacks_fit), problem.family, problem.loss, "plug_in", **limits
        )
        answers.floats[2:, lacks_fit] = routes.solve_problem(fit).floats[2:, lacks_fit]
    return family


def _decide_the_rest(problem: Problem, answers: Answers) -> None:
    """Under the flat prior after all, where the weak one has failed."""
    left = answers.status == VAGUE
    if left.any():
        flat = replace(problem, samples=_only(problem, left), enough=0.0)
        answers.adopt(routes.solve_problem(flat), left)


def _assume_one_failure(problem: Problem, answers: Answers, limits: dict[str, Any]) -> None:
    """Weibayes: with a known shape and no failure yet, take the first to be imminent."""
    chosen = answers.status == Status.ALL_CENSORED
    family, names = problem.family, [axis.name for axis in problem.unknowns]
    if not (chosen.any() and names == ["scale"] and problem.is_rate and family._is_weibull):
        return
    shape = family._knowledge("shape") if hasattr(family, "shape") else 1.0
    shapes = np.broadcast_to(shape, problem.shape).reshape(-1, 1)[chosen]
    lives, scale = lives_of(picked(problem, chosen)), np.ones(len(chosen))
    ends = (
        np.nan_to_num(np.maximum(each, 0) / lives.largest[:, None]) ** shapes
        for each in (lives.lows, lives.entries)
    )
    scale[chosen] = lives.largest * (lives.counts * np.subtract(*ends)).sum(axis=1) ** (
        1 / shapes[:, 0]
    )
    chosen &= (scale > 0) & (scale < 1e100)
    known = Weibull(shape, np.where(chosen, scale, 1).reshape(problem.shape))
    taken = _adopt(
        answers, routes.solve_problem(build_problem(None, known, problem.loss, **limits)), chosen
    )
    answers.estimates[0, taken] = scale[taken]


def solve_sensibly(
    data: Any, family: Family, loss: Loss, options: dict[str, Any]
) -> tuple[Result, Family | None]:
    """What `solve` gives, except where that says more of its prior than of the data.

    Also returns the family with its weak region, if that was used.
    """
    if family._most_vagueness == np.inf and not (loss._is_rate and family._is_weibull):
        return solve(data, family, loss, **options), None
    given = {name: value for name, value in options.items() if name != "errors"}
    errors = checks.one_of("errors", options.get("errors", "warn"), ERROR_MODES)
    problem, weak = build_problem(data, family, loss, **given), None
    may_be_weak = can_be_dominated(problem) and all(given.get(name) is None for name in _CHOICES)
    problem.enough = ENOUGH if may_be_weak else 0.0
    answers = solve_with(routes.solve_problem, problem)
    limits: dict[str, Any] = {
        name: given[name] for name in ("bounds", "integer", "optimizer") if name in given
    }
    if may_be_weak:
        weak = _decide_weakly(problem, answers, limits)
        _decide_the_rest(problem, answers)
    if given.get("prior") is None and not problem.constraints:
        _assume_one_failure(problem, answers, limits)
    return report(problem, answers, errors), weak
