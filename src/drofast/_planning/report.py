"""A plan as one self-contained page."""

import json
import math
from importlib import resources
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._demand.lifts import term_values
from ..history import History
from .outcome import Plan

_MOST_PERIODS, _MOST_VALUES = 366, 4_000_000
_LEAST_MARKED = 0.1  # a log lift


def _numbers(values: Any) -> list[float | None]:
    """Convert numbers for the page. JSON has neither NaN nor infinity."""
    return [
        round(value, 4) if math.isfinite(value) else None for value in np.ravel(values).tolist()
    ]


def _texts(cells: list[Any]) -> list[str | None]:
    return [None if cell is None else str(cell) for cell in cells]


def _log_lifts(plan: Plan, length: int, shown: int) -> Floats:
    """Return the log lifts of the latest periods, without what an offer does a period later."""
    lifts = plan._lifts
    if lifts is None:
        return np.zeros((0, 0))
    total, start = np.zeros((len(lifts.effects), shown)), length - shown
    for term, effects in zip(lifts.terms, lifts.effects.T, strict=True):
        if not term.lag:
            driver = lifts.drivers[term.driver]
            departures = np.pad(driver.departures(driver.values[:, start:length]), [(0, 0), (1, 0)])
            total += effects[:, None] * np.nan_to_num(term_values(lifts, term, departures, start))
    return total


def report_page(history: History, plan: Plan, cover: Floats, flags: list[str | None]) -> str:
    """Return the page as HTML.

    Users' text reaches the page only as JSON, from which the script makes text nodes.
    """
    shown = max(min(_MOST_PERIODS, _MOST_VALUES // len(history.keys)), 12)
    values = history.values[:, -shown:]
    sold_out = (
        np.zeros(values.shape, bool) if history.censored is None else history.censored[:, -shown:]
    )
    log_lifts = _log_lifts(plan, history.values.shape[1], values.shape[1])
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
        "raised": [np.flatnonzero(row).tolist() for row in log_lifts > _LEAST_MARKED],
        "lowered": [np.flatnonzero(row).tolist() for row in log_lifts < -_LEAST_MARKED],
    }
    page = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return page.replace(
        "CONTENT", json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")
    )
