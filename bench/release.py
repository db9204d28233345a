"""The last release, taken from git and importable beside the working tree."""

import importlib
import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

COMMIT, NAME = "b49337f", "drofast_released"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "build" / COMMIT


@cache
def load():
    if not (FOLDER / NAME).exists():
        archive = subprocess.check_output(["git", "archive", f"{COMMIT}:src/drofast"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(FOLDER / NAME, filter="data")
    sys.path.append(str(FOLDER))
    return importlib.import_module(NAME)
