"""Sweeps: their statistics, their repeatability and their arguments."""

import numba
import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

import drofast as dr

FAMILY, LOSS = dr.Normal((40, 80), 10), dr.Newsvendor(2, 7)
METHODS = ["bayes", "region_minimax", "region_bayes"]


def run(family=FAMILY, loss=LOSS, **options):
    defaults = {"truth": {"mean": 50}, "n_obs": 10, "methods": METHODS, "replications": 40_000}
    return dr.sweep(family, loss, **defaults | options)


def test_regret_and_coverage_match_their_exact_values():
    row = run(dr.Normal(sd=10), methods="plug_in", alpha=0.2).table.row(0, named=True)
    best = dr.solve(None, dr.Normal(50, 10), LOSS)
    # An error in the sample mean adds its variance to that of the demand.
    exact = dr.expected_loss(best.x, dr.Normal(50, np.sqrt(110)), LOSS) - best.fun
    assert row["mean_regret"] == pytest.approx(exact, abs=4 * row["regret_se"])
    assert row["coverage"] == pytest.approx(0.8, abs=0.008)
    assert (row["wins"], row["ties"], row["failed"], row["empty"]) == (40_000, 0, 0, 0)


def test_a_random_truth_gives_the_mean_risk():
    prior = stats.triang(0.25, 40, 40)
    row = run(truth=prior, methods="prior_bayes").table.row(0, named=True)
    x = dr.solve(None, FAMILY, LOSS, "prior_bayes").x
    exact, _ = integrate.quad(
        lambda m: prior.pdf(m) * dr.expected_loss(x, dr.Normal(m, 10), LOSS), 40, 80
    )
    assert row["mean_cost"] == pytest.approx(exact, abs=4 * row["std"] / 200)
    assert row["mean_cost"] - row["mean_regret"] == pytest.approx(26.802112)


def test_the_table_summarises_the_kept_costs():
    study = run(n_obs=[5, 20], methods=[*METHODS, "plug_in"], keep_costs=True, bounds=(56, 60))
    assert run(n_obs=[5, 20], methods=[*METHODS, "plug_in"], bounds=(56, 60)).table.equals(
        study.table
    )
    costs = study.costs["cost"].to_numpy().reshape(2, 4, -1)
    best = costs <= costs.min(axis=1, keepdims=True) * (1 + 1e-9)
    alone = best.sum(axis=1, keepdims=True) == 1
    regrets = costs - dr.solve(None, dr.Normal(50, 10), LOSS).fun
    expected = {
        "mean_regret": regrets.mean(axis=2),
        "regret_se": regrets.std(axis=2, ddof=1) / 200,
        "std": costs.std(axis=2, ddof=1),
        "wins": (best & alone).sum(axis=2),
        "ties": (best & ~alone).sum(axis=2),
    }
    assert expected["ties"].min() > 0
    for name, values in expected.items():
        assert study.table[name].to_numpy() == pytest.approx(values.ravel(), rel=1e-10)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (dr.Normal(), dr.Normal(50, 10)),
        (dr.Normal(mean=50), dr.Normal(50, 10)),
        (dr.Exponential(), dr.Exponential(25, 100)),
        (dr.Exponential(location=25), dr.Exponential(25, 100)),
    ],
    ids=repr,
)
def test_drawn_statistics_act_like_drawn_samples(family, truth, rng):
    study = run(family, truth=truth, n_obs=4, methods="plug_in", keep_costs=True)
    samples = truth._draw(rng, (40_000, 4), *(value for _, value in truth._items()))
    costs = dr.expected_loss(dr.solve(samples, family, LOSS, "plug_in").x, truth, LOSS)
    assert stats.ks_2samp(study.costs["cost"], costs).pvalue > 1e-3


def test_everything_is_crossed_and_no_cell_changes_another():
    families, losses = [FAMILY, dr.Normal((30, 60), 10)], [dr.Newsvendor(1, 1), LOSS]
    lists = {"truth": {"mean": [45, 50]}, "n_obs": [3, 10], "alpha": [0.2, 0.05]}
    table = run(families, losses, **lists, replications=500).table
    assert len(table) == 2**5 * 3
    part = table.filter(family=repr(FAMILY), loss=repr(LOSS), true_mean=50, n_obs=10, alpha=0.05)
    assert part.drop("cell").equals(run(replications=500).table.drop("cell"))
    assert not run(replications=500, seed=1).table["std"].equals(part["std"])
    # Cells that differ only in alpha share their samples, which "bayes" shows by ignoring it.
    assert table.filter(method="bayes")["mean_regret"].n_unique() == 2**4


def test_the_thread_count_changes_nothing():
    threads, together = numba.get_num_threads(), run().table
    numba.set_num_threads(1)
    try:
        assert run().table.equals(together)
    finally:
        numba.set_num_threads(threads)


def test_failures_and_empty_regions_are_counted():
    with pytest.warns(dr.SolveWarning, match="failed"):
        table = run(
            dr.Exponential(), truth=dr.Normal(10, 10), n_obs=[1, 5], methods="plug_in"
        ).table
    assert table["failed"].to_list() == pytest.approx(
        [40_000, 40_000 * (1 - stats.norm.cdf(1) ** 5)], abs=400
    )
    assert table["mean_regret"].is_nan().to_list() == [True, False]
    outside = run(truth={"mean": 35}, methods="region_bayes").table
    assert outside["empty"][0] / 40_000 == pytest.approx(
        stats.norm.cdf(0.5 * 10**0.5 - 1.96), abs=0.01
    )
    assert outside["coverage"][0] == 0


def test_options_reach_the_solver():
    weighted = run(
        estimators=[dr.WeightedMean([1] + [0] * 9)], methods="plug_in", family=dr.Normal(sd=10)
    )
    single = run(n_obs=1, methods="plug_in", family=dr.Normal(sd=10))
    gap = weighted.table["mean_regret"][0] - single.table["mean_regret"][0]
    assert abs(gap) < 6 * single.table["regret_se"][0]


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"truth": {}}, ValueError, "truth needs a number.*for mean"),
        ({"truth": {"mu": 1}}, ValueError, "truth names 'mu'"),
        ({"truth": {"mean": 50, "sd": stats.norm()}}, ValueError, "negative sd"),
        ({"truth": 50}, TypeError, "truth must be a dict"),
        ({"n_obs": []}, ValueError, "n_obs is empty"),
        ({"n_obs": 0}, ValueError, "n_obs must be at least 1"),
        ({"replications": 1e5}, TypeError, "replications must be an integer"),
        ({"methods": ["bayes", "best"]}, ValueError, "unknown method 'best'"),
        ({"methods": ["bayes", "bayes"]}, ValueError, "repeats"),
        ({"method": "bayes"}, TypeError, "use methods="),
        ({"loss": dr.Newsvendor(1, [2, 3])}, ValueError, "list several"),
        ({"executor": 4}, TypeError, "executor must be"),
    ],
)
def test_wrong_calls(options, error, text):
    with pytest.raises(error, match=text):
        run(**options)


def test_progress_is_shown_on_request_and_not_in_a_pipe(capsys):
    run(replications=10)
    assert capsys.readouterr() == ("", "")
    run(replications=10, progress=True)
    assert "100%" in capsys.readouterr().err


def test_plot():
    study = run(n_obs=[40, 10, 20], alpha=[0.1, 0.05], replications=200)
    figure = study.plot()
    assert [(len(axes.lines), len(axes.collections)) for axes in figure.axes] == [(3, 3), (3, 3)]
    rows = study.table.filter(pl.col("alpha") == 0.1, method="bayes").sort("n_obs")
    assert (
        figure.axes[0].lines[0].get_xydata().tolist()
        == rows["n_obs", "mean_regret"].to_numpy().tolist()
    )
