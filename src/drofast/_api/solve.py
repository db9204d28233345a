"""The public calls: validate, hand over to a backend, report."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import (
    Alpha,
    Bounds,
    Constraints,
    Errors,
    FloatOrArray,
    Method,
    Numbers,
    Observations,
    Optimizer,
    Prior,
    Region,
    Shape,
)
from .._base.warning import warn_caller
from .._call.arguments import build_problem
from .._call.dominance import WARNING, can_be_dominated, dominated, is_wide
from .._call.labelled import unlabelled
from .._call.problem import METHODS, Problem
from .._call.report import ERROR_MODES, report
from .._call.samples import Samples
from .._call.scoring import scoring_problem, shaped
from .._general.wrapping import solve_with
from ..custom import Estimators, FamilyLike, LossLike
from ..families import Family
from ..history import History
from ..losses import Loss
from ..result import Result
from ..rules import Grid, Trapezoid
from . import routes

_BARE = (np.ndarray, list)


def solve(
    data: History | Observations | Samples | None,
    family: FamilyLike,
    loss: LossLike,
    method: Method = "region_bayes",
    *,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    region: Region | None = None,
    estimators: Estimators | None = None,
    shape: Shape = "box",
    prior: Prior | None = None,
    rule: Trapezoid | Grid | None = None,
    optimizer: Optimizer | None = None,
    censored: Observations | None = None,
    integer: bool = False,
    constraints: Constraints | None = None,
    errors: Errors = "warn",
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
) -> Result:
    """Turn a sample, or a batch of samples, into a decision.

    Every number (costs, `alpha`, `bounds`, known parameters, interval ends) broadcasts against
    the instances. Options that the chosen method has no use for are checked, then ignored. Beside a
    `History` or a pandas frame, a pandas Series goes by its index.

    Parameters
    ----------
    data : array_like, History or None
        Observations on the last axis, instances on the leading axes; or a list of sequences of
        different lengths. NaN is a missing observation. May be None if the method needs no data.
    family : Family
        The distribution and what is known of it, such as ``Normal(mean=(40, 55), sd=10)``.
    loss : Loss
        What a decision costs, such as ``Newsvendor(overage=2, underage=10)``. A function
        ``loss(x, outcome)`` stands for a `CustomLoss`.
    method : str, default "region_bayes"
        What to minimise: the likelihood-weighted expected loss over the confidence region
        (``"region_bayes"``) or the safe region (``"bayes"``); the prior-weighted one over the safe
        region (``"prior_bayes"``); the worst one over either region (``"region_minimax"``,
        ``"prior_minimax"``); or the one at the point estimate (``"plug_in"``). For a
        newsvendor without the family: the mean loss over the sample (``"empirical"``), or the worst
        one given its mean and variance (``"scarf"``).
    alpha : float, array_like or dict, default 0.05
        The probability that the confidence region misses, split evenly over the unknown
        parameters and their estimators. A dict gives each parameter its own.
    bounds : tuple, default (0, inf)
        Limits of the decision.
    region : dict, optional
        ``{name: (low, high)}`` in place of that parameter's estimated interval.
    estimators : list, optional
        Estimators whose intervals are intersected, in place of the family's own; that one is
        ``"default"``. A function stands for a `CustomEstimator`.
    shape : {"box", "ball"}, default "box"
        Whether ``"region_bayes"`` integrates over the region or over the ball around it.
    prior : str, dict or array_like, optional
        ``"jeffreys"``; a `scipy.stats` distribution per parameter, by name; or one weight
        per point of a `Grid`. By default flat in the named parameters, with a warning where
        that outweighs the data; ``"flat"`` is the same without the warning.
    rule : Trapezoid or Grid, optional
        By default, adaptive Gauss panels, accurate to 1e-6 or reported as not converged.
    optimizer : {"newton", "brent", "golden"}, optional
        By default, safeguarded Newton steps on the first-order condition.
    censored : array_like of bool, optional
        Laid out like `data`. True means "at least this much": sold out, or still running.
    integer : bool, default False
        Whether to find the best whole number. Count families always do.
    constraints : LinearConstraint, NonlinearConstraint or list of these, optional
        SciPy's constraints, on a vector decision (`CustomLoss` with `size`) or else on the vector
        of all the instances' decisions, whose total objective is then minimised.
    errors : {"warn", "raise", "ignore"}, default "warn"
        For instances that cannot be solved. ``"warn"`` raises for a single instance, and in a
        batch gives them NaN and warns once. ``"raise"`` raises at the first. ``"ignore"`` only
        sets the status.
    counts : array_like, optional
        Laid out like `data`, as the next three are: how many such observations there are. A
        fraction is a weight, and zero drops the observation.
    exposure : array_like, optional
        The size of each observation's period, where the period decided has size one. For the
        normal, Poisson, negative binomial and gamma families.
    upper : array_like, optional
        For a censored value: "and at most this"; ``inf`` or NaN for no limit. With a value of
        ``-inf``, or zero in a family of positive values, that is left censoring.
    entry : array_like, optional
        The age since which the unit was watched, and which it had to reach to be seen at all;
        NaN for none. This and `upper` are for continuous families.

    Returns
    -------
    Result
        The decision `x`, the objective `fun`, a `status` per instance, and the region.

    Raises
    ------
    TypeError, ValueError
        For a wrong argument, or for bad data as `errors` says.

    Examples
    --------
    >>> import drofast as dr
    >>> result = dr.solve([52, 47, 61, 55, 44], dr.Normal(sd=10), dr.Newsvendor(2, 10))
    >>> round(result.x, 2)
    62.19
    """
    checks.one_of("errors", errors, ERROR_MODES)
    if type(data) not in _BARE:
        given: dict[str, Any] = {"family": family, "loss": loss, "alpha": alpha}
        given |= {"bounds": bounds, "region": region, "censored": censored}
        data, given = unlabelled(data, given)
        family, loss, alpha = given["family"], given["loss"], given["alpha"]
        bounds, region, censored = given["bounds"], given["region"], given["censored"]

    def describe() -> Problem:
        return build_problem(
            data, family, loss, method, alpha=alpha, bounds=bounds, region=region,
            estimators=estimators, shape=shape, prior=prior, rule=rule, optimizer=optimizer,
            censored=censored, integer=integer, constraints=constraints,
            counts=counts, exposure=exposure, upper=upper, entry=entry,
        )  # fmt: skip

    is_plain = region is estimators is prior is rule is optimizer is censored is constraints is None
    is_plain = is_plain and counts is exposure is upper is entry is None
    is_plain = is_plain and type(method) is str and method in METHODS
    if is_plain and integer is False and type(shape) is str and shape == "box":
        result = routes.solve_plainly(data, family, loss, (method, alpha, bounds), describe)
        if result is not None and (
            family._most_relative_width == math.inf or not is_wide(family, result.region)
        ):
            return result
    problem = describe()
    answers = solve_with(routes.solve_problem, problem)
    result = report(problem, answers, errors)
    if prior is None and errors != "ignore" and can_be_dominated(problem):
        count = np.count_nonzero(dominated(problem, answers) & np.ravel(result.success))
        if count:
            warn_caller(f"in {count} instances, " * bool(problem.shape) + WARNING)
    return result


def expected_loss(x: Numbers, family: Family, loss: Loss) -> FloatOrArray:
    """Return the expected loss of a decision when the parameters are known.

    Parameters
    ----------
    x : float or array_like
        The decision. NaN, as a failed instance has, gives NaN.
    family : Family
        With a number or an array for every parameter.
    loss : Loss
        What a decision costs.

    Returns
    -------
    float or ndarray
        Of the shape that all the numbers broadcast to.

    Examples
    --------
    >>> import drofast as dr
    >>> round(dr.expected_loss(59.674, dr.Normal(50, 10), dr.Newsvendor(2, 10)), 3)
    29.982
    """
    problem = scoring_problem(x, family, loss)
    return shaped(routes.score_problem(problem), problem)
