"""What the commands on lives share: from their options to a decision for each series."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._api.replacement_result import Call, Replacement
from .._api.replacements import MISFIT, checked_age, decide_ages, is_left_to_flat_prior
from .._call.life_context import LifeContext
from .._call.spans import Clock, clock_of, rate_per_age, read_span
from .._tables.cells import read_setting
from .._tables.life_fleet import LifeSeries
from .._tables.reading import Purpose
from ..families import Family
from ..losses import AgeReplacement
from ..status import Status
from .inputs import check_costs, columns_in, loss_per_series, read_series
from .options import Input, Lives, Model, Timing
from .terminal import say

UNFAILED = "no unit has failed yet; give the shape that such parts have, like --known shape=2"
WEAKLY = "had so few data that a weakly informative prior was used; --prior flat omits it"


class Parts(NamedTuple):
    """The kinds of part in a file, with their costs."""

    series: LifeSeries
    loss: AgeReplacement
    clock: Clock
    age: Any  # the one that the user named, for all or for each

    @property
    def context(self) -> LifeContext:
        """What the file says besides the lives."""
        return self.series.context

    def decide(
        self, family: Family, options: dict[str, Any], is_current: bool = True
    ) -> Replacement:
        """Decide the age of each series. The named age is today's, if it `is_current`."""
        quiet, current = options | {"errors": "ignore"}, self.age if is_current else None
        call = Call(self.series.samples, family, self.loss, quiet, current=current)
        return decide_ages(call, self.context, self.clock)


def _as_span(text: str) -> str | None:
    """Return the text of a number or a time; None for the name of a column."""
    number = read_setting(text)
    try:
        read_span("age", text if number is None else str(number))
    except ValueError:
        return None
    return text if number is None else str(number)


def load_parts(
    given: Input,
    lives: Lives,
    costs: dict[str, str],
    expected: str,
    timing: Timing,
    age: tuple[str, str | None],
    model: Model,
    family: Family,
    ids: list[str] | None = None,
) -> Parts:
    """Read the lives. `age` is the flag and the text of an age that the user may have named."""
    costs, (flag, text) = dict(costs), age
    discount = costs.pop("discount", None)
    check_costs(costs, expected)
    rate_per_age(discount, Clock("years"))  # A misspelt one fails before the file is read.
    span = _as_span(text) if text else None
    columns = columns_in(costs) + ([text] if text and not span else [])
    purpose = Purpose(allows_negative=model.lower < 0, stocks=())
    series = read_series(given, lives, purpose, columns, ids, family._log_scale)
    loss = loss_per_series(costs, series)
    assert isinstance(series, LifeSeries)
    assert isinstance(loss, AgeReplacement)
    clock, ages = clock_of(series.context, None, timing.usage), None
    if text and not span:
        for index in np.flatnonzero(~(series.settings[text] > 0)).tolist():
            series.reject(index, f"{text!r} must be a positive age")
        ages = np.where(series.settings[text] > 0, series.settings[text], np.inf)
    return Parts(
        series=series,
        loss=replace(loss, discount=rate_per_age(discount, clock)),
        clock=clock,
        age=checked_age(flag, span or ages, clock),
    )


def note_running_time(clock: Clock) -> None:
    """Note that due dates assume running without a stop.

    A meter's hours are the calendar's only for a unit that never stands still.
    """
    if clock.unit in ("seconds", "minutes", "hours") and not clock.usage:
        say(
            f"note: a year is taken as {clock.per_year:,.0f} {clock.unit}; if units run less, give "
            "--usage"
        )


def cautions_of(result: Replacement, is_decided: bool = True) -> dict[str, Any]:
    """Return the series that an engineer should look at twice, by what there is to say of them.

    Nothing is said of the age unless the one that `is_decided` is used.
    """
    return {
        WEAKLY: result._call.weak_shares > 0,
        "got an age far beyond the oldest unit seen; it rests on the family alone": (
            (result.status == Status.BEYOND_DATA) & is_decided
        ),
        "had a discount that is absurd as a rate per unit of their time; for a rate per year, "
        "write it like --discount 5%/year": result.status == Status.HIGH_DISCOUNT,
        "had so few data that --prior flat decides, and expects far too long lives": (
            np.broadcast_to(is_left_to_flat_prior(result), np.shape(result.status))
        ),
        "plainly did not fit the family; see --plot and --family": result.fit_p_value < MISFIT,
    }


def note_cautions(cautions: dict[str, Any]) -> None:
    """Say to how many series each applies."""
    for caution, where in cautions.items():
        if where.any():
            say(f"note: {where.sum():,} of {len(where):,} series {caution}")
