"""What `sweep` does."""

import warnings
from contextlib import nullcontext
from pathlib import Path

import typer

from .._base.optional import need
from .._studies.study_file import read_study
from .._studies.sweep.run import sweep
from ..status import SolveWarning
from .options import Destination
from .results import deliver, prepare, save_picture
from .terminal import PARTIAL_SUCCESS, say


def run_study(
    path: Path, destination: Destination, checkpoint: Path | None, scheduler: str | None
) -> None:
    """Run a study's file, here or on a cluster."""
    prepare(destination, [path], checkpoint)
    settings, own_checkpoint = read_study(path), None
    if checkpoint is None and destination.output is not None:
        checkpoint = own_checkpoint = Path(f"{destination.output}.checkpoint.jsonl")
    client = (
        need("distributed", "dask").Client(scheduler, timeout=10) if scheduler else nullcontext()
    )
    with client as executor, warnings.catch_warnings(action="ignore", category=SolveWarning):
        study = sweep(**settings, checkpoint=checkpoint, executor=executor)
    deliver(study.table, destination)
    if destination.plot:
        save_picture(study.plot(), destination.plot)
    if own_checkpoint:
        own_checkpoint.unlink()
    if failed := study.table["failed"].sum():
        say(f"{failed:,} decisions failed; see the column 'failed'")
        raise typer.Exit(PARTIAL_SUCCESS)
