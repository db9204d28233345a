"""The survival functions and the densities of the families of lives."""

import math

from ..._call.fleet import LIFE_FAMILIES
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, splat, where
from ..machine.spans import Span, load
from ..machine.structs import Out
from ..special.elementary import exp, log, log1p
from ..special.gamma import deviance, log_gamma_tail, log_peak
from ..special.gaussian import log_cdf
from ..state.fleet import FailureMode, LifeLaws

_WEIBULL, _LOGNORMAL, _GAMMA, _LOGLOGISTIC, _EXPONENTIAL, _NORMAL = range(len(LIFE_FAMILIES))


@kernel
def load_laws(parameters: Span[float], nodes: int, first: int, laws: Out[LifeLaws]) -> None:
    """Take the sixteen nodes from `first` on."""
    for index in range(laws.mode_count):
        mode = laws.modes[index]
        mode.first = load(parameters, 2 * index * nodes + first)
        mode.second = load(parameters, (2 * index + 1) * nodes + first)
        mode.log_first, mode.log_second = log(mode.first), log(mode.second)
        if laws.family == _GAMMA:
            mode.peak = log_peak(mode.first)


@inline
def _log_one_plus_exp(z: Lanes) -> Lanes:
    return maximum(z, 0.0) + log1p(exp(-abs(z)))


@inline
def _log_survival_of(family: int, mode: FailureMode, age: float) -> Lanes:
    if family == _EXPONENTIAL:
        return -maximum(age - mode.first, 0.0) / mode.second
    if family == _GAMMA:
        return log_gamma_tail(mode.first, age / mode.second, mode.peak, True)
    place = age if family == _NORMAL else math.log(age)
    if family in (_NORMAL, _LOGNORMAL):
        return log_cdf((mode.first - place) / mode.second)
    z = mode.first * (place - mode.log_second)
    return -exp(z) if family == _WEIBULL else -_log_one_plus_exp(z)


@kernel
def log_survival(laws: LifeLaws, age: float) -> Lanes:
    """Return the log of the chance that no mode has struck by this age."""
    log_chance = splat(-math.inf if age == math.inf else 0.0)
    if (0.0 if laws.family < _EXPONENTIAL else -math.inf) < age < math.inf:
        for index in range(laws.mode_count):
            log_chance += _log_survival_of(laws.family, laws.modes[index], age)
    return log_chance


@kernel
def log_density(laws: LifeLaws, age: float) -> Lanes:
    """Return the log of the first mode's density, up to a term that is the same at all nodes."""
    family, mode = laws.family, laws.modes[0]
    if family == _EXPONENTIAL:
        log_chance = (mode.first - age) / mode.second - mode.log_second
        return where(mode.first > age, -math.inf, log_chance)
    if family == _GAMMA:
        return mode.peak - deviance(mode.first, age / mode.second) + mode.log_first
    place = age if family == _NORMAL else math.log(age)
    if family in (_NORMAL, _LOGNORMAL):
        z = (place - mode.first) / mode.second
        return -0.5 * z * z - mode.log_second
    z = mode.first * (place - mode.log_second)
    return mode.log_first + z - (exp(z) if family == _WEIBULL else 2.0 * _log_one_plus_exp(z))
