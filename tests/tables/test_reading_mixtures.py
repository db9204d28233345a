"""Files that mix in what is no sale or no life: each stops or is read, and its advice is run."""

import datetime
import io
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from advice import offered, outcomes, taken, with_choice
from numpy.testing import assert_allclose, assert_array_equal

import drofast as dr
from drofast._tables.advice import ReadingError

DAYS = [str(day) for day in np.datetime64("2025-03-03") + np.arange(8)]
LOG = {"value": "qty", "by": "item", "every": "day"}
PLAN = "plan in.csv --value qty --by item --service-level 95%"
MONTHS = ["Jan 2025", "Feb 2025", "Mar 2025", "Apr 2025", "May 2025", "Jun 2025"]
MUG, BOWL, RAKE = np.array([[9, 12, 10, 14, 11, 13], [5, 4, 6, 7, 5, 8], [20, 25, 22, 21, 27, 23]])
BELTS = [466, 628, 357, 522, 407, 510]


def as_csv(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def write(tmp_path):
    def write(*rows):
        (tmp_path / "in.csv").write_text(as_csv(*rows))
        return tmp_path / "in.csv"

    return write


def stop_of(read, **options):
    with pytest.raises(ReadingError) as stop:
        read(**options)
    return stop.value


def says(table, text):
    return any(text in note for note in table.notes)


def ages(table):
    return [sorted(row[~np.isnan(row)]) for row in table.values]


def test_parts_with_different_lives_are_not_pooled():
    bearings = [10 * age for age in BELTS]
    table = {"Part": ["belt"] * 6 + ["bearing"] * 6, "hours": BELTS + bearings}
    apart, pooled = outcomes(partial(dr.read_lives, table), {"value": "hours"}, {})
    assert (apart.keys, ages(apart)) == (["belt", "bearing"], [sorted(BELTS), sorted(bearings)])
    assert ages(pooled) == [sorted(BELTS + bearings)]


def test_parts_with_like_lives_are_pooled_with_a_note():
    table = {"Part": ["front", "rear"] * 3, "hours": BELTS}
    found = dr.read_lives(table, value="hours")
    assert ages(found) == [sorted(BELTS)]
    assert says(found, "by=['Part']")


def test_one_part_does_not_end_the_life_of_another():
    log = {"date": DAYS[:4], "asset": ["a"] * 4, "Component": ["belt", "filter"] * 2}
    options = {"unit_id": "asset", "date": "date", "as_of": DAYS[6]}
    apart, _ = outcomes(partial(dr.read_lives, log), options, {})
    assert (apart.keys, ages(apart)) == (["belt", "filter"], [[2, 4], [2, 3]])


@pytest.mark.parametrize("status", [None, "type=CM"])
@pytest.mark.parametrize("word", ["CAN", "Cancelled"])
def test_cancelled_work_renews_nothing(word, status):
    log = {"date": DAYS[:5], "asset": ["a"] * 5, "type": ["CM", "CM", "CM", "PM", "CM"]}
    log["status"] = ["CLOSE", word, "CLOSE", "CLOSE", "CLOSE"]
    options = {"unit_id": "asset", "date": "date", "as_of": DAYS[7], "status": status}
    found = outcomes(partial(dr.read_lives, log), options, {})[0]
    assert_array_equal(found.values, [[2, 1, 1, 3]])
    assert_array_equal(found.censored, [[False, True, False, True]])
    stop = stop_of(partial(dr.read_lives, log), **options | {"status": "status=close"})
    assert stop.choices[0].options == {"where": f"status!={word.lower()}"}


def test_a_column_of_the_ages_units():
    table = {
        "age": [48, 3, 96, 5],
        "age unit": ["hours", "Days", "h", "days"],
        "from": [0, 1, 0, 0],
    }
    read = partial(dr.read_lives, table, entry="from")
    hours, days, apart, _ = outcomes(read, {"value": "age"}, {})
    assert_allclose(hours.values, [[48, 72, 96, 120]])
    assert_allclose(days.values, [[2, 3, 4, 5]])
    assert hours.entry[0, 1] == 24
    assert not says(hours, "not used")
    assert ages(apart)[0] == [48]


def test_each_part_may_have_its_own_unit():
    table = {"part": list("aabb"), "age": [48, 96, 3, 5], "uom": ["hours"] * 2 + ["days"] * 2}
    assert ages(dr.read_lives(table, value="age", by="part")) == [[48, 96], [3, 5]]


def test_a_status_called_cens_is_questioned():
    table = {"time": BELTS, "cens": [1, 0, 0, 0, 0, 0]}
    found = dr.read_lives(table, value="time", status="cens")
    assert found.censored.sum() == 5
    assert says(found, "censored='cens'")
    assert dr.read_lives(table, value="time", censored="cens").censored.sum() == 1


def orders(numbered):
    rows = [["order", "status", "cancelled at", "date", "item", "qty"]]
    for at, day in enumerate(DAYS):
        state, when = ("voided", day) if at == 3 else ("paid", "")
        name = f"#{at}" * numbered
        rows += [[name, state, when, day, "mug", 1], [name, "", "", DAYS[0], "mug", 10]]
    return rows


@pytest.mark.parametrize("where", ["status=paid", "status!=voided", "cancelled at="])
def test_a_status_on_an_orders_first_line_holds_for_all(write, where):
    assert np.nansum(dr.read_history(write(*orders(True)), **LOG, where=where).values) == 77


def test_first_lines_can_still_be_picked(write):
    history = dr.read_history(write(*orders(True)), **LOG, where="status!=", exclude="cancelled at")
    assert_array_equal(history.values, [[1] * 8])


def test_without_order_numbers_filling_down_is_offered(write):
    read = partial(dr.read_history, write(*orders(False)))
    assert 77 in [np.nansum(each.values) for each in outcomes(read, LOG, {})]
    assert says(read(**LOG, where="status=paid"), "fill_down='status'")


def test_advice_counts_the_other_values_and_offers_the_plain_sales():
    states = ["completed"] * 5 + ["cancelled", "sample", "sample"]
    read = partial(
        dr.read_history, {"date": DAYS, "item": ["a"] * 8, "qty": [1] * 8, "status": states}
    )
    assert "other values are 'completed' (5), 'sample' (2)" in stop_of(read, **LOG).text
    assert [np.nansum(each.values) for each in outcomes(read, LOG, {})] == [7, 5, 8]


def test_a_ledgers_goods_issues_and_their_reversals(command):
    moves = [(261, -9), (262, 1), (311, -4)]
    rows = [[day, "mug", code, qty] for day in DAYS for code, qty in moves]
    content, call = as_csv(["date", "item", "BwA", "qty"], *rows), f"{PLAN} --every day"
    for every in ("day", "row"):
        assert offered(command(f"{PLAN} --every {every}", content)) == ["--negate"]
    way = offered(command(f"{call} --negate"))[0]
    assert "64 are in the history" in command(with_choice(f"{call} --negate", way)).err


def test_advice_says_when_it_replaces_a_flag(command):
    content = as_csv(["date", "item", "qty"], *zip(MONTHS, ["mug"] * 6, MUG, strict=True))
    (way,) = offered(command(f"{PLAN} --every day", content))
    assert way == "--every month in place of --every"
    assert "all 69 units" in command(with_choice(f"{PLAN} --every day", way)).err


def test_orders_in_advance_are_no_history():
    today = np.datetime64(datetime.date.today())
    days = today + np.r_[np.repeat(np.arange(-30, 0), 4), 4, 6, 11]
    read = partial(dr.read_history, {"date": days})
    past, whole = outcomes(read, {"count_rows": True, "every": "day"}, {})
    assert_array_equal(past.values, [[4] * 30])
    assert (past.periods[-1], whole.periods[-1]) == (today - 1, today + 11)


@pytest.mark.parametrize(
    "marks", [["Actual"] * 4 + ["Forecast"] * 2, ["Ist", "", "", "", "Plan", ""]]
)
@pytest.mark.parametrize("order", [1, -1])
def test_forecasts_are_left_out(write, marks, order):
    header = [["", *marks], ["item", *MONTHS]][::order]
    history = dr.read_history(write(*header, ["mug", *MUG], ["bowl", *BOWL]))
    assert_array_equal(history.values, [MUG[:4], BOWL[:4]])
    assert says(history, "May 2025")


@pytest.mark.parametrize("lone_first", [True, False])
@pytest.mark.parametrize("order", [1, -1])
def test_subtotals_of_which_one_has_a_single_item(write, lone_first, order):
    kitchen = [["kitchen", *MUG + BOWL], ["mug", *MUG], ["bowl", *BOWL]][::order]
    garden = [["garden", *RAKE], ["rake", *RAKE]][::order]
    rows = garden + kitchen if lone_first else kitchen + garden
    history = dr.read_history(write(["item", *MONTHS], *rows, ["Total", *MUG + BOWL + RAKE]))
    assert sorted(history.keys) == ["bowl", "mug", "rake"]


def test_two_equal_items_are_no_subtotal(write):
    rows = [["cup", *MUG], ["lid", *MUG], ["bowl", *BOWL], ["shop", *2 * MUG + BOWL]]
    assert dr.read_history(write(["item", *MONTHS], *rows)).keys == ["cup", "lid", "bowl"]


def test_rows_that_double_the_grand_total_stop(write):
    rows = [["a", *MUG], ["mug", *MUG], ["b", *BOWL], ["bowl", *BOWL], ["Total", *MUG + BOWL]]
    read = partial(dr.read_history, write(["item", *MONTHS], *rows))
    items, everything = outcomes(read, {}, {"where": "item!=a,b"})
    assert (items.keys, len(everything.keys)) == (["mug", "bowl"], 4)


@pytest.mark.parametrize("years", ["2023/24 2024/25", "FY23-24 FY24-25", "2023/2024 2024/2025"])
@pytest.mark.parametrize("date", [None, "Year"])
def test_fiscal_years_beside_months(write, years, date):
    first, second = years.split()
    months = [f"{datetime.date(2000, n % 12 + 1, 1):%b}" for n in range(3, 15)]
    rows = ["mug", first, *range(20, 32)], ["mug", second, *range(32, 44)]
    history = dr.read_history(write(["item", "Year", *months], *rows), date=date)
    assert_array_equal(history.values, [range(20, 44)])
    assert str(history.periods[0]) == "2023-04-01"
    with pytest.raises(ReadingError, match="spans two years"):
        dr.read_history(write(["item", "Year", *months[9:], *months[:9]], *rows))


@pytest.mark.parametrize("order", [1, -1])
def test_units_beside_revenue(write, order):
    rows = []
    for item, sold in (("mug", MUG), ("bowl", BOWL)):
        first, second = [["Units", *sold], ["Revenue", *9.5 * sold]][::order]
        rows += [[item, *first], ["", *second]]
    read = partial(dr.read_history, write(["Product", "Values", *MONTHS], *rows))
    options = taken({}, stop_of(read).choices[0], {})
    if order == -1:
        options = taken(options, stop_of(read, **options).choices[0], {})
    history = read(**options)
    assert history.keys == ["mug", "bowl"]
    assert_array_equal(history.values, [MUG, BOWL])


@pytest.mark.parametrize("absent", [None, "zero"])
def test_odd_cells_are_unknown_and_never_zero(write, absent):
    rows = ["mug", 9, "#REF!", "2 pcs", 4, 5, 6], ["bowl", 1, 2, "closed", 4, 5, 6]
    read = partial(dr.read_history, write(["item", *MONTHS], *rows), absent=absent)
    assert "'closed' is not a number" in stop_of(read).text
    (history,) = outcomes(read, {}, {})
    assert_array_equal(history.values, [[9, np.nan, 2, 4, 5, 6], [1, 2, np.nan, 4, 5, 6]])
    assert says(history, "line 2, column 'Feb 2025': '#REF!'")
    assert not says(history, "empty cells")


def test_odd_cells_among_lives():
    table = {"hours": ["400", "#VALUE!", "lost", "500"], "until": ["450", "300", "300", "550"]}
    (found,) = outcomes(partial(dr.read_lives, {"hours": table["hours"]}), {"value": "hours"}, {})
    assert ages(found) == [[400, 500]]
    # Without its lower end, a row would pass for a unit that was found failed.
    with pytest.raises(ReadingError, match="'#VALUE!' is not a number"):
        dr.read_lives(table, value="hours", upper="until")


def test_a_total_column_is_in_the_balance():
    history = dr.read_history({"day": DAYS[:6], "mug": MUG, "bowl": BOWL, "Total": MUG + BOWL})
    assert history.balance == {"in the file": 208, "in the history": 104, "totals": 104}


@pytest.mark.parametrize(
    ("saved", "given", "meant"),
    [
        ("--service-level 95%", "--fill-rate 80%", "--fill-rate 80%"),
        ("--fill-rate 80%", "--overage 1 --underage 30", "--overage 1 --underage 30"),
        ("--overage 1 --underage 2", "--underage 30", "--overage 1 --underage 30"),
        ("--fill-rate 90% --lead-time 1 --review 1", "--cover 4", "--fill-rate 90% --cover 4"),
        ("--fill-rate 90% --cover 4", "--lead-time 1", "--fill-rate 90% --lead-time 1"),
    ],
)
def test_an_option_on_the_line_replaces_its_saved_rivals(command, saved, given, meant):
    content = as_csv(["item", *MONTHS], ["mug", *MUG])
    first = command(f"plan in.csv {saved} --save-settings s.toml", content)
    stored = Path("s.toml").read_text()
    outcome = command(f"plan in.csv --settings s.toml {given}")
    assert outcome.code == 0, outcome.err
    assert first.out != outcome.out == command(f"plan in.csv {meant}").out
    assert pl.read_csv(io.StringIO(outcome.out))["order"][0] > 0
    assert Path("s.toml").read_text() == stored
