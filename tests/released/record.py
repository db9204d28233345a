"""Record the installed drofast: in tests/, ``PYTHONPATH=OLD/src python -m released.record``."""

import json
import pickle
import tempfile
from pathlib import Path

import polars as pl

import drofast as dr

from . import calls, surface

HERE = Path(__file__).parent


def short(value):
    if isinstance(value, dict):
        return {key: short(each) for key, each in value.items()}
    if isinstance(value, list):
        return [short(each) for each in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def write(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(short(value))}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(HERE / "signatures.json", surface.signatures())
    members = surface.members([dr.Result, dr.Study, dr.Backtest])
    write(HERE / "members.json", members | {"Status": [each.name for each in dr.Status]})
    write(HERE / "flags.json", surface.flags())
    write(HERE / "answers.json", {name: call() for name, call in calls.CALLS.items()})
    with tempfile.TemporaryDirectory() as folder:
        tables = {name: pl.read_parquet(surface.run(name, folder)) for name in surface.COMMANDS}
    write(HERE / "commands.json", {name: calls.table(frame) for name, frame in tables.items()})
    (HERE / "objects.pickle").write_bytes(pickle.dumps(calls.storable()))
    tables = calls.study(keep_costs=True, methods="plug_in"), calls.backtest()
    (HERE / "tables.pickle").write_bytes(pickle.dumps(tables))
