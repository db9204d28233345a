"""The public names, their signatures, the commands' flags and their output columns."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import shlex
from pathlib import Path

import typer

from drofast.cli import app

MODULES = ["", ".bounds", ".plot", ".reference", ".compat.stockpyl"]
_EXAMPLES = Path(__file__).parents[2] / "examples"
_SALES = f"{_EXAMPLES}/sales.csv --value demand --by store,product --service-level 0.9"
COMMANDS = {
    "newsvendor": f"{_SALES} --censored sold_out --date date --last 20",
    "compare": f"{_SALES} --safe mean=0:200 --safe sd=1:50",
    "backtest": f"{_SALES} --by-series",
    "replacement": f"{_EXAMPLES}/fans.csv --value hours --failed status --planned 1 --failure 50",
    "sweep": f"{_EXAMPLES}/study.toml",
}


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
    ]


def public():
    """Everything that is exported, by its full name."""
    modules = [importlib.import_module(f"drofast{path}") for path in MODULES]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }


def signatures():
    return {
        name: _signature(value)
        for name, value in public().items()
        if inspect.isfunction(value) or dataclasses.is_dataclass(value)
    }


def members(classes):
    return {
        kind.__name__: sorted(
            name for name in {*dir(kind), *kind.__dataclass_fields__} if name[0] != "_"
        )
        for kind in classes
    }


def flags():
    return {
        name: {flag: str(option.default) for option in command.params for flag in option.opts}
        for name, command in typer.main.get_command(app).commands.items()
    }


def run(command, folder):
    """The table that a command writes."""
    output = Path(folder) / "output.parquet"
    with contextlib.redirect_stderr(io.StringIO()):
        app([command, *shlex.split(COMMANDS[command]), "-o", str(output)], standalone_mode=False)
    return output
