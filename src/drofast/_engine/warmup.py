"""Fill the disk cache ahead of time."""

import pkgutil
from importlib import import_module

from .. import _kernels
from .._kernels.loop import parallel_loop
from .._kernels.machine.slots import Step
from ..families import BY_NAME, as_family
from .linking import compiling
from .paths import family_steps, lane_steps

_FOR_USERS_FAMILIES = (".families.custom", ".models.", ".confined.", ".own_outcomes")


def warm_up(families: list[str]) -> int:
    """Compile every step that these families can use, or else all; return how many there are."""
    steps: set[Step] = set()
    for name in families or BY_NAME:
        steps.update(lane_steps(as_family(name)._module))
        for field in family_steps(as_family(name)._module):
            members = getattr(field, "steps", field)
            steps.update(members if isinstance(members, tuple) else filter(None, [members]))
    for module in pkgutil.walk_packages(_kernels.__path__, f"{_kernels.__name__}."):
        is_for_users = any(part in module.name for part in _FOR_USERS_FAMILIES)
        if not families if is_for_users else ".families." not in module.name:
            members = list(vars(import_module(module.name)).values())
            steps.update(member for member in members if isinstance(member, Step))
    with compiling():
        parallel_loop()
        return sum(bool(step.compiled.address) for step in steps)
