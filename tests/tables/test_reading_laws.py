"""Every export gives its truth, or stops with advice that leads to it; and its units balance."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from advice import outcomes
from exports import lives_export, order_export, sales_export
from numpy.testing import assert_array_equal

import drofast as dr
from drofast._tables.advice import as_flags


def saved(export, folder):
    paths = [Path(folder, f"{number}.csv") for number in range(len(export.files))]
    for path, content in zip(paths, export.files, strict=True):
        path.write_bytes(content)
    return paths


def assert_balanced(balance, held):
    in_the_file, in_the_table, *left_out = balance.values()
    assert in_the_table == pytest.approx(held)
    assert in_the_file == pytest.approx(held + sum(left_out))


def is_true_history(history, truth):
    items, periods, sales = truth
    if sorted(history.keys) != sorted(items) or history.periods.dtype.kind != "M":
        return False
    rows = [history.keys.index(item) for item in items]
    return np.array_equal(history.periods, periods) and np.array_equal(history.values[rows], sales)


def units_of(table):
    known = ~np.isnan(table.values)
    counts = np.ones(known.shape) if table.counts is None else table.counts
    running = np.zeros(known.shape, bool) if table.censored is None else table.censored
    pairs = (np.repeat(each[known], counts[known].astype(int)) for each in (table.values, running))
    return sorted(zip(*(each.tolist() for each in pairs), strict=True))


@pytest.mark.parametrize("seed", range(150))
def test_sales(seed, tmp_path):
    export = sales_export(seed)
    read = partial(dr.read_history, saved(export, tmp_path))
    found = outcomes(read, export.options, export.blanks)
    for history in found:
        assert_balanced(history.balance, np.nansum(history.values))
    true = [history for history in found if is_true_history(history, export.truth)]
    assert true, found
    assert true[0].balance["in the file"] == export.in_the_file


@pytest.mark.parametrize("seed", range(48))
def test_rows_that_are_no_sales(seed, tmp_path):
    """All advice leads to the truth, but for that to ignore the column."""
    export = order_export(seed)
    read = partial(dr.read_history, saved(export, tmp_path))
    *heeding, ignoring = outcomes(read, export.options, export.blanks)
    assert heeding
    assert ignoring.values.sum() == export.in_the_file
    for history in heeding:
        assert is_true_history(history, export.truth)
        assert_balanced(history.balance, export.truth[2].sum())


@pytest.mark.parametrize("seed", range(100))
def test_lives(seed, tmp_path):
    export = lives_export(seed)
    found = outcomes(partial(dr.read_lives, saved(export, tmp_path)), export.options, export.blanks)
    for table in found:
        assert_balanced(table.balance, len(units_of(table)))
    true = [table for table in found if units_of(table) == export.truth]
    assert true, found
    assert true[0].balance["in the file"] == export.in_the_file


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("kind", ["sales", "lives"])
def test_saved_settings_repeat_a_run(kind, seed, command):
    export, reader, call, costs = {
        "sales": (sales_export, dr.read_history, "plan", "--fill-rate 0.9"),
        "lives": (lives_export, dr.read_lives, "replacement", "--planned 1 --failure 9"),
    }[kind]
    export = export(seed)
    paths = saved(export, ".")
    found = outcomes(lambda **given: (reader(paths, **given), given), export.options, export.blanks)
    call += f" {' '.join(map(str, paths))}"
    first = command(f"{call} {as_flags(found[0][1])} {costs} --save-settings s.toml")
    assert first.code == 0, first.err
    assert command(f"{call} --settings s.toml").out == first.out


@pytest.mark.parametrize("count", [1, 2, 3, 7, 30])
def test_stray_dates_are_named_however_many(count, rng):
    days = np.repeat(np.arange("2025-01-01", "2025-07-01", dtype="datetime64[D]"), 5)
    log = {"date": days.copy(), "item": list("abcde") * 181, "qty": rng.poisson(20, len(days))}
    rows = np.sort(rng.choice(len(days), count, replace=False))
    log["date"][rows] += rng.choice([-9862, 700, 9862, 65744], count)
    read = partial(dr.read_history, log, value="qty", by="item", every="day")
    with pytest.raises(ValueError, match="stray_dates='drop'") as stop:
        read()
    assert all(f"row {row + 1}," in str(stop.value) for row in rows[:20])
    assert count <= 20 or f"and {count - 20} more" in str(stop.value)
    history = read(stray_dates="drop")
    assert history.balance["stray dates"] == log["qty"][rows].sum()
    assert_array_equal(history.periods, np.unique(days))


@pytest.mark.parametrize("every", ["day", "week", "month"])
@pytest.mark.parametrize("seed", range(8))
def test_no_partial_or_future_period_counts_as_whole(seed, every):
    """One unit a day, so that a whole period holds its length; and the plan starts the next day."""
    rng = np.random.default_rng(seed)
    days = np.datetime64("2025-01-01") + rng.integers(300) + np.arange(200)
    end = days[rng.integers(120, 200)]
    for log, as_of in ((days, end), (days[days <= end], None)):
        history = dr.read_history({"date": log}, count_rows=True, every=every, as_of=as_of)
        plan = dr.plan(history, service_level=0.9)
        assert_array_equal(history.values[0, :-1], np.diff(history.periods).astype(int))
        assert history.values[0, -1] >= {"day": 1, "week": 7, "month": 28}[every]
        assert history.periods[-1] + int(history.values[0, -1]) <= end + 1 == plan.covers_from[0]
        assert_balanced(history.balance, history.values.sum())


@pytest.mark.parametrize("seed", range(40))
def test_an_ordinary_log_loses_nothing(seed):
    """Slow or busy, no day of it is taken for partial and no date for a stray."""
    rng = np.random.default_rng(seed)
    days = np.repeat(np.arange(60), rng.poisson(rng.choice([0.3, 2, 30]), 60))
    minutes = 1440 * days + rng.integers(480, 1080, len(days))
    log = {"time": np.datetime64("2026-01-05T00:00", "ms") + 60_000 * minutes}
    history = dr.read_history(log, count_rows=True, every="day")
    assert np.nansum(history.values) == len(days)
