"""Whatever was released keeps working. New arguments, flags and columns may only be added."""

import importlib
import json
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from released import calls, second, surface

import drofast as dr

FOLDER = Path(surface.__file__).parent


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def of_both_releases(name):
    return [
        pytest.param(key, value, id=f"{folder}{key}")
        for folder in ("", "second/")
        for key, value in recorded(folder + name).items()
    ]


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


@pytest.mark.parametrize(("name", "released"), of_both_releases("signatures"))
def test_signatures(name, released):
    found = surface.signatures()[name]
    assert [each for each in released if each not in found] == []
    positional = [each for each in released if "POSITIONAL" in each[1]]
    assert found[: len(positional)] == positional
    assert [each for each in found if each not in released and each[2] is None] == []


@pytest.mark.parametrize(("name", "released"), of_both_releases("members"))
def test_members_and_status_values(name, released):
    if name == "Status":
        assert [dr.Status[each] for each in released] == list(range(len(released)))
    else:
        assert set(released) <= set(surface.members([getattr(dr, name)])[name])


@pytest.mark.parametrize(("module", "names"), recorded("second/imports").items())
def test_imports(module, names):
    for name in names:
        assert getattr(importlib.import_module(module), name) is getattr(dr, name)


@pytest.mark.parametrize(("name", "released"), of_both_releases("flags"))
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


@pytest.mark.parametrize(("name", "released"), recorded("second/answers").items())
def test_histories_life_tables_and_columns(name, released):
    assert_extends(second.CALLS[name](), released)


@pytest.mark.parametrize(("name", "released"), recorded("second/commands").items())
def test_columns_of_later_commands(name, released, tmp_path):
    assert_extends(second.layout(second.run(name, tmp_path)), released)


@pytest.fixture
def stored():
    return pickle.loads((FOLDER / "second/objects.pickle").read_bytes())


def test_pickled_histories_plans_and_replacements_show_what_they_showed(stored):
    assert_extends(second.shown(stored), recorded("second/objects"))


def test_every_member_of_a_pickled_object_can_be_read(stored):
    for each in stored.values():
        for name in surface.members([type(each)])[type(each).__name__]:
            getattr(each, name)
        if hasattr(each, "to_frame"):
            assert each.to_frame().height == np.size(each.x)
        assert repr(pickle.loads(pickle.dumps(each))) == repr(each)


def test_pickled_histories_and_descriptions_can_be_used(stored):
    fresh = dr.read_history(**second.READINGS["sell-outs"])
    for call in (dr.plan, dr.newsvendor):
        np.testing.assert_array_equal(call(stored["history"], 2, 9).x, call(fresh, 2, 9).x)
    family, loss = dr.LogLogistic(shape=(1, 5)), dr.AgeReplacement(1, 10, discount=1e-4)
    assert (stored["family"], stored["loss"]) == (family, loss)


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
