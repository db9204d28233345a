"""Compare each item's latest periods with those before."""

from ..._demand import constants as model
from ..machine.compile import kernel
from ..machine.lanes import any_lane, floor, maximum, minimum, splat, sqrt, where
from ..machine.structs import Out
from ..state.histories import Found, Periods
from .loading import at


@kernel
def find_jump(length: int, periods: Periods, found: Out[Found]) -> None:
    """Compare the latest periods with those before.

    The highest of the latest is left out of a rise, so that one outlier makes none.
    """
    latest = minimum(maximum(floor(found.periods / 5.0), model.LEAST_LATEST), model.MOST_LATEST)
    rank = new = new_size = top = top_size = old = old_size = old_squares = splat(0.0)
    for t in range(length - 1, -1, -1):
        observed, demand, index = (
            at(periods.observed, t),
            at(periods.demand, t),
            at(periods.index, t),
        )
        is_new = (observed > 0.0) & (rank < latest)
        is_old = (observed > 0.0) & ~is_new & (rank < model.JUMP_WINDOW * latest)
        new, new_size = new + where(is_new, demand, 0.0), new_size + where(is_new, index, 0.0)
        is_top = is_new & (demand * top_size >= (1.0 - 1e-9) * top * index)  # Cut sales may tie.
        top, top_size = where(is_top, demand, top), where(is_top, index, top_size)
        old, old_size = old + where(is_old, demand, 0.0), old_size + where(is_old, index, 0.0)
        old_squares += where(is_old, demand * demand / index, 0.0)
        rank += observed
        if not any_lane(rank < model.JUMP_WINDOW * latest):
            break
    count, before = minimum(rank, model.JUMP_WINDOW * latest) - latest, old / old_size
    trimmed = maximum((new - top) / (new_size - top_size), before)
    after = where(new > before * new_size, trimmed, new / new_size)
    variance = maximum((old_squares - old * before) / (count - 1.0), 0.5 * (before + after) + 1e-9)
    score = (after - before) / sqrt(variance * (1.0 / new_size + 1.0 / old_size))
    found.jump = where(count >= 4.0, (after + 1e-9) / (before + 1e-9), 1.0)
    found.jump_score = where(count >= 4.0, score, 0.0)
