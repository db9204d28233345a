"""Run a plan over a batch: each thread's memory, and when to use more than one thread."""

import ctypes
import os
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numba
import numpy as np

from ._kernels import state
from ._kernels.drivers import parallel_driver
from ._kernels.machine.lanes import WIDTH
from ._plan import Plan

STANDARD_STRIPS = 8192
_PANELS, _MEMOS = 512, 4104
# In `Case.work`: about 0.3 ms, below which threads cost more than they save, and about 0.1 s,
# after which a launch returns so that Ctrl-C is heard.
_TRIAL_BUDGET, _LAUNCH_BUDGET = 2_000, 500_000
_SURELY_LARGE = 8192
_LONGEST_KEPT = 1 << 18
_CASE_SIZE = ctypes.sizeof(state.Case.layout)


def address_of(array: Any) -> int:
    """Where an array's data begin."""
    return int(array.__array_interface__["data"][0])


def span_of(array: Any) -> tuple[int, int]:
    """A contiguous array as a span. The caller keeps the array alive."""
    return address_of(array), array.size


class Worker:
    """A case and the scratch memory behind it. Pages that are never touched cost nothing."""

    def __init__(self, strips: int) -> None:
        self.strips = strips
        self._memory: list[Any] = []
        self.buffers = np.empty((4, 0))
        self.address = self._allocate(state.Case, 1, np.zeros)[0]
        self.case = state.Case.layout.from_address(self.address)
        self.scratch = state.Scratch.layout(
            strips=self._allocate(state.Strip, strips, np.empty),
            panels=self._allocate(state.Panel, _PANELS, np.empty),
            memos=self._allocate(state.Memo, _MEMOS, np.zeros),
        )

    def _allocate(self, struct: Any, count: int, make: Any) -> tuple[int, int]:
        memory = make(ctypes.sizeof(struct.layout) * count + 64, np.uint8)
        self._memory.append(memory)
        return -(-address_of(memory) // 64) * 64, count

    def make_room(self, length: int) -> None:
        """Have buffers for a sample of this length."""
        size = length + WIDTH
        if size > self.buffers.shape[1]:
            self.buffers = np.empty((4, size))
            scratch = self.scratch
            scratch.values, scratch.value_counts, scratch.limits, scratch.limit_counts = map(
                span_of, self.buffers
            )

    def take(self, template: Any) -> None:
        """Become a copy of a case, with this worker's own scratch memory."""
        ctypes.memmove(self.address, ctypes.byref(template), _CASE_SIZE)
        self.make_room(template.batch.longest)
        self.case.scratch = self.scratch


_idle: deque[Worker] = deque()
# The workqueue layer aborts on concurrent launches, so a second caller runs on its own thread.
_threads_in_use = threading.Lock()
_threads_are_broken = False
_stay_serial = ContextVar("stay_serial", default=False)


def _after_fork() -> None:
    """GNU OpenMP kills a child that uses the thread pool of its parent."""
    global _threads_in_use, _threads_are_broken
    _threads_in_use = threading.Lock()
    try:
        numba.threading_layer()
    except ValueError:
        return
    _threads_are_broken = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep solves on the calling thread, where someone else already fills the cores."""
    token = _stay_serial.set(True)
    try:
        yield
    finally:
        _stay_serial.reset(token)


def _hire(strips: int) -> Worker:
    if strips > STANDARD_STRIPS:
        return Worker(strips)
    try:
        return _idle.pop()
    except IndexError:
        return Worker(STANDARD_STRIPS)


def _launch_on_threads(plan: Plan, template: Any, workers: list[Worker]) -> bool:
    """One parallel launch; False if threads are not to be had."""
    if _threads_are_broken or _stay_serial.get() or not _threads_in_use.acquire(blocking=False):
        return False
    try:
        threads = numba.get_num_threads()
        if threads == 1:
            return False
        workers += [_hire(workers[0].strips) for _ in range(threads - len(workers))]
        for worker in workers:
            worker.take(template)
        parallel_driver()(plan.run, np.array([worker.address for worker in workers]))
        return True
    finally:
        _threads_in_use.release()


def attach(plan: Plan, template: Any, cursor: Any) -> None:
    """Give a case its steps, and the counter from which instances are claimed."""
    template.steps = ctypes.addressof(plan.table), len(plan.table)
    template.batch.cursor = ctypes.addressof(cursor), 1


def run_once(plan: Plan, template: Any) -> None:
    """One launch on this thread."""
    worker = _hire(STANDARD_STRIPS)
    worker.take(template)
    plan.call(worker.address)
    _idle.append(worker)


def run(plan: Plan, template: Any, strips: int = STANDARD_STRIPS) -> None:
    """Work through `template.batch`, with room for this many strips per thread."""
    batch, cursor = template.batch, ctypes.c_int64(0)
    attach(plan, template, cursor)
    workers = [_hire(strips)]
    try:
        trial = batch.count < _SURELY_LARGE
        while cursor.value < batch.count:
            batch.budget = _TRIAL_BUDGET if trial else _LAUNCH_BUDGET
            if trial or not _launch_on_threads(plan, template, workers):
                workers[0].take(template)
                plan.call(workers[0].address)
            trial = False
    finally:
        if strips <= STANDARD_STRIPS and batch.longest <= _LONGEST_KEPT:
            _idle.extend(workers)
