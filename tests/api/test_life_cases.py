"""Life tables as engineers keep them, and advice from few failures."""

import io
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import drofast as dr

CASES, S = Path(__file__).parents[1] / "data" / "lives", dr.Status
FLAGGED, PLAIN = "--value hours --failed failed", (3.2179, 992.91, 392.34)
HOURS, RUNNING = np.array([410, 620, 700, 835, 910, 1000, 1000, 1000]), np.arange(8) > 4
# With the shape, the scale and the age of plug-in, from SciPy.
FITS = [
    ("plain.csv", FLAGGED, PLAIN),
    ("plain.csv", "--value hours --status failed", PLAIN),
    ("status_fs.csv", "--value hours --status state", PLAIN),
    ("status_words.csv", "--status state", PLAIN),
    ("status_words.csv", "--status state=failed", PLAIN),
    (
        "dates.csv",
        "--installed installed --removed removed --as-of 2023-09-28 --failed failed",
        PLAIN,
    ),
    ("dates.csv", "--installed installed --removed removed --as-of 2023-09-28", PLAIN),
    ("zero_failure.csv", FLAGGED, PLAIN),
    ("status_all_f.csv", "--value hours --status state", (4.8166, 761.69, 365.70)),
    ("counts_fc.csv", "--value time --count quantity --status category", (2.9810, 1610.27, 614.08)),
    ("truncation.csv", "--value age --failed failed --entry entry", (1.8216, 30.288, 10.234)),
    ("intervals.csv", "--value last_ok --upper found_failed", (1.2204, 1801.79, 1135.13)),
    ("discounting.csv", "--value years --failed failed --discount 5%", (2.9009, 48.094, 20.445)),
    ("few_failures.csv", FLAGGED, (2.3858, 3062.98, 1068.91)),
    ("two_failures.csv", FLAGGED, (1.4861, 272.76, 104.28)),
    ("infant_mortality.csv", FLAGGED, (0.17158, 4.17e13, np.inf)),
    ("no_failures.csv", f"{FLAGGED} --known shape=2", (2, 1581.14, 531.98)),
]


@pytest.fixture
def run(command):
    def run(name, options):
        shutil.copy(CASES / name, name)
        return command(f"replacement {name} --planned 1 --failure 10 {options}")

    return run


def first_row(outcome):
    assert outcome.code == 0, outcome.err + outcome.out
    return pl.read_csv(io.StringIO(outcome.out)).row(0, named=True)


@pytest.mark.parametrize(("name", "options", "right"), FITS)
def test_fits_and_ages(run, name, options, right):
    row = first_row(run(name, f"{options} --method plug_in"))
    assert (row.get("shape_estimate", 2), row["x"]) == pytest.approx(right[::2], rel=1e-4)
    assert row["scale_estimate"] == pytest.approx(right[1], rel=2e-3 if right[1] > 1e9 else 1e-4)
    default = first_row(run(name, options))["x"]
    assert (
        default == np.inf if right[2] == np.inf else 0.7 < default / right[2] < 3 or right[0] < 1.5
    )


@pytest.mark.parametrize(
    ("name", "options", "code", "words"),
    [
        ("status_all_f.csv", "--value hours --failed state", 2, "--status state"),
        ("status_fs.csv", "--value hours", 2, "give --status state"),
        ("counts_fc.csv", "--value time --status category", 2, "give --count"),
        ("truncation.csv", "--value age --failed failed", 2, "give --entry"),
        ("zero_failure.csv", FLAGGED, 0, "on line 2"),
        ("dates.csv", "--installed installed --removed removed", 2, "--as-of"),
        ("total_long.csv", "--value hours", 0, "left out the totals on line 26"),
        ("duration.parquet", "--value sold --by item", 0, "in days"),
        ("few_failures.csv", f"{FLAGGED} --plot why.png", 0, "weakly informative"),
        ("intervals.csv", "--value last_ok --upper found_failed --plot why.png", 0, "8 failures"),
        ("no_failures.csv", f"{FLAGGED} --known shape=2 --plot why.png", 0, "0 failures"),
    ],
)
def test_what_the_command_says(run, name, options, code, words):
    outcome = run(name, options)
    assert outcome.code == code
    assert words in outcome.err


def test_durations_are_read_in_the_stated_unit(run):
    days, hours = (
        first_row(run("duration.parquet", f"--value sold --by item --unit {unit}"))["x"]
        for unit in ("days", "hours")
    )
    assert hours == pytest.approx(24 * days)
    assert hours == pytest.approx(dr.replacement([52, 47, 61, 55, 44, 58], 1, 10).x)


def test_words_for_inspections(command):
    text = "from,to,state\n300,,Left\n200,500,Interval\n450,,Failed\n600,,Suspended\n350,350,F\n"
    row = first_row(
        command(
            "replacement in.csv --value from --upper to --status state --planned 1 --failure 10 "
            "--method plug_in",
            text,
        )
    )
    data = stats.CensoredData([450, 350], left=[300], right=[600], interval=[[200, 500]])
    assert row["shape_estimate"] == pytest.approx(stats.weibull_min.fit(data, floc=0)[0], rel=1e-4)


def test_a_constant_hazard_never_pays_to_replace(run):
    assert first_row(run("plain.csv", f"{FLAGGED} --family exponential"))["x"] == np.inf
    assert dr.replacement(HOURS, 1, 10, censored=RUNNING, family="exponential").x == np.inf


def test_only_samples_that_the_prior_would_decide_get_a_weak_one():
    lives = [HOURS, np.r_[420, 610, 800, 930, [1000] * 56], np.r_[[500] * 9, 800]]
    options = {"censored": [RUNNING, lives[1] == 1000, lives[2] == 500]}
    result = dr.replacement(lives, 1, 10, **options)
    flat = dr.replacement(lives, 1, 10, prior="flat", errors="ignore", **options)
    assert result.status.tolist() == [S.OK, S.WEAK_PRIOR, S.WEAK_PRIOR]
    assert result.success.all()
    assert (result.x[0], round(result.x[0])) == (flat.x[0], 422)
    assert 700 < result.x[1] < 2000 < flat.x[1]
    with pytest.warns(dr.SolveWarning, match="flat prior decides"):
        assert (
            dr.solve(lives[1], dr.Weibull(), dr.AgeReplacement(1, 10), censored=lives[1] == 1000).x
            == flat.x[1]
        )


@pytest.mark.parametrize("sales", [[0, 1, 0, 0, 0, 0, 2, 0], [0, 0, 0, 1, 0, 0, 0, 0]])
def test_a_few_sales_order_a_few(sales):
    result = dr.newsvendor(sales, service_level=0.95, family="negative_binomial")
    assert (result.status, 1 <= result.x <= 4) == (S.WEAK_PRIOR, True)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "loglogistic"])
def test_no_refusal_with_two_failures(rng, family):
    lives = rng.weibull(rng.choice([0.8, 1.5, 5], (120, 1)), (120, 20))
    stop = np.sort(lives)[:, 1:4].mean(axis=1, keepdims=True)
    assert dr.replacement(
        np.minimum(lives, stop), 1, 10, censored=lives >= stop, family=family
    ).success.all()


def test_the_engineers_figures():
    result = pickle.loads(
        pickle.dumps(dr.replacement(HOURS, 1, 10, censored=RUNNING, method="plug_in"))
    )
    shape, scale = result.estimate.values()

    def level(shape, b10):
        law = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
        return law.logpdf(HOURS[:5]).sum() + law.logsf(HOURS[5:]).sum()

    def score(function, limits):
        drop = optimize.minimize_scalar(
            lambda each: level(shape, result.b10) - function(each), bounds=limits
        ).fun
        return np.sqrt(2 * drop / (1 + 2 / 5))

    assert result.b10 == pytest.approx(stats.weibull_min(shape, scale=scale).ppf(0.1))
    for end in result.b10_interval:
        assert score(lambda each, end=end: level(each, end), (0.3, 20)) == pytest.approx(
            1.96, abs=0.05
        )
    assert result.wear_out == pytest.approx(
        stats.norm.cdf(score(lambda b10: level(1, b10), (10, 2000))), abs=3e-3
    )
    assert result.saving == pytest.approx(
        1 - result.fun * stats.weibull_min(shape, scale=scale).mean() / 10
    )
    assert result.to_frame().columns[8:13] == [
        "status",
        "shape_estimate",
        "scale_estimate",
        "b10",
        "b10_low",
    ]


def test_a_family_that_does_not_fit_draws_a_warning(rng):
    with pytest.warns(dr.SolveWarning, match="does not fit"):
        dr.replacement(np.r_[10 * rng.weibull(3, 30), 1000 * rng.weibull(6, 50)], 1, 10)
    lives = rng.weibull(2, (500, 80))
    with warnings.catch_warnings(action="error"):
        values = dr.replacement(np.minimum(lives, 1), 1, 10, censored=lives > 1).fit_p_value
    assert (values < 0.05).mean() < 0.06


def test_the_probability_plots_points_are_the_empirical_shares():
    failed = stats.ecdf(stats.CensoredData.right_censored(HOURS, RUNNING)).cdf.probabilities[:5]
    heights = dr.plot.probability(HOURS, censored=RUNNING).axes[0].lines[-1].get_ydata()
    assert_allclose(-np.expm1(-np.exp(heights)), failed - 1 / 16)
    figure = dr.plot.probability(
        [0, 1, 2], censored=[1, 1, 1], upper=[1, 2, np.nan], counts=[2, 3, 5]
    )
    assert_allclose(-np.expm1(-np.exp(figure.axes[0].lines[-1].get_ydata())), [0.2, 0.5])


@pytest.mark.parametrize(
    ("family", "law"),
    [
        (dr.Weibull(2.9009, 48.094), stats.weibull_min(2.9009, scale=48.094)),
        (dr.Weibull(25, 3), stats.weibull_min(25, scale=3)),
        (dr.Gamma(0.6, 400), stats.gamma(0.6, scale=400)),
        (dr.LogNormal(3, 0.3), stats.lognorm(0.3, scale=np.exp(3))),
        (dr.Normal(30, 4), stats.norm(30, 4)),
        (dr.Exponential(12, 30), stats.expon(12, 30)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_discounting_against_quadrature(family, law):
    loss = dr.AgeReplacement(1, 10, discount=0.05)

    def rate(age):
        length = integrate.quad(
            lambda t: np.exp(-0.05 * t) * law.sf(t), 0, age, points=[min(12, age / 2)], epsrel=1e-12
        )[0]
        spared = np.exp(-0.05 * age) * law.sf(age)
        return (spared + 10 * (1 - spared - 0.05 * length)) / length

    ages = law.ppf([0.01, 0.3, 0.9])
    for side in (dr, dr.reference):
        assert_allclose(side.expected_loss(ages, family, loss), list(map(rate, ages)), rtol=1e-7)
    ours, theirs = dr.solve(None, family, loss), dr.reference.solve(None, family, loss)
    assert (ours.x, ours.fun) == pytest.approx((theirs.x, theirs.fun), rel=1e-6)
    assert ours.fun <= np.min([*map(rate, ages)]) * (1 + 1e-9)  # the least gain that counts


def test_discounting_with_unknown_parameters(solve):
    options = {"censored": RUNNING, "rule": dr.Trapezoid(9)}
    slight, none = (
        solve(HOURS, dr.Weibull(), dr.AgeReplacement(1, 10, rate), **options)
        for rate in (1e-8, None)
    )
    assert (slight.x, slight.fun) == pytest.approx((none.x, none.fun), rel=2e-5)
    assert 422 < dr.replacement(HOURS, 1, 10, censored=RUNNING, discount=5e-4).x < 460
    with pytest.warns(dr.SolveWarning, match="DEGENERATE"):
        certain = solve([5, 5, 5], dr.Weibull(), dr.AgeReplacement(1, 10, 0.1))
    assert (certain.x, certain.fun) == pytest.approx((5, 0.1 / np.expm1(0.5)))


def test_one_sample_against_several_costs():
    call = {
        "lifetimes": [400, 600, 1000],
        "censored": [0, 0, 1],
        "counts": [1, 1, 50],
        "planned": 1,
    }
    both, one = (dr.replacement(failure=cost, **call).to_frame() for cost in ([5, 50], 50))
    assert both.row(1) == pytest.approx(one.row(0), nan_ok=True)


@pytest.mark.parametrize(
    ("row", "text"), [("300,400,Censored", "says that the unit failed"), (",400,", "is no status")]
)
def test_an_upper_end_is_never_dropped_or_trusted_without_its_status(command, row, text):
    outcome = command(
        "replacement in.csv --planned 1 --failure 9 --value ok --upper bad --status state",
        f"ok,bad,state\n100,200,I\n200,300,I\n{row}\n500,500,S\n450,,F\n",
    )
    assert outcome.code != 0
    assert text in outcome.out + outcome.err


def test_a_frames_columns_give_counts_and_entry():
    table = pl.DataFrame({"age": HOURS, "runs": RUNNING, "n": np.arange(1, 9), "seen": HOURS / 4})
    model = dr.Weibull(), dr.AgeReplacement(1, 10)
    found = dr.solve_frame(table, *model, value="age", censored="runs", counts="n", entry="seen")
    right = dr.solve(HOURS, *model, censored=RUNNING, counts=np.arange(1, 9), entry=HOURS / 4)
    assert found["x"][0] == right.x
    with pytest.raises(ValueError, match="entry must be no later"):
        dr.solve_frame(table, *model, value="seen", entry="age")


def test_a_known_family_has_a_b10_life():
    result = dr.replacement(None, 1, 10, family=dr.Weibull(2, 100))
    assert result.b10 == pytest.approx(stats.weibull_min.ppf(0.1, 2, scale=100))
    assert (result.wear_out, np.isnan(result.fit_p_value)) == (1, True)


def test_a_row_without_a_life_draws_a_note(command):
    outcome = command(
        "replacement in.csv --planned 1 --failure 9 --value hours --status state --count units",
        "hours,state,units\n100,Failed,1\n,Failed,4\n300,Failed,2\n450,Running,9\n",
    )
    assert outcome.code == 0
    assert "left out 1 rows without a value; the first is on line 3" in outcome.err
