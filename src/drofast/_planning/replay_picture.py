"""Stock against service."""

from collections.abc import Sequence
from typing import Any

from .._base.optional import need

Point = tuple[float, float, float, float]  # a setting, and its fill rate, mean stock and cost


def draw(own: Point, curve: Sequence[Point], matched: Point, baseline: Sequence[Point]) -> Any:
    """Draw stock against fill rate.

    The baseline is cut to the range of the plan's fill rates, with a margin.
    """
    figure, axes = need("matplotlib.pyplot", "plot").subplots(
        figsize=(7, 4.5), layout="constrained"
    )
    rates = [point[1] for point in (own, *curve)]
    most = 1.6 * max(point[2] for point in (own, matched, *curve))
    shown = [each for each in baseline if each[1] >= min(rates) - 0.05 and each[2] <= most]
    for points, marked, color, label in (
        ([*shown, matched], matched, "#8894a0", "periods of average sales"),
        (curve or [own], own, "#2f6fb0", "plan"),
    ):
        _, fill_rates, stocks, _ = zip(*sorted(points), strict=True)
        axes.plot(stocks, [100 * rate for rate in fill_rates], ".-", color=color, label=label)
        axes.plot(marked[2], 100 * marked[1], "o", color=color, markersize=9)
    for point, text, offset, side in (
        (own, "this plan", (-8, 6), "right"),
        (matched, f"{matched[0]:.3g} periods", (8, -14), "left"),
    ):
        place = point[2], 100 * point[1]
        axes.annotate(text, place, xytext=offset, textcoords="offset points", ha=side)
    axes.set(xlabel="mean stock, all items", ylabel="fill rate, %", title="Stock against service")
    axes.margins(0.1)
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure
