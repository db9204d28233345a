"""The public names, their signatures, the commands' flags and their output columns."""

import contextlib
import enum
import importlib
import inspect
import io
import shlex
from pathlib import Path

import typer

import drofast as dr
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


def signatures():
    found = {}
    for path in MODULES:
        module = importlib.import_module(f"drofast{path}")
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value) and not isinstance(value, enum.EnumType) and name != "SolveWarning":
                found[f"drofast{path}.{name}"] = _signature(value)
    return found


def members():
    classes = dr.Result, dr.Study, dr.Backtest
    return {
        kind.__name__: sorted(
            name for name in [*dir(kind), *kind.__annotations__] if name[0] != "_"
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
