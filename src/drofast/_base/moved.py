"""Keep the module paths that stored pickles name."""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

# The public class that each module held in a release.
_FORMER_HOMES = {"_backtest": "Backtest", "_sweep": None, "_sweep.study": "Study"}


def register_former_homes(package: str, find: Callable[[str], Any]) -> None:
    """Put stand-ins for those modules in `sys.modules`; a class is found only when asked for."""
    for path, held in _FORMER_HOMES.items():

        def attribute(name: str, held: str | None = held) -> Any:
            if name != held:
                raise AttributeError(name)
            return find(name)

        module = sys.modules[f"{package}.{path}"] = ModuleType(f"{package}.{path}")
        vars(module).update(__getattr__=attribute, __path__=[])
