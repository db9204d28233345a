"""The short calls' defaults, for samples that are too small to outweigh a flat prior."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._call.arguments import build_problem
from .._call.dominance import (
    ENOUGH,
    can_be_dominated,
    has_open_scale,
    has_weak_prior,
    picked,
    too_wide,
    weak_shares,
)
from .._call.lives import lives_of
from .._call.problem import WIDE_REGION, Answers, Problem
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
_CHOICES = ("method", "region", "estimators", "rule", "constraints")
_NEVER = 1e99  # as the least age, it leaves only running to failure


class WeakPrior(NamedTuple):
    """A family on whose safe region Jeffreys' prior was used, and its share in each decision."""

    family: Family
    shares: Floats  # flat


def _only(problem: Problem, chosen: Any) -> Ragged:
    """Return the samples with all others emptied, which the solver passes over at once."""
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
    """Return the family within its weak prior's ranges. The user's safe intervals stand."""
    largest, family = np.ones(len(chosen)), problem.family
    largest[chosen] = lives_of(picked(problem, chosen)).largest
    region = family._weak_region(np.clip(largest, 1e-80, 1e80).reshape(problem.shape))
    return family._with(
        **{name: ends for name, ends in region.items() if family._knowledge(name) is None}
    )


def objective_at(problem: Problem, decisions: Floats, chosen: Any) -> Floats:
    """Return the objective of each chosen instance at a decision, which may be infinite."""
    values = np.full(len(chosen), np.nan)
    if chosen.any():
        points = np.where(chosen, decisions, 1.0).reshape(problem.shape)
        fixed = replace(
            problem,
            samples=problem.samples and _only(problem, chosen),
            lower=checks.as_number("bounds", np.minimum(points, _NEVER)),
            upper=checks.as_number("bounds", points),
            whole=False,
            constraints=[],
            enough=0.0,
        )
        values[chosen] = solve_with(routes.solve_problem, fixed).fun[chosen]
    return values


def blended_objective(
    flat: Problem, weak: Problem | None, shares: Floats, decisions: Floats, chosen: Any
) -> Floats:
    """Return the objective under a blend of two priors, in which the weak one has these shares."""
    values = np.where(shares < 1, objective_at(flat, decisions, chosen & (shares < 1)), 0.0)
    if weak is not None:
        others = objective_at(weak, decisions, chosen & (shares > 0))
        values = (1 - shares) * values + shares * np.where(shares > 0, others, 0.0)
    return np.where(chosen, values, np.nan)


def _decide_weakly(
    problem: Problem, answers: Answers, shares: Floats, limits: dict[str, Any]
) -> WeakPrior | None:
    """Decide by Definition 7 with Jeffreys' prior on the family's weak region, keeping the fit."""
    chosen = shares > 0
    if not chosen.any():
        return None
    samples, family = _only(problem, chosen), _weak_family(problem, chosen)
    weak = build_problem(samples, family, problem.loss, "bayes", prior="jeffreys", **limits)
    flat_ages = answers.x.copy()
    taken = _adopt(answers, routes.solve_problem(weak), chosen)
    shares = shares * taken
    if (is_mixed := taken & (shares < 1)).any():
        with np.errstate(all="ignore"):  # In frequencies, since either age may be infinite.
            ages = 1 / (shares / answers.x + (1 - shares) / flat_ages)
        ages = np.clip(ages, np.minimum(answers.x, flat_ages), np.maximum(answers.x, flat_ages))
        ages = np.rint(ages) if problem.whole else ages
        rates = blended_objective(problem, weak, shares, ages, is_mixed)
        is_scored = np.isfinite(rates)
        answers.x[is_scored], answers.fun[is_scored] = ages[is_scored], rates[is_scored]
        shares[is_mixed & ~is_scored] = 1.0
    if (lacks_fit := taken & np.isnan(answers.estimates[0])).any():
        fit = build_problem(
            _only(problem, lacks_fit), problem.family, problem.loss, "plug_in", **limits
        )
        answers.floats[2:, lacks_fit] = routes.solve_problem(fit).floats[2:, lacks_fit]
    return WeakPrior(family, shares)


def _refuse_the_unseen(problem: Problem, answers: Answers) -> None:
    """Refuse the samples in which no unit was seen working.

    Where every unit was found failed, any prior would decide alone.
    """
    chosen = too_wide(answers)
    if chosen.any() and "upper" in problem.details:
        lives = lives_of(picked(problem, chosen))
        was_seen = (lives.lows > np.maximum(lives.entries, 0)) | (lives.lows == lives.highs)
        chosen[chosen] = ~(was_seen & (lives.counts > 0)).any(axis=1)
        answers.fail(chosen, Status.NEVER_SEEN_WORKING)


def _decide_the_rest(problem: Problem, answers: Answers) -> None:
    """Decide under the flat prior after all, where the weak one has failed."""
    left = answers.status == WIDE_REGION
    if left.any():
        flat = replace(problem, samples=_only(problem, left), enough=0.0)
        answers.adopt(routes.solve_problem(flat), left)


def _assume_one_failure(
    problem: Problem, answers: Answers, limits: dict[str, Any]
) -> WeakPrior | None:
    """Weibayes: with a known shape and no failure yet, take the first to be imminent."""
    chosen = answers.status == Status.ALL_CENSORED
    family, names = problem.family, [axis.name for axis in problem.unknowns]
    if not (chosen.any() and names == ["scale"] and problem.is_rate and family._is_weibull):
        return None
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
    return WeakPrior(known, 1.0 * taken)


def solve_sensibly(
    data: Any, family: Family, loss: Loss, options: dict[str, Any]
) -> tuple[Result, WeakPrior | None]:
    """Solve, under a weak prior where a flat one would say more than the data do.

    Also returns the weak prior, if that was used.
    """
    if family._most_relative_width == np.inf and not (loss._is_rate and family._is_weibull):
        return solve(data, family, loss, **options), None
    given = {name: value for name, value in options.items() if name != "errors"}
    errors = checks.one_of("errors", options.get("errors", "warn"), ERROR_MODES)
    problem, weak, prior = build_problem(data, family, loss, **given), None, given.get("prior")
    is_unchosen = all(given.get(name) is None for name in _CHOICES)
    is_open, is_default = is_unchosen and has_weak_prior(problem), is_unchosen and prior is None
    may_be_weak = is_open and prior is None and can_be_dominated(problem)
    problem.enough = (np.inf if problem.is_rate else ENOUGH) if may_be_weak else 0.0
    answers = solve_with(routes.solve_problem, problem)
    limits: dict[str, Any] = {
        name: given[name] for name in ("bounds", "integer", "optimizer") if name in given
    }
    if problem.is_rate:
        _refuse_the_unseen(problem, answers)
    if may_be_weak:
        weak = _decide_weakly(problem, answers, weak_shares(problem, answers), limits)
        _decide_the_rest(problem, answers)
    elif is_open and problem.is_rate and (prior is None or problem.jeffreys):
        weak = _decide_weakly(problem, answers, 1.0 * too_wide(answers), limits)
    elif is_default and problem.is_rate and has_open_scale(problem):
        weak = _decide_weakly(problem, answers, weak_shares(problem, answers), limits)
    if (prior is None or problem.jeffreys) and not problem.constraints:
        weak = _assume_one_failure(problem, answers, limits) or weak
    return report(problem, answers, errors), weak
