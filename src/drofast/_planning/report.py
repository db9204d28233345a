"""A plan as one self-contained page."""

import json
import math
from importlib import resources
from typing import Any

import numpy as np

from .._base.checks import Floats
from ..history import History
from .outcome import Plan

_MOST_PERIODS, _MOST_VALUES = 366, 4_000_000


def _numbers(values: Floats) -> list[float | None]:
    """JSON has neither NaN nor infinity."""
    return [
        round(value, 4) if math.isfinite(value) else None for value in np.ravel(values).tolist()
    ]


def _texts(cells: list[Any]) -> list[str | None]:
    return [None if cell is None else str(cell) for cell in cells]


def report_page(history: History, plan: Plan, cover: Floats, flags: list[str | None]) -> str:
    """Users' text reaches the page only as JSON, from which the script makes text nodes."""
    shown = max(min(_MOST_PERIODS, _MOST_VALUES // len(history.keys)), 12)
    values = history.values[:, -shown:]
    sold_out = (
        np.zeros(values.shape, bool) if history.censored is None else history.censored[:, -shown:]
    )
    template = ",".join(["%.6g"] * values.shape[1])
    content = {
        "notes": history.notes,
        "keyNames": history.key_names,
        "keys": [list(map(str, column)) for column in history.key_columns().values()],
        "periods": list(map(str, history.periods[-shown:])),
        "order": _numbers(plan.order),
        "stock": _numbers(plan.stock_level),
        "forecast": _numbers(plan.forecast),
        "fillRate": _numbers(plan.fill_rate),
        "cover": _numbers(cover),
        "flags": flags,
        "kept": {name: _texts(cells) for name, cells in (history.kept or {}).items()},
        "sheet": {
            name: _texts(values.tolist()) if values.dtype.kind == "M" else _numbers(values)
            for name, values in plan._sheet_columns().items()
        },
        # As text, which the page parses only for the rows in view.
        "sales": [template % tuple(row) for row in values.tolist()],
        "soldOut": [np.flatnonzero(row).tolist() for row in sold_out],
    }
    page = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return page.replace(
        "CONTENT", json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")
    )
