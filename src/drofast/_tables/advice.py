"""What a reading tells its user. Suggested options are data, which each front end spells."""

import shlex
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

Options = dict[str, Any]


class Blank(str):
    """A placeholder for a value that only the user knows, such as DATE."""


class Choice(NamedTuple):
    """One way to read a source, as a `ReadingError` offers it.

    Attributes
    ----------
    purpose : str
        What it does, such as ``"to leave them out"``.
    options : dict
        The reader's arguments to change. None means omit that one, and a word in capitals, such as
        ``"DATE"``, stands for a value that only you know.
    """

    purpose: str
    options: Options


def choice(purpose: str, **options: Any) -> Choice:
    """Make a choice whose options are arguments of `read_history` or `read_lives`."""
    return Choice(purpose, options)


def as_flags(options: Options, present: Collection[str] = ()) -> str:
    """Spell the options for a shell. Each replaces the same flag among those `present`."""
    flags = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    omitted = " and ".join(
        flag for flag, value in flags.items() if value is None or flag in present
    )
    given = " ".join(
        flag if each is True else f"{flag} {shlex.quote(str(each))}"
        for flag, value in flags.items()
        for each in (value if isinstance(value, list) else [value] * (value is not None))
    )
    if not omitted:
        return given
    return f"{given} in place of {omitted}" if given else f"the same without {omitted}"


def as_arguments(options: Options) -> str:
    """Spell the options as the arguments of a Python call."""
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


class Remark(NamedTuple):
    """A finding, and the options that act on it."""

    text: str
    choices: tuple[Choice, ...] = ()

    def worded(self, spell: Callable[[Options], str]) -> str:
        """Write the finding and its choices as one sentence."""
        ways = ", or ".join(f"{spell(each.options)} {each.purpose}" for each in self.choices)
        return f"{self.text}; give {ways}" if ways else self.text


def remark(text: str, *choices: Choice) -> Remark:
    """Make a remark from its text and any number of choices."""
    return Remark(text, choices)


class ReadingError(ValueError):
    """`read_history` or `read_lives` cannot read a source until you settle something.

    Attributes
    ----------
    text : str
        What is wrong, or can be read in two ways.
    choices : tuple of Choice
        The ways to settle it with the reader's arguments. There may be none.
    """

    def __init__(self, text: str, *choices: Choice) -> None:
        super().__init__(text, *choices)
        self.text, self.choices = text, choices

    def __str__(self) -> str:
        return Remark(self.text, self.choices).worded(as_arguments)


class Notes(list[Remark]):
    """The remarks on what a reading assumed or left out."""

    def add(self, text: str, *choices: Choice) -> None:
        """Add a remark, unless it has been made already."""
        if (note := Remark(text, choices)) not in self:
            self.append(note)


def counted(count: float, noun: str) -> str:
    """Write a count with its noun, as in "1 row" or "1,200 rows"."""
    return f"{count:,.10g} {noun}{'s' * bool(count != 1)}"
