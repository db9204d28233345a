"""What several families need."""

import math

from ...lanewise.memory import get, put
from ...machine.compile import inline, kernel
from ...machine.lanes import Lanes, Mask, maximum, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import log
from ...state.cohort import TAYLOR_TERMS, Cohort, Entries, Line, LineTails, Observations, Taylor
from ...state.steps import Family


@kernel
def _transform(
    rows: Out[Span[float]], size: int, in_logs: bool, scale: Lanes, shift: Lanes
) -> None:
    for index in range(size):
        scaled = get(rows, index) * scale
        put(rows, index, (log(scaled) if in_logs else scaled) - shift)


@inline
def transform(in_logs: bool, scale: Lanes, shift: Lanes, data: Out[Observations]) -> None:
    """Multiply every value by the scale, perhaps take its log, and subtract the shift."""
    for entries in (data.exact, data.beyond, data.between):
        _transform(entries.values, entries.size, in_logs, scale, shift)
    for ends in (data.lows, data.highs):
        _transform(ends, data.between.size, in_logs, scale, shift)


@kernel
def sums_about(entries: Entries, center: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Sum the counts, the deviations from a center and their squares, but not ages at entry."""
    size = first = second = splat(0.0)
    for index in range(entries.size):
        count, deviation = (
            maximum(get(entries.counts, index), 0.0),
            get(entries.values, index) - center,
        )
        size, first, second = (
            size + count,
            first + count * deviation,
            second + count * deviation * deviation,
        )
    return size, first, second


@kernel
def face_moments(data: Observations, near: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the number of uncensored values; and the mean and sd of all, taken at face value."""
    exact, between = sums_about(data.exact, near), sums_about(data.between, near)
    beyond, n_obs = sums_about(data.beyond, near), exact[0] + between[0]
    size = n_obs + beyond[0]
    excess = (exact[1] + between[1] + beyond[1]) / size
    return n_obs, near + excess, sqrt((exact[2] + between[2] + beyond[2]) / size - excess * excess)


@inline
def set_defaults(data: Out[Observations]) -> None:
    """Make the outer coordinate a plain log, and put no limits on the fit."""
    data.offset, data.reach, data.includes_beyond = splat(0.0), splat(math.inf), 0


@inline
def clear_series(series: Out[Taylor]) -> None:
    """Set every coefficient to zero."""
    for power in range(TAYLOR_TERMS):
        put(series.coefficients, power, splat(0.0))


@inline
def add_powers(first: Lanes, ratio: Lanes, series: Out[Taylor]) -> None:
    """Add a geometric sequence to the coefficients."""
    even, odd, square = first, first * ratio, ratio * ratio
    for power in range(0, TAYLOR_TERMS, 2):
        put(series.coefficients, power, get(series.coefficients, power) + even)
        put(series.coefficients, power + 1, get(series.coefficients, power + 1) + odd)
        even, odd = even * square, odd * square


@inline
def sum_series(series: Taylor, x: Lanes) -> Lanes:
    """Evaluate the series by Horner's method on the even and the odd powers."""
    even, odd, square = splat(0.0), splat(0.0), x * x
    for power in range(TAYLOR_TERMS - 2, -1, -2):
        even = even * square + get(series.coefficients, power)
        odd = odd * square + get(series.coefficients, power + 1)
    return even + x * odd


@inline
def put_tails(
    point: int,
    above: Lanes,
    density: Lanes,
    density_slope: Lanes,
    capped: Lanes,
    tails: Out[LineTails],
) -> None:
    """Write one point's tails."""
    put(tails.above, point, above)
    put(tails.density, point, density)
    put(tails.density_slope, point, density_slope)
    put(tails.capped, point, capped)


@kernel
def take_general_tails(
    family: Family, line: Line, x: Lanes, wanted: Mask, tails: Out[LineTails]
) -> None:
    """Take the wanted lanes' tails from the general path; `line.parameter` is the outer one."""
    points, found, outer = tails.points, tails.of_points, maximum(line.parameter, 0.0)
    for point in range(line.size):
        inner = get(line.values, point)
        points.first, points.second = (outer, inner) if family.inner_is_second else (inner, outer)
        family.prepare(family, points, tails.constants)
        family.tails(family, points, x, found)
        put_tails(
            point,
            where(wanted, found.above, get(tails.above, point)),
            where(wanted, found.density, get(tails.density, point)),
            where(wanted, found.density_slope, get(tails.density_slope, point)),
            where(wanted, found.capped, get(tails.capped, point)),
            tails,
        )


@fills(Cohort.find_tails)
def general_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails by the general path's steps, for a family whose points share no work."""
    take_general_tails(family, line, x, splat(0.0) == 0.0, tails)
