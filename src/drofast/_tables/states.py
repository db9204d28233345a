"""What became of each unit in a life table: it failed, it still runs, or it was found failed."""

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, Choice, ReadingError, choice, counted
from .cells import FLAGS, words_in
from .conditions import Condition
from .reading import Inquiry
from .records import Records, read_flags
from .sheet import listed

FAILED, RUNNING, LEFT, INTERVAL = 1.0, 0.0, 2.0, 3.0
_WORDS = {
    FAILED: "f,fail,failed,failure,exact,broken,dead,event,ausgefallen,ausfall,falla,falha",
    RUNNING: (
        "s,c,censored,right,right censored,right-censored,suspended,suspension,running,survived,"
        "working,alive,in service,ok,zensiert,in betrieb"
    ),
    LEFT: "l,left,left censored,left-censored",
    INTERVAL: "i,interval,interval censored,interval-censored",
}
STATES = {word: state for state, spellings in _WORDS.items() for word in spellings.split(",")}


def ways_to_name_failures(name: str, spellings: list[str]) -> list[Choice]:
    """Return the options that say which of a column's words mean failed."""
    running = [w for w in spellings if w in words.NOT_FAILED or STATES.get(w) == RUNNING]
    others = [word for word in spellings if word and word not in running]
    if running and others:
        condition = (
            Condition.of(name, others) if len(others) < 5 else Condition.of(name, running, True)
        )
        return [choice(f"if all but {listed(running)} are failures", status=str(condition))]
    if len(others) > 4:
        return [choice("with the values that mean failed", status=Blank(f"{name}=A,B"))]
    return [choice(f"if only {word!r} means failed", status=f"{name}={word}") for word in others]


def _refuse_inverted(name: str, told: str) -> None:
    """Refuse a column of flags whose name says the opposite of its option."""
    if told != "censored" and name in words.CENSORED:
        raise ReadingError(
            f"a yes or 1 in the column {name!r} would be taken for a failure",
            choice("if it means still running", **{told: None}, censored=name),
            choice("if it does mean failed", **{told: None} | {"status": Blank(f"{name}=VALUE")}),
        )
    if told == "censored" and name in words.FAILED:
        raise ReadingError(
            f"a yes or 1 in the column {name!r} would be taken for a unit that still runs",
            choice("if it means failed", censored=None, failed=name),
        )


def _by_words(records: Records, name: str, inquiry: Inquiry) -> Floats:
    """Read the states from words. Yes and 1 mean failed."""
    codes, spellings = words_in(records.sheet.labels(name).gather(records.rows))
    present, meanings = set(spellings) - {""}, FLAGS | STATES
    if present >= {"t", "f"}:
        raise ReadingError(
            f"in the column {name!r}, F may be false or failed",
            *ways_to_name_failures(name, spellings),
        )
    if present <= set(FLAGS) - {"f"}:
        _refuse_inverted(name, "status")
        if name in words.CENSORING:
            inquiry.notes.add(
                f"a yes or 1 in the column {name!r} is taken for a failure, despite its name",
                choice("if it means still running", status=None, censored=name),
            )
    states = np.array([meanings.get(word, np.nan) for word in spellings])[codes]
    unknown = [word for word in spellings if word and word not in meanings]
    is_unknown = np.isin(codes, [spellings.index(word) for word in unknown[:1000]])
    # With a 2 it is a code, and in some of those 1 is censored.
    if "2" in present or is_unknown.mean() > 0.1:
        raise ReadingError(
            f"the column {name!r} does not say which of {listed(sorted(present))} mean failed",
            *ways_to_name_failures(name, spellings),
        )
    return states


def _by_condition(records: Records, condition: Condition, inquiry: Inquiry) -> Floats:
    """Find the rows' states from a condition. A word like Left keeps its kind of failure."""
    may_lack = inquiry.notes if inquiry.purpose.repeats_a_run else None
    failed = condition.holds(records.sheet, may_lack)[records.rows]
    codes, spellings = words_in(records.sheet.labels(condition.column).gather(records.rows))
    kinds = [STATES.get(word) if len(word) > 1 or "f" in spellings else None for word in spellings]
    kinds = [kind if kind in (LEFT, INTERVAL) else FAILED for kind in kinds]
    if inquiry.reading.upper and "3" in spellings and set(spellings) <= set("0123"):
        kinds = [LEFT if word == "2" else FAILED for word in spellings]
        inquiry.notes.add(f"in {condition.column!r}, 2 is found failed and 3 an interval, as in R")
    states = np.where(failed, np.array(kinds)[codes], RUNNING)
    if "" in spellings and "" not in condition.values.split(","):
        is_blank = (codes == spellings.index("")) & ~np.isnan(records.values[0])
        running = (spellings[at] for at in np.unique(codes[~failed]))
        if condition.is_negated or any((FLAGS | STATES).get(word) == RUNNING for word in running):
            states[is_blank] = np.nan  # Those that run have a word of their own.
        elif is_blank.any():
            inquiry.notes.add(
                f"{counted(is_blank.sum(), 'row')} with no {condition.column!r} count as running"
            )
    return states


def _by_flags(records: Records, name: str, told: str) -> Floats:
    spellings = set(words_in(records.sheet.columns[name])[1])
    if told == "failed" and "f" in spellings and "t" not in spellings:
        raise ReadingError(
            f"in the column {name!r}, F may mean failed and not false",
            choice("if so", status=name, failed=None),
        )
    _refuse_inverted(name, told)
    return np.where(read_flags(records, name) == (told == "censored"), RUNNING, FAILED)


def read_states(records: Records, inquiry: Inquiry) -> Floats | None:
    """Return each row's state, if a column of words, of flags or of modes gives it."""
    reading = inquiry.reading
    if name := reading.censored or reading.failed:
        return _by_flags(records, name, "censored" if reading.censored else "failed")
    if not reading.status:
        if not reading.mode:
            return None
        codes, spellings = words_in(records.sheet.labels(reading.mode).gather(records.rows))
        runs = [w in words.NOTHING or w in words.NOT_FAILED for w in spellings]
        return np.where(np.array(runs)[codes], RUNNING, FAILED)
    name = reading.status
    if "=" in name:
        condition = Condition.parse(name)
        name, states = condition.column, _by_condition(records, condition, inquiry)
    else:
        states = _by_words(records, name, inquiry)
    records.reject(
        np.isnan(states) & ~np.isnan(records.values[0]),
        name,
        "is no status; correct it",
        choice("with the values that mean failed", status=Blank(f"{name}=A,B")),
    )
    return states
