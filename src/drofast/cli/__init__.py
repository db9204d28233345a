"""The `drofast` command."""

import os
import sys
from typing import Annotated, Any

import typer
from numba.core import event

from .. import __version__
from . import commands
from .paper import paper
from .terminal import WRONG_CALL, say

app = typer.Typer(
    help="Stocking and replacement decisions from small samples.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    commands.newsvendor, commands.replacement, commands.compare, commands.backtest, commands.sweep,
    paper, commands.warmup,
):  # fmt: skip
    app.command()(_command)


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


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            say("compiling kernels; they are cached, so later runs start at once")

    def on_end(self, _: Any) -> None:
        pass


def main() -> None:
    """Run the command; a user's mistake ends in one line, not a traceback."""
    try:
        with event.install_listener("numba:compile", _CompileNotice()):
            app()
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename:
            say(f"error: {error.filename}: {error.strerror}")
        else:
            say(f"error: {str(error) or 'out of memory'}")
        sys.exit(WRONG_CALL)
