"""What release 9bb98bb added: `plan`, `read_history` and life tables.

The numbers of `plan` have been corrected since, so only the layout of its tables is recorded.
"""

import contextlib
import io
import shlex
from pathlib import Path

import numpy as np
import polars as pl

import drofast as dr
from drofast.cli import app

from .. import calls

EXAMPLES = Path(__file__).parents[3] / "examples"
# The modules from which a program could import, beside the package itself.
MODULES = ["custom", "estimators", "families", "history", "losses", "result", "rules", "status"]

LOG = {
    "day": ["02.03.2026", "02.03.2026", "03.03.2026", "05.03.2026", "05.03.2026", "06.03.2026"],
    "item": ["rye", "bun", "rye", "rye", "rye", "bun"],
    "sold": ["4", "7", "1,5", "2", "3", "6"],
}
_TILL = {"source": EXAMPLES / "till_log.csv", "by": "item"}
_LOG = {"source": pl.DataFrame(LOG), "value": "sold", "by": "item", "every": "day"}
READINGS = {
    "log by day": _TILL | {"value": "qty", "every": "day", "last": 10},
    "log by week": _TILL | {"value": "qty", "every": "week", "date": "time"},
    "rows counted": _TILL | {"count_rows": True, "every": "week", "exclude": "qty"},
    "sell-outs": {
        "source": EXAMPLES / "sales.csv",
        "value": "demand",
        "by": ["store", "product"],
        "censored": "sold_out",
    },
    "row per item": {"source": EXAMPLES / "parts_by_month.csv", "per_item": ["cover", "pack"]},
    "absent is zero": _LOG | {"date_order": "dmy", "decimal": ",", "absent": "zero"},
    "absent is missing": _LOG | {"date_order": "dmy", "decimal": ",", "absent": "missing"},
    "column per item": {
        "source": pl.DataFrame({"week": [1, 2, 3], "rye": [4, 5, 6], "bun": [7, None, 9]}),
        "layout": "columns",
    },
}

AGES = np.array([310.0, 450, 520, 610, 700, 820, 900, 1000])
RUNNING = np.array([False, False, True, False, False, True, False, True])
COUNTS = np.array([2, 5, 7, 9, 8, 4, 6, 12])
LIFE_TABLES = {
    "counts": {"counts": COUNTS},
    "entry": {"counts": COUNTS, "entry": AGES / 4},
    "upper": {"counts": COUNTS, "upper": np.where(AGES == 520, 640, np.nan)},
}
_LIVES = pl.DataFrame(
    {"hours": AGES, "status": 1 - RUNNING, "units": COUNTS, "since": AGES / 4}
).write_csv()

_PLAN = f"plan {EXAMPLES}/till_log.csv --value qty --by item --every day"
_REPLACE = "lives.csv --value hours --status status --count units --planned 1 --failure 10"
COMMANDS = {
    "plan": f"{_PLAN} --service-level 95%",
    "plan with stock": f"{_PLAN} --overage 1 --underage 4 --lead-time 2 --on-hand 5 --on-order 3",
    "plan by fill rate": (
        f"plan {EXAMPLES}/parts_by_month.csv --fill-rate 98% --cover cover --pack pack"
    ),
    "replacement": f"replacement {_REPLACE} --entry since --method plug_in",
    "compare": f"compare {_REPLACE}",
}


def layout(frame):
    """The columns of a table in order, each with its type."""
    return {name: str(kind) for name, kind in frame.schema.items()}


def contents(history):
    """All that a history holds but its notes, as JSON values."""
    return {
        "keys": [list(key) if isinstance(key, tuple) else key for key in history.keys],
        "key_names": history.key_names,
        "every": history.every,
        "periods": history.periods.astype(str).tolist(),
        "values": history.values.tolist(),
        "censored": None if history.censored is None else np.argwhere(history.censored).tolist(),
        "per_item": {name: values.tolist() for name, values in history.per_item.items()},
    }


def figures(ages):
    """What a replacement says, as JSON values."""
    more = [ages.b10, *ages.b10_interval, ages.saving, ages.wear_out]
    return calls.outcome(ages) | {"figures": np.ravel(more).tolist()}


def replaced(name, **options):
    return dr.replacement(AGES, 1, 10, censored=RUNNING, **LIFE_TABLES[name], **options)


def planned(**options):
    return dr.plan(dr.read_history(**READINGS["sell-outs"]), **options)


def _calls():
    for name, reading in READINGS.items():
        yield f"read {name}", lambda reading=reading: contents(dr.read_history(**reading))
    for name in LIFE_TABLES:
        for method in ("plug_in", "region_bayes"):
            yield f"{name} {method}", lambda n=name, m=method: figures(replaced(n, method=m))
    yield "replacement columns", lambda: layout(replaced("counts").to_frame())
    yield "plan columns", lambda: layout(planned(service_level=0.9).to_frame())
    yield "plan columns of an array", lambda: layout(dr.plan(calls.GOOD, 2, 9, pack=6).to_frame())
    yield "plan settings", lambda: dict.fromkeys(planned(fill_rate=0.9).settings)


CALLS = dict(_calls())


def run(name, folder):
    """The table that a command writes."""
    with contextlib.chdir(folder), contextlib.redirect_stderr(io.StringIO()):
        Path("lives.csv").write_text(_LIVES)
        app([*shlex.split(COMMANDS[name]), "-o", "output.parquet"], standalone_mode=False)
        return pl.read_parquet("output.parquet")


def storable():
    """One of everything new that users can pickle."""
    read = replaced("entry", method="plug_in")
    assert read.b10 > 0  # cached, and so stored too
    return {
        "history": dr.read_history(**READINGS["sell-outs"]),
        "plan": planned(service_level=0.9, on_hand=10),
        "one plan": dr.plan(calls.GOOD[0], 2, 9),
        "replacement": replaced("upper"),
        "replacement that was read": read,
        "weak replacement": dr.replacement([[410, 620, 700], [50, 90, 400]], 1, 10),
        "family": dr.LogLogistic(shape=(1, 5)),
        "loss": dr.AgeReplacement(1, 10, discount=1e-4),
    }


def shown(stored):
    """What a program can read from each of the `storable` results."""
    plans = {name: stored[name].to_frame() for name in ("plan", "one plan")}
    return (
        {"history": contents(stored["history"])}
        | {name: calls.table(table) for name, table in plans.items()}
        | {name: figures(each) for name, each in stored.items() if "replacement" in name}
    )
