"""Print the tables of docs/choosing.md that compare the solver's methods.

Usage: ``python tools/compare_methods.py FOLDER``, on a folder that ``tools/public_data.py`` has
filled.
"""

import sys
from pathlib import Path

import polars as pl

import drofast as dr

METHODS = ["plug_in", "region_bayes", "bayes", "region_minimax"]


def backtests(folder: Path) -> None:
    """Each day from the same weekday of earlier weeks."""
    demand = dr.read_history(folder / "yaz.csv").values
    for window, underage in [(5, 19), (10, 19), (5, 3)]:
        problem = demand, dr.Newsvendor(1, underage)
        options = {"window": window, "period": 7}
        counts = dr.backtest(*problem, **options, families=["poisson", "negative_binomial"]).table[
            1:
        ]
        jeffreys = dr.backtest(
            *problem,
            **options,
            families=["normal", "negative_binomial"],
            methods="region_bayes",
            prior="jeffreys",
        ).table[1:]
        table = pl.concat([
            dr.backtest(*problem, **options, methods=[*METHODS, "scarf"]).table,
            jeffreys.with_columns(method=pl.lit("region_bayes, jeffreys")),
            counts,
        ])  # fmt: skip
        print(f"\n{window} weeks, target {underage / (1 + underage):.0%}")
        for row in table.iter_rows(named=True):
            figures = (
                f"{row['mean_cost']:.2f} | {row['service_level']:.1%} | {row['failed']} failed"
            )
            print(f"| {row['family']} {row['method']} | {figures}")


def sweeps() -> None:
    """Mean regret as a share of the least possible cost."""
    problems = {
        "normal, 95% target": (dr.Normal(), dr.Normal(50, 10), dr.Newsvendor(1, 19)),
        "normal, 75% target": (dr.Normal(), dr.Normal(50, 10), dr.Newsvendor(1, 3)),
        "Weibull lives": (dr.Weibull(), dr.Weibull(2.5, 100), dr.AgeReplacement(1, 10)),
    }
    for name, (family, truth, loss) in problems.items():
        for n_obs in (5, 10, 50):
            options = {"truth": truth, "n_obs": n_obs, "replications": 20_000}
            flat = dr.sweep(
                family, loss, methods=["plug_in", "region_bayes", "region_minimax"], **options
            )
            jeffreys = dr.sweep(family, loss, methods="region_bayes", prior="jeffreys", **options)
            shares = (
                pl.concat([flat.table, jeffreys.table])["mean_regret"]
                / dr.solve(None, truth, loss).fun
            )
            print(f"| {name} | {n_obs} | {' | '.join(f'{share:.1%}' for share in shares)} |")


def wrong_families() -> None:
    """The same when normal demand is assumed, at a 95% target."""
    truths = [dr.Normal(50, 10), dr.Gamma(4, 12.5), dr.LogNormal(3.5, 1), dr.Weibull(12, 50)]
    loss, methods = dr.Newsvendor(1, 19), [*METHODS, "empirical", "scarf"]
    for truth in truths:
        for n_obs in (10, 200):
            study = dr.sweep(
                dr.Normal(), loss, truth=truth, n_obs=n_obs, methods=methods, replications=20_000
            )
            shares = study.table["mean_regret"] / dr.solve(None, truth, loss).fun
            print(f"| `{truth}` | {n_obs} | {' | '.join(f'{100 * each:.1f}' for each in shares)} |")


if __name__ == "__main__":
    backtests(Path(sys.argv[1]))
    sweeps()
    wrong_families()
