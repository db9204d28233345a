"""Validate `alpha`, `estimators` and `region`, and share out the miss probability."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Number, anywhere, brief
from ..custom import CustomEstimator
from ..estimators import Estimator, SampleMean, WeightedMean
from .problem import Axis, Problem

# The miss probability of the region that stands in for an unbounded safe region.
STAND_IN_ALPHA = 1e-4


def by_unknown(argument: str, value: Any, problem: Problem) -> list[tuple[Axis, Any]]:
    """Pair the entries of a mapping with the unknown parameters that they name."""
    if not isinstance(value, Mapping):
        raise TypeError(f"{argument} must be a dict keyed by parameter name; got {brief(value)}")
    unknowns = {axis.name: axis for axis in problem.unknowns}
    for name in value:
        if name not in unknowns:
            raise ValueError(
                f"{argument} names {name!r}, but the unknown parameters of {problem.family} are "
                f"{list(unknowns)}"
            )
    return [(unknowns[name], each) for name, each in value.items()]


def _checked_estimators(estimators: Any, problem: Problem) -> list[Estimator | None]:
    """Return the estimators, with None for the family's own."""
    if estimators is None:
        return []
    given = estimators if isinstance(estimators, list | tuple) else [estimators]
    listed = [
        None
        if isinstance(each, str) and each == "default"
        else CustomEstimator(each)
        if callable(each)
        else each
        for each in given
    ]
    if not listed:
        raise ValueError("estimators=[] leaves no estimator; omit it for the family's default")
    for estimator in listed:
        if estimator is None or isinstance(estimator, CustomEstimator):
            continue
        if not isinstance(estimator, SampleMean | WeightedMean):
            raise TypeError(
                f"estimators must be like SampleMean(), a function or 'default'; got {estimator!r}"
            )
        fits = isinstance(estimator, SampleMean) or problem.family._gaussian
        if not fits or problem.axes[0].name != "mean" or not problem.family._built_in:
            raise ValueError(
                f"estimators: {type(estimator).__name__} does not fit {problem.family}; omit it "
                "for the family's default"
            )
        if problem.unknowns and not problem.axes[0].unknown:
            raise ValueError(f"estimators: {problem.family} has a known mean; omit {estimator}")
    return listed


def _share_out(total: Number, claims: list[tuple[float, Any]]) -> list[Number]:
    """Honour the claims that name a share; split the rest in proportion to the others' parts."""
    taken: Number = sum((own for _, own in claims if own is not None), 0.0)
    parts = sum(part for part, own in claims if own is None)
    if anywhere(taken >= total if parts else taken > total * (1 + 1e-9)):
        raise ValueError(
            f"the estimators' shares add up to {brief(taken)}, which "
            f"{'leaves nothing of' if parts else 'exceeds'} alpha={brief(total)}; raise alpha"
        )
    return [(total - taken) * (part / parts) if own is None else own for part, own in claims]


def _split_alpha(problem: Problem, alpha: Any, estimators: list[Estimator | None]) -> None:
    """Give each estimated parameter an even share, and each of its estimators an even part."""
    estimated = [axis for axis in problem.unknowns if axis.alpha]
    budgets: list[tuple[list[Axis], Number]] = [(estimated, alpha)]
    if isinstance(alpha, dict):
        budgets = [([axis], alpha[axis.name]) for axis in estimated]
    for axes, total in budgets:
        intervals: list[tuple[Axis, Estimator | None]] = []
        claims: list[tuple[float, Any]] = []
        for axis in axes:
            axis.alpha = 0.0
            own: Sequence[Estimator | None] = (
                estimators if axis.name == "mean" and estimators else [None]
            )
            intervals += [(axis, each) for each in own]
            claims += [(1 / len(own), each.alpha if each else None) for each in own]
        for (axis, estimator), share in zip(intervals, _share_out(total, claims), strict=True):
            if isinstance(estimator, WeightedMean):
                problem.weighted_means.append((np.asarray(estimator.weights), share))
            else:
                axis.alpha = np.maximum(axis.alpha, share) if anywhere(axis.alpha > 0) else share


def _checked_alpha(alpha: Any, problem: Problem) -> Any:
    if not isinstance(alpha, Mapping):
        return checks.probability("alpha", alpha)
    shares = {
        axis.name: checks.probability(f"alpha[{axis.name!r}]", share)
        for axis, share in by_unknown("alpha", alpha, problem)
    }
    if len(shares) < len(problem.unknowns):
        raise ValueError(f"alpha={brief(alpha)} must give every unknown parameter its share")
    return shares


def _stand_in_where_unbounded(problem: Problem) -> None:
    for axis in problem.unknowns:
        unbounded = axis.safe_high - axis.safe_low == math.inf
        share = axis.alpha * STAND_IN_ALPHA / len(problem.unknowns)
        if isinstance(unbounded, bool):
            if not unbounded:
                share, axis.given_low, axis.given_high = 0.0, -math.inf, math.inf
            axis.alpha = share
        else:
            axis.alpha = np.where(unbounded, share, 0.0)
            axis.given_low = np.where(unbounded, axis.given_low, -math.inf)
            axis.given_high = np.where(unbounded, axis.given_high, math.inf)


def require_bounded(problem: Problem, who: str) -> None:
    """Refuse a safe region with an infinite end."""
    for axis in problem.unknowns:
        if anywhere(axis.safe_high - axis.safe_low == math.inf):
            raise ValueError(
                f"{who} needs a bounded safe region, but {axis.name} of {problem.family} is "
                f"unbounded; give it as {axis.name}=(low, high)"
            )


def _checked_region(region: Any, problem: Problem) -> list[tuple[Axis, Number, Number]]:
    checked = []
    for axis, limits in () if region is None else by_unknown("region", region, problem):
        name = f"region[{axis.name!r}]"
        low, high = checks.interval(name, limits)
        if axis.parameter.positive:
            checks.require_positive_interval(name, low, high)
        checked.append((axis, low, high))
    return checked


def _set_own_estimators_apart(
    problem: Problem, alpha: Any, estimators: list[Estimator | None]
) -> tuple[Any, list[Estimator | None]]:
    """Give users' estimators their shares; return the others, and what is left for them."""
    own = [each for each in estimators if isinstance(each, CustomEstimator)]
    others = [each for each in estimators if not isinstance(each, CustomEstimator)]
    if not own or not any(axis.alpha for axis in problem.unknowns):
        return alpha, others
    if isinstance(alpha, dict):
        raise ValueError("alpha per parameter does not fit a custom estimator; give one number")
    claims: list[tuple[float, Any]] = [(1.0, each.alpha) for each in own]
    claims += [(1.0, each.alpha if each else None) for each in others]
    shares = _share_out(alpha, claims)
    problem.own_estimators = [
        (each.function, share) for each, share in zip(own, shares, strict=False)
    ]
    for axis in problem.unknowns if not others else ():
        axis.alpha = 0.0
    return sum(shares[len(own) :]) if others else alpha, others


class RegionArguments:
    """The three arguments, each valid in itself."""

    def __init__(self, problem: Problem, alpha: Any, estimators: Any, region: Any) -> None:
        self.alpha = _checked_alpha(alpha, problem)
        self.estimators = _checked_estimators(estimators, problem)
        self.given = _checked_region(region, problem)

    def numbers(self) -> dict[str, Any]:
        """Return, by name, all their numbers that broadcast against the instances."""
        numbers = {"alpha": self.alpha}
        if isinstance(self.alpha, dict):
            numbers = {f"alpha[{name!r}]": share for name, share in self.alpha.items()}
        for position, estimator in enumerate(self.estimators):
            numbers[f"estimators[{position}].alpha"] = estimator and estimator.alpha
        for axis, low, high in self.given:
            numbers[f"region[{axis.name!r}][0]"], numbers[f"region[{axis.name!r}][1]"] = low, high
        return numbers

    def apply(self, problem: Problem) -> None:
        """Say on each axis which intervals make up the method's region."""
        method = problem.method
        if method.domain == "safe" and not method.likelihood:
            return
        for axis in problem.unknowns:
            axis.alpha = 1.0  # estimated; the share follows
        for axis, low, high in self.given:
            if anywhere(
                np.minimum(high, axis.safe_high) - np.maximum(low, axis.safe_low) == math.inf
            ):
                raise ValueError(f"region[{axis.name!r}] is unbounded; give it finite ends")
            axis.alpha, axis.given_low, axis.given_high = 0.0, low, high
        if method.domain == "safe":
            _stand_in_where_unbounded(problem)
        else:
            problem.plugs_in_center = len(self.estimators) > 1
            _split_alpha(problem, *_set_own_estimators_apart(problem, self.alpha, self.estimators))
