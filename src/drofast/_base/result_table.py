"""A result as columns."""

import html
from typing import Any

import numpy as np

from ..status import Status

_SHOWN_ROWS = 10


def columns_of(result: Any) -> dict[str, Any]:
    """Lay a result out as one flat array per column, with a row per instance."""
    codes = np.ravel(result.status)
    columns = {"x": np.ravel(result.x)}
    if np.ndim(result.x) > np.ndim(result.status):
        entries = np.reshape(result.x, (len(codes), np.shape(result.x)[-1])).T
        columns = {f"x_{position}": values for position, values in enumerate(entries)}
    columns["fun"] = np.ravel(result.fun)
    for name, (low, high) in result.region.items():
        columns[f"{name}_low"], columns[f"{name}_high"] = np.ravel(low), np.ravel(high)
    if result.error is not None:
        columns["error"] = np.ravel(result.error)
    columns["n_obs"], columns["success"] = np.ravel(result.n_obs), np.ravel(result.success)
    columns["status"] = np.array([status.name for status in Status], object)[codes]
    return columns


def beside(keys: list[str], columns: dict[str, Any]) -> dict[str, Any]:
    """Return the columns, renamed where a user's key column has the same name."""
    return {f"result_{name}" if name in keys else name: values for name, values in columns.items()}


def as_html(result: Any) -> str:
    """Return a table of the first rows, with a count of each status below."""
    columns = columns_of(result)
    count = len(columns["fun"])

    def row(tag: str, cells: Any) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = (
        row("td", (values[i] for values in columns.values()))
        for i in range(min(count, _SHOWN_ROWS))
    )
    note = (
        f"<p>{count:,} instances: {result._text('status')[1:-1]}</p>"
        if np.ndim(result.status)
        else ""
    )
    return f"<table><thead>{row('th', columns)}</thead><tbody>{''.join(body)}</tbody></table>{note}"
