"""Where a forecast should not be trusted."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..status import Status
from . import constants as model
from .records import Findings


def _lacks_recent_record(found: Findings, is_recorded: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Tell whether an item's last periods are unknown, unlike the others' and beyond chance."""
    elapsed = np.r_[0, is_recorded.cumsum()]
    first, end = elapsed[found.first_record.astype(int)], elapsed[found.last_record.astype(int) + 1]
    run, lacks = elapsed[-1] - end, np.zeros(len(end), bool)
    at = np.flatnonzero((run >= model.LEAST_STOP) & (found.last_sale >= 0))
    gaps = np.maximum((end - first - found.periods)[at], 0) + model.LEAST_PRIOR_ZEROS
    known = found.periods[at] + 1
    chance = special.betaln(gaps + run[at], known) - special.betaln(gaps, known)
    lacks[at] = chance < np.log(model.STOP_CHANCE)
    return lacks


def _has_outlier(found: Findings, half_life: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell whether a one-off would have made up most of the recent squared errors."""
    memory = np.maximum(model.ERROR_MEMORY * half_life, model.LEAST_ERROR_MEMORY)
    bulk = found.bulk_rate * (found.bulk_size**2 + found.bulk_variance)
    rest = (found.dispersion * found.mean + bulk) * found.degrees_of_freedom / 2
    square = found.one_off**2 * 0.5 ** (found.one_off_age / memory)
    is_large = (found.one_off >= model.LEAST_OUTLIER) & (found.one_off > found.level)
    return is_large & (square > model.OUTLIER_SHARE * (square + rest))


def statuses(
    found: Findings, half_life: NDArray[np.float64], is_recorded: NDArray[np.bool_]
) -> NDArray[np.int8]:
    """Return the first status that applies to each item.

    `is_recorded` marks the batch's periods.
    """
    is_far = (found.jump > model.JUMP_FACTOR) | (found.jump < 1 / model.JUMP_FACTOR)
    causes = {
        Status.INFINITE_VALUE: np.isnan(found.grain),
        Status.TOO_FEW_OBSERVATIONS: found.periods == 0,
        Status.STOPPED: found.stopped_for > 0,
        Status.NO_RECENT_RECORD: _lacks_recent_record(found, is_recorded),
        Status.SHORT_HISTORY: found.periods < model.SHORT_HISTORY,
        Status.MOSTLY_SOLD_OUT: found.sold_out_share > model.MOSTLY_SOLD_OUT,
        Status.RECENT_JUMP: is_far & (abs(found.jump_score) > model.JUMP_SCORE),
        Status.OUTLIER: _has_outlier(found, half_life),
    }
    return np.select(list(causes.values()), list(map(int, causes))).astype(np.int8)
