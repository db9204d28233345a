"""Record 9bb98bb: in tests/, ``PYTHONPATH=OLD/src python -m released.second.record``."""

import importlib
import pickle
import tempfile
from pathlib import Path

import drofast as dr

from .. import second, surface
from ..record import write

HERE = Path(__file__).parent


def defined_in(name):
    """The exported names that a public module defines."""
    module = importlib.import_module(f"drofast.{name}")
    return [
        each
        for each in dr.__all__
        if getattr(getattr(dr, each), "__module__", "") == module.__name__
    ]


if __name__ == "__main__":
    write(HERE / "signatures.json", surface.signatures())
    stored = second.storable()
    kinds = [dr.Result, *(type(stored[name]) for name in ("history", "plan", "replacement"))]
    statuses = {"Status": [each.name for each in dr.Status]}
    write(HERE / "members.json", surface.members(kinds) | statuses)
    write(HERE / "flags.json", surface.flags())
    homes = {f"drofast.{name}": defined_in(name) for name in second.MODULES}
    write(HERE / "imports.json", {"drofast": dr.__all__} | homes)
    write(HERE / "answers.json", {name: call() for name, call in second.CALLS.items()})
    with tempfile.TemporaryDirectory() as folder:
        tables = {name: second.run(name, folder) for name in second.COMMANDS}
    write(HERE / "commands.json", {name: second.layout(table) for name, table in tables.items()})
    (HERE / "objects.pickle").write_bytes(pickle.dumps(stored))
    write(HERE / "objects.json", second.shown(stored))
