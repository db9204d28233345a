"""The commands `plan` and `replay`."""

import io
import zipfile
from pathlib import Path

import polars as pl
import pytest

SALES = Path(__file__).parents[1] / "data/sales"
LONG = "--value qty --by item"


@pytest.fixture
def planned(command):
    def run(name, options="", target="--service-level 95%"):
        outcome = command(f"plan in.csv {target} {options}", (SALES / f"{name}.csv").read_text())
        assert outcome.code == 0, outcome.err
        return {row["item"]: row for row in pl.read_csv(io.StringIO(outcome.out)).to_dicts()}

    return run


@pytest.mark.parametrize("level", ["90%", "95%"])
def test_one_bulk_sale(planned, level):
    mug = planned("bulk_order", f"{LONG} --every day", f"--service-level {level}")["mug"]
    assert 6 <= mug["stock_level"] <= 8
    assert "one large sale" in mug["flags"]


@pytest.mark.parametrize(
    ("name", "options", "date"),
    [
        ("discontinued", "", "09"),
        ("discontinued_blank", "", "09"),
        ("discontinued_long", LONG, "08"),
    ],
)
def test_a_discontinued_item(planned, name, options, date):
    rows = planned(name, options)
    assert f"last sale in the month from 2025-{date}-01" in rows["old"]["flags"]
    assert rows["bolt"]["flags"] is None
    assert name != "discontinued" or rows["old"]["order"] == 0
    assert planned(name, f"{options} --absent zero")["old"]["order"] == 0


def test_anothers_spikes_do_not_lift_a_steady_item(planned):
    assert 106 <= planned("pivot_blank_zero", "--absent zero")["bolt"]["order"] <= 109


def test_an_empty_shelf_and_a_long_lead_time(planned):
    waits, lost = (
        planned("lead_time_empty_shelf", f"{LONG} --lead-time 2w --on-hand 0 {unmet}")["milk"]
        for unmet in ("", "--unmet lost")
    )
    assert "short from 2025-12-01, delivery 2025-12-15" in waits["flags"]
    assert waits["order"] - lost["order"] == pytest.approx(140, abs=12)


def test_an_order_has_the_decimals_of_the_data(planned, command):
    order = planned("fractional", "--value kg --by item")["saffron"]["order"]
    assert 0 < order == round(order, 9)
    outcome = command("plan in.csv --fill-rate 90% --on-hand 0.1", "kg\n" + "1.25\n0.7\n2.15\n" * 4)
    assert len(outcome.out.splitlines()[1].split(",")[1]) <= len("1.25")


def test_one_periods_costs_with_a_lead_time_point_to_holding(command):
    content = (SALES / "lead_time_empty_shelf.csv").read_text()
    timed = command(f"plan in.csv {LONG} --overage 1 --underage 9 --lead-time 2", content)
    covered = command(f"plan in.csv {LONG} --overage 1 --underage 9 --cover 3")
    assert "--holding" in timed.err
    assert "--holding" not in covered.err
    assert timed.out.splitlines()[1].split(",")[:4] == covered.out.splitlines()[1].split(",")[:4]


def test_the_workbook_has_kept_columns_round_numbers_and_notes(command):
    Path("items.csv").write_text("item,supplier,unit cost,due 1,due 2\nmilk,007 Dairy,1.255,,12\n")
    options = "--items items.csv --keep supplier,date --cost 'unit cost' --arriving 'due 1,due 2'"
    options += " --on-hand 9"
    outcome = command(
        f"plan in.csv {LONG} --holding 1 --shortage 9 --lead-time 2 {options} -o o.xlsx",
        (SALES / "lead_time_empty_shelf.csv").read_text(),
    )
    assert outcome.code == 0, outcome.err
    sheets = pl.read_excel("o.xlsx", sheet_id=0)
    row = sheets["Sheet1"].row(0, named=True)
    assert (row["supplier"], row["date"], row["on_order"]) == ("007 Dairy", "2025-11-30", 12)
    assert (row["forecast"], str(row["arrives"])) == (30, "2025-12-03")
    assert row["order_value"] == round(1.255 * row["order"], 2)
    assert any("is lost" in note for note in sheets["Notes"].to_series())
    assert b'formatCode="0.0%"' in zipfile.ZipFile("o.xlsx").read("xl/styles.xml")


def test_a_replay_reports_both_rules(command):
    outcome = command(
        f"replay in.csv {LONG} --lead-time 2 --holding 1 --shortage 9 "
        "--start 2025-11-17 --plot p.png",
        (SALES / "lead_time_empty_shelf.csv").read_text(),
    )
    assert outcome.code == 0, outcome.err
    assert "replayed from 2025-11-17 to 2025-11-30" in outcome.err
    assert "of average sales (over the last 28): fill rate 100.0%, mean stock 0.0" in outcome.err
    row = pl.read_csv(io.StringIO(outcome.out)).row(0, named=True)
    assert (row["fill_rate"], row["mean_demand"]) == (1, 10)
    assert row["cost"] == row["mean_stock"]
    assert Path("p.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--lead-time -1", "--lead-time must be zero or more"),
        ("--lead-time 2 --cover 3", "--cover is the lead time plus"),
        ("--arriving 3,-1", "--arriving must be zero or more"),
        ("--holding 1 --shortage 2", "and not both"),
        ("--keep colour", "colour"),
    ],
)
def test_impossible_options_are_named(command, options, words):
    content = (SALES / "lead_time_empty_shelf.csv").read_text()
    outcome = command(f"plan in.csv {LONG} --fill-rate 0.9 {options}", content)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_what_is_not_known_of_an_item_stays_empty(command):
    Path("items.csv").write_text("item,stock,lead,cost\nbolt,5,2,\nnut,,3,1\nold,0,3,2\n")
    options = "--items items.csv --on-hand stock --lead-time lead --cost cost --fill-rate 0.9"
    outcome = command(
        f"plan in.csv {LONG} {options}", (SALES / "discontinued_long.csv").read_text()
    )
    bolt, nut, old = pl.read_csv(io.StringIO(outcome.out)).to_dicts()
    assert (bolt["order"] > 0, bolt["order_value"], old["order_value"]) == (
        True,
        None,
        2 * old["order"],
    )
    assert (nut["order"], nut["on_hand"], nut["arrives"]) == (None, None, None)
    assert "an order takes 2 to 3 months" in outcome.err
