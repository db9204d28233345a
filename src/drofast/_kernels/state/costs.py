"""Where the kernels find a loss's costs, which keep the order of its `_cost_names`."""

from ..machine.compile import inline
from ..machine.lanes import WIDTH, Lanes
from ..machine.spans import load
from .search import Query

MOST_COSTS = WIDTH  # the room in `Loss.costs`; the reference solves a loss that has more
OVERAGE, UNDERAGE = 0, 1  # the positions in a loss that `_is_quantile`
PLANNED, FAILURE = 0, 1  # the positions in a loss that `_is_rate`


@inline
def cost_in(query: Query, position: int) -> Lanes:
    """Return the cost at this position, for each lane."""
    return load(query.costs, WIDTH * position)
