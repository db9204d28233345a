"""Whatever was released keeps working. New arguments, flags and columns may only be added."""

import json
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from released import calls, surface

import drofast as dr

FOLDER = Path(surface.__file__).parent


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


ANSWERS = recorded("answers")


def assert_extends(found, released, tolerance=2e-9):
    """Equal, but for later keys in a dict."""
    if isinstance(released, dict):
        assert list(found)[: len(released)] == list(released)
        for key, value in released.items():
            assert_extends(found[key], value, tolerance)
    elif isinstance(released, list):
        for mine, theirs in zip(found, released, strict=True):
            assert_extends(mine, theirs, tolerance)
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=tolerance, abs=1e-12, nan_ok=True)
    else:
        assert found == released


@pytest.mark.parametrize(("name", "released"), recorded("signatures").items())
def test_signatures(name, released):
    found = surface.signatures()[name]
    assert [each for each in released if each not in found] == []
    positional = [each for each in released if "POSITIONAL" in each[1]]
    assert found[: len(positional)] == positional
    assert [each for each in found if each not in released and each[2] is None] == []


def test_members_and_status_values():
    released = recorded("members")
    statuses = released.pop("Status")
    assert [dr.Status[name] for name in statuses] == list(range(len(statuses)))
    for name, members in surface.members().items():
        assert set(released[name]) <= set(members)


@pytest.mark.parametrize(("name", "released"), recorded("flags").items())
def test_flags(name, released):
    assert released.items() <= surface.flags()[name].items()


@pytest.mark.parametrize("name", ANSWERS)
def test_answers(name):
    # Values alone place a minimum only this well; see docs/accuracy.md.
    by_values = name.startswith("own") or name.endswith(("brent", "golden"))
    assert_extends(calls.CALLS[name](), ANSWERS[name], 1e-6 if by_values else 2e-9)


@pytest.mark.parametrize(("name", "released"), recorded("commands").items())
def test_commands(name, released, tmp_path):
    table = pl.read_parquet(surface.run(name, tmp_path))
    if name == "compare":  # which has a row for each method, and so for later ones
        table = table.filter(~pl.col("method").is_in(["empirical", "scarf"]))
    assert_extends(calls.table(table), released)


def test_settings_of_version_1(command):
    """The file stands for these options, and so do later ones of its version."""
    call = f"plan {FOLDER.parents[1]}/examples/till_log.csv"
    options = "--value qty --by item --every day --where 'item!=apple tart' --as-of 2026-02-01"
    options += " --fill-rate 98% --lead-time 2d --unmet lost --on-order 5 --on-order 7 --season 7"
    stated = command(f"{call} {options} --drop-duplicates --save-settings now.toml")
    assert (stated.code, len(stated.out.splitlines()) > 1) == (0, True)
    assert command(f"{call} --settings {FOLDER}/settings_v1.toml").out == stated.out
    assert tomllib.loads(Path("now.toml").read_text()) == tomllib.loads(
        (FOLDER / "settings_v1.toml").read_text()
    )


def test_pickled_descriptions_and_results():
    old, new = pickle.loads((FOLDER / "objects.pickle").read_bytes()), calls.storable()
    assert old["descriptions"] == new["descriptions"]
    for mine, theirs in zip(old["descriptions"], new["descriptions"], strict=True):
        if isinstance(mine, dr.families.Family):
            found, expected = (
                dr.solve(calls.GOOD, each, calls.STOCK, "plug_in") for each in (mine, theirs)
            )
            np.testing.assert_array_equal(found.x, expected.x)
    for mine, theirs in zip(old["results"], new["results"], strict=True):
        assert_extends(calls.table(theirs.to_frame()), calls.table(mine.to_frame()))
        assert repr(mine).startswith("Result(")


@pytest.mark.skipif(pl.__version__ < "2.2", reason="Polars 2.2 wrote the tables in it")
def test_pickled_study_and_backtest():
    path = FOLDER / "tables.pickle"
    study, backtest = pickle.loads(path.read_bytes())
    assert (type(study), type(backtest)) == (dr.Study, dr.Backtest)
    assert_extends(calls.table(study.costs), ANSWERS["sweep costs"])
    assert_extends(calls.table(backtest.by_series), ANSWERS["backtest by series"])
    unprepared = f"import pickle; print(pickle.load(open({str(path)!r}, 'rb'))[1].target)"
    assert float(subprocess.check_output([sys.executable, "-c", unprepared])) == backtest.target
