"""Validate a call to `solve` and broadcast its numbers."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import brief
from ..custom import CustomLoss, ScipyFamily
from ..families import Family
from ..losses import Loss
from .observations import observed
from .problem import ALL_METHODS, METHODS, Axis, Problem
from .profiled_exponential import ProfiledExponential, as_own_family, share_for_an_edge
from .regions import RegionArguments, require_bounded
from .rules import apply_prior, apply_rule, grid_steps
from .samples import Samples, as_samples

MOST_UNKNOWNS = 10


def start_problem(family: Any, loss: Any, method: str, lower: Any, upper: Any) -> Problem:
    """Return a problem with every option at its default."""
    if hasattr(family, "freeze"):
        family = ScipyFamily(family)
    if callable(loss) and not isinstance(loss, type):
        loss = CustomLoss(loss)
    if not isinstance(family, Family):
        raise TypeError(f"family must be one like Normal() or Exponential(); got {brief(family)}")
    if not isinstance(loss, Loss):
        raise TypeError(f"loss must be one like Newsvendor(overage, underage); got {brief(loss)}")
    loss._check_fit(family)
    if family._dimension and not loss._in_closed_form:
        raise ValueError(f"vector observations need CustomLoss(expected=...); got {loss}")
    axes = [Axis(each, *family._safe_interval(each)) for each in family.parameters]
    if (count := sum(axis.unknown for axis in axes)) > MOST_UNKNOWNS:
        raise ValueError(
            f"{count} unknown parameters are more than the limit of {MOST_UNKNOWNS}; fix some"
        )
    return Problem(
        family=family, loss=loss, method=ALL_METHODS[method], axes=axes, lower=lower, upper=upper
    )


def batch_shape(
    problem: Problem, samples: Samples | None, numbers: dict[str, Any]
) -> tuple[int, ...]:
    """Return the shape that the samples, the family, the loss and other numbers broadcast to."""
    shapes = (
        {"the instances of data": samples.shape} if samples is not None and samples.shape else {}
    )
    numbers |= problem.loss._costs()
    for axis in problem.axes:
        numbers[axis.name] = axis.safe_low
        if axis.unknown:
            numbers[f"{axis.name}[1]"] = axis.safe_high
    for name, number in numbers.items():
        if isinstance(number, np.ndarray):
            shapes[name] = number.shape
    return checks.broadcast_shape(shapes)


def _needs_data(problem: Problem) -> bool:
    method, unknowns = problem.method, problem.unknowns
    if not unknowns:
        return False
    if (
        method.likelihood
        or method.domain == "estimate"
        or problem.weighted_means
        or problem.own_estimators
    ):
        return True
    return any(checks.anywhere(axis.alpha > 0) for axis in unknowns)


def _attach_samples(problem: Problem, samples: Samples | None, method: str) -> None:
    if not _needs_data(problem):
        return
    if samples is None:
        raise ValueError(
            f"data is None, but method={method!r} needs observations for the unknown parameters of "
            f"{problem.family}"
        )
    problem.samples = samples
    if samples.details and (problem.own_estimators or problem.weighted_means):
        raise ValueError(
            f"{next(iter(samples.details))} fits only the family's own estimator; omit estimators"
        )
    if problem.own_estimators and samples.censored is not None:
        raise ValueError("a custom estimator does not fit censored data; pass its box as region=")
    for weights, _ in problem.weighted_means:
        if samples.censored is not None:
            raise ValueError("WeightedMean does not fit censored data; omit estimators")
        if len(weights) != samples.longest:
            raise ValueError(
                f"WeightedMean has {len(weights)} weights; give one for each of the "
                f"{samples.longest} observations"
            )


def _check_free(problem: Problem, samples: Samples | None, method: str) -> None:
    if not problem.loss._is_quantile:
        raise ValueError(f"method={method!r} is only for Newsvendor; got {problem.loss}")
    if samples is None:
        if not (
            problem.method.domain == "moments" and problem.family._gaussian and not problem.unknowns
        ):
            raise ValueError(f"data is None, but method={method!r} needs observations")
    elif unfit := ["censored"] * (samples.censored is not None) + [
        *samples.details.keys() - {"counts"}
    ]:
        raise ValueError(
            f"method={method!r} assumes no family, so it cannot allow for {min(unfit)}; use "
            "another method"
        )


def _checked_bounds(bounds: Any) -> tuple[Any, Any]:
    """Check the bounds. Ours are (lows, highs) and SciPy's are pairs; for two they look alike."""
    if hasattr(bounds, "keep_feasible"):
        bounds = tuple(end.item() if end.size == 1 else end for end in (bounds.lb, bounds.ub))
    elif isinstance(bounds, list | tuple) and len(bounds) == 2:
        kinds = list | tuple if isinstance(bounds, list) else tuple
        if all(isinstance(pair, kinds) and len(pair) == 2 for pair in bounds):
            (a, b), (c, d) = bounds
            if np.ndim(b) == 0 and (None in (a, b, c, d) or (a <= b and c <= d and b != c)):
                raise ValueError(
                    f"bounds={brief(bounds)} can be read in two ways; write ([{a}, {c}], [{b}, "
                    f"{d}]) for a pair per decision, or ([{a}, {b}], [{c}, {d}]) for the lows and "
                    "the highs"
                )
    return checks.interval("bounds", bounds)


def _apply_bounds(problem: Problem, integer: Any) -> None:
    """Tighten the bounds to whole numbers if need be, and refuse those that leave no decision."""
    if not isinstance(integer, bool | np.bool_):
        raise TypeError(f"integer must be True or False; got {brief(integer)}")
    lower, upper = problem.lower, problem.upper
    problem.whole = bool(integer) or (problem.family._discrete and not problem.is_custom_loss)
    if problem.whole:
        problem.lower = checks.as_number("bounds", np.ceil(lower) + 0.0)
        problem.upper = checks.as_number("bounds", np.floor(upper))
        if checks.anywhere(problem.lower > problem.upper):
            raise ValueError(
                f"bounds=({brief(lower)}, {brief(upper)}) hold no whole number; widen them"
            )
    if problem.is_rate:
        checks.require("the high end of bounds", problem.upper, lambda v: v > 0, "a positive age")
    elif problem.family._log_scale and not problem.is_custom_loss:
        checks.require("the high end of bounds", problem.upper, lambda v: v >= 0, "zero or more")


def build_problem(
    data: Any,
    family: Any,
    loss: Any,
    method: str = "region_bayes",
    *,
    alpha: Any = 0.05,
    bounds: Any = (0.0, math.inf),
    region: Any = None,
    estimators: Any = None,
    shape: str = "box",
    prior: Any = None,
    rule: Any = None,
    optimizer: str | None = None,
    censored: Any = None,
    integer: bool = False,
    constraints: Any = None,
    counts: Any = None,
    exposure: Any = None,
    upper: Any = None,
    entry: Any = None,
) -> Problem:
    """Check the arguments of `solve`, also those that the chosen method does not use."""
    checks.one_of("method", method, ALL_METHODS)
    problem = start_problem(family, loss, method, *_checked_bounds(bounds))
    if optimizer is not None:
        problem.optimizer = checks.one_of("optimizer", optimizer, ("newton", "brent", "golden"))
    problem.ball = checks.one_of("shape", shape, ("box", "ball")) == "ball" and (
        method == "region_bayes" and len(problem.unknowns) > 1
    )
    samples = None if data is None else as_samples(data, problem.family._dimension)
    observations = {"counts": counts, "exposure": exposure, "upper": upper, "entry": entry}
    samples = observed(samples, problem.family, {"censored": censored} | observations)
    if (
        problem.family._has_kink
        and problem.axes[0].unknown
        and samples
        and samples.details.keys() & {"upper", "entry"}
    ):
        problem.family = as_own_family(problem.family, problem.loss)
    regions = RegionArguments(problem, alpha, estimators, region)
    numbers = regions.numbers()
    if problem.decision_size is None:
        numbers |= {"bounds[0]": problem.lower, "bounds[1]": problem.upper}
    problem.shape = batch_shape(problem, samples, numbers | grid_steps(rule, problem))

    _apply_bounds(problem, integer)
    if constraints is not None or problem.decision_size:
        from .constraints import apply_constraints

        apply_constraints(problem, constraints)
    if method.startswith("prior_"):
        require_bounded(problem, f"method={method!r}")
    regions.apply(problem)
    if isinstance(problem.family, ProfiledExponential):
        problem.axes[0].alpha = share_for_an_edge(problem.axes[0].alpha)
    apply_rule(problem, rule)
    apply_prior(problem, prior)
    if problem.jeffreys and not (
        problem.family._built_in or isinstance(problem.family, ProfiledExponential)
    ):
        raise ValueError(
            "prior='jeffreys' is only for built-in families; give distributions instead"
        )
    if problem.method.is_free:
        _check_free(problem, samples, method)
        return replace(problem, samples=samples, own_estimators=[])
    _attach_samples(problem, samples, method)
    if not problem.unknowns:
        problem.method = METHODS["plug_in"]
    if not problem.method.integrates:
        problem.jeffreys, problem.grid_weights = False, None
        for axis in problem.axes:
            axis.prior = None
    return problem
