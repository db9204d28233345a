"""From a region to a decision."""

import math

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import Instance
from .._numpy.roots import root_from
from ..status import Status
from .domain import Domain
from .objective import Objective

# An age must beat never replacing by this share.
_GAIN = 1e-9


def _slope_root(
    objective: Objective, x: float, stride: float, limits: tuple[float, float]
) -> float:
    """Solve on nodes laid for a guess, twice; if that has not settled, lay nodes at every x."""
    family = objective.domain.instance.problem.family
    log_scale = family._log_scale

    def root(function: Objective, x: float, stride: float, share: float) -> float:
        if not log_scale:
            tolerance = 0.25 if family._discrete else share * objective.typical()[1]
            return root_from(lambda x: function(x)[1], x, stride, limits, tolerance)
        low, high = np.log(np.maximum(limits, 1e-300))
        y = root_from(
            lambda y: function(np.exp(y))[1],
            math.log(max(x, 1e-300)),
            min(stride / max(x, 1e-300), 1),
            (low, high),
            share / 10,
        )
        return max(limits[0], 0.0) if y == low else limits[1] if y == high else math.exp(y)

    x = root(objective, x, stride, 1e-14)
    if not objective.adaptive:
        return x
    objective.lay_for(x)
    last, x = x, root(objective, x, stride, 1e-14)
    length = x if log_scale else objective.typical()[1] + 0.1 * abs(x)
    if abs(x - last) <= 1e-11 * length and not family._has_kink:  # whose own cut can trap a root
        return x
    return root(objective.exact, x, max(abs(x - last), 1e-9 * length), 1e-11)  # type: ignore[arg-type]


def _convex_minimum(objective: Objective) -> float:
    domain = objective.domain
    problem, (low, high) = domain.instance.problem, domain.bounds
    x = _slope_root(objective, *objective.typical(), (low, high))
    if not problem.whole:
        return x
    nearest = round(x + domain.origin) - domain.origin
    wholes = [each for each in (nearest - 1, nearest, nearest + 1) if low <= each <= high]
    if problem.family._discrete:  # slopes still tell counts apart where huge values no longer do
        objective.lay_for(nearest)
        rising = next((each for each in wholes if objective(each)[1] >= 0), wholes[-1])
        wholes = [each for each in (rising - 1, rising) if each >= low]
        return wholes[0] if objective(wholes[0])[0] < objective(rising)[0] * (1 - 1e-13) else rising
    return min(wholes, key=lambda each: objective.exact(each)[0])


def _ages_to_scan(objective: Objective, first: float, upper: float) -> Floats:
    """Return ages until all have failed, so close that the hazard cannot turn twice between."""
    instance = objective.domain.instance
    parameters, weights = objective.nodes
    sampled = np.searchsorted(np.cumsum(weights), (np.arange(200) + 0.5) / 200)
    extremes = [pick(values) for values in parameters for pick in (np.argmin, np.argmax)]
    some = [values[np.r_[sampled, extremes].astype(int)] for values in parameters]

    def surviving(ages: Floats) -> Floats:
        return instance.family.tails(ages[:, None], *some).above.mean(axis=1)

    logs = np.r_[0, np.cumsum(np.r_[np.full(30, 0.35), 0.35 * 1.1 ** np.arange(52)])]
    ages = np.unique(np.minimum(first * np.exp(logs), min(upper, 1e300)))
    ages = ages[: np.count_nonzero(surviving(ages) > 1e-15) + 1]
    for _ in range(25):
        left = surviving(ages)
        coarse = (-np.diff(left) > 0.04) | (
            (1 - left[1:] > 3 * (1 - left[:-1]) + 1e-3) & (left[1:] < 1)
        )
        ages = np.unique(np.r_[ages, (np.sqrt(ages[1:]) * np.sqrt(ages[:-1]))[coarse]])
    if instance.problem.family._has_kink and not objective.adaptive:
        kinks = np.unique(parameters[0])
        ages = np.unique(np.r_[ages, kinks[(kinks > first) & (kinks < upper)]])
    return np.unique(np.maximum(np.floor(ages), 1)) if instance.problem.family._discrete else ages


def _best_count(objective: Objective, low: float, high: float) -> float:
    while high - low > max(4, 1e-14 * high):
        counts = np.unique(np.floor(np.linspace(low, high, 7)))
        best = int(np.argmin([objective(count)[0] for count in counts]))
        low, high = counts[max(best - 1, 0)], counts[min(best + 1, len(counts) - 1)]
    return float(
        min(np.unique(np.floor(np.linspace(low, high, 5))), key=lambda count: objective(count)[0])
    )


def _global_minimum(objective: Objective) -> float:
    instance = objective.domain.instance
    lower, best = instance.lower, instance.upper
    least = objective.exact(best)[0]
    if not (0 < least < math.inf and lower < best):
        return best
    ages = _ages_to_scan(
        objective,
        min(max(1 / (least / min(instance.costs) + instance.problem.loss._discount), lower), best),
        best,
    )
    objective.lay_for(float(np.clip(objective.typical()[0], ages[0], ages[-1])))
    values = np.r_[np.inf, [objective(age)[0] for age in ages], np.inf]
    dips = (
        (values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]) & (values[1:-1] < 1.1 * least)
    )
    for index in np.flatnonzero(dips).tolist():
        low, high = ages[max(index - 1, 0)], ages[min(index + 1, len(ages) - 1)]
        if instance.problem.family._discrete:
            candidates = [_best_count(objective, low, high)]
        elif abs(values[index + 1] - least) < 1e-11 * least:
            continue  # rounding noise on the plateau
        else:
            x = _slope_root(objective, ages[index], (high - low) / 8 or high, (low, high))
            candidates = (
                [float(math.floor(x)), float(math.ceil(x))] if instance.problem.whole else [x]
            )
        for age in candidates:
            if age > 0 and (value := objective.exact(age)[0]) < least * (1 - _GAIN):
                best, least = age, value
    return best


def decide(instance: Instance) -> tuple[float, float]:
    """Return the decision and the objective there."""
    if instance.status == Status.DEGENERATE:
        x, fun = instance.loss.decide_for_constant(instance)
        return x, fun
    domain = Domain(instance)
    instance.require_finite_mean(domain.limits)
    objective = Objective(domain)
    if instance.problem.is_rate:
        x = _global_minimum(objective)
        objective.lay_for(x)
    else:
        x = _convex_minimum(objective)
        if instance.problem.whole:
            objective.lay_for(x)
    fun, _ = objective(x)
    for bound in (instance.lower, instance.upper):
        if x == bound - domain.origin:
            return bound, fun
    return float(np.rint(domain.origin + x)) if instance.problem.whole else domain.origin + x, fun
