"""Quantiles of the pivots behind exact intervals, remembered between instances."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import any_lane, splat
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.structs import Out
from ..special import beta, gamma
from ..special.gaussian import upper_quantile
from ..state.pivots import Memo, Pivots
from ..state.region import Axis

NORMAL_UPPER, GAMMA_LOWER, GAMMA_UPPER, STUDENT_UPPER = 1, 2, 3, 4
_MOST_STEPS = 1000


@inline
def normal_score(memo: Out[Memo], tail: float) -> float:
    """Return the z with P(Z > z) = tail."""
    if memo.kind != NORMAL_UPPER or memo.tail != tail:
        memo.kind, memo.tail, memo.value = NORMAL_UPPER, tail, upper_quantile(splat(tail))[0]
    return memo.value


@inline
def normal_upper(pivots: Out[Pivots], tail: float) -> float:
    """Return the normal score of an upper tail, remembered in one of the first eight memos."""
    return normal_score(pivots.memos[int(1024.0 * tail) & 7], tail)


@inline
def quantile(pivots: Out[Pivots], kind: int, shape: float, tail: float) -> float:
    """Find the point that cuts `tail` off a unit gamma or a Student distribution of this shape."""
    memos = pivots.memos
    memo = memos[8 + (int(2.0 * min(shape, 1e15)) * 3 + kind) % (len(memos) - 8)]
    if memo.kind != kind or memo.shape != shape or memo.tail != tail:
        memo.kind, memo.shape, memo.tail, score = kind, shape, tail, normal_upper(pivots, tail)
        if kind == STUDENT_UPPER:
            memo.value = pivots.invert_student(shape, tail, score)
        else:
            memo.value = pivots.invert_gamma(
                shape, tail, score, 1.0 if kind == GAMMA_UPPER else -1.0
            )
    return memo.value


@inline
def set_scale_interval(
    pivots: Out[Pivots], statistic: float, shape: float, axis: Out[Axis]
) -> None:
    """Set a parameter's equal-tailed interval, when `statistic` over it is gamma of this shape."""
    axis.low = statistic / quantile(pivots, GAMMA_UPPER, shape, 0.5 * axis.given.alpha)
    axis.high = statistic / quantile(pivots, GAMMA_LOWER, shape, 0.5 * axis.given.alpha)


@kernel
def _gamma_log_tail(shape: float, x: float, upper: bool) -> tuple[float, float]:
    """Return the log of a tail, and the log of x times the density."""
    a, point = splat(shape), splat(x)
    gap = gamma.deviance(a, point)
    log_term = (gamma.log_peak(a) - gap)[0]
    ratio, is_upper = gamma.tail_ratio(a, point, gap)
    log_tail = log_term + math.log(ratio[0])
    if any_lane(is_upper) != upper:
        log_tail = math.log1p(-math.exp(log_tail))
    return log_tail, log_term + math.log(shape)


@kernel
def _student_log_tail(degrees_of_freedom: float, t: float) -> tuple[float, float]:
    """Return the log of Student's P(T > t), from a beta function, and of t times the density."""
    a, b = splat(0.5 * degrees_of_freedom), splat(0.5)
    x, y = (
        splat(degrees_of_freedom / (degrees_of_freedom + t * t)),
        splat(t * t / (degrees_of_freedom + t * t)),
    )
    log_term = (beta.log_binomial_peak(a, b) - beta.binomial_deviance(a, b, x, y))[0]
    log_term += math.log(0.5 * degrees_of_freedom / (degrees_of_freedom + 1.0))
    ratio, is_upper = beta.tail_ratio(a, b, x, y)
    log_tail = log_term + math.log(ratio[0])
    if any_lane(is_upper):
        log_tail = math.log1p(-math.exp(log_tail))
    return log_tail - math.log(2.0), log_term


@inline
def _log_step(log_tail: float, log_density: float, tail: float) -> float:
    """Take Newton's step in log x on the log of an upper tail, which is concave in it."""
    return clip((log_tail - math.log(tail)) * math.exp(log_tail - log_density), -30.0, 30.0)


@fills(Pivots.invert_student)
def invert_student(degrees_of_freedom: float, tail: float, score: float) -> float:
    """Find Student's quantile, starting from its expansion around the normal quantile."""
    t = max(score + score * (score * score + 1.0) / (4.0 * degrees_of_freedom), 1e-17)
    for _ in range(_MOST_STEPS):
        log_tail, log_density = _student_log_tail(degrees_of_freedom, t)
        step = _log_step(log_tail, log_density, tail)
        t *= math.exp(step)
        if abs(step) < 1e-9 or abs(log_tail - math.log(tail)) < 1e-15:
            return t
    return math.nan


@fills(Pivots.invert_gamma)
def invert_gamma(shape: float, tail: float, score: float, sign: float) -> float:
    """Find a gamma quantile, starting from the Wilson-Hilferty approximation."""
    x = shape * max(1.0 - 1.0 / (9.0 * shape) + sign * score / (3.0 * math.sqrt(shape)), 0.1) ** 3
    for _ in range(_MOST_STEPS):
        log_tail, log_density = _gamma_log_tail(shape, x, sign > 0.0)
        step = sign * _log_step(log_tail, log_density, tail)
        x *= math.exp(step)
        if abs(step) < 1e-9 / math.sqrt(1.0 + shape) + 1e-14 or x < 1e-300:
            return x
    return math.nan
