"""What `read_history` and `read_lives` share."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from .._tables.advice import Options, ReadingError
from .._tables.series import Series

_IN_A_NEW_PROCESS = """
import pickle, sys, drofast
reader, source, options = pickle.load(sys.stdin.buffer)
try:
    outcome = getattr(drofast, reader)(source, **options)
except Exception as error:
    outcome = error
pickle.dump(outcome, sys.stdout.buffer)
"""


def keys_of(series: Series) -> list[Any]:
    """A label for each, or a tuple of them."""
    columns = [cells.to_list() for cells in series.labels.values()]
    if len(columns) == 1:
        return columns[0]
    return list(zip(*columns, strict=True)) or [()] * len(series)


def notes_of(series: Series, spell: Callable[[Options], str]) -> list[str]:
    """What was understood, and then what was assumed."""
    return [series.summary, *(note.worded(spell) for note in series.notes)]


def refuse_faults(series: Series) -> None:
    """A program gets all series or none."""
    if series.faults:
        index, (text, choices) = min(series.faults.items())
        raise ReadingError(f"{series.label(index)}: {text}" if series.labels else text, *choices)


def read_in_a_new_process(reader: str, source: Any, options: dict[str, Any]) -> Any:
    """A forked child lacks the threads that Polars waits for."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    call = pickle.dumps((reader, source, options))
    outcome = pickle.loads(
        subprocess.check_output(
            [sys.executable, "-c", _IN_A_NEW_PROCESS], input=call, env=environment
        )
    )
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
