"""The options that complete a reading, the formats of other libraries, and the limits."""

import datetime
import io
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
from advice import outcomes
from numpy.testing import assert_allclose, assert_array_equal

import drofast as dr
from drofast._tables import sources

DAYS = pd.date_range("2026-03-02", periods=14)
SALES = pd.DataFrame({"date": DAYS, "item": "rye", "qty": range(5, 19)})
LOG, FLAGS = {"value": "qty", "by": "item"}, "--value qty --by item --fill-rate 0.9"
WEEKS = SALES.assign(date=pd.date_range("2026-03-02", periods=14, freq="7D"))


@pytest.fixture
def write(tmp_path):
    def write(text, name="in.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def column(outcome, name):
    assert outcome.code == 0, outcome.err
    return pl.read_csv(io.StringIO(outcome.out))[name].to_list()


def test_files_with_other_columns_and_a_folder_are_one_table(write, tmp_path):
    paths = [
        write("sku,2026-01,2026-02\na,1,2\nb,5,6\n", "1.csv"),
        write("SKU;2026-04;2026-03\nb;8;7\na;4;3\n", "2.csv"),
    ]
    for source in (paths, tmp_path):
        assert_array_equal(dr.read_history(source).values, [[1, 2, 3, 4], [5, 6, 7, 8]])
    with pytest.raises(ValueError, match="given twice"):
        dr.read_history([tmp_path, paths[0]])
    with pytest.raises(ValueError, match=r"line 2 of .*3\.csv.*'x' is not a number"):
        dr.read_history([*paths, write("sku,2026-05,2026-06\na,x,1\n", "3.csv")])


def test_a_row_of_numbers_is_never_a_repeated_header(write):
    history = dr.read_history(write("sku,1,2,3,4\na,9,2,3,4\nb,1,2,3,4\n"))
    assert_array_equal(history.values, [[9, 2, 3, 4], [1, 2, 3, 4]])


def test_an_output_never_lands_on_one_of_a_folders_files(command):
    Path("sales").mkdir()
    SALES.to_csv("sales/a.csv", index=False)
    assert "also the input" in command(f"plan sales {FLAGS} -o sales/a.csv").err
    assert "also the input" in command(f"plan sales {FLAGS} --save-settings sales/a.csv").err


def test_conditions_add_up_and_must_match():
    sales = SALES.assign(shop=["N", "s"] * 7, till=[1.0] * 10 + [2.0] * 4)
    read = partial(dr.read_history, sales, **LOG, every="day")
    assert read(where=["shop=n", "till!=2"]).balance == {
        "in the file": 161, "in the history": 45, "shop is not n": 84, "till is 2": 32,
    }  # fmt: skip
    assert read(where={"shop": ["N", "S"]}).balance["in the history"] == 161
    for wrong in ("shop=N,W", "shop!=W"):
        with pytest.raises(ValueError, match="never holds 'w'"):
            read(where=wrong)


@pytest.mark.parametrize(
    "clutter",
    [
        {"business unit": ["retail", "trade"] * 7},
        {"served": ["draft", "bottle"] * 7},
        {"eat": ["in", "out"] * 7},
        {"customer": ["Returning", "New"] * 7},
        {"status": ["completed", "shipped"] * 7},
        {"uom": ["Each", "EA"] * 7},
        {"stock": [3, 0] * 7},
        {"ship date": DAYS + pd.Timedelta(days=2)},
    ],
    ids=lambda each: next(iter(each)),
)
def test_harmless_columns_are_listed_and_change_nothing(clutter):
    history = dr.read_history(SALES.assign(**clutter), **LOG, every="day")
    assert_array_equal(history.values, [SALES.qty])
    assert f"not used: {next(iter(clutter))!r}" in history.notes[0]


@pytest.mark.parametrize(
    "marks",
    [
        {"state": ["paid", "wc-refunded"]},
        {"is_void": ["no", "yes"]},
        {"Cancelled at": [None, "2026-04-01 10:00"]},
        {"type": ["Sale", "Purchase"]},
        {"remark": ["", "Cancelled by customer"]},
    ],
    ids=lambda each: next(iter(each)),
)
def test_rows_that_are_no_sales_stop_however_they_are_marked(marks):
    log = pd.concat([SALES, SALES]).assign(**{k: np.repeat(v, 14) for k, v in marks.items()})
    without, *alike, ignored = outcomes(partial(dr.read_history, log), LOG | {"every": "day"}, {})
    for history in alike:
        assert_array_equal(history.values, without.values)
    assert_array_equal([without.values[0], ignored.values[0]], [SALES.qty, 2 * SALES.qty])


def test_units_from_a_column_or_a_mapping():
    sales = SALES.assign(size=[1, 12] * 7, uom=["each", "tray"] * 7)
    read, right = partial(dr.read_history, sales), [SALES.qty * sales["size"]]
    assert_array_equal(read(**LOG, units="size", exclude="uom").values, right)
    assert_array_equal(outcomes(read, LOG, {"units": "tray=12"})[0].values, right)
    with pytest.raises(ValueError, match="never holds 'box'"):
        read(**LOG, units={"tray": 12, "box": 6})


def test_a_second_table_says_when_there_was_stock(write):
    right = [[False] * 3 + [True] * 2 + [False] * 9]
    levels = pd.DataFrame({"date": DAYS[[0, 3, 5]], "item": "rye", "on hand": [9, 0, 4]})
    assert_array_equal(dr.read_history(SALES, **LOG, in_stock=levels).censored, right)
    header = "sku,2026-01,2026-02,2026-03\n"
    history = dr.read_history(
        write(f"{header}a,5,0,6\nb,7,8,9\n"),
        in_stock=write(f"{header}b,yes,yes,no\na,yes,no,yes\n", "stock.csv"),
    )
    assert_array_equal(history.censored, [[0, 1, 0], [0, 0, 1]])


def test_two_regular_calendars_stop():
    sales = {"month": [f"{month}/1/2025" for month in range(1, 13)], "qty": range(12)}
    found = outcomes(partial(dr.read_history, sales), {"value": "qty"}, {})
    assert [history.every for history in found] == ["day", "month"]


def test_periods_of_zeros_for_every_item_may_be_the_future(write):
    months = ",".join(f"2026-{month:02}" for month in range(1, 11))
    path = write(f"sku,{months}\na,{'50,55,' * 4}0,0\nb,{'20,24,' * 4}0,0\n")
    found = outcomes(partial(dr.read_history, path), {}, {})
    assert [history.values.shape[1] for history in found] == [8, 10]


def test_rows_out_of_order_are_not_planned_in_the_files_order():
    sales = {"week": range(14, 0, -1), "qty": range(14)}
    by_week, as_filed = outcomes(partial(dr.read_history, sales), {"value": "qty"}, {})
    assert_array_equal([by_week.values[0, ::-1], as_filed.values[0]], [range(14)] * 2)


def test_a_whole_week_53_is_not_added_to_the_next():
    weeks = [f"2025-W{n}" for n in range(49, 54)] + [f"2026-W0{n}" for n in range(1, 4)]
    assert_array_equal(dr.read_history({"week": weeks, "qty": [70] * 8}).values, [[70] * 8])


def test_stock_per_place_is_its_latest_and_adds_up():
    log = pd.concat(
        [SALES.assign(store=1, stock=range(30, 16, -1)), SALES.assign(store=2, stock=5)]
    )
    for rows in (log, log[::-1]):
        assert dr.read_history(rows, **LOG, every="day", per_item="stock").per_item["stock"] == 22
    suppliers = {"item": ["rye"] * 2, "supplier": ["N", "S"], "stock": [9, 9]}
    assert dr.read_history(SALES, **LOG, per_item="stock", items=suppliers).per_item["stock"] == 9


def test_a_lead_time_states_its_unit(command):
    WEEKS.assign(lead=14, lead_weeks=2, wait="14 days").to_csv("in.csv", index=False)
    call = f"plan in.csv {FLAGS} --lead-time"
    right = column(command(f"{call} 2"), "order")
    unstated, days = command(f"{call} lead"), "--lead-time-unit days"
    assert f"took 'lead' for weeks; give {days}" in unstated.err
    assert column(unstated, "order") == column(command(f"{call} 14"), "order")
    for options in (f"lead {days}", "lead_weeks", "wait"):
        assert column(command(f"{call} {options}"), "order") == right
    assert "says that it is in weeks" in command(f"{call} lead_weeks {days}").err


@pytest.mark.parametrize(
    "repeated",
    ["--every day --every week", "--pack 2 --pack 3", "-o a.csv -o b.csv", "--fill-rate 0.8"],
)
def test_an_option_that_cannot_add_up_may_not_be_repeated(command, repeated):
    outcome = command(f"plan in.csv {FLAGS} {repeated}", SALES.to_csv(index=False))
    assert (outcome.code, "is given 2 times" in outcome.err) == (2, True)


def test_settings_serve_next_weeks_file(command):
    """Its dates alone could be read in two ways, and none of its rows was cancelled."""
    sales = SALES.assign(date=DAYS.strftime("%d/%m/%Y"), status=["void", *["paid"] * 13])
    call = f"plan in.csv {FLAGS} --where status!=void --on-hand 1 --save-settings s.toml"
    assert command(call, sales.to_csv(index=False)).code == 0
    later = command("plan in.csv --settings s.toml --on-hand 3", sales[1:9].to_csv(index=False))
    assert (column(later, "covers_from"), column(later, "on_hand")) == (["2026-03-11"], [3])
    both = command("plan in.csv --settings s.toml --where qty!=6", sales.to_csv(index=False))
    assert "5 (status is void), 6 (qty is 6)" in both.err


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("version = 2", "upgrade drofast"),
        ("by = 'item'", "has no version"),
        ("version = 1\nevry = 'day'", "did you mean 'every'"),
        ("version = 1\noutput = 'in.csv'", "no option 'output'"),
        ("version = 1\nevery = ['day', 'week']", "must be one value"),
        ("version =", "not valid TOML"),
    ],
)
def test_wrong_settings(command, content, said):
    Path("s.toml").write_text(content)
    outcome = command(f"plan in.csv {FLAGS} --settings s.toml", SALES.to_csv(index=False))
    assert (outcome.code, said in outcome.err) == (2, True)


def test_replacement_takes_a_life_table_as_it_takes_its_arrays():
    lives = {
        "part": list("aaaaabbbb"),
        "hours": [410, 620, 700, 835, 1000, 30, 45, 52, 60],
        "state": list("FFFFSFFFS"),
        "units": [1, 2, 1, 1, 6, 1, 1, 3, 2],
    }
    found = dr.read_lives(lives, value="hours", by="part", status="state", count="units")
    plain = [
        dr.replacement(
            lives["hours"][rows], 1, cost, counts=lives["units"][rows],
            censored=[state == "S" for state in lives["state"][rows]],
        ).x
        for rows, cost in ((slice(5), 10), (slice(5, 9), 20))
    ]  # fmt: skip
    assert_allclose(dr.replacement(found, 1, pd.Series({"b": 20, "a": 10})).x, plain)
    with pytest.raises(ValueError, match="omit censored"):
        dr.replacement(found, 1, 10, censored=found.censored)


def test_an_event_log_by_meter():
    """A truck's latest reading, whatever the part, ends the lives that still run."""
    log = {
        "truck": [7, 7, 7, 7, 7],
        "part": ["belt", "pump", "belt", "belt", "pump"],
        "km": [100, 150, 400, 900, 1000],
        "why": ["new", "new", "failure", "planned", "failure"],
    }
    found = dr.read_lives(log, value="km", unit_id="truck", by="part", status="why=failure")
    assert_array_equal(found.values, [[300, 500, 100], [np.nan, 850, np.nan]])
    assert_array_equal(found.censored[0], [False, True, True])


@pytest.mark.parametrize(
    ("columns", "option"),
    [
        ({"l": [0, 0, 30, 40], "u": [20, 25, np.inf, 60]}, "upper='u'"),
        ({"l": [10, 20, 30, 40], "entry": [0, 5, 20, 0]}, "entry='entry'"),
        ({"l": [10, 20, 30, 40], "Number in State": [1, 4, 2, 9]}, "count='Number in State'"),
    ],
)
def test_unused_bounds_and_counts_stop(columns, option):
    with pytest.raises(ValueError, match=option):
        dr.read_lives(columns, value="l")


def test_counts_of_failures_beside_those_inspected():
    table = {"hours": [10, 20], "inspected": [9, 7], "failed": [2, 5]}
    found, _ = outcomes(partial(dr.read_lives, table), {"value": "hours", "count": "failed"}, {})
    assert_array_equal(found.values, [[-np.inf, -np.inf, 10, 20]])
    assert_array_equal([found.upper[0], found.counts[0]], [[10, 20, np.nan, np.nan], [2, 5, 7, 2]])


def test_a_machines_total_hours_are_no_lives(rng):
    gaps = rng.integers(50, 400, (4, 4))
    total = gaps.cumsum(axis=1)
    log = {"hours": total.ravel(), "status": list("FFFS") * 4}
    options = {"value": "hours", "status": "status"}
    by_id = outcomes(partial(dr.read_lives, log | {"id": np.repeat(range(4), 4)}), options, {})[0]
    assert_array_equal(by_id.values.reshape(4, 4)[:, :3], gaps[:, 1:])
    spans = outcomes(partial(dr.read_lives, log | {"t0": (total - gaps).ravel()}), options, {})
    assert any(np.array_equal(each.values[0], gaps.ravel()) for each in spans)


def test_the_numbers_in_work_orders_are_no_lives():
    orders = {"asset": ["P1", "P2"] * 3, "done": DAYS[[0, 1, 4, 7, 9, 13]], "labour": range(2, 8)}
    orders["work type"] = ["PM", "PM", "CM", "PM", "CM", "CM"]
    found = outcomes(partial(dr.read_lives, orders), {}, {})[0]
    lives = sorted(zip(found.values[0], found.censored[0], strict=True))
    assert lives == [(0, True), (4, False), (4, True), (5, False), (6, False), (6, True)]


def test_kinds_of_part_may_be_called_anything():
    lives = {"left": [410, 620, 700], "right": [530, 380, 990], "pump": [90, 35, 160]}
    assert_array_equal(dr.read_lives(lives).values, list(lives.values()))


def test_a_week_may_be_filed_under_its_last_day():
    ending = WEEKS.assign(date=WEEKS.date + pd.Timedelta(days=6))
    history = dr.read_history(ending.rename(columns={"date": "Week ending"}), **LOG)
    assert_array_equal(history.periods, dr.read_history(WEEKS, **LOG).periods)
    assert "week's first day" in dr.read_history(ending, **LOG).notes[1]


def test_a_row_without_its_year_belongs_to_none(write):
    rows = "".join(f"a,{year},1,2,3,4\n" for year in [*range(2014, 2026), ""])
    history = dr.read_history(write(f"sku,year,Q1,Q2,Q3,Q4\n{rows}"))
    assert (str(history.periods[0]), history.balance["undated rows"]) == ("2014-01-01", 10)


def test_stamps_at_a_fixed_offset_and_arrow_dates(tmp_path):
    india = SALES.assign(date=pd.to_datetime(DAYS.strftime("%Y-%m-%dT02:00+05:30")))
    india.to_parquet(path := tmp_path / "a.parquet")
    arrow = pd.read_parquet(path, dtype_backend="pyarrow")
    for source in (path, india, pa.Table.from_pandas(india), arrow):
        own, utc = (dr.read_history(source, **LOG, time_zone=zone) for zone in (None, "UTC"))
        assert (str(own.periods[0]), str(utc.periods[0])) == ("2026-03-02", "2026-03-01")
    SALES.assign(date=DAYS.date).to_parquet(path)
    history = dr.read_history(pd.read_parquet(path, dtype_backend="pyarrow"), **LOG)
    assert (history.periods[0], history.values.sum()) == (datetime.date(2026, 3, 2), 161)


def workbook(path, quantities, **cells):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["date", *DAYS.strftime("%F")])
        sheet.write_column("C1", ["qty", *quantities])
        for name, cell in cells.items():
            sheet.write(name, cell)
    return path


def test_a_formulas_placeholder_is_no_sale(tmp_path):
    with pytest.raises(ValueError, match=r"'C2'.*no stored value"):
        dr.read_history(workbook(tmp_path / "a.xlsx", ["=6*2"] * 14), value="qty")


@pytest.mark.parametrize("far", ["Z1048576", "XFD20", "XFD1048576"])
def test_a_far_cell_is_named_and_blank_columns_make_no_noise(tmp_path, capfd, caplog, far):
    history = dr.read_history(workbook(tmp_path / "a.xlsx", SALES.qty, **{far: "x"}), value="qty")
    assert_array_equal(history.values, [SALES.qty])
    assert (far in history.notes[1], capfd.readouterr().err, caplog.text) == (True, "", "")


def test_cells_strewn_over_a_sheet_are_refused(tmp_path):
    strewn = {f"XFD{5000 * n}": "x" for n in range(1, 200)}
    with pytest.raises(ValueError, match="as far as 'XFD995000'"):
        dr.read_history(workbook(tmp_path / "a.xlsx", SALES.qty, **strewn), value="qty")


def test_a_header_longer_than_any_cell_may_be(write, rng):
    sales = rng.poisson(5, (3, 3000))
    header = ",".join(f"{'long name ' * 5}{n}" for n in range(3000))
    rows = (f"2026-03-0{day},{','.join(map(str, row))}" for day, row in enumerate(sales, 1))
    assert_array_equal(dr.read_history(write("\n".join([f"day,{header}", *rows]))).values, sales.T)
    with pytest.raises(ValueError, match="over 100,000 columns"):
        dr.read_history(write("a," * 120_000 + "\n" + "1," * 120_000))


def test_a_large_files_status_is_still_looked_at(write, monkeypatch):
    monkeypatch.setattr(sources, "_LARGE_TEXT", 0)
    monkeypatch.setattr(sources, "_HEAD_BYTES", 3000)
    log = pd.concat([SALES] * 20).assign(id=range(280), status=["paid"] * 279 + ["void"])
    read = partial(dr.read_history, write(log.to_csv(index=False)))
    history = outcomes(read, LOG | {"every": "day"}, {})[0]
    assert (history.balance["status is void"], "'id'" in history.notes[0]) == (18, True)
