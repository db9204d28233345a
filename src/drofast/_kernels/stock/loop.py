"""The tasks on a lattice of stocks, and the loop over blocks of items."""

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, floor, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.spans import Span, fetch_add, load, part, store
from ..machine.structs import Out
from ..state.stock import FIND_ADDITION, PROJECT, Curve, Stocking
from .curves import build_curve, curve_at


@inline
def _reach(chances: Span[float]) -> int:
    """Return how many points of the lattice have any chance, rounded up to a pair."""
    points = model.LATTICE
    while points > 1 and not any_lane(load(chances, WIDTH * (points - 1)) != 0.0):
        points -= 1
    return points + points % 2


@inline
def _weighted(chances: Span[float], points: int, values: Span[float], start: int) -> Lanes:
    """Return the mean over the lattice of the values from row `start` on."""
    even = odd = splat(0.0)
    for point in range(0, points, 2):
        even += load(chances, WIDTH * point) * load(values, WIDTH * (start + point))
        odd += load(chances, WIDTH * (point + 1)) * load(values, WIDTH * (start + point + 1))
    return even + odd


@kernel
def _project(work: Out[Stocking], first: int) -> None:
    """Receive and sell in each period. A stock between two points is shared between them."""
    size, chances, values = model.LATTICE, work.own_chances, work.values
    spacing, headroom = load(work.spacing, first), load(work.given, first)
    periods, per_spacing = len(work.arrivals) // work.items, 1.0 / spacing
    count = len(work.mean) // len(work.arrivals)
    origin = supply = splat(0.0)
    for point in range(size):
        store(chances, WIDTH * point, splat(1.0 * (point == 0)))
    for period in range(periods):
        arrival, steps = load(work.arrivals, period * work.items + first), splat(0.0)
        for point in range(size):
            steps += float(point) * load(chances, WIDTH * point)
        demand, supply = build_curve(work, first, period * count, count), supply + arrival
        expected = maximum(origin + spacing * steps + arrival - demand, 0.0)
        top = -floor(-minimum(expected + headroom, supply) / spacing)
        lowest = maximum(top - float(size - 1), 0.0) * spacing
        start, at_zero = origin + arrival - lowest, curve_at(work.curve, splat(0.0))
        points, before, idle = _reach(chances), splat(0.0), 0
        for row in range(size + points - 1):
            stock, short = start + spacing * float(row + 1 - size), at_zero
            if any_lane(stock > 0.0):
                short = curve_at(work.curve, stock)
            else:
                idle = row
            short = where(stock > 0.0, short, at_zero - stock)
            passes = where(stock > 0.0, 1.0 + (short - before) * per_spacing, 0.0)
            store(values, WIDTH * max(row - 1, 0), passes)
            before = short
        # Each value is last needed by the mean that replaces it. The first `idle` ones are zero.
        for row in range(max(idle - points, 0), size - 1):
            skipped = max(idle - row, 0) // 2 * 2
            rest = part(chances, WIDTH * skipped, WIDTH * (size - skipped))
            store(values, WIDTH * row, _weighted(rest, points - skipped, values, row + skipped))
        origin, at_least = lowest, splat(1.0)
        for point in range(size):
            beyond = load(values, WIDTH * (size - 2 - point)) if point < size - 1 else splat(0.0)
            store(chances, WIDTH * point, at_least - beyond)
            at_least = beyond
    store(work.origin, first, origin)
    for point in range(size):
        store(work.chances, point * work.items + first, load(chances, WIDTH * point))


@kernel
def _least_stock(curve: Curve, limit: Lanes, tolerance: Lanes) -> Lanes:
    """Find the least stock by bisection.

    The grid is fixed, so the stock is monotone in the limit.
    """
    low, high = splat(0.0), splat(1.0)
    for _ in range(model.MOST_DOUBLINGS):
        short = curve_at(curve, high) > limit
        if not any_lane(short):
            break
        low, high = where(short, high, low), where(short, 2.0 * high, high)
    for _ in range(model.BISECTIONS):
        middle, is_open = 0.5 * (low + high), high - low > tolerance
        if not any_lane(is_open):
            break
        short = curve_at(curve, middle) > limit
        low, high = where(is_open & short, middle, low), where(is_open & ~short, middle, high)
    return low


@kernel
def _least_addition(work: Out[Stocking], first: int) -> Lanes:
    size, limit, spacing = model.LATTICE, load(work.given, first), load(work.spacing, first)
    origin, is_certain = load(work.origin, first), len(work.chances) == work.items
    needed = _least_stock(work.curve, limit, spacing * model.LATTICE_TOLERANCE)
    if is_certain:
        return needed - origin
    # On a lattice of single grains, these are the points at which a count's curve is exact.
    offset = 0.5 * work.curve.is_chance
    needed = where(spacing == 1.0, floor(needed - offset) + offset, needed)
    for point in range(size):
        store(work.own_chances, WIDTH * point, load(work.chances, point * work.items + first))
    points, known = _reach(work.own_chances), 0
    is_open, before, steps = spacing > 0.0, splat(0.0), splat(0.0)
    for row in range(size + 1):
        while known < row + points:  # The curve is needed only as far as the last root.
            stock = needed + spacing * float(known + 1 - size)
            store(work.values, WIDTH * known, curve_at(work.curve, stock) - limit)
            known += 1
        after = _weighted(work.own_chances, points, work.values, row)
        share = before / maximum(before - minimum(after, 0.0), 1e-300) if row else splat(1.0)
        steps = where(is_open, float(row - size) + share, steps)
        is_open, before = is_open & (after > 0.0), after
        if not any_lane(is_open):
            break
    return needed - origin + spacing * steps


@kernel
def _shortage(work: Stocking, first: int) -> Lanes:
    lowest, short = load(work.origin, first) + load(work.given, first), splat(0.0)
    for point in range(len(work.chances) // work.items):
        chance = load(work.chances, point * work.items + first)
        if any_lane(chance != 0.0):
            short += chance * curve_at(
                work.curve, lowest + load(work.spacing, first) * float(point)
            )
    return short


@fills(Stocking.run)
def work_on_stocks(work: Out[Stocking]) -> None:
    """Claim blocks of sixteen items and do the task for them, until none is left."""
    curve = work.curve
    curve.is_chance = len(work.degrees_of_freedom) > 0
    while True:
        first = fetch_add(work.cursor, WIDTH)
        if first >= work.items:
            return
        if curve.is_chance:
            curve.degrees_of_freedom = load(work.degrees_of_freedom, first)
        if work.task == PROJECT:
            _project(work, first)
            continue
        build_curve(work, first, 0, len(work.mean) // work.items)
        finds_addition = work.task == FIND_ADDITION
        answer = _least_addition(work, first) if finds_addition else _shortage(work, first)
        store(work.answer, first, answer)
