"""Draw the README's picture, and the chart of a saved benchmark run.

Usage: ``python tools/draw_figures.py .benchmarks/MACHINE/RUN.json``
"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt

import drofast as dr

DOCS = Path(__file__).parents[1] / "docs"
RACES = {
    "known_parameters_against_stockpyl": "known parameters / stockpyl loop",
    "normal_known_sd_against_scipy_loop": "known sd / SciPy loop",
    "weibull_replacement_against_reliability": "Weibull plug-in / reliability",
    "weibull_replacement_against_relife": "Weibull plug-in / relife",
    "one_instance_against_minimize_scalar": "one instance / SciPy",
    "normal_known_sd_against_jax": "known sd / JAX",
    "normal_known_sd_against_numpy[default]": "known sd / NumPy",
    "normal_both_unknown_against_numpy": "both unknown / NumPy",
    "exponential_against_numpy[default]": "exponential / NumPy",
    "censored_weibull_replacement_against_numpy[same]": "Weibull replacement / NumPy",
}


def draw_decision() -> None:
    """What the README's example weighs."""
    _, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
    demand, loss = [52, 47, 61, 55, 44, 58], dr.Newsvendor(overage=2, underage=10)
    dr.plot.objective(demand, dr.Normal(), loss, ["plug_in", "region_bayes"], ax=ax)
    ax.set(xlabel="units in stock", ylabel="expected cost", xlim=(52, 66), ylim=(15, 50))
    plt.savefig(DOCS / "decision.png", dpi=100)


def draw_speed(run: Path) -> None:
    """Each ratio beside its target."""
    found = {each["name"]: each["extra_info"] for each in json.loads(run.read_text())["benchmarks"]}
    ratios, targets = (
        [found[f"test_{name}"][key] for name in RACES] for key in ("ratio", "target")
    )
    _, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    ax.barh(list(RACES.values()), ratios, color="#7fb3d5", label="measured")
    ax.plot(targets, range(len(RACES)), "k|", markersize=16, markeredgewidth=2, label="target")
    ax.set(xscale="log", xlim=(1, None), xlabel="times as fast as the alternative")
    ax.invert_yaxis()
    ax.legend(loc="lower right")
    plt.savefig(DOCS / "speed.png", dpi=100)


if __name__ == "__main__":
    draw_decision()
    draw_speed(Path(sys.argv[1]))
