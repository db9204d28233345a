"""Normal(mean, sd). The statistics are the mean and the root-mean-square deviation from it."""

import math

from .. import codes, pivots, steps
from ..censoring import pooled_moments
from ..machine.compile import inline, kernel
from ..machine.lanes import maximum, minimum, splat, where
from ..machine.slots import fills
from ..sample import count_and_mean, root_mean_square, take_statistics
from ..special import gaussian
from ..special.elementary import log
from ..state import Axis, Case, Strip


@kernel
def _start_from_pooled_values(case: Case) -> None:
    """Rough estimates that take censored values at face value."""
    mean, sd = case.first, case.second
    center, spread, highest = pooled_moments(case)
    if mean.unknown:
        mean.estimate = center
    if sd.unknown:
        sd.estimate = math.hypot(spread, center - mean.estimate)
        if sd.estimate == 0.0:
            sd.estimate = abs(center) + 1.0
        settled = case.center if mean.unknown else mean.estimate
        if case.n_obs and case.spread == 0.0 and case.center == settled and highest <= settled:
            case.constant, sd.estimate = settled, 0.0
    case.unit = sd.estimate + (sd.estimate == 0.0)
    mean.error = sd.estimate / math.sqrt(max(case.n_obs, 1))
    sd.error = math.sqrt(0.5 / max(case.n_obs, 1))


@inline
def estimate_from_statistics(case: Case) -> None:
    """The sample mean and the usual sample sd, each where that parameter is unknown."""
    mean, sd = case.first, case.second
    if mean.unknown:
        mean.estimate = case.center
    if sd.unknown:
        sd.estimate = math.hypot(case.spread, case.center - mean.estimate)
        sd.estimate *= math.sqrt(case.n_obs / (case.n_obs - mean.unknown))
        if sd.estimate == 0.0:
            case.constant = case.center
    case.unit = sd.estimate + (sd.estimate == 0.0)


@fills(steps.summarise)
def read_statistics(case: Case) -> None:
    """Start from statistics that were drawn directly."""
    take_statistics(case)
    if case.status == codes.OK:
        estimate_from_statistics(case)


@inline
def read_sample(case: Case) -> None:
    """Set the statistics and the estimates."""
    case.center, case.spread = count_and_mean(case), 0.0
    if case.status == codes.OK:
        if case.second.unknown:
            case.spread = root_mean_square(case.sample, case.center, case.n_obs)
        if case.limit_count:
            _start_from_pooled_values(case)
        else:
            estimate_from_statistics(case)


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Read the sample."""
    read_sample(case)


@inline
def _z_interval(case: Case) -> None:
    mean = case.first
    half = pivots.normal_upper(case, 0.5 * mean.alpha) * case.second.estimate
    half /= math.sqrt(case.n_obs)
    mean.low, mean.high = case.center - half, case.center + half


@fills(steps.intervals)
def intervals_for_known_sd(case: Case) -> None:
    """The z interval."""
    if case.limit_count:
        steps.profile(case)
    elif case.first.alpha > 0.0:
        _z_interval(case)


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """Student's t for the mean and chi-square, with equal tails, for the sd."""
    mean, sd = case.first, case.second
    if case.limit_count:
        steps.profile(case)
        return
    freedom = float(case.n_obs - mean.unknown)
    if mean.alpha > 0.0 and sd.free:
        t = pivots.quantile(case, pivots.STUDENT_UPPER, freedom, 0.5 * mean.alpha)
        half = t * sd.estimate / math.sqrt(case.n_obs)
        mean.low, mean.high = case.center - half, case.center + half
    elif mean.alpha > 0.0:
        _z_interval(case)
    if sd.alpha > 0.0 and sd.free:
        shape, tail = 0.5 * freedom, 0.5 * sd.alpha
        sd.low = sd.estimate * math.sqrt(
            shape / pivots.quantile(case, pivots.GAMMA_UPPER, shape, tail)
        )
        sd.high = sd.estimate * math.sqrt(
            shape / pivots.quantile(case, pivots.GAMMA_LOWER, shape, tail)
        )


@fills(steps.peak)
def peak(case: Case, axis: Axis) -> None:
    """The likelihood's mode and width along one parameter."""
    center, per_root_n = case.center - case.origin, 1.0 / math.sqrt(max(case.n_obs, 1))
    if axis.positive:
        mode = math.hypot(case.spread, center - case.others[0])
        axis.mode = splat(axis.estimate if case.limit_count else mode)
        axis.width = splat(math.sqrt(0.5) * per_root_n)
    else:
        axis.mode = splat(axis.estimate - case.origin if case.limit_count else center)
        axis.width = case.others * per_root_n


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """-n (log sd + (spread^2 + (center - mean)^2) / (2 sd^2))."""
    per_sd = 1.0 / strip.second
    scatter, miss = case.spread * per_sd, (case.center - case.origin - strip.first) * per_sd
    log_sd = -log(case.unit * per_sd)
    strip.log_weight -= case.n_obs * (log_sd + 0.5 * (scatter * scatter + miss * miss))


@fills(steps.log_survival)
def log_survival(case: Case, strip: Strip) -> None:
    """Sum of log Phi((mean - limit) / sd)."""
    per_sd = 1.0 / strip.second
    for index in range(case.limit_count):
        z = (strip.first - (case.scratch.limits[index] - case.origin)) * per_sd
        strip.log_weight += case.scratch.limit_counts[index] * gaussian.log_cdf(z)


@fills(steps.prior)
def jeffreys(case: Case, strip: Strip) -> None:
    """1 / sd."""
    strip.log_weight -= log(strip.second)


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """Cache 1 / sd."""
    strip.mean = strip.center = strip.first
    strip.width, strip.cache = strip.second, 1.0 / strip.second


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """Everything from phi(z) and the smaller tail, so that nothing cancels far out."""
    terms, per_sd = case.terms, strip.cache
    gap = terms.x - strip.first
    distance = minimum(abs(gap) * per_sd, 40.0)
    height = gaussian.pdf(distance)
    tail = height * gaussian.mills_ratio(distance)
    beyond = strip.second * (height - distance * tail)
    right = gap > 0.0
    terms.below, terms.above = where(right, 1.0 - tail, tail), where(right, tail, 1.0 - tail)
    terms.density = height * per_sd
    terms.density_slope = where(right, -distance, distance) * terms.density * per_sd
    terms.leftover, terms.shortage = beyond + maximum(gap, 0.0), beyond + maximum(-gap, 0.0)


@fills(steps.standard_quantile)
def standard_quantile(case: Case, below: float, above: float) -> float:
    """The normal score."""
    return math.copysign(pivots.normal_upper(case, min(below, above)), below - above)
