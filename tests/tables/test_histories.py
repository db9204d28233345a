"""`read_history`: every way to write down the same sales gives the same table."""

import datetime
import decimal
import io
import json
import multiprocessing
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import drofast as dr

NAN = np.nan
RYE, BUN = [52, 47, 61, 55, 44, 58], [9, 12, 8, 14, 11, 10]
DAYS = pd.date_range("2026-01-28", periods=6)
LONG = pd.DataFrame({"day": [*DAYS, *DAYS], "item": ["rye"] * 6 + ["bun"] * 6, "sold": RYE + BUN})
LOG = {"value": "sold", "by": "item", "date": "day"}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return dr.read_history(tmp_path / "in.csv", **options)

    return read


def log(*rows):
    return "day,item,sold\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def day(number):
    """Counted from a Monday."""
    return datetime.date(2026, 3, 2) + datetime.timedelta(int(number))


def across(header):
    return f"sku,{header}\nrye,52,47,61,55,44,58\nbun,9,12,8,14,11,10\n"


@given(
    st.lists(st.tuples(st.integers(0, 20), st.sampled_from("ab"), st.integers(0, 9)), min_size=1)
)
def test_a_log_in_any_order_sums_as_a_pivot_table_does(rows):
    frame = pd.DataFrame([(day(n), item, sold) for n, item, sold in rows], columns=list(LONG))
    history = dr.read_history(frame, **LOG, every="day", absent="zero")
    days = pd.date_range(frame.day.min(), frame.day.max()).date
    right = frame.pivot_table("sold", "item", "day", "sum").reindex(
        index=history.keys, columns=days
    )
    assert_array_equal(history.values, right.fillna(0))


def test_time_stamps_fall_on_their_own_clocks_day(read):
    stamps = ["2026-03-02T23:30:00-05:00", "2026-03-02 08:00", "2026-03-03 00:10:00+02"]
    history = read(log(*((stamp, "a", 2) for stamp in stamps)), **LOG, every="day")
    assert_array_equal(history.values, [[4, 2]])
    assert_array_equal(history.periods, np.array([day(0), day(1)], "datetime64[D]"))


def test_returns_are_netted_and_a_negative_total_is_zero(read):
    rows = (day(0), "a", 5), (day(0), "a", "(2)"), (day(1), "a", -1), (day(2), "a", 4)
    assert_array_equal(read(log(*rows), **LOG, every="day").values, [[3, 0, 4]])


def test_closed_days_and_the_time_before_a_launch_are_unknown(read):
    rows = [(day(n), item, 3) for n in range(30) if n != 12 for item in "abcde"]
    rows += [(day(n), "new", 2) for n in range(20, 30) if n != 25]
    history = read(log(*rows), **LOG, every="day")
    assert np.flatnonzero(np.isnan(history.values[0])).tolist() == [12]
    assert_array_equal(history.values[-1], [NAN] * 20 + [2] * 5 + [0] + [2] * 4)
    assert not np.isnan(read(log(*rows), **LOG, every="day", absent="zero").values).any()
    assert np.isnan(read(log(*rows), **LOG, every="day", absent="missing").values[-1, 25])


def test_a_slow_movers_empty_days_are_zero(read):
    history = read(log(*((day(n), "a", 1) for n in (0, 9, 11, 30))), **LOG, every="day")
    assert (history.values.size, history.values.sum()) == (31, 4)


@pytest.mark.parametrize(("every", "right"), [("week", [7] * 12), ("month", [30, 31])])
def test_periods_covered_in_part_are_left_out(read, every, right):
    history = read(log(*((day(n), "a", 1) for n in range(3, 94))), **LOG, every=every)
    assert_array_equal(history.values, [right])
    assert "only in part" in history.notes[-1]


@pytest.mark.parametrize(
    "header",
    [
        "jan,feb,mar,apr,may,jun",
        "Oct,Nov,Dec,Jan,Feb,Mar",
        "d_1,d_2,d_3,d_4,d_5,d_6",
        "W50,W51,W52,W01,W02,W03",
        "2025-W50,2025-W51,2025-W52,2026-W01,2026-W02,2026-W03",
        "Oct-25,Nov-25,Dec-25,Jan-26,Feb-26,Mar-26",
        "10.2025,11.2025,12.2025,01.2026,02.2026,03.2026",
        "202510,202511,202512,202601,202602,202603",
        "1,2,3,4,5,6",
        ",".join(DAYS.strftime("%d/%m/%Y")),
    ],
)
def test_a_row_per_item(read, header):
    history = read(across(header))
    assert (history.keys, history.key_names) == (["rye", "bun"], ["sku"])
    assert_array_equal(history.values, [RYE, BUN])


def test_periods_across_are_sorted_and_other_columns_kept_apart(read):
    text = "store,sku,cost,2026-03,2026-01,2026-02,Total\nN,rye,$2.50,3,1,2,6\nS,rye,4,6,4,5,15\n"
    history = read(text, per_item="cost")
    assert history.keys == [("N", "rye"), ("S", "rye")]
    assert_array_equal(history.values, [[1, 2, 3], [4, 5, 6]])
    assert_array_equal(history.per_item["cost"], [2.5, 4])


def test_a_header_over_two_rows(read):
    history = read("Sales\n,2025,,,2026,,\n" + across("Oct,Nov,Dec,Jan,Feb,Mar"))
    assert (str(history.periods[0]), history.every) == ("2025-10-01", "month")
    assert_array_equal(history.values, [RYE, BUN])


@pytest.mark.parametrize(
    "text",
    [
        across("jan,feb,mar,apr,may,jun") + "Grand Total,61,59,69,69,55,68\n",
        across("jan,feb,mar,apr,may,jun") + "Bakery,61,59,69,69,55,68\n",
        "sku,jan,feb,mar,Q1,apr,may,jun,Q2\nrye,52,47,61,160,55,44,58,157\nbun,9,12,8,29,14,11,10,35",
        "rye,bun\n" + "".join(f"{a},{b}\n" for a, b in zip(RYE, BUN, strict=True)) + "317,64\n",
        "rye,bun,both\n" + "".join(f"{a},{b},{a + b}\n" for a, b in zip(RYE, BUN, strict=True)),
    ],
)
def test_totals_are_left_out_with_a_note(read, text):
    history = read(text)
    assert_array_equal(history.values, [RYE, BUN])
    assert "left out" in history.notes[-1]


def test_subtotals_go_and_a_product_called_total_stays(read):
    rows = [(day(0), "Total Care", 4), (day(1), "Total Care", 5), (day(0), "rye", 7)]
    rows += [(day(1), "rye", 9), ("", "rye total", 16), ("", "", 25)]
    history = read(log(*rows), **LOG)
    assert history.keys == ["Total Care", "rye"]
    assert_array_equal(history.values, [[4, 5], [7, 9]])


def test_an_empty_key_is_never_an_item(read):
    history = read(log(*((day(n), "a", 3) for n in range(5)), (day(2), "", 7)), **LOG)
    assert history.keys == ["a"]
    assert "line 7" in history.notes[-1]
    with pytest.raises(ValueError, match="fill each key down"):
        read(log((day(0), "a", 1), (day(1), "", 2), (day(2), "", 5)), **LOG)


def test_a_mistyped_year_is_named(read):
    rows = [(day(n), "a", 1) for n in range(9)]
    with pytest.raises(ValueError, match=r"line 4.*2062-03-04.*correct its year"):
        read(log(*rows[:2], ("2062-03-04", "a", 1), *rows[3:]), **LOG, every="day")


def test_too_large_a_calendar_is_refused_at_once():
    count = 60_000
    frame = {"day": np.datetime64("2000-01-01") + np.arange(count) % 9000, "item": np.arange(count)}
    with pytest.raises(ValueError, match="limit of 250,000,000"):
        dr.read_history(frame | {"sold": np.ones(count)}, **LOG, every="day")


def test_errors_name_the_arguments_and_not_the_flags(read):
    with pytest.raises(ValueError, match=r"line 3.*every='day'.*every='row'"):
        read(log((day(0), "a", 1), (day(0), "a", 2), (day(1), "a", 2)), **LOG)
    with pytest.raises(ValueError, match="layout='rows'"):
        read("sku,north,south,west\nrye,1,5,2\nbun,3,4,9\n")


FRAMES = {
    "plain": LONG,
    "indexed": LONG.set_index(["item", "day"]),
    "date objects": LONG.assign(day=LONG.day.dt.date),
    "categorical dates": LONG.assign(day=LONG.day.dt.strftime("%d/%m/%Y").astype("category")),
    "time zone": LONG.assign(day=LONG.day.dt.tz_localize("Asia/Tokyo")),
    "decimals": LONG.assign(sold=LONG.sold.map(decimal.Decimal)),
    "lazy": pl.from_pandas(LONG).lazy(),
    "Polars decimals": pl.from_pandas(LONG).with_columns(pl.col("sold").cast(pl.Decimal(9, 2))),
    "Arrow": pa.table(LONG),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_frames_of_every_kind(frame):
    history = dr.read_history(frame, **LOG)
    assert_array_equal(history.values, [RYE, BUN])
    assert str(history.periods[0]) == "2026-01-28"
    solved = dr.solve_frame(frame, "normal", dr.Newsvendor(2, 10), **LOG, last=3)
    assert_allclose(np.asarray(solved["x"]), dr.newsvendor([RYE[3:], BUN[3:]], 2, 10).x)


def test_labelled_numbers_go_by_their_index():
    under, history = pd.Series({"bun": 1, "rye": 10}), dr.read_history(LONG, **LOG)
    loss, wide = dr.Newsvendor(2, under), pd.DataFrame([RYE, BUN], ["rye", "bun"])
    right = dr.newsvendor([RYE, BUN], 2, [10, 1]).x
    assert_allclose(dr.solve_frame(LONG, "normal", loss, **LOG)["x"], right)
    for data in (history, wide):
        assert_allclose(dr.newsvendor(data, 2, under).x, right)
        assert_allclose(dr.solve(data, dr.Normal(), loss).x, right)
    ordered = dr.backtest([RYE, BUN], dr.Newsvendor(2, [10, 1]), window=3)
    assert dr.backtest(history, loss, window=3).table.equals(ordered.table)
    known = dr.solve(history, dr.Normal(sd=under), dr.Newsvendor(2, 10))
    assert_allclose(
        known.x, dr.newsvendor([RYE, BUN], 2, 10, family=dr.Normal(sd=np.array([10, 1]))).x
    )
    with pytest.raises(ValueError, match="lacks 'rye'"):
        dr.newsvendor(history, 2, under.rename({"rye": "tart"}))


def test_a_frame_whose_dates_repeat_is_a_log():
    call = pd.concat([LONG, LONG]), "normal", dr.Newsvendor(2, 10)
    with pytest.raises(ValueError, match="every='row'"):
        dr.solve_frame(*call, **LOG)
    assert dr.solve_frame(*call, **LOG, every="row")["n_obs"].tolist() == [12, 12]


def test_a_history_carries_its_sell_outs():
    frame = LONG.assign(out=LONG.sold > 57)
    right = dr.newsvendor([RYE, BUN], 2, 10, censored=np.array([RYE, BUN]) > 57).x
    assert_allclose(dr.newsvendor(dr.read_history(frame, **LOG, censored="out"), 2, 10).x, right)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
def test_reading_in_a_forked_child(tmp_path):
    pl.from_pandas(LONG).write_csv(tmp_path / "in.csv")
    dr.read_history(tmp_path / "in.csv", **LOG)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        history = pool.apply_async(dr.read_history, [tmp_path / "in.csv"], LOG).get(60)
    assert_array_equal(history.values, [RYE, BUN])


def test_items_are_joined_and_those_that_do_not_match_are_named(command):
    Path("items.csv").write_text("Item;Under\ntart;3\nrye;10,0\n")
    call = "newsvendor in.csv --value sold --by item --items items.csv --overage 2 --underage under"
    outcome = command(f"{call} --format json", LONG.to_csv(index=False))
    rye, bun = json.loads(outcome.out)
    assert rye["x"] == pytest.approx(60.975, abs=6e-4)
    assert (outcome.code, bun["status"]) == (1, "BAD_INPUT")
    assert "no row for 'bun'" in outcome.err
    assert "'tart', which the history lacks" in outcome.err


def test_a_workbook_is_written_with_text_that_stays_text(command):
    keys = ["=1+1", "007", "http://example.org"]
    content = "*,sold\n" + "".join(f"{key},{value}\n" for key in keys for value in RYE)
    call = "newsvendor in.csv --value sold --by * --overage 2 --underage 10"
    assert command(f"{call} -o out.xlsx", content).code == 0
    written = pl.read_excel("out.xlsx", has_header=False, infer_schema_length=0)
    assert written.to_series(0).to_list() == ["*", *keys]
    assert float(written[1, 1]) == pytest.approx(60.975, abs=6e-4)
    assert b"<f>" not in zipfile.ZipFile("out.xlsx").read("xl/worksheets/sheet1.xml")
    for kind in ("table", "csv", "json"):
        assert "007" in command(f"{call} --format {kind}").out


def test_a_workbook_with_dates_across_under_merged_cells(tmp_path):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "mmm-yy"}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("D2:I2", "Units sold")
        sheet.write_row("B3", ["store", "sku", *pd.date_range("2026-01", periods=6, freq="MS")])
        sheet.merge_range("B4:B5", "North")
        sheet.write_row("C4", ["rye", *RYE])
        sheet.write_row("C5", ["bun", *BUN])
    (tmp_path / "in.xlsx").write_bytes(file.getvalue())
    history = dr.read_history(tmp_path / "in.xlsx")
    assert (history.keys, history.every) == ([("North", "rye"), ("North", "bun")], "month")
    assert_array_equal(history.values, [RYE, BUN])


def test_keys_that_look_alike_draw_a_note_and_wide_digits_are_read(read):
    history = read(
        log((day(0), "Bun", "\uff15\uff12"), (day(0), "bun", 3), (day(1), "bun", 4)), **LOG
    )
    assert_array_equal(history.values, [[52, NAN], [3, 4]])
    assert "'Bun', 'bun' for different keys" in history.notes[1]
