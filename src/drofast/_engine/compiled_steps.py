"""Users' functions as steps of the kernels, which Python can also call to check them."""

import ctypes
from array import array
from typing import Any

from .._call.problem import Problem
from .._kernels.machine.lanes import WIDTH
from .._kernels.models.wrappers import loss_on_block, wrap_logs, wrap_loss
from .._kernels.state.model import Model
from .._kernels.state.steps import Loss
from .._user_code.compile import Code, compiled_for
from .._user_code.probes import family_probes, loss_probes
from .callbacks import OF_A_STRUCT_AND_A_SPAN

Sources = tuple[str | int, ...]
_ROWS = {"first": 0, "second": WIDTH}


class _CompiledStep:
    """The owner of the machine code at `address`, which takes its arguments from the sources."""

    def __init__(self, compiled: Any, on_block: Any, sources: Sources) -> None:
        self.compiled, self.address, self._sources = compiled, compiled.address, sources
        self._on_block = OF_A_STRUCT_AND_A_SPAN(on_block.address)

    def _struct(self) -> tuple[Any, Any]:
        """Return the struct that the step takes first, and the column of numbers in it."""
        raise NotImplementedError

    def values_at(self, firsts: list[float], rests: list[list[float]]) -> list[float]:
        """Evaluate the step at each first argument, for each row of further arguments."""
        (struct, numbers), count = self._struct(), len(firsts)
        # Spare lanes repeat a point, since a function need not be safe to call anywhere else.
        blank = array("d", firsts[:1]) * (2 * WIDTH + count - count % -WIDTH)
        blank[2 * WIDTH : 2 * WIDTH + count] = array("d", firsts)
        values: list[float] = []
        for rest in rests:
            block = blank[:]
            for source, value in zip(self._sources, rest, strict=True):
                if isinstance(source, int):
                    numbers[source] = value
                else:
                    block[_ROWS[source] : _ROWS[source] + WIDTH] = array("d", (value,)) * WIDTH
            self._on_block(ctypes.addressof(struct), *block.buffer_info())
            values += block[2 * WIDTH : 2 * WIDTH + count]
        return values


class _CompiledLoss(_CompiledStep):
    """A `Loss.user_function`."""

    def __init__(self, code: Code, sources: Sources) -> None:
        super().__init__(wrap_loss(code, sources), loss_on_block(), sources)

    def _struct(self) -> tuple[Any, Any]:
        loss = Loss.layout()
        loss.user_function = self.address
        return loss, loss.costs


class _CompiledLogs(_CompiledStep):
    """A `Model.log_densities` or `log_survivals`."""

    def __init__(self, code: Code, sources: Sources) -> None:
        compiled = wrap_logs(code, sources)
        super().__init__(compiled, compiled, sources)

    def _struct(self) -> tuple[Any, Any]:
        model = Model.layout()
        return model, model.known


def compiled_loss(function: Any, problem: Problem, sources: Sources) -> Any:
    """Return the step for a problem's loss; None if the function has to run in Python."""
    return compiled_for(function, loss_probes(problem), _CompiledLoss, sources)


def compiled_logs(function: Any, problem: Problem, sources: Sources) -> Any:
    """Compile a user's log density, or log survival function, as a step of the kernels."""
    return compiled_for(function, family_probes(problem), _CompiledLogs, sources)
