"""The `drofast` command."""

import sys

import typer

from .paper import paper
from .terminal import WRONG_CALL, say

app = typer.Typer(
    help="Stocking and replacement decisions from small samples.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.callback()(lambda: None)
app.command()(paper)


def main() -> None:
    """Run the command; a user's mistake ends in one line, not a traceback."""
    try:
        app()
    except (ValueError, TypeError, OSError, ImportError) as error:
        say(f"error: {error}")
        sys.exit(WRONG_CALL)
