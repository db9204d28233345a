"""Each thread's memory, which is kept between calls."""

import ctypes
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.machine.lanes import WIDTH
from .._kernels.machine.structs import offset_of
from .._kernels.state.bundle import Component, Row
from .._kernels.state.cohort import LINES, ROOM, WAITING, Line
from .._kernels.state.nodes import Panel, Strip
from .._kernels.state.pivots import Memo
from .._kernels.state.sample import Term
from .._kernels.state.search import Piece
from .._kernels.state.tables import SHORT_ROW
from .._kernels.state.worker import Worker

STANDARD_STRIPS = 8192
_PANELS, _MEMOS, _CACHED_TERMS, _PIECES = 512, 4104, 2048, 48
_LONGEST_KEPT = 1 << 18
_BYTE_IN = ctypes.c_char.from_buffer
_LISTS = (
    "nodes.strips",
    "bundle.blend.rows",
    "bundle.blend.components",
    "nodes.progress.panels",
    "fitting.pivots.memos",
    "search.terms.quadrature.prediction.pieces",
    "tables.reader.columns",
    "fitting.probe.for_terms.per_term",
    "nodes.probe.for_terms.per_term",
    "cohort.room",
    "cohort.waiting",
    "cohort.lines",
)
_TALLIES = [
    f"instance.sample.{tally}.{part}"
    for tally in ("kept", "limits")
    for part in ("values", "counts")
]
# Where a worker holds the address and the length of each of those.
_SPAN_WORDS = np.add.outer(
    [offset_of(Worker, path) // 8 for path in (*_LISTS, *_TALLIES, "instance.sample.terms")], [0, 1]
).ravel()


def address_of(array: Any) -> int:
    """Return the address at which an array's data begin."""
    try:
        return ctypes.addressof(_BYTE_IN(array))  # three times as quick, where it works
    except (TypeError, ValueError):
        return int(array.__array_interface__["data"][0])


def span_of(array: Any) -> tuple[int, int]:
    """Return a contiguous array as a span. The caller keeps the array alive."""
    return address_of(array), array.size


def aligned(layout: Any, count: int, make: Any = np.empty) -> Any:
    """Allocate bytes for so many of a ctypes type, starting on a cache line."""
    size = ctypes.sizeof(layout) * count
    memory = make(size + 64, np.uint8)
    return memory[-address_of(memory) % 64 :][:size]


class Workspace:
    """A worker and the scratch memory behind it. Pages that are never touched cost nothing."""

    def __init__(self, strips: int) -> None:
        self.strips, self.longest = strips, -1
        self._words = aligned(Worker.layout, 1).view(np.int64)
        self.address = address_of(self._words)
        sizes = {Strip: strips, Row: strips, Component: strips, Panel: _PANELS}
        self._lists = [(aligned(struct.layout, count), count) for struct, count in sizes.items()]
        self._lists.append((aligned(Memo.layout, _MEMOS, np.zeros), _MEMOS))
        self._lists.append((aligned(Piece.layout, _PIECES), _PIECES))
        floats = WIDTH * SHORT_ROW, WIDTH * _CACHED_TERMS, WIDTH * _CACHED_TERMS, WIDTH * ROOM
        self._lists += [(aligned(ctypes.c_double, count), count) for count in floats]
        self._lists.append((aligned(ctypes.c_int64, WAITING), WAITING))
        self._lists.append((aligned(Line.layout, LINES), LINES))

    def take(self, template: NDArray[np.int64], longest: int) -> None:
        """Copy a worker's words, and add own scratch memory for samples up to this length."""
        if longest > self.longest:
            self.longest, self._tallies = longest, np.empty((len(_TALLIES), longest + WIDTH))
            lists = [(address_of(memory), count) for memory, count in self._lists]
            self._terms = aligned(Term.layout, longest)
            terms = address_of(self._terms), longest
            self._spans = np.ravel([*lists, *map(span_of, self._tallies), terms])
        self._words[:] = template
        self._words[_SPAN_WORDS] = self._spans


_idle: deque[Workspace] = deque()


def acquire(strips: int) -> Workspace:
    """Return a workspace with room for at least this many strips."""
    if strips > STANDARD_STRIPS:
        return Workspace(strips)
    try:
        return _idle.pop()
    except IndexError:
        return Workspace(STANDARD_STRIPS)


def release(workspace: Workspace) -> None:
    """Keep a workspace for the next call, unless it is large."""
    if workspace.strips == STANDARD_STRIPS and workspace.longest <= _LONGEST_KEPT:
        _idle.append(workspace)
