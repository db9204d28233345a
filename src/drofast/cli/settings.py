"""Options that are repeated, or stored in a file. docs/command-line.md gives the format."""

import json
import tomllib
from collections import Counter
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from .._base.files import replacing
from .._base.names import missing_column
from .._tables.reading import Reading
from .terminal import say

VERSION = 1
# A file says how to read and to decide, and never what to write.
_NEVER_STORED = (
    "file", "help", "settings", "save_settings", "output", "format", "plot", "report",
    "periods", "summary",
)  # fmt: skip
# The options that add to those of the file; any other takes their place.
_ADDING = ("where", "exclude", "keep", "units", "drivers")
_CARRYING = "holding shortage backorder"
# Ways to state one thing. An option on the line replaces those of the other ways in the file.
_RIVALS = (
    ("service_level", "fill_rate", "overage underage", "price salvage", _CARRYING),
    ("shortage", "backorder"),
    ("shortage backorder overage underage price", "unmet"),
    ("cover", f"lead_time lead_time_unit review unmet {_CARRYING}"),
    ("status", "censored", "failed"),
    ("value", "count_rows"),
    ("value", "installed removed"),
)


def _by_key(command: Any) -> dict[str, Any]:
    """Return the options that can be stored, under their flags' names."""
    options = {
        max(each.opts, key=len).lstrip("-").replace("-", "_"): each for each in command.params
    }
    return {key: option for key, option in options.items() if key not in _NEVER_STORED}


def _load(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """Return the file's values, by the names of this command's parameters."""
    try:
        stored = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    if (version := stored.pop("version", None)) is None:
        raise ValueError(f"{path} has no version; begin it with the line: version = {VERSION}")
    if version not in (VERSION, str(VERSION)):
        raise ValueError(
            f"{path} has version {version!r}, and this release reads {VERSION}; upgrade drofast"
        )
    found = {}
    for key, value in stored.items():
        if (option := options.get(key.replace("-", "_"))) is None:
            complaint = str(missing_column(key, list(options))).partition("the columns are")[0]
            raise ValueError(f"{path}: {complaint.replace('column', 'option')}see --help")
        values = value if isinstance(value, list) else [value]
        if any(isinstance(each, dict | list) for each in values) or (
            len(values) != 1 and not option.multiple
        ):
            raise ValueError(f"{path}: {key} must be one value; got {value!r}")
        texts = [each if option.is_flag else str(each) for each in values]
        found[option.name] = texts if option.multiple else texts[0]
    return found


def _replaced(given: Collection[str]) -> set[str]:
    """Return the stored options that do not go with those given."""
    found: set[str] = set()
    for group in _RIVALS:
        ways = [set(way.split()) for way in group]
        if any(way.intersection(given) for way in ways):
            found.update(*(way for way in ways if way.isdisjoint(given)))
    return found


class Command(TyperCommand):
    """A command that drops no repeated option, and takes its defaults from ``--settings``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Look at the arguments before Typer does, which keeps only the last of a repeated one."""
        given, _, order = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(order).items():
            if count > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                raise ValueError(f"{option.opts[0]} is given {count} times; give it once")
        if path := given.get("settings"):
            options = _by_key(self)
            ctx.default_map = stored = _load(Path(path), options)
            if replaced := sorted(_replaced(given) & set(stored)):
                say(f"note: the options on the line replace {', '.join(replaced)} of {path}")
                for key in replaced:
                    del stored[key]
            adding = [key for key in _ADDING if key in stored and key in given]
            args = [*(f"--{key}={each}" for key in adding for each in stored[key]), *args]
            if "as_of" in stored and "as_of" not in given:
                say(f"note: {path} says that the data end on {stored['as_of']}; see --as-of")
        return super().parse_args(ctx, args)


def single_flags(args: list[str]) -> set[str]:
    """Return the flags on the line that say how to read, and may not be given again."""
    names = (each.name for each in fields(Reading) if each.default is None)
    return {f"--{name.replace('_', '-')}" for name in names} & {a.partition("=")[0] for a in args}


def stated_options(context: Any) -> dict[str, Any]:
    """Return the options that the user gave, on the line or in a file."""
    return {
        key: context.params[option.name]
        for key, option in _by_key(context.command).items()
        if context.get_parameter_source(option.name).name != "DEFAULT"
    }


def _as_toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    if isinstance(value, int | float):
        return str(value).lower()
    # JSON's strings are TOML's, but for this one character.
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def save_settings(path: Path, options: dict[str, Any]) -> None:
    """Write the options to a settings file, which is replaced in one step."""
    lines = (
        f"{key} = {_as_toml(value)}\n" for key, value in ({"version": VERSION} | options).items()
    )
    with replacing(path) as temporary:
        temporary.write_text("".join(lines), encoding="utf-8")
