"""Take a reader's advice as a user would, in Python and on the command line."""

import re
import shlex

from drofast._tables.advice import Blank, ReadingError

_ADDING = ("where", "exclude", "units")


def _as_list(value):
    return [] if value is None else value if isinstance(value, list) else [value]


def taken(options, way, blanks):
    """The options with one choice; None if it has a blank that `blanks` does not fill."""
    options = dict(options)
    for name, value in way.options.items():
        if any(isinstance(each, Blank) for each in _as_list(value)):
            if name not in blanks:
                return None
            value = blanks[name]
        options[name] = _as_list(options.get(name)) + _as_list(value) if name in _ADDING else value
    return options


def outcomes(read, options, blanks, depth=4):
    """What every chain of choices leads to. Advice that ends in any other error fails the test."""
    try:
        return [read(**options)]
    except ReadingError as error:
        stop = error
    assert stop.choices, stop
    assert depth, f"the advice goes in circles: {stop}"
    ways = [taken(options, way, blanks) for way in stop.choices]
    return [found for way in ways if way for found in outcomes(read, way, blanks, depth - 1)]


def offered(outcome):
    """The choices that a command printed as it stopped."""
    assert (outcome.code, outcome.out) == (2, ""), outcome.err
    return re.findall(r"^ +(?:give|or) (.*?)  ", outcome.err, re.MULTILINE)


def with_choice(arguments, way):
    """A command's arguments after a user has taken one of those."""
    added, _, omitted = way.replace("the same without", " in place of").partition(" in place of ")
    words = shlex.split(arguments)
    for flag in omitted.split(" and ") if omitted else ():
        at = words.index(flag)
        del words[at : at + 2]
    return f"{shlex.join(words)} {added}"
