"""A sweep's settings from TOML. docs/sweeps.md gives the format."""

import tomllib
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.names import missing_column
from .._tables.advice import Notes
from .._tables.delimited import as_utf8
from ..families import as_family
from ..losses import AgeReplacement, Newsvendor
from ..rules import Grid, Trapezoid

VERSION = 1
_LOSSES = {"newsvendor": Newsvendor, "age_replacement": AgeReplacement}
_RULES = {"grid": Grid, "trapezoid": Trapezoid}
_REQUIRED = ("family", "loss", "truth", "n_obs")
_PLAIN = (
    "n_obs",
    "alpha",
    "methods",
    "replications",
    "seed",
    "bounds",
    "shape",
    "optimizer",
    "integer",
    "region",
)


def _named(key: str, table: Any) -> tuple[str, dict[str, Any]]:
    table = {"name": table} if isinstance(table, str) else table
    if not isinstance(table, dict) or "name" not in table:
        raise ValueError(f'{key} must be a table with a name, like {{name = "..."}}; got {table!r}')
    return table["name"], {field: value for field, value in table.items() if field != "name"}


def _family(table: Any) -> Any:
    name, knowledge = _named("family", table)
    return as_family(name)._with(
        **{k: tuple(v) if isinstance(v, list) else v for k, v in knowledge.items()}
    )


def _choice(key: str, kinds: dict[str, Any], table: Any) -> Any:
    name, fields = _named(key, table)
    return kinds[checks.one_of(key, name, kinds)](**fields)


def _with_distributions(table: Any) -> Any:
    """Turn ``{name = "uniform", loc = 40, scale = 15}`` among the values into SciPy's."""
    if not isinstance(table, dict):
        return table

    def frozen(value: Any) -> Any:
        from scipy import stats

        name, arguments = _named("a distribution", value)
        if not isinstance(source := getattr(stats, name, None), stats.rv_continuous):
            raise ValueError(f"{name!r} is not a continuous distribution of scipy.stats")
        return source(**arguments)

    return {
        key: frozen(value) if isinstance(value, dict) else value for key, value in table.items()
    }


def _truth(table: Any) -> Any:
    return (
        _family(table)
        if isinstance(table, dict) and "name" in table
        else _with_distributions(table)
    )


def read_study(path: Path) -> dict[str, Any]:
    """Read the arguments of `sweep` from a study file."""
    try:
        settings = tomllib.loads(as_utf8(path.read_bytes(), None, Notes()).decode())
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    if (version := settings.pop("version", VERSION)) not in (VERSION, str(VERSION)):
        raise ValueError(
            f"{path} has version {version!r}, and this release reads {VERSION}; upgrade drofast"
        )
    readers: dict[str, Any] = {
        "family": _family,
        "loss": lambda t: _choice("loss", _LOSSES, t),
        "truth": _truth,
    }
    known = [*readers, "rule", "prior", *_PLAIN]
    for key in settings:
        if key not in known:
            raise ValueError(
                f"{path}: " + str(missing_column(key, known)).replace("column", "setting")
            )
    if absent := [key for key in _REQUIRED if key not in settings]:
        raise ValueError(f"{path} lacks {' and '.join(absent)}")
    for key, read in readers.items():
        settings[key] = [
            read(each)
            for each in (settings[key] if isinstance(settings[key], list) else [settings[key]])
        ]
    if "rule" in settings:
        settings["rule"] = _choice("rule", _RULES, settings["rule"])
    if "prior" in settings:
        settings["prior"] = _with_distributions(settings["prior"])
    return settings
