"""The state of the work on a fleet; `_call.fleet` says what the numbers mean."""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Span
from ..machine.structs import Out, Struct


class FailureMode(Struct):
    """A failure mode's parameters at sixteen nodes, and what depends on them alone."""

    first: Lanes
    second: Lanes
    log_first: Lanes
    log_second: Lanes
    peak: Lanes  # of a gamma


class LifeLaws(Struct):
    """The laws of a part's life at sixteen nodes."""

    family: int  # a position in LIFE_FAMILIES
    modes: Span[FailureMode]
    mode_count: int


class TimeLattice(Struct):
    """Point j stands for the times within half a step of j steps. Spans have a row for each."""

    kept: Lanes  # the chance that a new unit reaches the replacement age
    step: float
    size: int
    period: int
    support: int  # the points that a new unit's failure can fall on
    cycle: Span[float]  # the chances of those
    own: Span[float]  # the chance of one group's first failure
    first_failures: Span[float]  # of all units, however many planned replacements came before
    on_schedule: Span[float]  # the planned replacements before a unit's first failure
    renewals: Span[float]  # all the others
    later_failures: Span[float]
    further: Span[float]  # for each k, the chance of k more renewals within the horizon
    depth: int  # the first k at which that is negligible
    at_least: Span[float]  # for each k, the chance that one group's unit needs more than k spares


@with_steps
class FleetWork(Struct):
    """The memory of one thread. Arrays have a row for each number, and whole blocks of sixteen."""

    laws: LifeLaws
    lattice: TimeLattice
    cursor: Span[int]
    nodes: int
    parameters: Span[float]
    lows: Span[float]
    highs: Span[float]
    counts: Span[float]
    log_likelihood: Span[float]
    ages: Span[float]
    replacement_age: float
    steps: Span[float]
    sizes: Span[int]
    periods: Span[int]
    times: Span[float]
    failures: Span[float]
    replacements: Span[float]
    failures_deficit: Span[float]
    replacements_deficit: Span[float]
    cumulants: Span[float]
    transform: Span[float]

    def run(self, work: Out[FleetWork]) -> None:
        """Claim blocks of sixteen nodes and work on them, until none is left."""
