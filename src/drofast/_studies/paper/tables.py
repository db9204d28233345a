"""Tables 1 to 4 and the worked bounds."""

import itertools
import math
from typing import Any

import polars as pl
from scipy import stats

from ..._api.solve import expected_loss, solve
from ..._base.types import Method
from ...families import Exponential, Normal
from ...losses import Newsvendor
from ...rules import Grid
from .. import guarantees
from ..sweep.run import sweep
from ..sweep.study import Study
from . import setting as paper

_LIFE_GRID = Grid(points=(40, 100))
_WIDE = itertools.product([(5, 55), (10, 50)], [(40, 150), (50, 140), (60, 130)])
_SAFE_REGIONS = [
    *_WIDE,
    *(((20, 30), scales) for scales in [(70, 120), (75, 115), (80, 110)]),
    *(((22, 28), scales) for scales in [(82, 108), (84, 106), (86, 104)]),
]


def table_1() -> pl.DataFrame:
    """Recompute every method on the paper's sample, beside the printed decision and gap."""
    both = [paper.PLAIN_MEAN, paper.WEIGHTED_MEAN]
    models: list[tuple[str, Method, Any, float, float]] = [
        ("B", "plug_in", None, 59.674, 0.0),
        ("S1", "prior_bayes", both, 58.084, 13.29),
        ("S2", "bayes", both, 58.884, 3.19),
        ("S3", "prior_minimax", both, 58.072, 13.49),
        ("S4", "region_minimax", both, 60.483, 3.18),
        ("S5", "region_bayes", both, 59.484, 0.02),
        ("T1", "plug_in", [paper.PLAIN_MEAN], 58.675, 5.16),
        ("T2", "plug_in", [paper.WEIGHTED_MEAN], 60.833, 6.47),
    ]
    rows = []
    for name, method, estimators, printed_x, printed_gap in models:
        family = paper.DEMAND if estimators else paper.TRUE_DEMAND
        options: dict[str, Any] = {"bounds": paper.ORDER_BOUNDS, "rule": Grid(step=0.1)}
        result = solve(
            paper.SAMPLE, family, paper.STOCKING, method, estimators=estimators, **options
        )
        cost = expected_loss(result.x, paper.TRUE_DEMAND, paper.STOCKING)
        rows.append((name, method, result.x, result.fun, cost, printed_x, printed_gap))
    names = ["model", "method", "x", "objective", "true cost", "printed x", "printed gap"]
    table = pl.DataFrame(rows, schema=names, orient="row")
    gap = 100 * (pl.col("true cost") / pl.col("true cost").first() - 1)
    return table.insert_column(5, gap.alias("gap %"))


def worked_bounds() -> pl.DataFrame:
    """Return the constants and bounds of section 6.1.1, beside the printed ones."""
    family, n, prior = paper.DEMAND, len(paper.SAMPLE), stats.norm(47.5, 15)
    single = 1 / (100 * math.sqrt(2 * math.pi * math.e))
    joint = math.sqrt(n) / 10 * (200 * math.pi) ** (-n / 2)
    rows = [
        ("Lipschitz constant, uniform", guarantees.lipschitz(family, stats.uniform(40, 15)), 0.0),
        (
            "Lipschitz constant, triangular",
            guarantees.lipschitz(family, stats.triang(0.5, 40, 15)),
            0.017778,
        ),
        ("Lipschitz constant, truncated normal", guarantees.lipschitz(family, prior), 0.0001872),
        ("Theorem 1, truncated normal", guarantees.theorem_1(family, n, 0.05, prior), 0.05629),
        ("Corollary 3, truncated normal", guarantees.corollary_3(family, n, prior), 0.00629),
        ("Corollary 4, joint density", guarantees.corollary_4(family, n, constant=joint), 0.05),
        (
            "Corollary 4, one observation's density",
            guarantees.corollary_4(family, n, constant=single),
            None,
        ),
    ]
    return pl.DataFrame(rows, schema=["quantity", "recomputed", "printed"], orient="row")


def newsvendor_study(replications: int | None, seed: int, keep_costs: bool = False) -> Study:
    """Run the experiment of section 6.1.2, which is behind Table 2 and Figure 5."""
    return sweep(
        Normal((40, 80), 10), Newsvendor(2, 7), truth=paper.TRUE_DEMAND, n_obs=paper.SAMPLE_SIZES,
        alpha=[0.10, 0.05, 0.04, 0.03], methods=paper.METHODS, replications=replications or 100,
        seed=seed, keep_costs=keep_costs, bounds=paper.ORDER_BOUNDS, rule=Grid(step=0.5),
    )  # fmt: skip


def _life_study(
    family: Any, n_obs: Any, shares: Any, replications: int | None, **options: Any
) -> Study:
    return sweep(
        family, paper.RELIABILITY, truth=paper.TRUE_LIFE, n_obs=n_obs, methods=paper.METHODS,
        alpha=[{"location": first, "scale": second} for first, second in shares],
        replications=replications or 1000, rule=_LIFE_GRID, **options,
    )  # fmt: skip


def _side_by_side(study: Study, **keys: pl.Expr) -> pl.DataFrame:
    """Lay a study out as the paper does, with one row per cell, and add the mean regret."""
    statistics = {"wins": "best", "std": "std", "mean_regret": "regret"}
    spread = [
        pl.col(column).filter(pl.col("method") == method).first().alias(f"{label} {method}")
        for column, label in statistics.items()
        for method in paper.METHODS
    ]
    firsts = [key.first().alias(name) for name, key in keys.items()]
    tied = (pl.col("replications").first() - pl.col("wins").sum()).alias("tied")
    cells = study.table.group_by("cell", maintain_order=True)
    return cells.agg(*firsts, *spread, tied, pl.col("empty").max()).drop("cell")


_SHARES = pl.format("{}, {}", "alpha_location", "alpha_scale")


def table_2(replications: int | None, seed: int) -> pl.DataFrame:
    """Recompute Table 2: the newsvendor, by sample size and alpha."""
    return _side_by_side(
        newsvendor_study(replications, seed), R=pl.col("n_obs"), alpha=pl.col("alpha")
    )


def table_3(replications: int | None, seed: int, shape: str) -> pl.DataFrame:
    """Recompute Table 3: the reliability problem, by sample size and alpha."""
    shares = itertools.product([0.075, 0.1], repeat=2)
    study = _life_study(
        paper.LIFE, paper.SAMPLE_SIZES, shares, replications, seed=seed, shape=shape
    )
    return _side_by_side(study, R=pl.col("n_obs"), alphas=_SHARES)


def table_4(replications: int | None, seed: int, shape: str) -> pl.DataFrame:
    """Recompute Table 4: the reliability problem at 20 observations, by safe region."""
    families = [Exponential(*region) for region in _SAFE_REGIONS]
    study = _life_study(
        families, 20, [(0.075, 0.075), (0.1, 0.1)], replications, seed=seed, shape=shape
    )
    labels = {
        repr(f): "{}-{} x {}-{}".format(*r[0], *r[1])
        for f, r in zip(families, _SAFE_REGIONS, strict=True)
    }
    table = _side_by_side(study, alphas=_SHARES, safe=pl.col("family").replace_strict(labels))
    return table.sort("alphas", maintain_order=True)
