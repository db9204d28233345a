"""A sweep's checkpoint: JSON Lines, only ever appended to. docs/sweeps.md gives the format."""

import base64
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.files import replacing
from .tally import Outcome, Tally

FORMAT, VERSION = "drofast sweep checkpoint", 2
_REMEDY = "It was left as it is; choose another path, or delete it to start again"
READINGS = "what the functions read"
# Blocks that are done again may come from another processor, or from an earlier release.
_SAME_COST = 1e-6


def _checksum(record: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(record).encode())


class Checkpoint:
    """A checkpoint file. An existing one is opened only if it holds these settings."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path = path
        if not path.exists() or not path.stat().st_size:
            if not path.parent.is_dir():
                raise ValueError(f"checkpoint {path} lies in a folder that does not exist")
            with replacing(path) as new:
                header = {"format": FORMAT, "version": VERSION, "settings": settings}
                new.write_bytes(json.dumps(header).encode() + b"\n")
        version, stored = self._header()
        # Version 1 has a digest that misses much, or none. Only its blocks can vouch for it.
        self.has_digests = version > 1
        if not self.has_digests:
            stored[READINGS] = settings.get(READINGS)
        differing = [name for name in settings | stored if stored.get(name) != settings.get(name)]
        if differing:
            raise ValueError(
                f"checkpoint {path} is from other settings ({', '.join(differing)}). {_REMEDY}"
            )

    def _header(self) -> tuple[int, dict[str, Any]]:
        with self.path.open("rb") as file:
            try:
                header = json.loads(file.readline(1 << 28))
                is_ours, version, settings = (
                    header["format"] == FORMAT,
                    header["version"],
                    header.get("settings"),
                )
            except (ValueError, TypeError, KeyError):
                is_ours = False
        if not is_ours:
            raise ValueError(f"{self.path} is not a sweep checkpoint. {_REMEDY}")
        if version not in range(1, VERSION + 1):
            raise ValueError(
                f"checkpoint {self.path} has format version {version}, and this release reads "
                f"up to {VERSION}; upgrade drofast. {_REMEDY}"
            )
        return version, dict(settings or {})

    def require_same(self, stored: Outcome, redone: Outcome) -> None:
        """Refuse the file if one of its blocks has come out differently now."""
        for old, new in zip(stored.tallies, redone.tallies, strict=True):
            gap = max(abs(old.cost - new.cost), abs(old.regret - new.regret))
            if old.solved != new.solved or gap > _SAME_COST * (abs(old.cost) + abs(old.regret)):
                raise ValueError(
                    f"checkpoint {self.path} is from other settings ({READINGS}): a mean cost of "
                    f"{old.cost:.7g} there is {new.cost:.7g} now. {_REMEDY}"
                )

    def replay(self) -> Iterator[Outcome]:
        """Yield the outcomes of the blocks done so far, in order.

        A line that is cut short or altered is passed over. Blocks are then redone from there,
        and since they come out the same, a block that stands twice does no harm.
        """
        expected = 0
        with self.path.open("rb") as file:
            file.readline()
            for line in file:
                try:
                    record = json.loads(line)
                    intact = record.pop("crc32") == _checksum(record)
                except (ValueError, TypeError, KeyError, AttributeError):
                    continue
                if intact and record["block"] == expected:
                    expected += 1
                    tallies, costs = [Tally(*each) for each in record["tallies"]], record["costs"]
                    if costs is not None:
                        costs = np.frombuffer(base64.b64decode(costs), "<f8").reshape(
                            len(tallies) + 1, -1
                        )
                    yield Outcome(tallies, costs)

    def append(self, block: int, outcome: Outcome) -> None:
        """Record the outcome of the next block."""
        costs = None
        if outcome.costs is not None:
            costs = base64.b64encode(outcome.costs.astype("<f8").tobytes()).decode()
        record = {"block": block, "tallies": outcome.tallies, "costs": costs}
        line = json.dumps(record | {"crc32": _checksum(record)}).encode() + b"\n"
        with self.path.open("ab+") as file:
            file.seek(-1, 2)
            file.write(line if file.read(1) == b"\n" else b"\n" + line)
