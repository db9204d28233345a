"""A newsvendor's order from a user's survival function, which takes no integral."""

import math

from ..machine.lanes import splat, total, where
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.spans import scratch
from ..machine.structs import Out
from ..regions.pivots import normal_score
from ..special.elementary import exp
from ..state.costs import OVERAGE, UNDERAGE
from ..state.nodes import Nodes
from ..state.pivots import Memo
from ..state.steps import Family, Loss
from .blocks import evaluate, get_row, set_row

_MOST_STEPS = 8


@fills(Loss.first_guess)
def by_survival(loss: Loss, family: Family, nodes: Nodes, memo: Out[Memo]) -> float:
    """Guess by Newton's method on the log of the mixture's odds, for as long as that goes well."""
    wanted, width, block = (
        loss.costs[OVERAGE] / loss.costs[UNDERAGE],
        nodes.mixture.width,
        scratch(4),
    )
    score = normal_score(memo, min(wanted, 1.0) / (1.0 + wanted))
    x, spacing = nodes.mixture.center + math.copysign(score, 1.0 - wanted) * width, 1e-4 * width
    for _ in range(_MOST_STEPS):
        here, beside = splat(0.0), splat(0.0)
        for index in range(nodes.count):
            strip = nodes.strips[index]
            set_row(block, 0, splat(x))
            set_row(block, 1, splat(x + spacing))
            evaluate(family.model, strip.points, 2, True, block)
            here += where(strip.weight > 0.0, strip.weight * exp(get_row(block, 0)), 0.0)
            beside += where(strip.weight > 0.0, strip.weight * exp(get_row(block, 1)), 0.0)
        odds, later = total(here) / (1.0 - total(here)), total(beside) / (1.0 - total(beside))
        if not odds > later > 0.0:
            break
        step = spacing * math.log(odds / wanted) / math.log(odds / later)
        x += clip(step, -width, width)
        if abs(step) < 1e-3 * width:
            break
    return x
