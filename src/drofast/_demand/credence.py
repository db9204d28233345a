"""How far a driver is believed: it must beat chance on the past errors, and not by one stroke.

Items share their surprises, and those have heavy tails, so a standard error would believe a rare
flag that happened to fall on a seasonal peak. Shifting the driver through time shows what chance
achieves on these very errors.

In all of this, `slopes` are items by the driver's terms by periods, and `errors` are those that
its `effects` leave. Both are standardised.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from .._base.checks import Floats
from . import constants as model


def _explained(curvature: Floats, scores: Floats) -> Floats:
    """Return the squared errors that effects fitted to each column of scores would remove."""
    return (scores * (np.linalg.inv(curvature) @ scores)).sum(axis=-2)


def beyond_chance(
    slopes: Floats, errors: Floats, effects: Floats, precisions: Floats, week: int, trials: int
) -> float:
    """Return how far the items' common effect, or else their own ones, beat chance.

    `precisions` are the inverse variances of the effects' prior. Weekdays differ in their errors,
    so the driver must also beat its shifts by whole weeks. As one of several `trials`, it must do
    better by as much as the best of so many normal errors does.
    """
    length, curvature = -(-errors.shape[1] // week) * week, slopes @ slopes.swapaxes(1, 2)
    scores = fft.irfft(fft.rfft(slopes, length).conj() * fft.rfft(errors, length)[:, None], length)
    # Gaps leave the shifted driver with fewer errors to explain.
    scores[..., 1:] *= np.sqrt(length / (np.count_nonzero(errors, axis=1) + 1e-9))[:, None, None]
    scores[..., :1] += curvature @ effects[..., None]
    common = _explained(curvature.sum(axis=0) + np.diag(precisions), scores.sum(axis=0))
    own = _explained(curvature + np.diag(precisions), scores).sum(axis=0)
    once, of_all = special.chdtri(len(precisions), model.WRONG_TIMES / np.array([1, trials]))
    least = once / model.CREDIBLE_RATIOS[0]

    def share(explained: Floats, step: int) -> float:
        by_chance = explained[step::step] if step < length else np.zeros(1)
        usual = np.median(by_chance)
        high = np.quantile(by_chance - usual, 1 - model.WRONG_TIMES, method="higher")
        ratio = (explained[0] - usual) / max(high, least) * once / of_all
        return float(np.interp(ratio, model.CREDIBLE_RATIOS, [0, 1]))

    return min(max(share(common, step), share(own, step)) for step in {1, week})


def is_acting(values: Floats) -> NDArray[np.bool_]:
    """Mark where a term departs from zero, and all that follows a lasting departure.

    After a mere episode, the level's recovery from it would pass for a confirmation.
    """
    counts = np.cumsum(values != 0, axis=-1)
    has_lasted = np.zeros(values.shape, bool)
    has_lasted[..., model.LASTING :] = (
        counts[..., model.LASTING :] - counts[..., : -model.LASTING] == model.LASTING
    )
    return (values != 0) | np.maximum.accumulate(has_lasted, axis=-1)


def confirmed(slopes: Floats, errors: Floats, effects: Floats, must_repeat: bool) -> float:
    """Return the share to which the effects hold without their best few periods.

    A driver that has acted only in those is believed, unless it `must_repeat`.
    """
    fitted = np.einsum("ikt,ik->it", slopes, effects)
    expected, came = (np.einsum("it,it->t", fitted, each) for each in (fitted, fitted + errors))
    episode = np.ones(model.EPISODE)
    best = np.convolve(came, episode).argmax()
    expected_else, came_else = (
        each.sum() - np.convolve(each, episode)[best] for each in (expected, came)
    )
    if expected_else <= model.LEAST_ELSEWHERE * expected.sum():
        return float(not must_repeat)
    return float(np.interp(came_else / expected_else, model.CONFIRMING_RATIOS, [0, 1]))
