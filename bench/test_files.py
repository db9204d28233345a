"""The command line on large files, against Polars alone. Each side is a new process."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import drofast as dr

POLARS = (
    "import sys, polars as pl; pl.read_csv(sys.argv[1]).group_by('store', 'product').agg('demand')"
)
SMALL_PARENT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("sales"), np.random.default_rng(0)
    for rows in (10**6, 10**7):
        series = pl.Series(np.tile(np.arange(rows // 100), 100))
        keys = {
            "store": "S" + (series // 1000).cast(str),
            "product": "P" + (series % 1000).cast(str),
        }
        pl.DataFrame(keys | {"demand": rng.normal(50, 10, rows).round(1)}).write_csv(
            folder / f"{rows}.csv"
        )
    return folder


def run(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True)


def measure(*arguments):
    """Seconds and peak megabytes. A child of this large process would inherit its peak."""
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", SMALL_PARENT, sys.executable, *arguments])
    return time.perf_counter() - start, int(peak) / 1024


def command(path):
    options = "--value demand --by store,product --overage 2 --underage 10 -o"
    return "-m", "drofast", "newsvendor", path, *options.split(), path.with_suffix(".parquet")


def test_ten_million_rows_against_polars(race, files):
    path = files / f"{10**7}.csv"
    race(
        partial(run, *command(path)),
        partial(run, "-c", POLARS, path),
        count=10**7,
        target=1 / 3,
        rounds=3,
        every=1,
    )
    assert pl.read_parquet(path.with_suffix(".parquet"))["success"].sum() == 100_000


def test_time_and_memory_grow_at_most_linearly(files):
    small, large = (
        np.min([measure(*command(files / f"{rows}.csv")) for _ in range(2)], axis=0)
        for rows in (10**6, 10**7)
    )
    print(
        "seconds and MB: {:.2f}, {:.0f} for 1e6 rows; {:.2f}, {:.0f} for 1e7".format(*small, *large)
    )
    assert (large <= 10 * small).all()


@pytest.mark.parametrize("stamp", ["%F", "%F %T"], ids=["dates", "time_stamps"])
def test_a_log_of_ten_million_rows_against_polars(race, tmp_path, stamp):
    """Polars reads the same file, and sums it by item and day."""
    rng, rows, path = np.random.default_rng(0), 10**7, tmp_path / "log.csv"
    seconds = np.sort(rng.integers(0, 364 * 86400, rows))
    times = pl.Series(np.datetime64("2025-01-06", "ms") + 1000 * seconds).dt.strftime(stamp)
    items = "P" + pl.Series(rng.integers(0, 5000, rows)).cast(str)
    pl.DataFrame({"time": times, "item": items, "qty": rng.integers(1, 6, rows)}).write_csv(path)

    def summed():
        frame = pl.read_csv(path, try_parse_dates=True)
        return frame.group_by("item", pl.col("time").dt.date()).agg(pl.col("qty").sum())

    ours = partial(dr.read_history, path, value="qty", by="item", date="time", every="day")
    race(ours, summed, count=rows, target=1 / 3, rounds=3, every=1)
    assert np.nansum(ours().values) == summed()["qty"].sum()


def test_the_most_columns_take_seconds(tmp_path):
    sales, path = np.random.default_rng(0).poisson(5, (14, 100_000)), tmp_path / "wide.csv"
    lines = [f"2026-03-{day:02},{','.join(map(str, row))}" for day, row in enumerate(sales, 1)]
    path.write_text("\n".join(["day," + ",".join(f"sku_{n}" for n in range(100_000)), *lines]))
    start = time.perf_counter()
    history = dr.read_history(path)
    print(f"seconds: {(seconds := time.perf_counter() - start):.1f}")
    assert np.array_equal(history.values, sales.T)
    assert seconds < 15


def test_a_workbook_costs_what_its_cells_do(tmp_path):
    def cost(far):
        with xlsxwriter.Workbook(tmp_path / "in.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", ["qty", 5, 7, 6, 8])
            sheet.write(far, "x")
        call = ["-m", "drofast", "newsvendor", "--value", "qty", "--service-level", "0.9", "-o"]
        return np.array(measure(*call, tmp_path / "out.csv", tmp_path / "in.xlsx"))

    near, far = cost("C2"), cost("XFD1048576")
    print("seconds and MB: {:.2f}, {:.0f} near; {:.2f}, {:.0f} far".format(*near, *far))
    assert (far < 1.5 * near).all()
