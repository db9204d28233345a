"""A fleet's outlook, against closed forms, simulation and its twin."""

import datetime
import io
import pickle
import runpy
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from fleets import simulate
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import drofast as dr
from drofast._api import posteriors
from drofast._call.fleet import EXACT_VARIANCE, Factors, Fleet, Nodes
from drofast._engine import fleet as kernels
from drofast._outlook.renewals import lattices_for
from drofast.reference import fleet as twin

ROOT, S = Path(__file__).parents[2], dr.Status
CASES = ROOT / "tests" / "data" / "lives"
AGES = np.array([0, 0, 5, 33, 60, 80, 120, 170.0])
LAWS = {
    dr.Weibull(3, 100): stats.weibull_min(3, scale=100),
    dr.Weibull(0.8, 100): stats.weibull_min(0.8, scale=100),
    dr.Gamma(4, 25): stats.gamma(4, scale=25),
    dr.LogNormal(4.5, 1): stats.lognorm(1, scale=np.exp(4.5)),
    dr.LogLogistic(2.5, 90): stats.fisk(2.5, scale=90),
    dr.Normal(100, 45): stats.norm(100, 45),
    dr.Exponential(30, 70): stats.expon(30, 70),
}
HOURS, RUNNING = np.array([410, 620, 700, 835, 910, 300, 150, 1000]), np.arange(8) > 4
LOG = "event_log.csv --by component --unit-id machine --status kind=failure --date date"


def known(family, ages=AGES, **options):
    return dr.outlook(ages, 1, 10, family=family, censored=np.ones(len(ages), bool), **options)


def assert_mean(value, draws):
    assert abs(value - draws.mean()) <= 4 * draws.std() / np.sqrt(len(draws)) + 1e-9


@pytest.mark.parametrize("horizon", [1e-6, 3, 70, 900, 1e5, 1e9])
@pytest.mark.parametrize("age", [np.inf, 60])
def test_a_constant_hazard_fails_at_its_rate(horizon, age):
    ahead = known(dr.Weibull(1, 100), horizon=horizon, age=age, service_level=0.9)
    assert ahead.failures == pytest.approx(8 * horizon / 100, rel=3e-4)
    assert ahead.cost == pytest.approx(10 * ahead.failures + ahead.replacements)
    if age == np.inf:
        right = stats.poisson.ppf(0.9, 8 * horizon / 100)
        assert (ahead.replacements, ahead.spares) == (0, pytest.approx(right, rel=2e-4))


def test_the_renewal_function_of_two_exponential_stages():
    ahead = known(dr.Gamma(2, 1), [0.0], horizon=6, age=np.inf)
    times = ahead.periods["end"].to_numpy()
    right = times / 2 - (1 - np.exp(-2 * times)) / 4
    assert_allclose(ahead.periods["failures"].cum_sum(), right, rtol=2e-4)


@pytest.mark.parametrize(("failures", "units"), [(1, 10), (4, 30), (40, 5000)])
def test_an_unknown_constant_hazard_needs_a_negative_binomial(failures, units):
    options = {"censored": [0, 1], "counts": [failures, units], "family": "exponential"}
    options["errors"] = "ignore"  # So many tied failures do not fit it.
    ahead = dr.outlook([30, 50], 1, 10, horizon=80, service_level=[0.5, 0.9], **options)
    on_test = 30 * failures + 50 * units
    law = stats.nbinom(failures, on_test / (on_test + 80 * units))
    assert_allclose(ahead.failures, law.mean(), rtol=2e-3)
    assert_allclose(ahead.spares, law.ppf([0.5, 0.9]), rtol=0.01)


def test_the_risk_is_the_posterior_mean():
    """With twenty failures the shape stays within its usual range, where the prior is 1 / scale."""
    lives = 100 * stats.weibull_min.ppf((np.arange(20) + 0.5) / 20, 2.2)
    entry, ages = lives / 5, np.array([20, 90.0])
    shape, scale = np.meshgrid(np.linspace(0.6, 8, 200), np.geomspace(50, 200, 200))
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    levels = np.log(law.sf(0.9 * lives) - law.sf(1.1 * lives) + 1e-300) - law.logsf(entry)
    weights = special.softmax(levels.sum(-1) + law.logsf(ages).sum(-1))
    right = np.tensordot(weights, -np.expm1(law.logsf(ages + 30) - law.logsf(ages)))
    ahead = dr.outlook(
        np.r_[0.9 * lives, ages],
        1,
        10,
        horizon=30,
        censored=np.ones(22, bool),
        upper=np.r_[1.1 * lives, np.inf, np.nan],
        entry=np.r_[entry, 0, 0],
    )
    assert_allclose(ahead.units["risk"], right, rtol=1e-3)


@pytest.mark.parametrize(("age", "horizon"), [(60, 130), (np.inf, 150), (60, 2000)])
@pytest.mark.parametrize("family", LAWS, ids=str)
def test_against_simulation(rng, family, age, horizon):
    ahead = known(family, horizon=horizon, age=age, service_level=0.9)
    periods, runs = ahead.periods, 300_000 // horizon
    failures, planned = simulate([LAWS[family]], AGES, age, periods["end"].to_numpy(), runs, rng)
    assert_mean(ahead.failures, failures.sum(axis=1))
    assert_mean(ahead.replacements, planned.sum(axis=1))
    assert_mean(periods["replacements"][5], planned[:, 5])
    needed, error = (failures + planned).sum(axis=1), 4 * 0.3 / np.sqrt(runs)
    assert np.mean(needed < ahead.spares) - error < 0.9 < np.mean(needed <= ahead.spares) + error
    for name, draws in ("failures", failures), ("cost", 10 * failures + planned):
        low, high = (periods[f"{name}_{end}"].to_numpy() for end in ("low", "high"))
        assert np.mean((low <= draws) & (draws <= high)) > 0.85


@pytest.mark.parametrize("family", LAWS, ids=str)
def test_each_units_figures(family):
    units, law = known(family, horizon=25, age=70).units, LAWS[family]
    assert_allclose(units["due_in"], np.maximum(70 - AGES, 0))
    assert_allclose(units["risk"], 1 - law.sf(AGES + 25) / law.sf(AGES), atol=1e-12)
    left = [integrate.quad(law.sf, age, np.inf)[0] / law.sf(age) for age in AGES[[0, -1]]]
    assert_allclose(units["remaining_life"][[0, -1]], left, rtol=1e-4)


@pytest.mark.parametrize("family", LAWS, ids=str)
def test_the_kernels_and_their_twin(rng, family):
    values = np.array([family._knowledge(each.name) for each in family.parameters])
    nodes = Nodes(family, values[:, None] * rng.uniform(0.9, 1.1, (2, 2, 3)), np.ones(3) / 3)
    for age, horizon in (60, 130), (np.inf, 40):
        fleet = Fleet(AGES, np.array([1, 2, 1.5, 1, 1, 3, 1, 1]), age)
        lattices = lattices_for(np.full(3, 40.0), age, horizon * np.array([0.1, 0.5, 1]))
        both = [side.renew(nodes, fleet, lattices) for side in (kernels, twin)]
        for found in both:
            found.transform[..., found.cumulants[0] > EXACT_VARIANCE] = 0
        for ours, theirs in zip(*both, strict=True):
            assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7)
    factors = Factors(*np.array([[-np.inf, 50, 1], [70, 70, 2], [60, 90, 1], [80, np.inf, -1]]).T)
    levels = (
        side.log_likelihoods(family, nodes.parameters[0], factors) for side in (kernels, twin)
    )
    assert np.ptp(np.subtract(*levels)) < 1e-10


def test_the_whole_call_runs_without_kernels(monkeypatch):
    def figures():
        ahead = dr.outlook(HOURS, 1, 10, censored=RUNNING, horizon=500, family=dr.Weibull(3))
        return ahead.failures, ahead.replacements, ahead.spares

    ours = figures()
    monkeypatch.setenv("DROFAST_BACKEND", "reference")
    assert figures() == pytest.approx(ours, rel=1e-6)


@pytest.mark.parametrize("shape", [0.7, 3])
def test_merging_a_large_fleet_changes_little(rng, shape):
    ages, options = rng.uniform(0, 90, 600), {"horizon": 100, "age": 70}
    whole = known(dr.Weibull(shape, 100), ages, **options)
    small = [known(dr.Weibull(shape, 100), own, **options) for own in np.split(ages, 4)]
    for name in ("failures", "replacements"):
        assert_allclose(whole.periods[name], sum(each.periods[name] for each in small), rtol=1e-3)
    for name in ("risk", "remaining_life"):
        assert_allclose(whole.units[name], pl.concat(each.units[name] for each in small), rtol=1e-4)


def test_merged_lives_are_weighed_as_the_lives_themselves(rng, monkeypatch):
    lives, ages = 100 * rng.weibull(2.5, 8000), rng.uniform(0, 80, 8000)

    def failures():
        options = {"censored": lives > ages, "horizon": 150, "age": 70}
        return dr.outlook(np.minimum(lives, ages), 1, 10, **options).failures

    corrected = failures()
    monkeypatch.setattr(posteriors, "_MOST_MISFIT", 0.0)
    assert 0 < abs(corrected / failures() - 1) < 1e-6


def test_spares_set_for_90_percent_suffice_that_often():
    study = runpy.run_path(str(ROOT / "tools" / "fleet_coverage.py"))
    designs = study["grid"]((3, 10, 100), (1.5, 3), ((0.15, False, 0.7),))
    default, plug_in = (
        np.nanmean([study["coverage"](each, rule, 14, [0, at]) for at, each in enumerate(designs)])
        for rule in ({}, {"method": "plug_in"})
    )
    assert plug_in < 0.88 <= default <= 0.95


def test_a_batch_is_its_parts_and_counts_are_copies():
    lives, flags = (
        [HOURS, HOURS[3:] / 7, HOURS[:5], [5.0, 6]],
        [RUNNING, RUNNING[3:], [0] * 5, [1, 1]],
    )
    with pytest.warns(dr.SolveWarning, match="ALL_CENSORED"):
        batch = dr.outlook(lives, 1, [10, 20, 10, 10], censored=flags, horizon=500)
    assert batch.success.tolist() == [True, True, True, False]
    assert_allclose(batch.spares[2:], [0, np.nan])
    assert batch.units["part"].to_list() == [0, 0, 0, 1, 1, 1]
    for at, cost in enumerate([10, 20]):
        one = dr.outlook(lives[at], 1, cost, censored=flags[at], horizon=500)
        assert (one.cost, one.spares) == pytest.approx((batch.cost[at], batch.spares[at]))
        assert one.age == dr.replacement(lives[at], 1, cost, censored=flags[at]).x
    counted = dr.outlook(HOURS, 1, 10, censored=RUNNING, counts=3, horizon=500)
    copied = dr.outlook(np.tile(HOURS, 3), 1, 10, censored=np.tile(RUNNING, 3), horizon=500)
    copied = pickle.loads(pickle.dumps(copied))
    assert (counted.cost, counted.spares) == pytest.approx((copied.cost, copied.spares), rel=1e-5)


@pytest.mark.parametrize(
    "family",
    [
        *("weibull", "lognormal", "gamma", "loglogistic", "exponential"),
        dr.Weibull(shape=(2, 4)),
        dr.Weibull(shape=2),
    ],
    ids=str,
)
def test_one_failure_gives_an_outlook_in_any_unit(family):
    small, large = (
        dr.outlook(
            [0.6 * unit, unit], 1, 10, censored=[0, 1], counts=[1, 30], horizon=unit, family=family
        )
        for unit in (1e-3, 1e6)
    )
    assert 0.3 < small.failures < small.spares < 60
    assert (small.failures, small.spares) == pytest.approx((large.failures, large.spares), rel=1e-3)
    assert np.isfinite(small.units.select("risk", "remaining_life").to_numpy()).all()


def test_no_failure_yet_takes_the_first_for_imminent():
    ahead = known(dr.Weibull(shape=1), [50.0] * 10, horizon=100)
    assert (ahead.status, ahead.failures) == (S.WEAK_PRIOR, pytest.approx(2, rel=5e-3))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"censored": None}, "the fleet is empty"),
        ({"in_service": [False] * 8}, "the fleet is empty"),
        ({"counts": 1 * ~RUNNING}, "the fleet is empty"),
        ({"upper": np.where(RUNNING, 2000, np.nan)}, "the fleet is empty"),
        *(({"horizon": each}, "horizon must be positive") for each in (0, -1, np.inf, np.nan)),
        ({"horizon": "12m"}, "unit is unknown"),
        ({"horizon": "soon"}, "a time like"),
        ({"age": 0}, "a positive age"),
        ({"service_level": 95}, "service_level"),
        ({"family": "poisson"}, "needs one of the families"),
        ({"as_of": "June"}, "as_of must be a date"),
    ],
)
def test_wrong_calls(changes, said):
    with pytest.raises(ValueError, match=said):
        dr.outlook(HOURS, 1, 10, **{"censored": RUNNING, "horizon": 100} | changes)


def test_horizons_by_the_calendar():
    def ahead(horizon, **options):
        return known(dr.Weibull(3, 1e4), horizon=horizon, age=100, **options)

    assert ahead("12m", unit="hours").horizon == 8766
    assert ahead(datetime.timedelta(weeks=2), unit="days").horizon == 14
    assert ahead("6 months", usage=3000).horizon == 1500
    assert [len(ahead(each, unit="days").periods) for each in ("3d", "1y", "30y")] == [1, 12, 30]
    dated = ahead("2m", unit="days", as_of="2024-01-31")
    assert dated.periods["last_day"].cast(str).to_list() == ["2024-02-29", "2024-03-31"]
    assert dated.units["due_date"].cast(str).to_list()[-3:] == ["2024-02-20", *["2024-01-31"] * 2]


def test_a_part_with_two_modes(rng):
    table = dr.read_lives(CASES / "by_mode.csv", value="hours", status="status", mode="mode")
    fits = dr.replacement(table, 1, 10, method="plug_in")
    ahead = dr.outlook(table, 1, 10, horizon=900, method="plug_in")
    assert (ahead.age.tolist(), ahead.in_service.tolist()) == ([fits.x[0]], [12])
    laws = [stats.weibull_min(k, scale=s) for k, s in zip(*fits.estimate.values(), strict=True)]
    failures, planned = simulate(laws, ahead.units["age"], fits.x[0], [900], 2000, rng)
    assert_mean(ahead.failures[0], failures[:, 0])
    assert_mean(ahead.replacements[0], planned[:, 0])


@pytest.fixture
def run(command):
    def run(arguments):
        shutil.copy(CASES / arguments.split()[0], ".")
        return command(f"outlook {arguments} --planned 1 --failure 10")

    return run


def test_the_command_on_an_event_log(run):
    files = "--periods months.csv --summary totals.csv --plot ahead.png"
    outcome = run(f"{LOG} --as-of 2026-06-30 --horizon 12m --age 365 {files}")
    units, months = pl.read_csv(io.StringIO(outcome.out)), pl.read_csv("months.csv")
    assert (outcome.code, units["machine"].to_list()) == (0, [105, 101, 102, 103, 104])
    assert units["due_date"].to_list()[:2] == ["2026-06-30", "2026-07-15"]
    assert (len(months), months["last_day"][-1]) == (12, "2027-06-30")
    assert months["cost"].sum() == pytest.approx(pl.read_csv("totals.csv")["cost"][0])
    assert Path("ahead.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            "serial,on,off,why\nA,2025-01-01,2025-06-01,failed\nB,2025-01-01,2025-09-01,failed\n"
            "C,2025-01-01,2025-10-01,planned\n007,2025-11-01,,running\nE,2025-03-01,,running\n",
            "--installed on --removed off --as-of 2026-01-01",
        ),
        (
            "serial,days,why\nA,151,failed\nB,243,failed\nC,273,planned\n007,61,running\n"
            "E,306,running\n",
            "--value days --as-of 2026-01-01",
        ),
    ],
    ids=["dates", "ages"],
)
def test_a_unit_that_was_taken_out_is_not_in_the_fleet(command, content, options):
    call = f"outlook in.csv {options} --status why=failed --planned 1 --failure 9 --horizon 1y"
    outcome = command(f"{call} --age 100", content)
    assert [line.split(",")[::6] for line in outcome.out.splitlines()] == [
        ["serial", "due_date"],
        ["E", "2026-01-01"],
        ["007", "2026-02-09"],
    ]
    assert "2026-12-01" in outcome.err  # The months are shown there.


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (f"{LOG} --as-of 2026-06-30", "give --horizon"),
        (f"{LOG} --as-of 2026-06-30 --horizon 0m", "--horizon must be positive"),
        (f"{LOG} --as-of 2026-06-30 --horizon 1y --periods event_log.csv", "event_log.csv"),
        ("status_all_f.csv --value hours --status state --horizon 1y", "the fleet is empty"),
        ("column_c.csv --value x --censored c --horizon 12m", "--unit"),
    ],
)
def test_what_the_command_refuses(run, arguments, said):
    outcome = run(arguments)
    assert (outcome.code, said in outcome.err.splitlines()[-1]) == (2, True)


def test_the_command_says_why_a_part_has_no_outlook(command):
    outcome = command(
        "outlook in.csv --by part --value age --status state --planned 1 --failure 9 --horizon 50",
        "part,age,state\na,100,F\na,200,F\na,150,S\nb,abc,F\nb,90,S\nc,50,S\nc,60,S\n",
    )
    assert (outcome.code, len(outcome.out.splitlines())) == (1, 2)
    assert "b: no outlook: line 5" in outcome.err
    assert "c: no outlook: no unit has failed yet" in outcome.err


def ages_in_service(table, **options):
    lives = dr.read_lives(table, **options)
    ahead = dr.outlook(lives, 1, 10, family=dr.Weibull(2, 500), horizon=100)
    return sorted(ahead.units["age"])


@pytest.mark.parametrize("by_meter", [False, True])
def test_a_log_fits_no_new_part_where_one_runs_on_or_is_retired(by_meter):
    days = np.array([0, 100, 250, 300, 0, 180, 200, 0, 120, 300])
    log = {"pump": list("aaaabbbccc"), "day": np.datetime64("2025-01-01") + days, "km": days}
    log["event"] = "install failure failure running install failure retired install planned running"
    log["event"] = log["event"].split()
    time = {"value": "km"} if by_meter else {"date": "day", "as_of": "2025-10-28", "exclude": "km"}
    assert ages_in_service(log, unit_id="pump", status="event=failure", **time) == [50, 180]


def test_a_running_row_before_an_event_is_a_renewal_or_only_a_look():
    log = {"pump": ["a"] * 3, "day": np.datetime64("2025-01-01") + np.array([0, 100, 250])}
    log["event"] = ["install", "running", "failure"]
    options = {"unit_id": "pump", "status": "event=failure", "date": "day", "as_of": "2025-10-28"}
    with pytest.raises(dr.ReadingError, match="an event follows") as stop:
        dr.read_lives(log, **options)
    tables = [dr.read_lives(log, **options, **way.options) for way in stop.value.choices]
    assert [sorted(table.values[0]) for table in tables] == [[50, 100, 150], [50, 250]]


def test_a_status_says_who_is_in_service_beside_a_last_reading_or_a_mode():
    words = ["failed", "failed", "running", "in service", "planned", "sold", "decommissioned"]
    table = {"km_on": [5.0] * 7, "km_off": [405.0, 505, 105, 205, 305, 35, 45], "status": words}
    told = {"installed": "km_on", "removed": "km_off"}
    assert ages_in_service(table, status="status=failed", **told) == [100, 200]
    table = {"hours": [400, 500, 100, 300], "mode": ["wear", "wear", "running", "planned"]}
    assert ages_in_service(table, value="hours", mode="mode") == [100]


def test_usage_is_refused_where_it_cannot_hold():
    table = {"on": ["2024-01-01"] * 3, "off": ["2024-06-01", "2024-09-01", None]}
    lives = dr.read_lives(table, installed="on", removed="off", as_of="2025-01-01", unit="hours")
    with pytest.raises(ValueError, match="calendar time; omit usage"):
        dr.outlook(lives, 1, 10, horizon="12m", usage=3000)
    with pytest.raises(ValueError, match="more than a year has"):
        dr.outlook([5, 7, 3], 1, 10, censored=[0, 0, 1], horizon=9, unit="hours", usage=30000)


def test_a_flat_prior_that_outweighs_the_data_is_warned_of():
    call = {"censored": [0, 0, 1], "counts": [1, 1, 38], "horizon": 1000, "prior": "flat"}
    with pytest.warns(dr.SolveWarning, match="prior='flat' decides"):
        dr.outlook([640, 930, 1000], 1, 10, **call)
