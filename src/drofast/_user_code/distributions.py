"""A SciPy distribution's logs, for outcomes that broadcast against all of its parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._base.checks import Floats

Logs = Callable[..., Floats]
_CHECKED_CALLS = 3


def _is_discrete(distribution: Any) -> bool:
    return hasattr(distribution, "logpmf")


def log_survival_of(distribution: Any) -> Logs:
    """Return a function that gives the log of the chance of at least y."""
    return lambda y, *rest: distribution.logsf(y - _is_discrete(distribution), *rest)


def log_density_of(distribution: Any) -> Logs:
    """Return the log density, with minus infinity for parameters where SciPy answers NaN."""
    public = distribution.logpmf if _is_discrete(distribution) else distribution.logpdf
    return lambda y, *rest: np.fmax(public(y, *rest), -np.inf)


def quick_log_density_of(distribution: Any) -> Logs:
    """Return the log density from a subclass's own methods, without SciPy's argument handling.

    The first answers are checked against the public method, which takes over if anything is amiss.
    """
    public, discrete = log_density_of(distribution), _is_discrete(distribution)
    base, name = (stats.rv_discrete, "logpmf") if discrete else (stats.rv_continuous, "logpdf")
    is_usable, checks_left = (
        getattr(type(distribution), name) is getattr(base, name),
        _CHECKED_CALLS,
    )

    def direct(y: Floats, *rest: Any) -> Floats:
        *shapes, loc, scale = [*rest, 1.0] if discrete else list(rest)
        z, (low, high) = (y - loc) / scale, distribution._get_support(*shapes)
        inside = (
            (low <= z) & (z <= high) & (z % 1 == 0)
            if discrete
            else distribution._support_mask(z, *shapes)
        )
        inside = inside & np.logical_and(distribution._argcheck(*shapes), scale > 0)
        standard = getattr(distribution, f"_{name}")
        if inside.all():
            return np.fmax(standard(z, *shapes) - np.log(scale), -np.inf)
        inside, *arrays = np.broadcast_arrays(inside, z, *shapes)
        log_densities = np.full(inside.shape, -np.inf)
        if inside.any():
            log_densities[inside] = standard(*(each[inside] for each in arrays))
        return np.fmax(log_densities - np.log(scale), -np.inf)

    def log_density(y: Floats, *rest: Floats) -> Floats:
        nonlocal is_usable, checks_left
        if is_usable:
            try:
                log_densities = direct(y, *rest)
                if checks_left <= 0 or np.allclose(
                    log_densities, public(y, *rest), rtol=1e-12, atol=1e-12
                ):
                    checks_left -= 1
                    return np.broadcast_to(log_densities, np.broadcast(y, *rest).shape)
            except Exception:  # such as from a method that is written for flat arrays
                pass
            is_usable = False
        return public(y, *rest)

    return log_density
