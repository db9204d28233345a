"""Sales files as people keep them. The right values were computed with SciPy."""

import io
import shutil
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import drofast as dr

CASES = Path(__file__).parents[1] / "data" / "sales"
COSTS, LOG = "--overage 2 --underage 10", "--value qty --by item --date date"
BOTH = {"rye": 60.975, "bun": 13.476}
AT_95 = {"rye": 67.956, "bun": 15.698}


@pytest.fixture
def run(command):
    def run(name, options, verb="newsvendor"):
        shutil.copy(CASES / name, name)
        return command(f"{verb} {name} {options}")

    return run


def table(outcome):
    return pl.read_csv(io.StringIO(outcome.out), infer_schema=False)


ANSWERED = [
    (
        "till_log.csv",
        f"{LOG} --every day --service-level 0.9",
        {"bun": 12.367, "cake": 10.190},
        "summed by day",
    ),
    ("till_log.csv", f"{LOG} --every day --last 3 --service-level 0.9", {"bun": 15.014}, "3 days"),
    (
        "till_log.csv",
        f"{LOG} --every row --service-level 0.9",
        {"bun": 5.120, "cake": 10.064},
        "rows each",
    ),
    (
        "absent_months.csv",
        ("--value issued --by item --date month --service-level 0.75"),
        {"gauze": 43.611},
        "--every month",
    ),
    (
        "absent_months.csv",
        ("--value issued --by item --date month --every month --service-level 0.75"),
        {"gauze": 28.823},
        "count as zero",
    ),
    ("blank_means_zero.csv", "--service-level 0.9", {"valve": 62.899}, "--absent zero"),
    ("blank_means_zero.csv", "--absent zero --service-level 0.9", {"valve": 21.632}, "2 items"),
    (
        "no_quantity_column.csv",
        ("--by item --date date --count-rows --every day --service-level 0.9"),
        {"loaf": 6.531},
        "count of rows",
    ),
    ("totals_row.csv", "--service-level 0.95", AT_95, "left out the totals"),
    ("totals_row_blank_label.csv", "--service-level 0.95", AT_95, "left out the totals"),
    (
        "row_per_item.csv",
        "--service-level 0.95",
        {"A1": 67.956, "B2": 15.698, "C3": 384.478},
        "row per item",
    ),
    ("column_per_item.csv", "--service-level 0.95", AT_95, "column per item"),
    (
        "ledger_negative_issues.csv",
        ("--value qty_change --by item --negate --service-level 0.95"),
        {"rye": 67.956},
        "negated",
    ),
    (
        "iso_weeks.csv",
        ("--value qty --date week --last 3 --service-level 0.9"),
        {None: 75.073},
        "3 weeks",
    ),
    (
        "currency_costs.csv",
        ("--value qty --by item --price price --cost cost"),
        {"rye": 60.975},
        "'qty'",
    ),
    (
        "currency_costs.csv",
        ("--value qty --by item --price $12 --cost $2.00"),
        {"rye": 60.975},
        "'qty'",
    ),
    ("percent_level.csv", "--value qty --by item --service-level target", {"rye": 67.956}, "'qty'"),
    ("percent_level.csv", "--value qty --by item --service-level 95%", {"rye": 67.956}, "'qty'"),
    ("total_wide.xlsx", COSTS, BOTH, "totals"),
    ("row_per_item.xlsx", COSTS, BOTH, "row per item"),
    ("merged_keys.xlsx", f"--value sold --by item {COSTS}", BOTH, "2 items"),
    ("hidden_first.xlsx", COSTS, {None: 60.975}, "--sheet"),
    ("chart_first.xlsx", COSTS, {None: 60.975}, "--sheet"),
    ("ids.xlsx", f"--value sold --by sku {COSTS}", {"000123": 60.975}, "'sold'"),
    ("regex_col.csv", COSTS, {"^a$": 60.975, "*": 13.476}, "totals in the columns 'c'"),
    ("comma_col.csv", f'--value "Sold, units" {COSTS}', {None: 60.975}, "'Sold, units'"),
    ("pandas_wide.parquet", COSTS, BOTH, "2 items"),
]


@pytest.mark.parametrize(("name", "options", "right", "said"), ANSWERED)
def test_the_orders_are_right_and_the_reading_is_told(run, name, options, right, said):
    outcome = run(name, options)
    assert outcome.code == 0, outcome.err
    rows = table(outcome)
    found = dict(zip(rows.to_series(0), map(float, rows["x"]), strict=True))
    found[None] = float(rows["x"][0])
    assert {key: found[key] for key in right} == pytest.approx(right, abs=6e-4)
    assert said in outcome.err
    assert len(outcome.err.partition("compiling")[0].splitlines()) <= 2


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.glob("date_*.csv")))
def test_the_latest_periods_are_found_however_dates_are_spelled(run, name):
    outcome = run(name, f"--value sold --date date --last 3 {COSTS} --method plug_in")
    latest = pl.read_csv(CASES / name, infer_schema=False)["sold"].cast(float)[-3:]
    assert float(table(outcome)["x"][0]) == pytest.approx(
        dr.newsvendor(latest, 2, 10, method="plug_in").x
    )


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("till_log.csv", LOG, "--every"),
        ("till_log.csv", "--value qty --by item", "--every"),
        ("no_quantity_column.csv", "--by item --date date", "--count-rows"),
        ("ledger_negative_issues.csv", "--value qty_change --by item", "--negate"),
        ("formula_uncached.xlsx", "", "no stored value"),
        ("tab_thousands.tsv", "--value hours", "--decimal"),
    ],
)
def test_two_readings_stop_the_command(run, name, options, named):
    outcome = run(name, f"{options} {COSTS}")
    assert (outcome.code, outcome.out) == (2, "")
    assert named in outcome.err


def test_a_backtest_counts_days_and_not_rows(run):
    options = "--value qty --date date --window 5 --period 7 --service-level 0.9"
    row = table(run("closed_sundays.csv", options, "backtest")).row(-1, named=True)
    assert float(row["mean_cost"]) == pytest.approx(1.380, abs=6e-4)
    assert float(row["service_level"]) == pytest.approx(0.9, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "family", "words"),
    [
        ("returns.csv", "poisson", "is negative"),
        ("fractional_packs.csv", "gamma", "line 2, column 'packs': '0' is zero"),
        ("fractional_packs.csv", "poisson", "line 3, column 'packs': '1.5'"),
    ],
)
def test_a_bad_value_is_named_with_its_line_and_a_remedy(run, name, family, words):
    outcome = run(name, f"--family {family} {COSTS}")
    message = table(outcome)["message"][0]
    assert outcome.code == 1
    assert all(part in message for part in (words, "line ", "--family normal"))


@pytest.mark.parametrize("parse_dates", [True, False])
def test_a_frame_with_a_column_per_item(parse_dates):
    frame = pd.read_csv(CASES / "column_per_item.csv", index_col=0, parse_dates=parse_dates)
    with pytest.warns(dr.SolveWarning, match="read_history"):
        dr.newsvendor(frame, service_level=0.95)
    history = dr.read_history(frame)
    assert history.keys == list(AT_95)
    assert dr.newsvendor(history, service_level=0.95).x == pytest.approx(
        list(AT_95.values()), abs=6e-4
    )
