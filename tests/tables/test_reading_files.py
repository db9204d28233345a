"""Files as people save them give the clean file's answer, or say what is unclear."""

import datetime
import json

import polars as pl
import pytest
import xlsxwriter

import drofast as dr

CALL = "newsvendor in.csv --value demand --by product --service-level 0.9 --format json"
ROWS = [
    ("café", "1204.5"),
    ("007", "12"),
    ("café", "980.25"),
    ("007", "15"),
    ("café", "1500"),
    ("007", "9"),
]
CLEAN = "product,demand\n" + "".join(f"{key},{value}\n" for key, value in ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SERIES = {"café": [1204.5, 980.25, 1500], "007": [12, 15, 9]}


def decisions(outcome):
    assert outcome.code == 0, outcome.err
    return {row["product"]: row["x"] for row in json.loads(outcome.out)}


def expected(series):
    return {key: dr.newsvendor(values, service_level=0.9).x for key, values in series.items()}


VARIANTS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "decimal commas": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "thousands dots": GERMAN.replace("1204", "1.204").replace("1500", "1.500"),
    "thousands commas": CLEAN.replace("1204.5", '"1,204.5"').replace("1500", '"1,500"'),
    "thousands spaces": GERMAN.replace("1204", "1\u00a0204").replace("1500", "1'500"),
    "title": 'Sales, "March"\nDemand\n,\n\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,\n \n"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "spaces before quotes": CLEAN.replace(",12\n", ', "12"\n'),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "letter case": CLEAN.replace("demand", "DEMAND "),
    "missing cells": CLEAN + "007,\n007,N/A\ncafé, n/a\ncafé,-\n007\n",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "other columns": CLEAN.replace("\n", ',"a\nb",5" pipe\n'),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants(command, name):
    assert decisions(command(CALL, VARIANTS[name])) == expected(SERIES)


def test_a_code_page_is_announced_and_can_be_named(command):
    content = CLEAN.replace("café", "чай").encode("cp1251")
    assert "Windows-1252" in command(CALL, content).err
    assert "чай" in decisions(command(f"{CALL} --encoding cp1251"))


def test_parquet_and_workbooks(command):
    table = pl.read_csv(CLEAN.encode(), schema_overrides={"product": pl.String})
    table.write_parquet("in.csv")  # the content tells the format, not the name
    assert decisions(command(CALL)) == expected(SERIES)
    tiny = table.with_columns(pl.col("demand") * 1e-9 / 3)
    with xlsxwriter.Workbook("in.csv") as book:
        book.add_worksheet("notes").write(0, 0, "nothing here")
        sheet = book.add_worksheet("sales")
        sheet.write(0, 1, "March")
        for row, cells in enumerate([tiny.columns, *tiny.rows(), ["odd", 1], ["odd"]], 2):
            sheet.write_row(row, 1, cells)
        sheet.write_formula(10, 2, "=1/0", None, "#DIV/0!")
    outcome = command(f"{CALL} --sheet sales")
    rows = json.loads(outcome.out)
    assert [row["x"] * 3e9 for row in rows[:2]] == pytest.approx(
        list(expected(SERIES).values()), rel=1e-12
    )
    assert "for unknown: line 11, column 'demand': '#ERROR'" in outcome.err
    assert rows[2]["n_obs"] == 1


@pytest.mark.parametrize(
    ("content", "message", "flag", "values"),
    [
        (
            'a,"1,234"\na,900\na,950',
            "line 2, column 'demand': '1,234'",
            "--decimal .",
            [1234, 900, 950],
        ),
        ('a,2\na,"1,234"\na,3', "line 3, column 'demand': '1,234'", "--decimal ,", [2, 1.234, 3]),
        (
            "a;900\n\na;1.234\na;950",
            "line 4, column 'demand': '1.234'",
            "--decimal ,",
            [900, 1234, 950],
        ),
    ],
)
def test_an_ambiguous_number_stops(command, content, message, flag, values):
    outcome = command(CALL, f"product{content[1]}demand\n{content}")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert "--decimal" in outcome.err
    assert decisions(command(f"{CALL} {flag}")) == expected({"a": values})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("product,demand\na,1,234\na,900", "line 2 has more cells than the header"),
        ("product;demand\na;1,5\na;2.5", "decimal marks are mixed"),
        ("product,demand,Demand ,demand\na,1,2,3", "2 columns are named 'demand'"),
        ("product,demnad\na,1", "did you mean 'demnad'"),
        ("product,demand\n", "no numbers"),
        ("product,demand\na,many", "no numbers"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
    ],
)
def test_what_cannot_be_read_says_why(command, content, message):
    outcome = command(CALL, content)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("cell", ["twelve", "12 kg", "1.2.3", "28*", "5%"])
def test_text_among_numbers_fails_its_series_only(command, cell):
    outcome = command(
        CALL,
        CLEAN.replace("product,demand\n", 'product,demand,note\nx,1,"two\nlines"\n')
        + f"x,2\nx,{cell}\n",
    )
    bad, *good = json.loads(outcome.out)
    assert (outcome.code, bad["x"], bad["status"]) == (1, None, "BAD_INPUT")
    assert bad["message"] == (
        f"line 11, column 'demand': {cell!r} is not a number; correct it, or leave it empty; "
        "give --odd-cells drop to go on without such cells"
    )
    assert {row["product"]: row["x"] for row in good} == expected(SERIES)


DAYS = [
    datetime.datetime(2024, 3, 13, 9),
    datetime.datetime(2023, 12, 5),
    datetime.datetime(2024, 3, 4),
    datetime.datetime(2024, 11, 1),
]
LATEST = f"{CALL} --date day --last 3"


def dated(layout, days=DAYS):
    return "product;day;demand\n" + "".join(
        f"a;{day:{layout}};{value}\n" for day, value in zip(days, [5, 99, 7, 8], strict=True)
    )


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d/%m/%y",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a, %d %b %Y",
        "%s",
    ],
)
def test_date_spellings(command, layout):
    assert decisions(command(LATEST, dated(layout))) == expected({"a": [7, 5, 8]})


def test_an_ambiguous_date_stops(command):
    content = (
        "product,day,demand\na,03/04/2024,5\na,02/05/2024,99\na,04/03/2024,7\na,06/06/2024,8\n"
    )
    outcome = command(LATEST, content)
    assert outcome.code == 2
    assert "line 2, column 'day': '03/04/2024'" in outcome.err
    assert decisions(command(f"{LATEST} --date-order mdy")) == expected({"a": [5, 7, 8]})
    assert decisions(command(f"{LATEST} --date-order dmy")) == expected({"a": [5, 99, 8]})
    assert "'soon' is not a date" in command(LATEST, dated("%F") + "a;soon;4\n").out


@pytest.mark.parametrize(
    ("yes", "no"), [("yes", "no"), ("TRUE", "False"), ("1", "0"), (" Y", "n ")]
)
def test_flags(command, yes, no):
    lives, running = [410, 620, 700, 835, 1000], [False, False, True, False, True]
    content = "hours,on,off\n" + "".join(
        f"{t},{yes if r else no},{no if r else yes}\n" for t, r in zip(lives, running, strict=True)
    )
    call = "replacement in.csv --value hours --planned 1 --failure 20 --format json"
    for flag in ("--censored on", "--failed off"):
        assert (
            json.loads(command(f"{call} {flag}", content).out)[0]["x"]
            == dr.replacement(lives, 1, 20, censored=running).x
        )
    assert (
        "line 7, column 'on': '' is neither yes nor no"
        in command(f"{call} --censored on", content + "5,,\n").out
    )


def test_a_file_over_the_limit_is_refused_unread(command):
    with open("in.csv", "wb") as file:
        file.truncate(5 << 30)
    assert "limit" in command(CALL).err
