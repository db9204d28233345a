"""LogNormal(mu, sigma): the normal family on the logs of the sample."""

import math

from .. import codes, steps
from ..machine.lanes import maximum, minimum, where
from ..machine.slots import fills
from ..sample import check_support, count_and_mean, gather_present, take_logs
from ..special import gaussian
from ..special.elementary import exp, log
from ..state import Case, Strip
from . import normal
from .shared import set_partial_means

intervals, peak, jeffreys = normal.intervals, normal.peak, normal.jeffreys
log_likelihood, log_survival = normal.log_likelihood, normal.log_survival
standard_quantile = normal.standard_quantile


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Read the logs of the sample."""
    mean = count_and_mean(case)
    if case.status == codes.OK:
        check_support(case)
    if case.status == codes.OK:
        gather_present(case)
        take_logs(case.scratch.values, case.n_obs, 1.0)
        take_logs(case.scratch.limits, case.limit_count, 1.0)
        normal.read_sample(case)
        if not math.isnan(case.constant):
            case.constant = mean


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """Cache 1 / sigma."""
    strip.center, strip.width, strip.cache = strip.first, strip.second, 1.0 / strip.second
    strip.mean = exp(strip.first + 0.5 * strip.second * strip.second)


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """E[Y; Y <= x] = mean Phi(z - sigma), and mean phi(z - sigma) = x phi(z)."""
    terms, x = case.terms, case.terms.x
    z = minimum(maximum((log(maximum(x, 0.0)) - strip.first) * strip.cache, -1e4), 1e4)
    height, shifted = gaussian.pdf(z), z - strip.second
    tail = height * gaussian.mills_ratio(abs(z))
    part = where(height > 0.0, x * height, 0.0) * gaussian.mills_ratio(abs(shifted))
    terms.below, terms.above = where(z > 0.0, 1.0 - tail, tail), where(z > 0.0, tail, 1.0 - tail)
    terms.density = height * strip.cache
    terms.density_slope = -z * terms.density * strip.cache
    set_partial_means(terms, strip.mean, part, shifted > 0.0)
