"""Print what drivers do to the cost of `plan`'s orders, on real sales and in simulation.

Usage: ``python tools/drivers.py FOLDER``, on a folder that ``tools/public_data.py`` has filled.
Cost is the pinball loss of the next period's stock, at three service levels. Each line gives it
over that of a plan without drivers, and then the share served at the highest level.
"""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import drofast as dr

SERVICE_LEVELS = np.array([[0.5], [0.8], [0.95]])
# The season, and the first period of each decision.
PROTOCOLS = {
    "orange_juice": (52, range(70, 121, 2)),
    "tuna": (52, range(105, 209)),
    "bakery": (7, range(851, 1215, 9)),
    "cheese": (52, range(30, 61)),
}


def shortfalls(history: dr.History, season: int, origins: Sequence[int]) -> np.ndarray:
    """Return the demand less the stock, as service levels by decisions."""
    found = []
    for origin in origins:
        past = replace(history, periods=history.periods[:origin], values=history.values[:, :origin])
        stocks = [
            dr.plan(past, service_level=each, season=season).x for each in SERVICE_LEVELS.flat
        ]
        found.append(history.values[:, origin] - stocks)
    return np.concatenate(found, axis=1)


def cost(short: np.ndarray) -> np.ndarray:
    """Return the mean pinball loss at each service level."""
    return np.nanmean(np.maximum(SERVICE_LEVELS * short, (SERVICE_LEVELS - 1) * short), axis=1)


def summary(short: np.ndarray, without: np.ndarray) -> str:
    """Give the mean ratio of the costs, and the share served."""
    served = np.mean(short[-1, ~np.isnan(short[-1])] <= 0)
    return f"{np.mean(cost(short) / cost(without)):.3f}, {served:.1%}"


def real(folder: Path, name: str) -> list[str]:
    """Compare no drivers, the true ones, and the same shuffled in time."""
    path = folder / f"{name}.csv"
    _, date, _, *names = path.read_text().partition("\n")[0].split(",")
    history = dr.read_history(path, value="demand", by="item", date=date, drivers=names)
    order = np.random.default_rng(0).permutation(len(history.periods))
    shuffled = {name: values[:, order] for name, values in history.drivers.items()}
    variants = [replace(history, drivers=each) for each in (None, history.drivers, shuffled)]
    if name == "bakery":
        variants.append(replace(history, drivers=None, holidays="DE-BW"))
    runs = [shortfalls(each, *PROTOCOLS[name]) for each in variants]
    return [summary(each, runs[0]) for each in runs]


def useless_flags(weeks: int, seed: int) -> list[np.ndarray]:
    """Simulate a yearly wave with two sharp peaks, and three rare flags that all items share."""
    rng, times = np.random.default_rng([weeks, seed, 1]), np.arange(weeks + 52)
    season = np.exp(0.5 * np.sin(2 * np.pi * (times / 52 + rng.random())))
    for height, width in ((2, 0.8), (1, 0.4)):
        season *= 1 + height * np.exp(-(((times + rng.integers(52)) % 52 - 26) ** 2) / width**2 / 2)
    means = rng.lognormal(3, 1, (40, 1)) * season ** rng.uniform(0.6, 1.3, (40, 1))
    noise = rng.lognormal(0, 0.06, len(times)) * rng.lognormal(0, 0.15, means.shape)
    flags = {str(share): rng.random(len(times)) < share for share in (0.02, 0.04, 0.08)}
    history = dr.History(list(range(40)), times, 1.0 * rng.poisson(means * noise))
    variants = history, replace(history, drivers=flags)
    return [shortfalls(each, 52, times[weeks:]) / means.mean() for each in variants]


def main(folder: Path) -> None:
    """Print a row for each data set that the folder has, and then the simulation's."""
    warnings.simplefilter("ignore", dr.SolveWarning)  # A week without a record has no price.
    for name in (name for name in PROTOCOLS if (folder / f"{name}.csv").exists()):
        print(name, *real(folder, name), sep=" | ", flush=True)
    for weeks in (40, 60, 110):
        without, told = np.concatenate([useless_flags(weeks, seed) for seed in range(12)], axis=2)
        print(f"useless flags, from {weeks} weeks", summary(told, without), sep=" | ", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
