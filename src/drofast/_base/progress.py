"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, total: int, shown: bool | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. By default it is shown only on a terminal."""
    if not (shown or (shown is None and sys.stderr is not None and sys.stderr.isatty())):
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=shown is None) as bar:
        task = bar.add_task(title, total=total)
        yield lambda amount: bar.advance(task, amount)
