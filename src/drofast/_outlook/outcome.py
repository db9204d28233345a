"""What `outlook` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats, brief
from .._base.result_table import beside
from .._base.types import BoolOrArray, FloatOrArray, StatusOrArray
from .._call.fleet import Fleet, Nodes
from ..status import Status, has_decision
from .periods import Calendar
from .quantiles import count_limits
from .renewals import Needs
from .units import mean_remaining_lives, risks

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

BAND = np.array([0.05, 0.95])
_TOTALS = ("age", "horizon", "in_service", "failures", "replacements", "cost", "spares")


class Part(NamedTuple):
    """A kind of part that has a decision and units in service."""

    position: int  # among all parts
    nodes: Nodes
    fleet: Fleet
    names: dict[str, NDArray[Any]]  # the columns that tell its units apart
    period: str
    times: Floats  # at which the periods end
    needs: Needs
    planned: float
    failure: float


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """What a fleet will need: plain numbers for one kind of part, arrays for several.

    Attributes
    ----------
    age : float or ndarray
        The age at which units are replaced; ``inf`` for running to failure.
    horizon : float or ndarray
        The time looked at, in the lives' unit.
    in_service : float or ndarray
        The units in the fleet.
    failures, replacements, cost : float or ndarray
        The expected failures, planned replacements and their cost within the horizon, including
        those of the parts that are fitted during it.
    spares : int or ndarray
        The least number of parts that covers both kinds with the chance `service_level`.
    service_level : float or ndarray
        As it was asked for.
    status : Status or ndarray
        That of `replacement`. The figures are NaN where it has no decision.
    keys : dict
        The columns that tell the kinds of part apart; empty for a single one without a name.
    units, periods : polars.DataFrame
        A row for each unit in service, and for each month; see their own descriptions.
    """

    age: FloatOrArray
    horizon: FloatOrArray
    in_service: FloatOrArray
    failures: FloatOrArray
    replacements: FloatOrArray
    cost: FloatOrArray
    spares: FloatOrArray
    service_level: FloatOrArray
    status: StatusOrArray
    keys: dict[str, list[Any]]
    _parts: list[Part] = field(kw_only=True)
    _calendar: Calendar = field(kw_only=True)

    @property
    def success(self) -> BoolOrArray:
        """Whether there are figures."""
        return has_decision(self.status)

    def _stacked(self, tables: list[dict[str, Any]]) -> "pl.DataFrame":
        """Return the parts' columns below each other, after their keys."""
        import polars as pl

        lengths = [len(next(iter(table.values()))) for table in tables]
        positions = np.repeat([part.position for part in self._parts], lengths).astype(int)
        keys = {name: pl.Series(cells).gather(positions) for name, cells in self.keys.items()}
        columns = {
            name: np.concatenate([table[name] for table in tables])
            for name in (tables[0] if tables else ())
        }
        plain = {
            name: cells.tolist() if cells.dtype == object else cells
            for name, cells in columns.items()
        }
        return pl.DataFrame(keys | beside(list(keys), plain))

    def _unit_columns(self, part: Part) -> dict[str, Any]:
        ages = part.fleet.ages
        columns = {
            "age": ages,
            "count": part.fleet.counts,
            "due_in": np.maximum(part.fleet.replacement_age - ages, 0),
            "risk": risks(part.nodes, ages, part.times[-1]),
            "remaining_life": mean_remaining_lives(part.nodes, ages),
        }
        if self._calendar.is_dated:
            columns["due_date"] = self._calendar.dates(columns["due_in"])
        return {
            f"unit_{n}" if n in columns else n: cells for n, cells in part.names.items()
        } | columns

    @cached_property
    def units(self) -> "pl.DataFrame":
        """The units in service, in the order of the data.

        After the columns that name them come ``age``, ``count``, ``due_in`` (zero if overdue),
        ``risk`` of failing within the horizon if left in place, the mean ``remaining_life``, and
        with dates ``due_date``.
        """
        return self._stacked([self._unit_columns(part) for part in self._parts])

    def _period_columns(self, part: Part) -> dict[str, Any]:
        needs, starts = part.needs, np.r_[0, part.times[:-1]]
        columns = {"period": np.arange(1, len(starts) + 1), "start": starts, "end": part.times}
        if self._calendar.is_dated:
            last_days = self._calendar.dates(part.times)
            first_days = np.minimum(self._calendar.dates(starts) + 1, last_days)
            columns |= {"first_day": first_days, "last_day": last_days}
        failures, planned = needs.failures @ needs.weights, needs.replacements @ needs.weights
        columns |= {"failures": failures, "replacements": planned}
        columns["cost"] = part.failure * failures + part.planned * planned
        limits = {
            "failures": count_limits(needs.failures, needs.failures_variance, needs.weights, BAND),
            "replacements": count_limits(
                needs.replacements, needs.replacements_variance, needs.weights, BAND
            ),
        }
        limits["cost"] = part.failure * limits["failures"] + part.planned * limits["replacements"]
        for name, (low, high) in limits.items():
            columns |= {f"{name}_low": low, f"{name}_high": high}
        return columns

    @cached_property
    def periods(self) -> "pl.DataFrame":
        """The expected ``failures``, ``replacements`` and ``cost`` by month.

        Each count has ``_low`` and ``_high``, the ends of an approximate 90% prediction interval;
        those of the cost are what these ends would cost. Beyond ten years the periods are years,
        and without a unit of time twelfths of the horizon.
        """
        return self._stacked([self._period_columns(part) for part in self._parts])

    def to_frame(self) -> "pl.DataFrame":
        """Return the totals as a table, with a row for each kind of part."""
        import polars as pl

        columns: dict[str, Any] = {name: np.ravel(getattr(self, name)) for name in _TOTALS}
        columns["status"] = [Status(code).name for code in np.ravel(self.status).tolist()]
        return pl.DataFrame(self.keys | beside(list(self.keys), columns))

    def plot(self) -> "Figure":
        """Draw failures, replacements and cost by period, for the first few kinds of part."""
        from .picture import MOST_PARTS, Row, draw

        if not self._parts:
            raise ValueError("no part has an outlook to draw")
        return draw(
            [
                Row(self._label(part.position), part.period, self._period_columns(part))
                for part in self._parts[:MOST_PARTS]
            ]
        )

    def _label(self, position: int) -> str:
        return ", ".join(str(cells[position]) for cells in self.keys.values())

    def __repr__(self) -> str:
        def text(value: Any) -> str:
            return f"{value:.6g}" if isinstance(value, float) else brief(value).replace("\n", "")

        lines = [f"    {name}={text(getattr(self, name))}," for name in (*_TOTALS, "status")]
        return "\n".join(["Outlook(", *lines, ")"])
