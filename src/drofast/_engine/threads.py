"""Run a program over a batch, on more than one thread where that pays."""

import ctypes
from typing import Any, NamedTuple

import numba
import numpy as np

from .._base.jit import NotCachedError
from .._base.sharing import thread_pool
from .._kernels.loop import parallel_loop
from .linking import Program, compiling
from .memory import Workspace, acquire, release

# In evaluations of one strip: about 0.3 ms, below which threads cost more than they save, and
# about 0.1 s, after which a launch returns so that Ctrl-C is heard.
_TRIAL_BUDGET, _LAUNCH_BUDGET = 2_000, 500_000
_SURELY_LARGE = 8192


class Room(NamedTuple):
    """What each thread needs."""

    strips: int
    longest: int  # sample that has to be copied


def _launch_on_threads(program: Program, words: Any, room: Room, spaces: list[Workspace]) -> bool:
    """Launch the program once on all threads. Return False if threads are not to be had."""
    with thread_pool() as granted:
        if not granted or numba.get_num_threads() == 1:
            return False
        try:
            with compiling():
                loop = parallel_loop()
        except NotCachedError:  # a job that is too small to compile for can do without
            return False
        spaces += [acquire(room.strips) for _ in range(numba.get_num_threads() - len(spaces))]
        for space in spaces:
            space.take(words, room.longest)
        loop(program.run, np.array([space.address for space in spaces]))
        return True


def run_once(program: Program, words: Any, room: Room) -> None:
    """Launch once, on this thread, a worker that already has its steps and its cursor."""
    space = acquire(room.strips)
    space.take(words, room.longest)
    program.call(space.address)
    release(space)


def run(program: Program, template: Any, room: Room, shield: Any = None) -> None:
    """Work through `template.queue`; with a shield, in serial launches that it carries out."""
    queue, cursor = template.queue, ctypes.c_int64(0)
    program.install(template)
    queue.cursor = ctypes.addressof(cursor), 1
    spaces, words = [acquire(room.strips)], np.frombuffer(template, np.int64)
    try:
        trial = queue.count < _SURELY_LARGE
        while cursor.value < queue.count:
            queue.budget = _TRIAL_BUDGET if trial else _LAUNCH_BUDGET
            if shield:
                spaces[0].take(words, room.longest)
                shield(lambda: program.call(spaces[0].address))
            elif trial or not _launch_on_threads(program, words, room, spaces):
                spaces[0].take(words, room.longest)
                program.call(spaces[0].address)
            trial = False
    finally:
        for space in spaces:
            release(space)
