"""Print the tables of docs/outlook.md: how often spares that are set for 90% suffice.

`python tools/fleet_coverage.py choose` compares the priors, and `report` measures the default on
other designs and another seed. A second argument is the number of fleets for each design.
"""

import itertools
import sys
from typing import NamedTuple

import numpy as np
from scipy import optimize

import drofast as dr

LEVEL, FUTURES = 0.9, 40
RULES = {
    "default": {},
    "jeffreys": {"prior": "jeffreys"},
    "flat": {"prior": "flat"},
    "plug_in": {"method": "plug_in"},
}


class Design(NamedTuple):
    """Weibull lives of scale one, watched until so many are expected to have failed."""

    failures: int
    shape: float
    share: float  # of the units, that are expected to have failed
    staggered: bool  # the units were fitted evenly over time, and not all at once
    horizon: float  # in ages of the fleet
    replaces: bool  # at the decided age, or else runs to failure


def grid(*choices: tuple) -> list[Design]:
    """Every combination, with the share, the fitting and the horizon taken together."""
    return [
        Design(failures, shape, *layout, replaces)
        for failures, shape, layout, replaces in itertools.product(*choices, (False, True))
    ]


# The seed, the rules and the designs.
STUDIES = {
    "choose": (1, list(RULES), grid((4, 12, 50), (1.2, 3), ((0.2, False, 0.5), (0.1, True, 1)))),
    "report": (
        2,
        ["default", "plug_in"],
        grid((3, 5, 10, 30, 100), (0.8, 2, 4), ((0.05, False, 1), (0.3, True, 0.5))),
    ),
}


def demands(
    ages: np.ndarray, shape: float, age: float, horizon: float, rng: np.random.Generator
) -> np.ndarray:
    """The spares that the fleet needs in each of some futures."""
    future, ages = np.repeat(np.arange(FUTURES), len(ages)), np.tile(ages, FUTURES)
    now, needed = np.zeros(len(ages)), np.zeros(FUTURES)
    while len(future):
        lives = (ages**shape + rng.exponential(size=len(ages))) ** (1 / shape)
        now = now + np.maximum(np.minimum(lives, age) - ages, 0)
        future, now = future[now <= horizon], now[now <= horizon]
        needed += np.bincount(future, minlength=FUTURES)
        ages = np.zeros(len(future))
    return needed


def coverage(design: Design, rule: dict, count: int, seed: list[int]) -> np.ndarray:
    """For each fleet with two failures or more, the share of futures in which the spares suffice.

    Every rule meets the same fleets. It is NaN where the rule gives no answer.
    """
    rng, futures = (np.random.default_rng([*seed, stream]) for stream in (0, 1))
    units = round(design.failures / design.share)
    spans = (np.arange(units) + 0.5) / units if design.staggered else np.ones(units)

    def excess(end: float) -> float:
        return -np.expm1(-((end * spans) ** design.shape)).mean() - design.share

    end, found = optimize.brentq(excess, 1e-6, 10), []
    while len(found) < count:
        lives = rng.weibull(design.shape, units)
        runs, horizon = lives > end * spans, design.horizon * end
        if (~runs).sum() < 2 or not runs.any():
            continue
        ages = np.minimum(lives, end * spans)
        options = {"age": None if design.replaces else np.inf, "errors": "ignore"} | rule
        ahead = dr.outlook(
            ages, 1, 10, censored=runs, horizon=horizon, service_level=LEVEL, **options
        )
        if ahead.success:
            needed = demands(ages[runs], design.shape, ahead.age, horizon, futures)
        found.append(np.mean(needed <= ahead.spares) if ahead.success else np.nan)
    return np.array(found)


if __name__ == "__main__":
    seed, rules, designs = STUDIES[sys.argv[1]]
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 60
    failures = np.array([design.failures for design in designs])
    print("| rule |", *(f"{each} |" for each in np.unique(failures)), "all | designs | refused |")
    for name in rules:
        shares = 100 * np.array(
            [coverage(each, RULES[name], count, [seed, at]) for at, each in enumerate(designs)]
        )
        means = np.nanmean(shares, axis=1)
        error = np.sqrt(np.nanvar(shares, axis=1).sum() / count) / len(designs)
        print(
            f"| {name} |",
            *(f"{means[failures == each].mean():.1f} |" for each in np.unique(failures)),
            f"{means.mean():.1f} ± {error:.1f} | {means.min():.0f} to {means.max():.0f} |",
            f"{100 * np.isnan(shares).mean():.0f} |",
            flush=True,
        )
