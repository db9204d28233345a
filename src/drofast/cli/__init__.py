"""The `drofast` command."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from .. import __version__
from .._tables.advice import ReadingError, as_flags
from . import commands
from .paper import paper
from .settings import Command, single_flags
from .terminal import WRONG_CALL, say

app = typer.Typer(
    help="Stocking and replacement decisions from small samples.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    commands.plan, commands.replay, commands.newsvendor, commands.replacement, commands.outlook,
    commands.compare, commands.backtest, commands.sweep, paper, commands.warmup,
):  # fmt: skip
    app.command(cls=Command)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@contextmanager
def _showing_notices() -> Iterator[None]:
    """Show what the library logs to explain a pause, such as compiling."""
    log, handler = logging.getLogger("drofast"), logging.StreamHandler()
    threshold = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(threshold)


def _explain(error: Exception) -> None:
    """Print an error in one line, and one more for each way to settle it."""
    where = "".join(f"{note}, " for note in getattr(error, "__notes__", ()))
    if isinstance(error, OSError) and error.filename:
        say(f"error: {error.filename}: {error.strerror}")
    elif isinstance(error, ReadingError):
        say(f"error: {where}{error.text}")
        present = single_flags(sys.argv[1:])
        for number, (purpose, options) in enumerate(error.choices):
            say(f"  {'or' if number else 'give':>4} {as_flags(options, present)}  {purpose}")
    else:
        say(f"error: {where}{str(error) or 'out of memory'}")


def main() -> None:
    """Run the command; a user's mistake ends in a message, not a traceback."""
    try:
        with _showing_notices():
            app()
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        _explain(error)
        sys.exit(WRONG_CALL)
