"""What `read_history` and `read_lives` share."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, ParamSpec, TypeVar

from .._base import sharing
from .._tables.advice import Options, ReadingError
from .._tables.series import Series

Outcome = TypeVar("Outcome")
Arguments = ParamSpec("Arguments")
_IN_A_NEW_PROCESS = """
import pickle, sys
call = pickle.load(sys.stdin.buffer)
try:
    outcome = call()
except Exception as error:
    outcome = error
pickle.dump(outcome, sys.stdout.buffer)
"""


def keys_of(series: Series) -> list[Any]:
    """Return each series' label, or its tuple of labels if there are several key columns."""
    columns = [cells.to_list() for cells in series.labels.values()]
    if len(columns) == 1:
        return columns[0]
    return list(zip(*columns, strict=True)) or [()] * len(series)


def notes_of(series: Series, spell: Callable[[Options], str]) -> list[str]:
    """List what the reader understood, and then what it assumed."""
    return [series.summary, *(note.worded(spell) for note in series.notes)]


def refuse_faults(series: Series) -> None:
    """Raise the first series' fault, since a program must get all series or none."""
    if series.faults:
        index, (text, choices) = min(series.faults.items())
        raise ReadingError(f"{series.label(index)}: {text}" if series.labels else text, *choices)


def read_safely(
    reader: Callable[Arguments, Outcome], *arguments: Arguments.args, **named: Arguments.kwargs
) -> Outcome:
    """Call the reader, in a new process if this is a forked child, in which Polars would hang."""
    if not sharing.polars_may_hang():
        return reader(*arguments, **named)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    call = pickle.dumps(partial(reader, *arguments, **named))
    outcome = pickle.loads(
        subprocess.check_output(
            [sys.executable, "-c", _IN_A_NEW_PROCESS], input=call, env=environment
        )
    )
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
