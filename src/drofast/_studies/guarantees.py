"""The bounds that `drofast.bounds` exports."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import special, stats

from .._api.solve import solve
from .._base import checks
from .._base.checks import Floats
from .._base.types import Distribution, FloatOrArray, Numbers
from .._call.arguments import batch_shape, start_problem
from .._call.problem import Axis
from .._call.regions import require_bounded
from ..custom import LossLike
from ..families import Family
from ..losses import Newsvendor
from .lipschitz import prior_constant
from .sweep.truth import truths_for

# The distribution of the true parameters, or its Lipschitz constant.
_TruePrior: TypeAlias = Distribution | Mapping[str, Distribution] | float | None

_ANY_LOSS = Newsvendor(1, 1)
_REPLICATIONS = 4000
# Above these a sample size is not searched for: with sufficient statistics, and without.
_MOST_OBSERVATIONS, _MOST_DRAWN = 2**30, 2**12


def _unknowns(family: Family) -> list[Axis]:
    problem = start_problem(family, _ANY_LOSS, "plug_in", 0.0, 0.0)
    require_bounded(problem, "a guarantee")
    if batch_shape(problem, None, {}) or not problem.unknowns:
        raise ValueError(f"a guarantee needs one instance with an unknown parameter; got {family}")
    return problem.unknowns


def _volume(family: Family) -> float:
    return math.prod(float(axis.safe_high - axis.safe_low) for axis in _unknowns(family))


def _known_sd(family: Family) -> float | None:
    sd = family._knowledge("sd") if family._gaussian else None
    return sd if isinstance(sd, float) else None


def _sd_of_one(family: Family, who: str) -> float:
    _unknowns(family)
    sd = _known_sd(family)
    if sd is None:
        raise ValueError(f"{who} for {family}; only a normal mean with known sd has a default")
    return sd


def _least_on_box(function: Callable[..., Floats], box: Floats) -> float:
    """Zoom in on the least value over a grid."""
    for _ in range(10):
        axes = [np.linspace(low, high, 33) for low, high in box]
        values = function(*np.meshgrid(*axes, indexing="ij"))
        best = map(int, np.unravel_index(np.argmin(values), values.shape))
        box = np.array(
            [(a[max(i - 1, 0)], a[min(i + 1, 32)]) for a, i in zip(axes, best, strict=True)]
        )
    return float(values.min())


def normalisation(
    family: Family, loss: LossLike, bounds: tuple[float, float]
) -> tuple[float, float]:
    """Return the two constants of equation 3.

    The normalised loss is ``(loss - least) / (most - least)``.

    Parameters
    ----------
    family : Family
        With a bounded safe region.
    loss : Loss
        What a decision costs.
    bounds : tuple of float
        Finite limits of the decision.

    Returns
    -------
    least, most : float
        The extremes of the expected loss over all decisions and all safe parameters.
    """
    unknowns = _unknowns(family)
    limits = np.array([checks.interval("bounds", bounds)])
    checks.finite("bounds", limits)

    def optimum(*values: Floats) -> Any:
        inside = (
            np.maximum(v, 1e-300) if a.parameter.positive else v
            for a, v in zip(unknowns, values, strict=True)
        )
        known = family._with(**dict(zip((a.name for a in unknowns), inside, strict=True)))
        return solve(None, known, loss, bounds=bounds, errors="raise").fun

    def negated_worst(x: Floats) -> Any:
        return -solve(None, family, loss, "prior_minimax", bounds=(x, x), errors="raise").fun

    safe = np.array([(axis.safe_low, axis.safe_high) for axis in unknowns])
    return _least_on_box(optimum, safe), -_least_on_box(negated_worst, limits)


def lipschitz(family: Family, prior: _TruePrior) -> float:
    """Return the Lipschitz constant of a prior's density, cut to the safe region.

    Parameters
    ----------
    family : Family
        With a bounded safe region.
    prior : frozen distribution, dict, float or None
        A `scipy.stats` ``uniform``, ``triang``, ``norm`` or ``truncnorm``; a dict of these by
        parameter, taken as independent; the constant itself; or None for the uniform prior.

    Returns
    -------
    float
        Exact for one parameter, and an upper bound for several.
    """
    return prior_constant(prior, _unknowns(family))


def _simulated_epsilon(family: Family, n_obs: int, alpha: float) -> float:
    """Simulate equation 9, averaged over the safe region as the proof of Theorem 1 needs it."""
    uniform = {
        a.name: stats.uniform(a.safe_low, a.safe_high - a.safe_low) for a in _unknowns(family)
    }
    (truth,) = truths_for(family, uniform)
    rng = np.random.default_rng(0)
    values = truth.draw_parameters(rng, _REPLICATIONS)
    samples = truth.draw(rng, values, (_REPLICATIONS, n_obs), truth.has_statistics(family))
    return float(
        solve(samples, family, _ANY_LOSS, "plug_in", alpha=alpha, errors="ignore").radius.mean()
    )


def eta_star(family: Family, n_obs: int, alpha: float = 0.05, *, std: float | None = None) -> float:
    """Return Equation 12: the region's mean radius, or the sd of an unbiased T_o if that is less.

    For a normal mean with known sd this is the paper's ``min(z, 1) sd / sqrt(n_obs)``. Otherwise
    the mean radius comes from 4,000 seeded replications, spread evenly over the safe region.

    Parameters
    ----------
    family : Family
        With a bounded safe region.
    n_obs : int
        The sample size.
    alpha : float, default 0.05
        The region's miss probability.
    std : float, optional
        The sd of T_o, if you know it to be unbiased.

    Returns
    -------
    float
    """
    checks.whole("n_obs", n_obs, len(_unknowns(family)))
    checks.probability("alpha", alpha)
    sd = _known_sd(family)
    if sd is None:
        eta = _simulated_epsilon(family, n_obs, alpha)
    else:
        eta = min(-float(special.ndtri(alpha / 2)), 1.0) * sd / math.sqrt(n_obs)
    if math.isnan(eta):
        raise ValueError(f"n_obs={n_obs} is too few for a region under {family}; raise it")
    return eta if std is None else min(eta, float(checks.positive("std", std)))


def theorem_1(
    family: Family,
    n_obs: int,
    alpha: float = 0.05,
    prior: _TruePrior = None,
    *,
    std: float | None = None,
) -> float:
    """Bound the mean-risk of ``"region_bayes"`` above that of any other method.

    Parameters
    ----------
    family, n_obs, alpha, std
        As for `eta_star`.
    prior : frozen distribution, dict, float or None
        The distribution of the true parameters, as for `lipschitz`.

    Returns
    -------
    float
        ``alpha + eta_star * volume of the safe region * lipschitz``.
    """
    return alpha + eta_star(family, n_obs, alpha, std=std) * _volume(family) * lipschitz(
        family, prior
    )


def corollary_3(
    family: Family, n_obs: int, prior: _TruePrior = None, *, std: float | None = None
) -> float:
    """Bound the mean-risk of ``"bayes"`` above that of any other method.

    Parameters
    ----------
    family, n_obs, prior
        As for `theorem_1`.
    std : float, optional
        The sd of an unbiased estimator. Needed unless the family is normal with known sd.

    Returns
    -------
    float
        ``std * volume of the safe region * lipschitz``.
    """
    if std is None:
        std = _sd_of_one(family, "give std=") / math.sqrt(checks.whole("n_obs", n_obs, 1))
    return float(checks.positive("std", std)) * _volume(family) * lipschitz(family, prior)


def corollary_4(
    family: Family, n_obs: int, alpha: float = 0.05, *, constant: float, eta: float | None = None
) -> float:
    """Bound the risk of ``"plug_in"`` above that of any other method.

    Parameters
    ----------
    family, n_obs, alpha
        As for `eta_star`.
    constant : float
        The Lipschitz constant in the parameter of **one observation's** density, as equation 29
        defines it; for a normal mean, ``1 / (sd**2 * sqrt(2 pi e))``. The paper's worked example
        puts in the joint density's instead.
    eta : float, optional
        The distance that the estimator exceeds with probability `alpha`. Needed unless the family
        is normal with known sd.

    Returns
    -------
    float
        ``alpha + constant * eta``.
    """
    checks.probability("alpha", alpha)
    if eta is None:
        error = _sd_of_one(family, "give eta=") / math.sqrt(checks.whole("n_obs", n_obs, 1))
        eta = -float(special.ndtri(alpha / 2)) * error
    return alpha + float(checks.positive("constant", constant) * checks.positive("eta", eta))


def corollary_2(
    family: Family, n_obs: Numbers, prior: _TruePrior = None, *, variance: float | None = None
) -> tuple[FloatOrArray, FloatOrArray, FloatOrArray]:
    """Return the sequence by which Theorem 1's bound goes to zero, for the sample mean.

    Parameters
    ----------
    family, prior
        As for `theorem_1`.
    n_obs : int or array_like
        Sample sizes.
    variance : float, optional
        The largest variance of one observation. Needed unless the family is normal with known sd.

    Returns
    -------
    alpha, eta, bound : float or ndarray
        ``variance / sqrt(n_obs)`` from Chebyshev's inequality, ``n_obs ** -0.25``, and
        ``alpha + eta * volume * lipschitz``. A bound above one says nothing.
    """
    if variance is None:
        variance = _sd_of_one(family, "give variance=") ** 2
    sizes: Any = checks.positive("n_obs", n_obs)
    alpha, eta = checks.positive("variance", variance) / sizes**0.5, sizes**-0.25
    return alpha, eta, alpha + eta * _volume(family) * lipschitz(family, prior)


def sample_size(
    target: float,
    family: Family,
    alpha: float = 0.05,
    prior: _TruePrior = None,
    method: Literal["region_bayes", "bayes"] = "region_bayes",
) -> int:
    """Return the fewest observations that bring a bound down to `target`.

    Parameters
    ----------
    target : float
        On the normalised loss.
    family, alpha, prior
        As for `theorem_1`.
    method : {"region_bayes", "bayes"}, default "region_bayes"
        Whose bound: Theorem 1's or Corollary 3's.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If no sample size does; Theorem 1's bound never falls below `alpha`.
    """
    checks.positive("target", target)
    constant = lipschitz(family, prior)
    by_region = checks.one_of("method", method, ("region_bayes", "bayes")) == "region_bayes"
    if by_region and (target < alpha or (target == alpha and constant > 0)):
        raise ValueError(f"the bound never falls to target={target} at alpha={alpha}; lower alpha")

    def enough(n: int) -> bool:
        return (
            theorem_1(family, n, alpha, constant) if by_region else corollary_3(family, n, constant)
        ) <= target

    drawn_directly = type(family)._draw_statistics is not Family._draw_statistics
    most = _MOST_OBSERVATIONS if drawn_directly else _MOST_DRAWN
    sufficient = len(_unknowns(family))
    too_few = sufficient - 1
    while not enough(sufficient):
        too_few, sufficient = sufficient, 2 * sufficient
        if sufficient > most:
            raise ValueError(f"target={target} needs more than {most:,} observations; raise it")
    while sufficient - too_few > 1:
        middle = (too_few + sufficient) // 2
        too_few, sufficient = (too_few, middle) if enough(middle) else (middle, sufficient)
    return sufficient
