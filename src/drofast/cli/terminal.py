"""What the command prints for people."""

import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

PARTIAL_SUCCESS, WRONG_CALL = 1, 2


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Write a line to standard error."""
    print(printable(message), file=sys.stderr)


def _cell(value: Any, digits: int) -> Text:
    if value is None:
        return Text("")
    return Text(f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value)))


def show_table(
    frame: Any, title: str | None = None, digits: int = 6, stack_headers: bool = False
) -> None:
    """Print a Polars frame in full: a narrow terminal wraps lines rather than losing digits."""
    table = Table(
        title=title,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for name, kind in frame.schema.items():
        header = printable(name)
        if stack_headers:
            header = header.replace(" ", "\n").replace("_", "_\n")
        table.add_column(
            Text(header), justify="right" if kind.is_numeric() else "left", no_wrap=True
        )
    for row in frame.iter_rows():
        table.add_row(*(_cell(value, digits) for value in row))
    Console(width=10_000, highlight=False).print(table)
