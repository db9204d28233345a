"""One module per family, each with the functions that `normal` has."""

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ...families import Family


def functions_of(family: Family) -> Any:
    """Return the module of a built-in family."""
    return import_module(f"{__package__}.{family._module}")


class Tails(NamedTuple):
    """What losses need to know of an observation Y at a decision x."""

    below: Floats  # P(Y <= x)
    above: Floats  # P(Y > x)
    density: Floats
    leftover: Floats  # E max(x - Y, 0)
    shortage: Floats  # E max(Y - x, 0)
    capped: Floats  # the integral of P(Y > t) from 0 to x


def from_partial_means(
    x: Floats, below: Floats, above: Floats, density: Floats, lower: Floats, upper: Floats
) -> Tails:
    """Return the terms of a Y >= 0, from E[Y; Y <= x] and E[Y; Y > x]."""
    beyond = np.where(above > 0, x * above, 0)
    leftover = np.where(below > 0, x * below, 0) - lower
    return Tails(
        below=below,
        above=above,
        density=density,
        leftover=leftover,
        shortage=upper - beyond,
        capped=lower + beyond,
    )


def stirling_remainder(a: Floats) -> Floats:
    """Return log Gamma(a) - (a - 1/2) log a + a - log(2 pi) / 2, without cancellation."""
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / a**2) / a**2) / a**2) / a
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - np.log(2 * np.pi) / 2
    return np.where(a > 25, series, direct)


def gamma_pivot_interval(statistic: float, shape: float, alpha: float) -> tuple[float, float]:
    """Find a parameter's equal-tailed interval, when `statistic` over it is gamma of this shape."""
    return (
        statistic / special.gammainccinv(shape, alpha / 2),
        statistic / special.gammaincinv(shape, alpha / 2),
    )
