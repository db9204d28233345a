"""Exports that can be misread. Sales are known by construction, and the fits come from SciPy."""

import io
import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest
from advice import offered, with_choice

DATA = Path(__file__).parents[1] / "data"
L, LD = "--value qty --by item", "--value qty --by item --every day"
H, HS = "--value hours", "--value hours --status status"
DATES = "--installed installed --removed removed --as-of 2026-06-30"
ITEMS = "sales_small.csv --value qty --by sku --items"
BASE, TABLE, FOUND = (3.3106, 917.57), (2.1677, 822.15), (2.2982, 46.533)
MUG_AND_TEA = {"mug": 5, "tea": 8}


@pytest.fixture
def run(command):
    def run(kind, arguments):
        for word in shlex.split(arguments):
            if word.endswith(".csv"):
                shutil.copy(DATA / kind / word, word)
        if kind == "lives":
            return command(f"replacement {arguments} --planned 1 --failure 10")
        return command(f"plan {arguments}" + " --service-level 95%" * ("--price" not in arguments))

    return run


def table(outcome, code=0):
    assert outcome.code == code, outcome.err
    return pl.read_csv(io.StringIO(outcome.out))


def by_item(outcome, column="forecast", code=0):
    rows = table(outcome, code)
    return dict(zip(rows.to_series(0), rows[column], strict=True))


def fit(outcome):
    return table(outcome).select("shape_estimate", "scale_estimate").row(0)


@pytest.mark.parametrize(
    ("arguments", "clean"),
    [
        (f"yy_first_monthly.csv {L}", "yy_ref"),
        (f"yy_first_monthly.csv {L} --every month", "yy_ref"),
        (f"us_monthly.csv {L}", "yy_ref"),
        (f"year_month_cols.csv {L}", "yy_ref"),
        (f"year_month_cols.csv {L} --date month,year", "yy_ref"),
        (f"yy_mm.csv {L}", "yy_ref"),
        (f"fiscal_labels.csv {L}", "yy_ref"),
        ("year_rows_month_cols.csv", "yy_ref"),
        ("year_rows_month_cols.csv --every month", "yy_ref"),
        (f"excel_serial.csv {L}", "day_ref"),
        (f"utc_evening.csv {LD} --time-zone UTC-6", "day_ref"),
        (f"utc_evening.csv {LD} --time-zone America/Chicago", "day_ref"),
    ],
)
def test_other_spellings_order_what_the_clean_one_does(run, arguments, clean):
    found, right = table(run("sales", arguments)), table(run("sales", f"{clean}.csv {L}"))
    assert found["order"].to_list() == [{"yy_ref": 26, "day_ref": 34}[clean]]
    assert found[:, 1:].equals(right.select(found.columns[1:]))


@pytest.mark.parametrize(
    ("arguments", "right", "said"),
    [
        ("future_blank_months.csv", {"candle": 100, "wick": 200}, "from 2026-12-01 to 2026-12-31"),
        # Sixteen days of a December that sells 700 or 600, and half a January of about 125.
        (f"export_mid_december.csv {L} --every month", {"candle": 380}, "2025-12-16 to 2026-01-15"),
        (f"partial_last_day.csv {LD}", {"bun": 50}, "left out 2025-11-17"),
        (f"excel_serial.csv {L} --date date --every week", {"bun": 90}, "3 weeks from 2025-11-03"),
        (f"yyyyww.csv {L}", {"mug": 80}, "12 weeks"),
        (f"week53_excel.csv {L}", {"mug": 70}, "14 weeks"),
        (f"utc_evening.csv {LD}", {"pizza": 30}, "--time-zone"),
        (f"placeholder_date.csv {LD}", {"mug": 5}, "line 30, column 'date': '9999-12-31'"),
        (f"cancelled_status.csv {LD} --where status=completed", {"mug": 5}, "280 (status is not"),
        (f"mixed_uom.csv {LD} --units 'Case of 24=24'", {"cola": 30}, "all 840 units"),
        (f"overlapping_exports.csv {LD}", {"mug": 10}, "14 rows with the very cells"),
        (f"overlapping_exports.csv {LD} --drop-duplicates", {"mug": 5}, "70 (repeated rows)"),
        (
            "item_equals_sum.csv",
            {"cup small": 34, "cup large": 54, "lid": 88, "napkin": 200},
            "kept",
        ),
        ("grouped_report.csv --value Qty --every day", {"Mug": 5, "Tea": 8}, "'Total for Mug'"),
        (
            "paid_at_first.csv --value 'Lineitem quantity' --by 'Lineitem name' --every day",
            MUG_AND_TEA,
            "dated by 'Created at'",
        ),
        ("continuation_rows.csv --value Quantity --by Product --every day", MUG_AND_TEA, "above"),
        ("two_row_header.csv", {"a": 5.6, "b": 8.4}, "8 weeks"),
    ],
)
def test_sales_that_are_read(run, arguments, right, said):
    outcome = run("sales", arguments)
    assert by_item(outcome) == pytest.approx(right, rel=0.035)
    assert said in outcome.err


@pytest.mark.parametrize(
    ("arguments", "rights"),
    [
        ("partial_last_month_wide.csv", [{"bolt": 107}, None, {}]),
        (f"cancelled_status.csv {LD}", [{"mug": 5}, {"mug": 5}, {}]),
        (f"mixed_uom.csv {LD}", [{"cola": 30}, {"cola": 7}]),
        (f"stock_out_gap.csv {LD}", [{"mug": 10}, {}]),
        (f"in_stock_flag.csv {LD}", [{"mug": 10}, {}]),
        (f"in_stock_flag.csv {LD} --censored 'in stock'", [{"mug": 10}]),
        ("log_with_card_number.csv --every day", [{"mocha": 5, "tea": 8}, {"quantity": 13}]),
    ],
)
def test_sales_that_stop_and_each_way_on(run, arguments, rights):
    """None stands for a way with a blank, and an empty truth for one that need only run."""
    for way, right in zip(offered(run("sales", arguments)), rights, strict=True):
        if right is not None:
            found = by_item(run("sales", with_choice(arguments, way)))
            assert {item: found[item] for item in right} == pytest.approx(right, rel=0.035)


@pytest.mark.parametrize("options", ["", "--every week"])
def test_numbered_stores_stay_apart(run, options):
    rows = table(run("sales", f"numeric_store_product.csv {options}"))
    assert rows["Store", "Product"].rows() == [(1, 101), (1, 102), (2, 101), (2, 102)]


def test_a_missing_header_is_named_and_can_be_done_without(run):
    outcome = run("sales", "no_header.csv")
    assert "the header is missing" in outcome.err
    options = f"{offered(outcome)[0]} --by 'column 4' --count-rows --every day"
    found = by_item(run("sales", f"no_header.csv {options}"))
    assert found == pytest.approx({"rye": 2, "bun": 1}, rel=0.05)


def test_a_changing_stock_or_price_is_its_latest(run):
    assert by_item(run("sales", f"running_stock.csv {L} --on-hand stock"), "on_hand") == {"mug": 65}
    column, number = (
        run("sales", f"price_changes.csv {L} --price {price} --cost cost")
        for price in ("price", 4.5)
    )
    assert table(column).equals(table(number))


def test_stock_adds_up_and_blanks_are_none(run):
    both = run("sales", f"{ITEMS} stock_blank.csv --on-order 'due 1' --on-order 'due 2'")
    assert by_item(both, "on_order") == {"A1": 12, "B2": 10, "C3": 2}
    options = "--cover 7 --on-hand stock --on-order 'on order' --pack pack"
    a1, b2, _ = table(run("sales", f"{ITEMS} stock_blank.csv {options}"), 1).to_dicts()
    assert (a1["order"] % 6, 0 <= a1["order"] - (a1["stock_level"] - 10) < 6) == (0, True)
    assert b2["order"] == b2["stock_level"] - 25
    places = run("sales", f"{ITEMS} stock_two_locations.csv --cover 5 --on-hand stock")
    assert table(places)["on_hand", "order"].row(0) == (40, 0)


def test_a_lead_time_in_days_under_weekly_sales(run):
    outcome = run("sales", f"{ITEMS} stock_missing_item.csv --every week --lead-time 'lead days'")
    assert by_item(outcome, code=1)["B2"] == pytest.approx(136, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "right"),
    [
        (f"typo_in_value.csv {H} --status 'reason=worn, seized'", BASE),
        (f"blank_means_running.csv {H} --status failure_mode=wear,crack", BASE),
        ("two_columns.csv", BASE),
        ("life_table.csv --value year --count failed", (4.4069, 4.7804)),
        (f"left_named.csv {H} --count count --status event=Left", FOUND),
        (f"found_cracked.csv {H} --count count --status result=cracked", FOUND),
        (
            "numeric_codes.csv --value lower --upper upper --count count --status code=2,3",
            (1.0919, 695.05),
        ),
        (f"doa_counts.csv {HS} --count count", BASE),
        (f"flags_two_decimals.csv {H} --status event", BASE),
        (f"installed_on_as_of_day.csv {DATES}", BASE),
        (f"open_end_1900.csv {DATES}", BASE),
        (
            "state_table_inspected.csv --value 'Last Inspected' --upper 'State End Time' "
            "--status 'State F or S' --count 'Number in State'",
            TABLE,
        ),
        ("star_for_open_end.csv --value Start --upper End --count Freq", TABLE),
        (
            "years_only.csv --installed installed --removed removed --as-of 2026 --unit years",
            (1.5164, 49.06),
        ),
        ("start_stop_meter.csv --installed hours_on --removed hours_off --status status", BASE),
        (f"hhmm.csv {HS}", (3.3132, 918.07)),
        ("with_units.csv --value life --status status", BASE),
    ],
)
def test_lives_that_are_read(run, arguments, right):
    assert fit(run("lives", arguments)) == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "rights"),
    [
        (f"censored_column.csv {H}", [BASE, 20]),
        (f"censored_column.csv {H} --status censored", [BASE, None]),
        (f"typo_in_value.csv {H}", [BASE, 20]),
        (f"blank_means_running.csv {H}", [BASE, 8, 20]),
        ("column_c.csv --value x", [BASE, 12, 20]),
        ("event_log.csv --by component --status kind=failure --date date", [None, (4.241, 294.04)]),
        (f"by_mode.csv {HS} --by mode", [(2.7587, 1205.7), BASE]),
        ("running_lack_age.csv --value km --status status", [None, 8]),
        (f"failed_without_date.csv {DATES} --status status", [8, 5]),
        ("state_table.csv --value 'State End Time'", [BASE, 20]),
        ("negative_suspensions.csv", [BASE]),
    ],
)
def test_lives_that_stop_and_each_way_on(run, arguments, rights):
    """Each way gives a fit, or so many failures; None stands for one with a blank."""
    for way, right in zip(offered(run("lives", arguments)), rights, strict=True):
        if right is not None:
            outcome = run("lives", with_choice(arguments, way.replace("DATE", "2026-06-30")))
            if isinstance(right, int):
                assert (outcome.code, f"with {right} failures" in outcome.err) == (0, True)
            else:
                assert fit(outcome) == pytest.approx(right, rel=1e-4)


def test_each_mode_counts_the_other_units_as_running(run):
    scales = by_item(run("lives", f"by_mode.csv {HS} --mode mode"), "scale_estimate")
    assert scales == pytest.approx({"wear": 1205.7, "crack": 1071.7}, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (f"typo_in_value.csv {H} --status reason=worn,siezed", 2, "did you mean 'seized'"),
        (f"doa_counts.csv {HS} --count count", 0, "left out 40 failures at age zero"),
        (f"open_end_1900.csv {DATES}", 0, "column 'removed': '1900-01-01'"),
        ("state_table.csv --value 'State End Time'", 2, "'Number in State'"),
        ("failure_free_period.csv --family weibull3", 2, "unknown family 'weibull3'"),
        ("negative_suspensions.csv", 2, "which no life can be"),
    ],
)
def test_what_is_said_of_lives(run, arguments, code, said):
    outcome = run("lives", arguments)
    assert (outcome.code, said in outcome.err) == (code, True)


def test_the_advice_for_no_failure_gives_an_age(run):
    advice = table(run("lives", f"all_running.csv {HS}"), 1)["message"][0]
    outcome = run("lives", f"all_running.csv {HS} {advice[advice.index('--') :]}")
    assert table(outcome)["x"][0] == pytest.approx(698.1, abs=0.05)
