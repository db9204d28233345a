"""What `outlook` does."""

import sys
from dataclasses import replace

import numpy as np
import polars as pl

from .._api.posteriors import require_life_family
from .._api.replacements import life_family
from .._base import checks
from .._call.spans import read_span
from .._outlook.fleets import Question, look_ahead, require_units
from .._outlook.outcome import Outlook
from .._outlook.outlook import day_of
from .._outlook.periods import Calendar
from .._outlook.picture import MOST_PARTS
from .._tables.cells import read_setting
from .._tables.reading import Reading
from .._tables.times import as_of_time
from ..status import Status
from .inputs import family_from, fault_of, files_of, options_from
from .options import Ahead, Destination, Input, Lives, Model, Sales, Timing
from .parts import UNFAILED, Parts, cautions_of, load_parts, note_cautions, note_running_time
from .results import deliver, finish, prepare, save_picture
from .terminal import say, show_table

_MOST_TOLD, _MOST_PERIODS_SHOWN = 20, 240


def _by_urgency(units: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Sort the units.

    The units that are due soonest come first, and of those the likeliest to fail.
    """
    due, risk = (f"result_{name}" if name in keys else name for name in ("due_in", "risk"))
    return units.sort(due, risk, descending=[False, True], maintain_order=True)


def _tell_totals(ahead: Outlook, parts: Parts, service_level: float) -> None:
    series, modes = parts.series, parts.context.parts
    faulty = {index if modes is None else modes[index]: index for index in series.faults}
    totals = (
        ahead.age,
        ahead.in_service,
        ahead.failures,
        ahead.replacements,
        ahead.cost,
        ahead.spares,
    )
    rows = list(zip(np.ravel(ahead.status), *map(np.ravel, totals), strict=True))
    for position, (status, age, units, failures, planned, cost, spares) in enumerate(
        rows[:_MOST_TOLD]
    ):
        label = ahead._label(position) + ": " * bool(ahead.keys)
        if np.isnan(failures):
            reason = UNFAILED if status == Status.ALL_CENSORED else Status(status).message
            reason = fault_of(series, faulty[position]) if position in faulty else reason
            say(f"{label}no outlook: {reason}")
            continue
        policy = f"replaced at {age:,.6g}" if age < np.inf else "run to failure"
        say(
            f"{label}{units:,.10g} in service, {policy}: expect {failures:,.2f} failures and "
            f"{planned:,.2f} planned replacements, at a cost of {cost:,.2f}; {spares:,.0f} spares "
            f"suffice with a chance of {100 * service_level:.4g}%"
        )
    if len(rows) > _MOST_TOLD:
        say(
            f"note: {len(rows) - _MOST_TOLD:,} more kinds of part; --summary FILE writes all totals"
        )


def _show_periods(periods: pl.DataFrame, destination: Destination) -> None:
    """Show the periods below the units on a terminal, and else among the messages."""
    is_table = destination.format == "table" or not destination.format
    is_shown = is_table and not destination.output and (destination.format or sys.stdout.isatty())
    show_table(periods.head(_MOST_PERIODS_SHOWN), digits=5, stream=None if is_shown else sys.stderr)
    if len(periods) > _MOST_PERIODS_SHOWN:
        say(f"note: only {_MOST_PERIODS_SHOWN} periods are shown; --periods FILE writes all")


def _without_day(given: Input, lives: Lives) -> tuple[Input, np.datetime64 | None]:
    """Take the day on which the records end out of the options, if only due dates need it."""
    source = given.source
    if not source.as_of or lives.installed or lives.unit_id:
        return given, None
    end = as_of_time(Reading.of(as_of=source.as_of, date_order=source.date_order))
    if not end.dated:
        raise ValueError(f"--as-of must be a date like 2026-06-30; got {source.as_of!r}")
    day = np.datetime64(int(end.instants()[0]), "s")
    return given._replace(source=replace(source, as_of=None)), day


def make_outlook(
    given: Input,
    lives: Lives,
    costs: dict[str, str],
    timing: Timing,
    asked: Ahead,
    model: Model,
    method: str | None,
    destination: Destination,
) -> None:
    """Write the units in order of urgency, and show or write the periods and the totals."""
    sources, others = files_of(given, Sales()), [asked.periods, asked.summary]
    prepare(destination, sources, given.stored.save_settings, *others)
    for path in filter(None, others):
        prepare(Destination(output=path), sources)
    if asked.horizon is None:
        raise ValueError("give --horizon, like 12m or 90d, or a number in the lives' unit")
    number = read_span("--horizon", asked.horizon)[0]
    checks.require("--horizon", number, lambda v: 0 < v < np.inf, "positive and finite")
    if (service_level := read_setting(asked.service_level)) is None:
        raise ValueError(f"--service-level must be like 0.95 or 95%; got {asked.service_level!r}")
    checks.probability("--service-level", service_level)
    family = family_from(model, life_family(model.family or "weibull"))
    require_life_family(family, "an outlook")
    given, day = _without_day(given, lives)
    named = ("--age", asked.age) if asked.age else ("--current", timing.current)
    if asked.age and timing.current:
        raise ValueError("--age and --current both name the age to look ahead with; give one")
    parts = load_parts(
        given, lives, costs, "--planned and --failure", timing, named, model, family, asked.id
    )
    calendar = Calendar(parts.clock, day_of(day, parts.context.as_of))
    horizon, series = calendar.horizon(asked.horizon), parts.series
    note_running_time(parts.clock)
    if given.source.last:
        say("note: --last leaves the earlier rows out of the fleet too")
    require_units(series.samples, parts.context)
    options = options_from(model) | ({"method": method} if method else {})
    decided = parts.decide(family, options, is_current=False)
    note_cautions(cautions_of(decided, is_decided=parts.age is None))
    ages, modes = parts.age, parts.context.parts
    if modes is not None and np.ndim(ages):
        ages = ages[np.unique(modes, return_index=True)[1]]
    keys = {
        name: cells.to_list()
        for name, cells in series.labels.items()
        if name != series.reading.mode
    }
    question = Question(horizon=horizon, service_level=service_level, age=ages, calendar=calendar)
    ahead = look_ahead(decided, parts.context, keys, question)
    _tell_totals(ahead, parts, service_level)
    if asked.summary:
        deliver(ahead.to_frame(), Destination(output=asked.summary))
    if ahead._parts:
        deliver(_by_urgency(ahead.units, list(ahead.keys)), destination)
        if asked.periods:
            deliver(ahead.periods, Destination(output=asked.periods))
        else:
            _show_periods(ahead.periods, destination)
        if destination.plot:
            save_picture(ahead.plot(), destination.plot)
            if len(ahead._parts) > MOST_PARTS:
                say(f"note: the picture shows the first {MOST_PARTS} kinds of part; see --where")
    failed = int(np.count_nonzero(~np.ravel(ahead.success)))
    finish(failed, np.size(ahead.status), "kinds of part have no outlook")
