"""From a stock level to an order that a supplier takes."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Floats


def round_up(amount: Floats, resolution: Floats) -> Floats:
    """Round up to the decimal place of the sales. A resolution of zero leaves the amount."""
    scale = np.rint(1 / np.where(resolution > 0, resolution, 1))
    return np.where(resolution > 0, np.ceil(amount * scale - 1e-6) / scale + 0.0, amount)


def order_for(
    needed: Floats, pack: Floats, least: Floats, cost_of: Callable[[Floats], Floats] | None
) -> Floats:
    """Return whole packs, and at least `least` or else nothing. A pack of zero is none.

    It is rounded up, unless `cost_of` an order says that the next one below is cheaper.
    """

    def in_packs(amount: Floats, rounded: Callable[[Floats], Floats]) -> Floats:
        packs = amount / np.where(pack > 0, pack, 1)
        packs = np.where(abs(packs - np.rint(packs)) < 1e-9, np.rint(packs), packs)
        return np.where(pack > 0, np.round(rounded(packs) * pack, 12), amount)

    needed = np.where(needed > 1e-9, needed, 0.0)
    above = np.where(needed > 0, in_packs(np.maximum(needed, least), np.ceil), 0.0)
    if cost_of is None or np.array_equal(above, needed):
        return above
    below = in_packs(needed, np.floor)
    below = np.where(below >= least * (1 - 1e-9), below, 0.0)
    return np.where(cost_of(below) < cost_of(above), below, above)
