"""The replacement age on thin data, and what one reads beside it."""

import io
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import drofast as dr

CASES, S = Path(__file__).parents[1] / "data" / "lives", dr.Status
COUNTED = "--value hours --status status --count count"
FOUND = "--value last_ok --upper found_failed --count count"
BASE = "censored_column.csv --value hours --censored censored"
HOURS, RUNNING = np.array([410, 620, 700, 835, 910, 1000, 1000, 1000]), np.arange(8) > 4
KINDS, COSTS = [dr.Weibull, dr.LogNormal, dr.LogLogistic, dr.Gamma], dr.AgeReplacement(1, 10)


@pytest.fixture
def run(command):
    def run(arguments, name="replacement"):
        shutil.copy(CASES / arguments.split()[0], ".")
        outcome = command(
            f"{name} {arguments} --planned 1" + " --failure 10" * ("--failure" not in arguments)
        )
        return outcome, pl.read_csv(io.StringIO(outcome.out))

    return run


@pytest.mark.parametrize(
    ("arguments", "age", "status"),
    [
        (f"two_intervals.csv {FOUND} --failure 20", 329.45, "WEAK_PRIOR"),
        (f"fleet_19_failures.csv {COUNTED}", 18821, "BEYOND_DATA"),
        (f"fleet_20_failures.csv {COUNTED}", 18517, "BEYOND_DATA"),
        ("two_tied.csv --failure 100", 0.6815, "WEAK_PRIOR"),
        (f"all_found_failed.csv {FOUND}", None, "NEVER_SEEN_WORKING"),
        (
            f"one_failure_safe_shape.csv {COUNTED} --safe shape=2:4 --prior jeffreys",
            1278.6,
            "WEAK_PRIOR",
        ),
        (f"{BASE} --discount 5%", np.inf, "HIGH_DISCOUNT"),
        (f"{BASE} --discount 5%/year", 378.65, "OK"),
    ],
)
def test_cases(run, arguments, age, status):
    outcome, table = run(arguments)
    assert (table["x"][0], table["status"][0]) == (age and pytest.approx(age, rel=2e-4), status)
    assert outcome.code == (age is None)


def rough_samples(rng, count):
    """A few ties, intervals and late entries on a coarse grid, of which many have no fit."""
    shape = count, 4
    kinds, lows = rng.choice(3, shape, p=[0.2, 0.3, 0.5]), rng.integers(0, 5, shape).astype(float)
    lows[(kinds < 2) & (lows == 0)] = 3
    is_late = rng.random((count, 1)) < 0.4
    return lows, {
        "censored": kinds > 0,
        "upper": np.where(kinds == 2, lows + rng.integers(1, 3, shape), np.nan),
        "entry": np.floor(4 * lows * rng.random(shape) ** 0.4) / 4 * is_late,
        "counts": rng.choice([1, 1, 2, 7], shape) * (np.arange(4) < rng.integers(2, 5, (count, 1))),
    }


@pytest.mark.parametrize("kind", [*KINDS, dr.Normal])
def test_no_fit_where_one_age_agrees_with_every_record(rng, solve, kind):
    common = rng.uniform(1, 900, (60, 1))
    before, after = rng.choice([0, 0, 0.3, 1], (2, 60, 5))
    before[:, 0], after[:, 0], after[:, 1] = 0.5, 0, 0.5
    lows, highs = common * (1 - before), np.where(after < 1, common * (1 + after), np.inf)
    options = {"censored": highs > lows, "upper": highs, "counts": rng.integers(1, 9, lows.shape)}
    found = solve(
        lows,
        kind(),
        COSTS,
        entry=lows * rng.choice([0, 0.8], lows.shape),
        errors="ignore",
        **options,
    )
    assert (found.status == S.NO_ESTIMATE).all()


@pytest.mark.parametrize("kind", [dr.Weibull, dr.LogNormal])
def test_both_routes_fit_the_same_rough_samples(rng, kind):
    lows, options = rough_samples(rng, 16)
    ours, theirs = (
        solve(lows, kind(), COSTS, "plug_in", errors="ignore", **options)
        for solve in (dr.solve, dr.reference.solve)
    )
    assert 0.2 < ours.success.mean() < 0.9
    assert ours.status.tolist() == theirs.status.tolist()
    for name, values in ours.estimate.items():
        assert_allclose(values, theirs.estimate[name], rtol=1e-4)


def test_late_entries_whose_scale_leaves_the_floats_have_no_fit(solve):
    options = {"censored": [0, 1], "entry": [0.75, 2.5], "counts": [1, 2], "errors": "ignore"}
    assert solve([1.3, 6.1], dr.Weibull(), COSTS, "plug_in", **options).status == S.NO_ESTIMATE


@pytest.mark.parametrize("kind", KINDS)
def test_every_rough_sample_with_a_failure_and_a_survivor_is_decided(rng, kind):
    lows, options = rough_samples(rng, 60)
    found = dr.replacement(lows, 1, 10, family=kind(), errors="ignore", **options)
    assert set(found.status[~found.success]) <= {S.ALL_CENSORED, S.NEVER_SEEN_WORKING}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "loglogistic"])
def test_one_more_failure_never_makes_the_advice_jump(rng, family):
    """The failures lie at a law's quantiles, so that only their number changes."""
    failures = np.arange(8, 90)[:, None]
    for units in (300, 20_000):
        shares = np.where(np.arange(90) < failures, (np.arange(90) + 0.5) / failures, np.nan)
        lives = np.c_[shares ** (1 / rng.uniform(2.5, 4)), np.ones(len(shares))]
        options = {"censored": np.arange(91) == 90, "counts": np.r_[np.ones(90), units]}
        ages = dr.replacement(lives, 1, 300, family=family, **options).x
        # The best age itself falls about as a power of the number of failures.
        assert (abs(np.diff(np.log(ages))) < 1.5 / failures[1:, 0]).all()


@pytest.mark.parametrize("moved", ["survivors", "spread"])
def test_the_age_is_continuous_where_the_priors_change(moved):
    steps = np.linspace(0, 1, 120)[:, None]
    if moved == "survivors":
        lives, counts = [5, 7, 8, 9, 10], np.c_[np.full((120, 4), 2), 300**steps]
    else:
        lives, counts = [9.8, 10, 10.1, 10.2, 1], (0.5 + steps) * [1, 1, 1, 1, 0]
    lives = np.tile(lives, (120, 1))
    found = dr.replacement(lives, 1, 10, censored=np.arange(5) == 4, counts=counts)
    assert set(found.status) == {S.OK, S.WEAK_PRIOR}
    assert abs(np.diff(np.log(found.x))).max() < 0.04


@pytest.mark.parametrize(
    "recipe",
    [
        {},
        {"method": "plug_in"},
        {"discount": 1e-5},
        {"family": dr.Weibull(shape=2)},
        {"family": dr.Weibull(shape=(2, 4))},
        {"family": dr.Weibull(shape=(2, 4)), "prior": "jeffreys"},
        {"family": "exponential"},
        {"bounds": (100, 900), "integer": True},
        {"entry": [100, 0]},
        {"censored": [1, 1], "upper": [700, np.inf]},
    ],
    ids=str,
)
def test_every_recipe_runs_on_one_failure(recipe):
    options = {"censored": [0, 1], "counts": [1, 30], "current": 500} | recipe
    found = dr.replacement([600, 1000], 1, 10, **options)
    assert found.age_range[0] <= found.x <= found.age_range[1]
    assert found.to_frame()["current_saving"][0] > 0


def test_a_discount_is_judged_by_the_unit_of_time():
    def decide(discount, **clock):
        return dr.replacement(HOURS, 1, 10, censored=RUNNING, discount=discount, **clock)

    assert decide("5%/year", unit="hours").x == pytest.approx(decide(0.05 / 8766).x)
    assert decide("5% per year", usage=2000).x == pytest.approx(decide(0.05 / 2000).x)
    for discount, clock in (0.05, {}), (1e-3, {"unit": "hours"}):
        with pytest.warns(dr.SolveWarning, match="5%/year"):
            assert decide(discount, **clock).status == S.HIGH_DISCOUNT
    with pytest.raises(ValueError, match="unit is unknown"):
        decide("5%/year")


def cost_rate(age, *laws):
    def survival(t):
        return np.prod([law.sf(t) for law in laws])

    return (10 - 9 * survival(age)) / integrate.quad(survival, 0, age)[0]


def test_the_figures_beside_an_age():
    found = dr.replacement(HOURS, 1, 10, censored=RUNNING, method="plug_in", current=700)
    law = stats.weibull_min(found.estimate["shape"], scale=found.estimate["scale"])
    assert found.current_cost == pytest.approx(cost_rate(700, law))
    assert found.current_saving == pytest.approx(1 - found.fun / cost_rate(700, law))
    assert_allclose([cost_rate(age, law) / found.fun for age in found.age_range], 1.01, rtol=1e-5)
    assert found.mean_life == pytest.approx(law.mean())
    assert found.aic == pytest.approx(4 - 2 * (law.logpdf(HOURS[:5]).sum() + 3 * law.logsf(1000)))


def test_the_range_costs_a_hundredth_more_under_any_prior(rng):
    lives = rng.weibull(rng.choice([0.8, 1.3, 3], (40, 1)), (40, 20))
    stop = np.sort(lives)[np.arange(40), rng.integers(2, 19, 40), None]

    def decide(**more):
        return dr.replacement(np.minimum(lives, stop), 1, 10, censored=lives > stop, **more)

    found = decide()
    assert {S.OK, S.WEAK_PRIOR} <= set(found.status)
    assert_allclose(decide(current=found.x).current_cost, found.fun, rtol=1e-6)
    for end in found.age_range:
        rise = decide(current=end).current_cost / found.fun
        assert_allclose(rise[end < np.inf], 1.01, rtol=2e-5)
        assert (rise[end == np.inf] <= 1.01).all()


def test_modes_give_one_age_for_the_part(run):
    call = "by_mode.csv --value hours --status status --mode mode --current 600"
    table = run(f"{call} --method plug_in")[1]
    laws = [
        stats.weibull_min(k, scale=s) for k, s in table["shape_estimate", "scale_estimate"].rows()
    ]
    right = optimize.minimize_scalar(cost_rate, bounds=(100, 900), args=tuple(laws))
    assert_allclose(table["x", "fun"], [[right.x, right.fun]] * 2, rtol=1e-4)
    assert_allclose(table["current_cost"], cost_rate(600, *laws), rtol=1e-5)
    default = run(f"{call} --plot why.png")[1]
    assert right.x < default["x"][0] == default["x"][1] < default["mode_age"].min()


def test_compare_shows_each_family(run):
    table = run(BASE, "compare")[1].filter(method="default")
    assert table["family"].to_list() == [
        "weibull",
        "lognormal",
        "gamma",
        "loglogistic",
        "exponential",
    ]
    assert table["x"][1] == run(f"{BASE} --family lognormal")[1]["x"][0]
    assert table["aic"][-1] == pytest.approx(2 + 2 * 8 * (np.log(11560 / 8) + 1))
    named = run(f"{BASE} --family gamma,weibull", "compare")[1].filter(method="default")
    assert named["aic"].to_list() == table["aic"][[2, 0]].to_list()


def test_a_negative_life_beside_an_entry_at_zero_fails_only_its_own_sample():
    found = dr.replacement([HOURS, np.r_[-1, HOURS[1:]]], 1, 10, entry=0, errors="ignore")
    assert found.status.tolist() == [S.OK, S.OUTSIDE_SUPPORT]


@pytest.mark.parametrize("shape", [1.5, 2, 3])
def test_under_a_known_shape_each_failure_shortens_the_age(shape):
    counts = np.c_[np.arange(8), 40 - np.arange(8)]
    family, lives = dr.Weibull(shape=shape), np.tile([900, 1000], (8, 1))
    ages = dr.replacement(lives, 1, 10, censored=[0, 1], counts=counts, family=family).x
    assert ages[1] == pytest.approx(ages[0], rel=0.1)  # The first was taken to be imminent.
    assert (np.diff(ages[1:]) < 0).all()


def test_a_shape_that_is_cut_back_gets_its_own_scale():
    lives, counts = np.array([930, 640, 810, 880, 985, 960, 1000]), np.array([1] * 6 + [194])
    call = {"censored": lives == 1000, "counts": counts, "method": "plug_in"}
    cut, known = (
        dr.replacement(lives, 1, 10, family=dr.Weibull(shape=shape), **call)
        for shape in ((2, 3), 3)
    )
    assert cut.estimate["scale"] == pytest.approx((counts @ lives**3 / 6) ** (1 / 3))
    assert (cut.x, cut.b10, cut.mean_life) == pytest.approx((known.x, known.b10, known.mean_life))
