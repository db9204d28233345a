"""Poisson(mean). The statistic is the sample mean."""

import math

from .. import codes, pivots, steps
from ..censoring import pooled_moments
from ..machine.compile import inline
from ..machine.lanes import floor, maximum, minimum, splat, sqrt, where
from ..machine.slots import fills
from ..sample import check_support, count_and_mean, take_statistics
from ..scalars import round_down
from ..special.elementary import log
from ..special.gamma import deviance, gamma_tails, log_gamma_tail, log_peak
from ..state import Axis, Case, Strip
from . import normal
from .shared import set_from_moment

standard_quantile = normal.standard_quantile


@inline
def read_counts(case: Case) -> None:
    """Check the sample and set `center`, exactly zero if all are."""
    mean = count_and_mean(case)
    case.center, case.spread = round_down(mean * case.n_obs + 0.5) / max(case.n_obs, 1), 0.0
    if case.status == codes.OK:
        check_support(case)


@fills(steps.summarise)
def read_statistics(case: Case) -> None:
    """Start from a mean that was drawn directly."""
    take_statistics(case)
    case.first.estimate = case.center


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Read the sample."""
    read_counts(case)
    case.first.estimate = pooled_moments(case)[0] if case.limit_count else case.center


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """Garwood's exact interval."""
    mean, count = case.first, round_down(case.center * case.n_obs + 0.5)
    if case.limit_count:
        steps.profile(case)
    elif mean.alpha > 0.0:
        tail = 0.5 * mean.alpha
        mean.low = (
            pivots.quantile(case, pivots.GAMMA_LOWER, count, tail) / case.n_obs if count else 0.0
        )
        mean.high = pivots.quantile(case, pivots.GAMMA_UPPER, count + 1.0, tail) / case.n_obs


@fills(steps.peak)
def peak(case: Case, axis: Axis) -> None:
    """In the log of the mean, a flat prior acts like one more event."""
    n = case.n_obs + case.n_censored
    axis.mode, axis.width = (
        splat(axis.estimate + 1.0 / n),
        splat(1.0 / math.sqrt(axis.estimate * n + 1.0)),
    )


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """-n (mean - center + center log(center / mean))."""
    strip.log_weight -= case.n_obs * deviance(splat(case.center), strip.first)


@fills(steps.log_survival)
def log_survival(case: Case, strip: Strip) -> None:
    """P(Y >= limit) = P(limit, mean), the lower incomplete gamma function."""
    for index in range(case.limit_count):
        limit = splat(case.scratch.limits[index])
        tail = log_gamma_tail(limit, strip.first, log_peak(limit), False)
        strip.log_weight += case.scratch.limit_counts[index] * tail
    case.work += 2 * case.limit_count


@fills(steps.prior)
def jeffreys(case: Case, strip: Strip) -> None:
    """1 / sqrt(mean)."""
    strip.log_weight -= 0.5 * log(strip.first)


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """The width is kept from zero, since decisions differ by whole units."""
    strip.mean = strip.center = strip.first
    strip.width = sqrt(strip.first + 0.1)


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """With k the first count above x, E[Y - mean; Y > x] = k P(Y = k)."""
    terms = case.terms
    following = minimum(floor(maximum(terms.x, 0.0)) + 1.0, 1e290)
    above, below, mass = gamma_tails(following, strip.first, log_peak(following))
    negative = terms.x < 0.0
    terms.below, terms.above = where(negative, 0.0, below), where(negative, 1.0, above)
    terms.density, terms.density_slope = mass, mass * following / strip.first
    set_from_moment(terms, strip.mean, where(negative, 0.0, following * mass))
    case.work += 2
