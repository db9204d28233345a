"""The commands, their exit codes and their output."""

import io
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from distributed import LocalCluster
from samples import METHODS

import drofast as dr
from drofast.cli import results

EXAMPLES = Path(__file__).parents[2] / "examples"
LONG = "item,demand,margin\na,5,3\nb,20,9\na,8,3\nb,26,9\na,6,\nb,21,9\n"
WIDE = "day,a,b\nMon,5,20\nTue,8,26\nWed,6,21\n"
SAMPLES, COSTS = [[5, 8, 6], [20, 26, 21]], "--overage 1 --underage 3"
STOCK = f"newsvendor in.csv --value demand --by item {COSTS}"


def table(outcome):
    return pl.read_csv(io.StringIO(outcome.out))


def test_long_and_wide_files(command):
    expected = dr.newsvendor(SAMPLES, 1, 3).to_frame()
    assert table(command(STOCK, LONG)).drop("item", "message").equals(expected)
    wide = command(f"newsvendor in.csv {COSTS}", WIDE)
    assert table(wide).drop("series", "message").equals(expected)
    assert "left out the columns without numbers: 'day'" in wide.err
    assert table(command(f"newsvendor in.csv {COSTS} --exclude a"))["series"].to_list() == ["b"]


def test_model_options_and_costs_from_a_column(command):
    options = "--family gamma --known shape=9 --safe scale=0.1:2.5 --alpha 0.2"
    options += " --method region_minimax --integer --max 30 --last 2"
    found = table(
        command(
            f"newsvendor in.csv --value demand --by item --overage 1 --underage margin {options}",
            LONG,
        )
    )
    family = dr.Gamma(9, (0.1, 2.5))
    expected = dr.newsvendor(
        [[8, 6], [26, 21]],
        1,
        [3, 9],
        family=family,
        alpha=0.2,
        method="region_minimax",
        integer=True,
        bounds=(0, 30),
    )
    assert found["x", "fun"].rows() == expected.to_frame()["x", "fun"].rows()


def test_bad_series_are_rows_with_reasons(command):
    content = LONG + "short,4,1\nfree,1,0\nfree,2,0\nmixed,1,2\nmixed,3,4\n"
    outcome = command(
        "newsvendor in.csv --value demand --by item --overage 1 --underage margin", content
    )
    assert (outcome.code, table(outcome)["success"].to_list()) == (
        1,
        [True, True, False, False, False],
    )
    for reason, text in zip(
        table(outcome)["message"][2:],
        ["too few", "must be positive", "varies from 2 to 4"],
        strict=True,
    ):
        assert text in reason
    assert "3 of 5 rows" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (STOCK.replace("in.csv", "nothing.csv"), "No such file"),
        (STOCK.replace("item", "itme"), "did you mean 'item'"),
        (STOCK.replace("--underage 3", ""), "give --overage and --underage"),
        (STOCK.replace("3", "-3"), "underage must be positive"),
        (f"{STOCK} --family gauss", "unknown family"),
        (f"{STOCK} --safe mean=5", "should look like"),
        (f"{STOCK} --known mu=5", "unknown parameter of normal 'mu'"),
        (f"{STOCK} --censored margin --failed margin", "opposite"),
        (f"{STOCK} --method prior_bayes", "bounded safe region"),
        (f"{STOCK} -o in.csv", "also the input"),
        (f"{STOCK} -o link.csv", "also the input"),
        (f"{STOCK} -o nowhere/out.csv", "folder that exists"),
        (f"{STOCK} -o out.docx", "end it in .csv"),
        (f"{STOCK} --colour", "No such option"),
    ],
)
def test_wrong_calls(command, arguments, text):
    os.symlink("in.csv", "link.csv")
    outcome = command(arguments, LONG)
    assert (outcome.code, outcome.out) == (2, "")
    assert text in outcome.err
    assert Path("in.csv").read_text() == LONG


def test_json_is_valid_for_infinity_and_nan(command):
    content = "part,hours\n" + "".join(f"fuse,{2**k}\n" for k in range(12)) + "lamp,5\n"
    outcome = command(
        "replacement in.csv --value hours --by part --planned 1 --failure 2 --format json", content
    )
    assert [row["x"] for row in json.loads(outcome.out, parse_constant=pytest.fail)] == [
        "inf",
        None,
    ]


def test_users_text_stays_text(command):
    ids = ["=1+1", "@cmd", "[red]x[/red]", "007", "-5", "\x1b[2Jwiped"]
    content = "status,demand\n" + "".join(
        f"{each},{value}\n" for each in ids for value in (1, 2, 4)
    )
    call = f"newsvendor in.csv --value demand --by status {COSTS}"
    assert [line.split(",")[0] for line in command(call, content).out.splitlines()[1:]] == [
        "'=1+1",
        "'@cmd",
        *ids[2:],
    ]
    assert [
        (row["status"], row["result_status"])
        for row in json.loads(command(f"{call} --format json").out)
    ] == [(each, "OK") for each in ids]
    shown = command(f"{call} --format table").out
    assert "[red]x[/red]" in shown
    assert "\x1b" not in shown


def test_an_output_is_replaced_whole_or_not_at_all(command, monkeypatch):
    assert command(f"{STOCK} -o out.parquet", LONG).code == 0
    before = Path("out.parquet").read_bytes()
    assert pl.read_parquet("out.parquet")["item"].to_list() == ["a", "b"]

    def full_disk(frame, file):
        file.write(b"half")
        raise OSError("no space left")

    monkeypatch.setattr(pl.DataFrame, "write_parquet", full_disk)
    assert command(f"{STOCK} -o out.parquet").code == 2
    assert (Path("out.parquet").read_bytes(), sorted(os.listdir())) == (
        before,
        ["in.csv", "out.parquet"],
    )


def test_standard_input_and_a_terminal():
    terminal, end = pty.openpty()
    call = [sys.executable, "-m", "drofast", "newsvendor", "-", *COSTS.split()]
    subprocess.run(call, input=WIDE.encode(), stdout=end, check=True)
    assert "─" in os.read(terminal, 1 << 16).decode()
    os.close(end)
    os.close(terminal)


def test_a_long_table_is_cut_with_a_note(command, monkeypatch):
    monkeypatch.setattr(results, "_MOST_SHOWN", 1)
    assert "only 1 of 2 rows" in command(f"{STOCK} --format table", LONG).err


def test_compare(command):
    call = STOCK.replace("newsvendor", "compare")
    found = table(command(f"{call} --known sd=3 --safe mean=0:40 --plot why.png", LONG))
    methods = [*METHODS, "empirical", "scarf"]
    assert found["item", "method"].rows() == [(item, method) for item in "ab" for method in methods]
    assert found["x"].to_list() == [
        dr.newsvendor(s, 1, 3, family=dr.Normal((0, 40), 3), method=m).x
        for s in SAMPLES
        for m in methods
    ]
    assert Path("why.png").stat().st_size > 10_000
    assert "prior_ methods are left out" in command(call).err


def test_backtest(command):
    sales = pl.read_csv(EXAMPLES / "sales.csv")
    call = f"backtest {EXAMPLES / 'sales.csv'} --value demand --by store,product {COSTS}"
    call += " --window 5 --family normal,poisson"
    demand = sales["demand"].to_numpy().reshape(-1, 6).T
    expected = dr.backtest(demand, dr.Newsvendor(1, 3), window=5, families=["normal", "poisson"])
    assert table(command(f"{call} --plot test.svg")).equals(expected.table)
    assert (
        table(command(f"{call} --by-series"))
        .drop("store", "product")
        .equals(expected.by_series.drop("series"))
    )


STUDY = """version = 1
family = [{name = "normal", mean = [40, 80], sd = 10}]
loss = {name = "newsvendor", overage = 2, underage = 7}
truth = {mean = {name = "uniform", loc = 45, scale = 10}}
rule = {name = "grid", step = 0.5}
n_obs = [5, 10]
replications = 300
"""


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_sweep(command, tmp_path):
    from scipy import stats

    expected = dr.sweep(
        dr.Normal((40, 80), 10),
        dr.Newsvendor(2, 7),
        truth=stats.uniform(loc=45, scale=10),
        rule=dr.Grid(0.5),
        n_obs=[5, 10],
        replications=300,
    ).table
    assert command("sweep in.csv -o out.parquet --plot regret.png", STUDY).code == 0
    assert pl.read_parquet("out.parquet").equals(expected)
    assert sorted(os.listdir()) == ["in.csv", "out.parquet", "regret.png"]
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with LocalCluster(n_workers=1, **local) as cluster:
        address = cluster.scheduler_address
        assert (
            command(f"sweep in.csv -o far.parquet --checkpoint run --scheduler {address}").code == 0
        )
    assert pl.read_parquet("far.parquet").equals(expected)
    assert (
        "other settings (seed)" in command("sweep in.csv --checkpoint run", STUDY + "seed = 1").err
    )


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (STUDY + "replicatons = 5", "did you mean 'replications'"),
        (STUDY + "alpha =", "not valid TOML"),
        (STUDY.replace("version = 1", "version = 2"), "upgrade"),
        ("n_obs = 5", "lacks family and loss and truth"),
    ],
)
def test_wrong_studies(command, content, text):
    outcome = command("sweep in.csv", content)
    assert (outcome.code, text in outcome.err) == (2, True)
