"""How far a driver is believed: by how much better it explains the errors at its own times.

Items share their surprises, and those have heavy tails, so a standard error would believe a rare
flag that happened to fall on a seasonal peak. Shifting the driver through time shows what chance
achieves on these very errors.
"""

import numpy as np
from scipy import fft, special

from .._base.checks import Floats
from . import constants as model


def _share_beyond(found: float, by_chance: Floats, least: float) -> float:
    high = max(np.quantile(by_chance, 1 - model.WRONG_TIMES, method="higher"), least)
    return float(np.interp(found / high, model.CREDIBLE_RATIOS, [0, 1]))


def _explained(curvature: Floats, scores: Floats) -> Floats:
    """The squared errors that effects fitted to each column of scores would remove."""
    return (scores * (np.linalg.inv(curvature) @ scores)).sum(axis=-2)


def credence(
    slopes: Floats, errors: Floats, effects: Floats, precisions: Floats, week: int
) -> float:
    """A share between zero and one, for the items' common effect or else for their own ones.

    `slopes` are items by the driver's terms by periods, and `errors` are those that its `effects`
    leave. Both are standardised. `precisions` are the inverse variances of the effects' prior.
    Weekdays differ in their errors, so the driver must also beat its shifts by whole weeks.
    """
    length = -(-errors.shape[1] // week) * week
    curvature = slopes @ slopes.swapaxes(1, 2)
    found = slopes @ errors[..., None] + curvature @ effects[..., None]
    shifted = fft.irfft(fft.rfft(slopes, length).conj() * fft.rfft(errors, length)[:, None], length)
    # Gaps leave the shifted driver with fewer errors to explain.
    scored = np.maximum(np.count_nonzero(errors, axis=1), 1)
    scores = np.concatenate([found, shifted * np.sqrt(length / scored)[:, None, None]], axis=2)
    common = _explained(curvature.sum(axis=0) + np.diag(precisions), scores.sum(axis=0))
    own = _explained(curvature + np.diag(precisions), scores).sum(axis=0)
    least, shares = special.chdtri(len(precisions), model.WRONG_TIMES) / model.CREDIBLE_RATIOS[0], []
    for step in {1, week}:
        usual = np.median(own[1::step])
        shares.append(
            max(
                _share_beyond(common[0], common[1::step], least),
                _share_beyond(own[0] - usual, own[1::step] - usual, least),
            )
        )
    return min(shares)
