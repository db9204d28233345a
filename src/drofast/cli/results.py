"""Deliver a command's table and picture."""

import os
import sys
from pathlib import Path
from typing import Any

import polars as pl
import typer

from .._base.files import replacing
from .._base.optional import need
from .._tables.output import (
    FORMATS,
    changed,
    check_destinations,
    encoded,
    save_table,
    without_nan,
)
from .._tables.workbook_output import Styling
from .options import Destination
from .terminal import PARTIAL_SUCCESS, say, show_table, writing_to

_MOST_SHOWN = 2000
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def _format(destination: Destination) -> str:
    path = destination.output
    if path is None and sys.stdout is None:
        raise ValueError("standard output is closed; name a file with -o")
    if path is None:
        return destination.format or ("table" if sys.stdout.isatty() else "csv")
    kind = destination.format or path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise ValueError(
            f"cannot write {path} as {kind!r}; end it in .{', .'.join(FORMATS)}, or give --format"
        )
    return kind


def prepare(destination: Destination, sources: list[Path], *others: Path | None) -> None:
    """Fail now on what could not be delivered later."""
    if str(destination.output) == "-":
        destination.output = None
    check_destinations([destination.output, destination.plot, *others], sources)
    if _format(destination) == "xlsx":
        need("xlsxwriter", "xlsx")
    if destination.plot:
        if destination.plot.suffix.lower() not in _PICTURES:
            raise ValueError(
                f"--plot must end in one of {', '.join(_PICTURES)}; got {destination.plot}"
            )
        os.environ["MPLBACKEND"] = "agg"
        need("matplotlib.pyplot", "plot")


def deliver(table: pl.DataFrame, destination: Destination, styling: Styling | None = None) -> None:
    """Write the table where and how it is wanted."""
    kind = _format(destination)
    if destination.output is not None:
        save_table(table, kind, destination.output, styling)
    elif kind != "table":
        with writing_to(sys.stdout) as stream:
            unwritten = memoryview(encoded(table, kind, styling))
            while unwritten:  # An unbuffered stream may take only a part.
                unwritten = unwritten[stream.buffer.write(unwritten) :]
    else:
        shown = changed(table.head(_MOST_SHOWN), without_nan).to_dict()
        shown.pop("success", None)
        if "message" in shown and not shown["message"].count():
            del shown["message"]
        if styling:  # A sheet is wide, so that its empty columns had better go.
            shown = {name: cells for name, cells in shown.items() if cells.count()}
        show_table(pl.DataFrame(shown), digits=5)
        if len(table) > _MOST_SHOWN:
            say(f"note: only {_MOST_SHOWN:,} of {len(table):,} rows are shown; -o FILE writes all")


def save_picture(figure: Any, path: Path) -> None:
    """Write a figure to a file, which is replaced in one step."""
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=110)


def finish(failed: int, total: int, what: str) -> None:
    """End with the code for partial success if some of the total failed."""
    if failed:
        say(f"{failed:,} of {total:,} {what}")
        raise typer.Exit(PARTIAL_SUCCESS)
