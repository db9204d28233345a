"""Drivers, their coming values and holidays, from files and on the command line."""

import io
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal

import drofast as dr

NAN = np.nan
DAYS = np.arange(np.datetime64("2025-03-03"), np.datetime64("2025-06-12"))
PAST = 98
LONG = {"value": "qty", "by": "item", "drivers": ["price", "promo"]}
FLAGS = "--value qty --by item --drivers price,promo --service-level 90%"


@pytest.fixture
def table(rng):
    """Five items; the last three days are still to come, and the first item is on offer in them."""
    promo = rng.random((5, len(DAYS))) < 0.2
    promo[:, PAST - 2 :], promo[0, PAST:] = False, True
    price = np.arange(2.0, 7.0)[:, None] * np.where(promo, 0.75, 1)
    qty = np.where(np.arange(len(DAYS)) < PAST, rng.poisson(30 + 30 * promo), NAN)
    columns = {"item": np.repeat(list("abcde"), len(DAYS)), "day": np.tile(DAYS, 5)}
    numbers = {"qty": qty, "price": price, "promo": 1 * promo}
    return pl.DataFrame(columns | {k: v.ravel() for k, v in numbers.items()}, nan_to_null=True)


def past(table):
    return table.drop_nulls("qty")


def coming(table):
    return table.filter(pl.col("qty").is_null()).drop("qty")


def wide(table, name):
    return table[name].to_numpy().reshape(5, -1)


SPELLINGS = {
    "blank rows": lambda t: (t, {}),
    "zero rows": lambda t: (t.fill_null(0), {}),
    "as of": lambda t: (t.fill_null(3), {"as_of": "2025-06-08"}),
    "second table": lambda t: (past(t), {"future": coming(t).reverse()}),
    "only the second table": lambda t: (t.drop("price", "promo"), {"future": t.drop("qty")}),
    "other key": lambda t: (past(t), {"future": coming(t).rename({"item": "SKU", "day": "When"})}),
    "words": lambda t: (t.with_columns(pl.col("promo").replace_strict({0: "No", 1: "yes"})), {}),
    "marks": lambda t: (t.with_columns(pl.col("promo").replace_strict({0: None, 1: "x"})), {}),
    "blanks": lambda t: (t.with_columns(pl.col("promo").replace(0, None)), {}),
    "money": lambda t: (t.with_columns(pl.format("{} €", "price").str.replace(r"\.", ",")), {}),
    "summed": lambda t: (pl.concat([t, t]).with_columns(pl.col("qty") / 2), {"every": "day"}),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_drivers(table, spelling):
    source, options = SPELLINGS[spelling](table)
    history = dr.read_history(source, **LONG, **options)
    assert_array_equal(history.values, wide(table, "qty")[:, :PAST])
    for name in ("price", "promo"):
        assert_array_equal(history.drivers[name][:, : len(DAYS)], wide(table, name))


def test_a_wide_table_takes_its_drivers_from_the_second(table):
    sales = past(table).pivot("day", index="item", values="qty")
    offers = table.filter(pl.col("promo") == 1).select("item", "day", "promo")
    history = dr.read_history(sales, drivers="promo", future=offers)
    assert_array_equal(history.drivers["promo"][:, : len(DAYS)], wide(table, "promo"))
    with pytest.raises(ValueError, match=r"row per item.*future="):
        dr.read_history(sales.with_columns(price=2), drivers="price")


def test_a_price_list_holds_until_its_next_row(table):
    prices = {"item": ["a", "a", "b"], "day": ["2024-01-01", "2025-03-05", "2025-03-04"]}
    prices["price"] = [2.0, 3.0, 5.0]
    history = dr.read_history(
        past(table).drop("price"), value="qty", by="item", drivers="price", future=prices
    )
    assert_array_equal(history.drivers["price"][:3, :4], [[2, 2, 3, 3], [NAN, 5, 5, 5], [NAN] * 4])
    assert history.drivers["price"][0, PAST + 100] == 3


def test_an_offer_for_some_days_is_a_share_of_its_week(table):
    offers = {"item": ["a"], "from": ["2025-06-13"], "to": ["2025-06-17"], "promo": [1]}
    offers["price"] = [1.3]
    history = dr.read_history(past(table), **LONG, every="week", future=offers)
    promo, price = history.drivers["promo"], history.drivers["price"]
    assert_allclose(promo[:, :14], wide(table, "promo")[:, :PAST].reshape(5, 14, 7).mean(axis=2))
    assert_allclose(promo[0, 14:], [3 / 7, 2 / 7])
    assert 1.3 < price[0, 14] < price[0, 15] < 2


@pytest.mark.parametrize(
    ("text", "promo"),
    [
        ("item,from,to,promo\na,2025-06-10,2025-06-11,yes\n", [NAN, 1, 1]),
        ("item,from,to,promo\n" + "a,2025-06-09,2025-06-10,25%\n" * 2, [0.25, 0.25]),
        ("item,from,promo\na,2025-06-10,1\na,2025-06-12,0\n", [NAN, 1, 1] + [0] * 180),
        ("item,from,to,promo\na,2025-06-09,,0\na,2025-06-10,2025-06-10,1\n", [0, 1] + [0] * 181),
        ("item,week_start,promo\na,2025-06-09,1\n", [1] * 7),
        ("item,day,store,promo\na,2025-06-09,South,1\na,2025-06-10,North,1\n", [NAN, 1]),
        ("item,from,to,promo\n", []),
    ],
)
def test_the_days_for_which_a_row_holds(table, tmp_path, text, promo):
    (tmp_path / "offers.csv").write_text(text)
    sales = past(table).with_columns(store=pl.lit("North"))
    history = dr.read_history(sales, **LONG, where="store=North", future=tmp_path / "offers.csv")
    assert_array_equal(history.drivers["promo"][0, PAST:], promo)


def test_a_plan_that_starts_in_midweek_keeps_an_offers_days(table):
    sales = past(table).filter(pl.col("day") <= pl.date(2025, 6, 4))
    offers = {"item": ["a", "b"], "from": ["2025-06-05", "2025-06-12"], "promo": [1, 1]}
    offers["to"] = ["2025-06-11", "2025-06-15"]
    history = dr.read_history(sales, **LONG, every="week", future=offers)
    assert_allclose(history.drivers["promo"][:2, 13:], [[1, NAN], [NAN, 4 / 7]])


def test_offers_may_be_a_second_sheet_of_the_sales(table, tmp_path):
    with xlsxwriter.Workbook(book := tmp_path / "book.xlsx") as workbook:
        past(table).write_excel(workbook, "Sales")
        coming(table).write_excel(workbook, "Offers")
    history = dr.read_history(book, **LONG, future=book, future_sheet="Offers")
    assert_array_equal(history.drivers["promo"], wide(table, "promo"))


def test_the_quantity_is_no_driver(table):
    with pytest.raises(ValueError, match="known in advance"):
        dr.read_history(table, value="qty", by="item", drivers="qty")


def test_a_driver_that_all_items_share_is_one_row(table):
    shared = table.with_columns(pl.col("promo").first().over("day"))
    log = shared.filter(pl.int_range(pl.len()) % 7 != 3)
    history = dr.read_history(log, value="qty", by="item", every="day", drivers="promo")
    assert_array_equal(history.drivers["promo"], wide(table, "promo")[:1])


def test_a_log_without_its_zeros_still_shows_the_offers_effect(rng):
    promo = (rng.random((60, 40)) < 0.2).repeat(7, axis=1)
    sales = rng.poisson(np.where(promo, 2.0, 1.0))
    item, day = np.nonzero(sales)
    log = {"item": item, "day": DAYS[0] + day, "qty": sales[item, day], "promo": promo[item, day]}
    history = dr.read_history(
        pl.DataFrame(log), value="qty", by="item", every="day", drivers="promo"
    )
    plan = dr.plan(history, service_level=0.9)
    total = plan.effects["promo"] + plan.later_effects["promo"]
    assert total.mean() == pytest.approx(np.log(2), abs=0.1)
    assert "no coming values of 'promo'" in history.notes[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.with_columns(promo=pl.lit("BOGOF")), "driver 'promo' .* 'BOGOF'"),
        (
            lambda t: t.with_columns(pl.col("price").cast(str).replace("3.0", "tbd")),
            "'price'.*'tbd'",
        ),
        (
            lambda t: t.with_columns(price=pl.when(promo=1).then("price")),
            "'price' is empty for most",
        ),
        (lambda t: t.drop("promo"), "promo"),
        (lambda t: t.drop("day"), "drivers need periods.*date="),
    ],
)
def test_a_bad_driver_is_named(table, change, words):
    with pytest.raises(ValueError, match=words):
        dr.read_history(change(table), **LONG)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.drop("price", "promo"), "no driver names a column"),
        (lambda t: t.drop("day"), "needs one column of dates"),
        (lambda t: t.drop("item"), "two rows give an item's 'price' for 2025-06-09"),
        (lambda t: t.with_columns(store=pl.lit("South")), "'store' may say for which sales"),
        (lambda t: t.head(1).drop("item").with_columns(group=pl.lit("dairy")), "'group' may say"),
        (lambda t: t.with_columns(state=pl.lit("cancelled")), "called off"),
        (lambda t: t.with_columns(item=pl.lit("z")), "none of the history's items"),
        (lambda t: t.with_columns(pl.col("item").replace("a", None)), "rows without 'item'"),
        (lambda t: t.with_columns(pl.col("day").cast(str).replace("2025-06-10", "soon")), "soon"),
    ],
)
def test_a_bad_table_of_the_future_is_refused(table, change, words):
    with pytest.raises(ValueError, match=words):
        dr.read_history(past(table), **LONG, future=change(coming(table)))


@pytest.mark.parametrize(
    ("place", "words"), [("Narnia", "ISO code"), ("", "ISO code"), ("DE-XX", "has BB, BE")]
)
def test_an_unknown_place_is_refused(table, place, words):
    with pytest.raises(ValueError, match=words):
        dr.read_history(table, value="qty", by="item", holidays=place)


def test_holidays_name_their_extra(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(ImportError, match="extra 'holidays'"):
        dr.read_history(table, value="qty", by="item", holidays="US")


def test_the_sheet_and_the_page_show_the_drivers(command, table):
    coming(table).with_columns(pl.col("price").replace(3.0, 0.03)).write_csv("offers.csv")
    line = f"plan in.csv {FLAGS} --future offers.csv --holidays US --save-settings s.toml"
    outcome = command(f"{line} --report page.html", past(table).write_csv())
    sheet = pl.read_csv(io.StringIO(outcome.out))
    assert (outcome.code, sheet.columns[-1]) == (0, "due_to_drivers")
    assert sheet["forecast"][0] == pytest.approx(60, rel=0.12)
    assert sheet["due_to_drivers"][0] == pytest.approx(30, rel=0.15)
    assert "'price' lies far outside its past" in sheet["flags"][1]
    marked = np.flatnonzero(wide(table, "promo")[0, :PAST]).tolist()
    assert f'"raised":[{marked}'.replace(" ", "") in Path("page.html").read_text()
    assert command("plan in.csv --settings s.toml").out == outcome.out
    assert command(f"{line} -o offers.csv").code == 2


def test_the_command_says_what_it_takes_for_the_future(command, table):
    outcome = command(f"plan in.csv {FLAGS}", past(table).write_csv())
    assert "takes the regular price and no offer; give --future FILE" in " ".join(
        outcome.err.split()
    )
    assert pl.read_csv(io.StringIO(outcome.out))["forecast"].mean() == pytest.approx(30, rel=0.08)
    unused = command("plan in.csv --value qty --by item --service-level 90%")
    assert "--drivers promo" in " ".join(unused.err.split())


def test_the_replay_command_takes_drivers(command, table):
    def stock(flags):
        outcome = command(f"replay in.csv {flags} --start 90", table.write_csv())
        return pl.read_csv(io.StringIO(outcome.out))["cost"].sum()

    assert stock(FLAGS) < 0.7 * stock("--value qty --by item --service-level 90%")
