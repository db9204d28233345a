"""Run blocks here or on an executor, and yield their outcomes in order either way."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, wait
from itertools import islice
from typing import Any

from .cells import Block, Cell
from .simulate import simulate, simulate_on_one_thread
from .tally import Outcome

_LEAST_IN_FLIGHT = 64


def check_executor(executor: Any) -> None:
    """Refuse what is neither a Dask client nor like a `concurrent.futures` executor."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a Dask Client or a concurrent.futures executor; got {executor!r}"
        )


def check_arrival(cells: list[Cell], executor: Any) -> None:
    """Refuse users' code that the workers would not get as it is here."""
    if cells and executor is not None:
        from .travel import require_same_on_workers

        is_dask = hasattr(executor, "get_executor")
        require_same_on_workers(cells, executor.get_executor(pure=False) if is_dask else executor)


def outcomes(blocks: Iterable[Block], executor: Any) -> Generator[Outcome, None, None]:
    """Yield the blocks' outcomes in order. Closing the generator cancels what has not started."""
    if executor is None:
        yield from map(simulate, blocks)
        return
    workers = getattr(executor, "_max_workers", 1)
    if hasattr(executor, "get_executor"):  # Dask, whose scheduler redoes a lost worker's blocks
        workers = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    in_flight = max(_LEAST_IN_FLIGHT, 4 * workers)
    remaining = iter(blocks)
    pending: deque[Future[Outcome]] = deque()
    try:
        while True:
            for block in islice(remaining, in_flight - len(pending)):
                pending.append(executor.submit(simulate_on_one_thread, block))
            if not pending:
                return
            while not pending[0].done():
                wait([pending[0]], timeout=0.2)  # Windows hears Ctrl-C only between waits
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
