"""Where a plan should not be trusted."""

import numpy as np
from numpy.typing import NDArray

from .._call.filtering import Findings
from ..status import Status


def statuses(found: Findings) -> NDArray[np.int8]:
    """The first that applies to each item."""
    has_jumped = (abs(found.jump_score) > 4) & ((found.jump > 1.4) | (found.jump < 1 / 1.4))
    causes = {
        Status.INFINITE_VALUE: np.isnan(found.grain),
        Status.TOO_FEW_OBSERVATIONS: found.periods == 0,
        Status.SHORT_HISTORY: found.periods < 6,
        Status.MOSTLY_SOLD_OUT: found.sold_out_share > 0.6,
        Status.RECENT_JUMP: has_jumped,
        Status.OUTLIER: found.outlier_share > 2 / 3,
    }
    return np.select(list(causes.values()), list(map(int, causes))).astype(np.int8)
