"""What the command prints for people."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

PARTIAL_SUCCESS, WRONG_CALL = 1, 2


def printable(text: str) -> str:
    """Spell out the control characters in users' text, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@contextmanager
def writing_to(stream: TextIO) -> Iterator[TextIO]:
    """Flush a standard stream. A reader that has seen enough is no error, and the work goes on."""
    try:
        yield stream
        stream.flush()
    except OSError as error:
        # Or Python would try again as it exits, and fail with a message and a code of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "the output") from error


def say(message: str) -> None:
    """Write a line to standard error."""
    with writing_to(sys.stderr) as stream:
        print(printable(message), file=stream)


def _cell(value: Any, digits: int) -> Text:
    if value is None:
        return Text("")
    return Text(f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value)))


def show_table(
    frame: Any,
    title: str | None = None,
    digits: int = 6,
    stack_headers: bool = False,
    stream: TextIO | None = None,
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
    console = Console(width=10_000, highlight=False)
    with writing_to(stream or sys.stdout) as stream:
        with console.capture() as captured:  # Rich would end the process on a closed pipe.
            console.print(table)
        stream.write(captured.get())
