"""Releases, taken from git and importable beside the working tree."""

import importlib
import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

FIRST, SECOND = "b49337f", "9bb98bb"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "build" / "releases"


@cache
def load(commit=FIRST):
    name = f"drofast_{commit}"
    if not (FOLDER / name).exists():
        archive = subprocess.check_output(["git", "archive", f"{commit}:src/drofast"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(FOLDER / name, filter="data")
    sys.path.append(str(FOLDER))
    return importlib.import_module(name)
