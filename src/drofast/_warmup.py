"""Fill the disk cache ahead of time."""

import pkgutil
from importlib import import_module

from . import _kernels
from ._kernels.drivers import parallel_driver
from ._kernels.machine.slots import Step
from .families import BY_NAME, as_family


def warm_up(families: list[str]) -> int:
    """Compile every step that these families, or all, can use; return how many there are."""
    wanted = {as_family(name)._module for name in families} or set(BY_NAME)
    steps = set()
    for module in pkgutil.walk_packages(_kernels.__path__, f"{_kernels.__name__}."):
        last = module.name.rpartition(".")[2]
        if last in wanted or last not in BY_NAME:
            steps |= {
                value
                for value in vars(import_module(module.name)).values()
                if isinstance(value, Step)
            }
    parallel_driver()
    return sum(bool(step.compiled.address) for step in steps)
