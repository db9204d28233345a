"""Print how far the service that plans achieve lies from its target, on simulated steady demand."""

import itertools
from collections import deque
from collections.abc import Callable

import numpy as np

import drofast as dr

ITEMS, HISTORY, WARM_UP, CYCLES = 768, 364, 15, 25
TARGETS = [("fill_rate", 0.9), ("fill_rate", 0.98), ("service_level", 0.8), ("service_level", 0.95)]
LEAD_TIMES, REVIEWS, UNMET = (0, 3, 13), (1, 7), ("lost", "backorder")
DEMANDS = {
    "negative binomial, mean 100 and sd 37": lambda rng, n: rng.negative_binomial(8, 8 / 108, n),
    "Poisson, mean 5": lambda rng, n: rng.poisson(5, n),
}


def achieved(
    draw: Callable, target: dict[str, float], lead_time: int, review: int, unmet: str
) -> dict[str, float]:
    """Return the fill rate and the cycle service level, each review planning from the last year."""
    periods = lead_time + review * (WARM_UP + CYCLES)
    demand = draw(np.random.default_rng(0), (ITEMS, HISTORY + periods))
    stock = demand[:, :HISTORY].mean(axis=1).round()
    under_way, missed = deque([stock] * lead_time), []
    terms = {"lead_time": lead_time, "review": review, "unmet": unmet, **target}
    # Choosing the half-life takes most of a plan's time, so the first year's choice is kept.
    terms["half_life"] = dr.plan(demand[:, :HISTORY], **target).settings["half_life"]
    for period in range(periods):
        order = np.zeros(ITEMS)
        if period % review == 0:
            past, due = demand[:, period : period + HISTORY], np.transpose([*under_way, order])
            order = dr.plan(past, on_hand=stock, arriving=due, **terms).order
        under_way.append(order)
        stock = stock + under_way.popleft()
        wanted = demand[:, HISTORY + period]
        missed.append(np.maximum(wanted - np.maximum(stock, 0), 0))
        stock = stock - wanted + (missed[-1] if unmet == "lost" else 0)
    counted = np.reshape(missed[-review * CYCLES :], (CYCLES, review, ITEMS))
    return {
        "fill_rate": 1 - counted.sum() / demand[:, -review * CYCLES :].sum(),
        "service_level": (counted.sum(axis=1) == 0).mean(),
    }


def main() -> None:
    """Print the range of the gaps in percentage points, and how many are within a half."""
    settings = list(itertools.product(TARGETS, LEAD_TIMES, REVIEWS, UNMET))
    for name, draw in DEMANDS.items():
        gaps = 100 * np.array([
            achieved(draw, {measure: target}, lead_time, review, unmet)[measure] - target
            for (measure, target), lead_time, review, unmet in settings
        ])  # fmt: skip
        close = f"{(abs(gaps) <= 0.5).sum()} of {len(gaps)}"
        print(f"| {name} | {gaps.min():+.1f} to {gaps.max():+.1f} | {close} |", flush=True)


if __name__ == "__main__":
    main()
