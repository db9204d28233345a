"""Figures 1 to 7."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..._api.solve import expected_loss, solve
from ..._base.files import replacing
from ..._base.optional import need
from ...families import Exponential, Normal
from . import setting as paper
from .tables import newsvendor_study


def _intersection(axes: Any, with_ball: bool) -> None:
    """Draw the paper's diagrams of the regions, for its sample with the sd unknown too."""
    patches = need("matplotlib.patches", "plot")
    family = Normal((38, 62), (4, 22))

    def region(estimators: list[Any], label: str, **style: Any) -> Any:
        alpha = {"mean": 0.05, "sd": 0.05}
        result = solve(paper.SAMPLE, family, paper.STOCKING, alpha=alpha, estimators=estimators)
        (left, right), (bottom, top) = result.region["mean"], result.region["sd"]
        box = patches.Rectangle((left, bottom), right - left, top - bottom, label=label, **style)
        axes.add_patch(box)
        return result

    axes.plot(*np.mgrid[38:63, 4:23].reshape(2, -1), ".", color="0.75", markersize=2)
    both = region([paper.PLAIN_MEAN, paper.WEIGHTED_MEAN], "intersection", color="C2", alpha=0.3)
    if with_ball:
        center = tuple(both.center.values())
        axes.add_patch(patches.Circle(center, both.radius, fill=False, color="C3", label="ball"))
        axes.plot(*center, "o", color="C3", label="$T_o$")
    else:
        region([paper.PLAIN_MEAN], "sample mean", fill=False, color="C0", linewidth=2)
        region(
            [paper.WEIGHTED_MEAN],
            "weighted mean",
            fill=False,
            color="C1",
            linestyle="--",
            linewidth=2,
        )
    axes.set(xlabel="mean", ylabel="sd", aspect="equal")
    axes.legend(loc="upper center", ncols=3)


def _known_mean(axes: Any, show_cost: bool) -> None:
    means = np.linspace(40, 55, 151)
    x = solve(None, Normal(means, 10), paper.STOCKING).x
    axes.plot(means, expected_loss(x, paper.TRUE_DEMAND, paper.STOCKING) if show_cost else x)
    axes.set(xlabel="assumed mean", ylabel="cost if the mean is 50" if show_cost else "best order")


def _sorted_costs(axes: Any, seed: int) -> None:
    study = newsvendor_study(None, seed, keep_costs=True)
    assert study.costs is not None
    cells = study.table.filter(alpha=0.05, method="region_bayes")
    for cell, size in cells.select("cell", "n_obs").iter_rows():
        costs = study.costs.filter(pl.col("cell") == cell, method="region_bayes")["cost"]
        axes.plot(np.arange(1, len(costs) + 1), costs.sort(descending=True), label=f"R = {size}")
    axes.set(xlabel="sample, sorted", ylabel="true cost of region_bayes")
    axes.legend(ncols=2)


def _life_losses(axes: Any, name: str, values: list[int]) -> None:
    times = np.linspace(20, 120, 201)
    for value in values:
        family = Exponential(**{"location": 25, "scale": 100, name: value})
        (line,) = axes.plot(
            times, expected_loss(times, family, paper.RELIABILITY), label=f"{name} {value}"
        )
        best = solve(None, family, paper.RELIABILITY)
        axes.plot(best.x, best.fun, "o", color=line.get_color())
        axes.axvline(best.x, color=line.get_color(), linestyle=":", linewidth=1)
    axes.set(xlabel="replacement time", ylabel="expected loss")
    axes.legend()


def draw_figures(folder: Path, seed: int) -> list[Path]:
    """Write figure1.png to figure7.png."""
    figure_class = need("matplotlib.figure", "plot").Figure
    drawings: dict[str, Callable[[Any], None]] = {
        "Two estimators' regions": partial(_intersection, with_ball=False),
        "The estimator $T_o$ and its ball": partial(_intersection, with_ball=True),
        "The best order for each mean": partial(_known_mean, show_cost=False),
        "What assuming a mean costs": partial(_known_mean, show_cost=True),
        "True costs at alpha = 0.05": partial(_sorted_costs, seed=seed),
        "Expected loss at location 25": partial(
            _life_losses, name="scale", values=[60, 80, 100, 115, 130]
        ),
        "Expected loss at scale 100": partial(
            _life_losses, name="location", values=[15, 25, 30, 35, 40]
        ),
    }
    paths = []
    for number, (title, draw) in enumerate(drawings.items(), 1):
        figure = figure_class(figsize=(6.4, 4.4), layout="constrained")
        draw(figure.add_subplot(title=f"Figure {number}. {title}"))
        paths.append(folder / f"figure{number}.png")
        with replacing(paths[-1]) as temporary:
            figure.savefig(temporary, dpi=110)
    return paths
