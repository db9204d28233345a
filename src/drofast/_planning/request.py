"""Check the arguments of `plan` and `replay`, and lay them out with a number per item."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._api.short_calls import stocking_loss
from .._base import checks
from .._base.checks import Floats
from .._base.labels import aligned
from .._call.labelled import unlabelled
from .._call.observations import with_censoring
from .._call.samples import Ragged, Table, as_samples
from .._demand import constants as model
from .._demand.drivers import Stated
from .._demand.season import SEASONS
from ..history import History
from .driver_arguments import stated_drivers
from .durations import in_periods
from .holiday_drivers import holiday_drivers
from .terms import Aim, Policy, Supply


class Unstated(int):
    """A default that can be told from the same number when it is given."""


ONE_PERIOD, NO_STOCK = Unstated(1), Unstated(0)
UNMET = ("backorder", "lost")
_LONGEST_FOLLOWED = 3660  # periods that are taken one by one
_SHUT_PERIODS = 4  # by which a review may be put off
_HOLIDAYS_AHEAD = {"day": 92, "week": 13, "month": 3}  # for the day on which stock runs out
_ONE_PERIOD_COSTS = ("overage", "underage", "service_level", "price", "cost", "salvage")
_AT_LEAST_ZERO = (lambda v: (v >= 0) & (v < math.inf), "zero or more")
_POSITIVE = (lambda v: (v > 0) & (v < math.inf), "positive and finite")
_SPAN = (lambda v: (v > 0) & (v < 1e6), "positive, and below a million")
# What each number per item must be.
LIMITS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "fill_rate": (lambda v: (v > 0) & (v < 1), "strictly between 0 and 1"),
    "holding": _POSITIVE,
    "shortage": _POSITIVE,
    "backorder": _POSITIVE,
    "cost": (lambda v: abs(v) < math.inf, "finite"),
    "half_life": (lambda v: v > 0, "positive"),
    "cover": _SPAN,
    "lead_time": (lambda v: (v >= 0) & (v < 1e6), "zero or more, and below a million"),
    "review": _SPAN,
    "on_hand": (lambda v: abs(v) < math.inf, "finite"),
    "on_order": _AT_LEAST_ZERO,
    "pack": (lambda v: (v > 0) & (v < math.inf) | np.isnan(v), "positive and finite"),
    "min_order": _AT_LEAST_ZERO,
}


class Request(NamedTuple):
    """The items are flat here; `shape` is the one that they came in."""

    sales: Floats
    sold_out: NDArray[np.bool_] | None
    shape: tuple[int, ...]
    season: int
    half_life: Floats | None
    policy: Policy
    supply: Supply
    states_stock: bool
    unit_cost: Floats | None
    drivers: list[Stated]
    reach: int  # the coming periods for which the drivers are followed


def _as_table(data: Any, censored: Any) -> Table:
    """Lay the series out as one table. Series of different lengths end together."""
    samples = as_samples(data)
    samples = samples if censored is None else with_censoring(samples, censored)
    table = samples.as_table() if isinstance(samples, Ragged) else samples
    if not table.array.size:
        raise ValueError("history is empty; give at least one period of one item")
    return table


def _flat(name: str, number: Any, shape: tuple[int, ...]) -> Floats:
    if checks.broadcast_shape({"the items": shape, name: np.shape(number)}) != shape:
        items = f"of {shape} items" if shape else "item, and there is only one"
        raise ValueError(f"{name} must be one number, or one for each {items}")
    return np.broadcast_to(np.asarray(number, float), shape).reshape(-1)


def _arrivals(arriving: Any, shape: tuple[int, ...], keys: list[Any] | None) -> Floats:
    """Return the arrivals as items by periods. A frame's rows go with the items of their labels."""
    if keys is not None and hasattr(arriving, "iloc") and arriving.ndim == 2:
        columns = [aligned("arriving", cells, keys) for _, cells in arriving.items()]
        arriving = np.reshape(columns, (len(columns), len(keys))).T
    amounts = checks.require("arriving", checks.as_number("arriving", arriving), *_AT_LEAST_ZERO)
    found, count = np.shape(amounts), math.prod(shape)
    if not found or (found[:-1] != shape and (count > 1 or math.prod(found[:-1]) != 1)):
        raise ValueError(
            f"arriving must be items by periods, of shape ({''.join(f'{n}, ' for n in shape)}"
            f"periods); got {found or 'one number'}. For amounts without dates give on_order"
        )
    return np.asarray(amounts, float).reshape(count, found[-1])


def _aim(stated: dict[str, Any], spell: Callable[[str], str]) -> Aim:
    """Refuse any but one way to state it. A cost alone only values the order."""
    names = [name for name in _ONE_PERIOD_COSTS if name in stated and name != "cost"]
    carrying = [name for name in ("holding", "shortage", "backorder") if name in stated]
    ways = [each for each in (names, carrying, ["fill_rate"] * ("fill_rate" in stated)) if each]
    if len(ways) > 1:
        first, second = (" and ".join(map(spell, each)) for each in ways[-2:])
        raise TypeError(f"give {second} or {first}, and not both")
    if carrying and carrying not in (["holding", "shortage"], ["holding", "backorder"]):
        raise TypeError(
            f"give {spell('holding')} with either {spell('shortage')}, the cost of a sale lost, or "
            f"{spell('backorder')}, the cost of a unit kept waiting for a period; got "
            f"{' and '.join(map(spell, carrying))}"
        )
    if not ways:
        raise TypeError(
            f"give {spell('service_level')}; or {spell('fill_rate')}; or {spell('holding')} and "
            f"{spell('shortage')}; or {spell('overage')} and {spell('underage')}; or "
            f"{spell('price')} and {spell('cost')}"
        )
    if carrying or "fill_rate" in stated:
        return Aim.HOLDING_COST if carrying else Aim.FILL_RATE
    return Aim.SERVICE_LEVEL if "service_level" in stated else Aim.CRITICAL_RATIO


def check_combination(stated: dict[str, Any], spell: Callable[[str], str] = str) -> Aim:
    """Refuse arguments that contradict each other, under the names that `spell` gives them."""
    aim, unmet = _aim(stated, spell), stated.get("unmet")
    timed = [name for name in ("lead_time", "review", "holding", "unmet") if name in stated]
    if "cover" in stated and timed:
        raise ValueError(
            f"{spell('cover')} is the lead time plus the time between orders, and does not go with "
            f"{spell(timed[0])}; give {spell('lead_time')} and {spell('review')} in its place"
        )
    if unmet is None:
        return aim
    checks.one_of(spell("unmet"), unmet, UNMET)
    if aim is Aim.CRITICAL_RATIO and unmet == "lost":
        raise ValueError(
            f"{spell('unmet')} goes with a service target; for the cost of sales that are lost, "
            f"give {spell('holding')} and {spell('shortage')}"
        )
    if aim is Aim.HOLDING_COST and (unmet == "lost") != ("shortage" in stated):
        raise ValueError(
            f"{spell('unmet')} contradicts the costs: {spell('shortage')} is for sales that are "
            f"lost, and {spell('backorder')} for those that wait"
        )
    return aim


def _costs(aim: Aim, stated: dict[str, Any], numbers: dict[str, Floats]) -> tuple[Any, Any]:
    """Return the costs of a unit too many and of a unit too few."""
    if aim is Aim.FILL_RATE:
        return 1 - numbers["fill_rate"], numbers["fill_rate"]
    if aim is Aim.HOLDING_COST:
        name = "shortage" if "shortage" in numbers else "backorder"
        checks.require_comparable_costs({"holding": numbers["holding"], name: numbers[name]})
        return numbers["holding"], numbers[name]
    names = [name for name in _ONE_PERIOD_COSTS if name != "cost" or "price" in stated]
    overage, underage = stocking_loss(**{k: stated.get(k) for k in names})._costs().values()
    return overage, underage


def _policy(stated: dict[str, Any], numbers: dict[str, Floats], shape: tuple[int, ...]) -> Policy:
    aim, none = check_combination(stated), np.zeros(math.prod(shape))
    surplus, short = (
        each if np.shape(each) == none.shape else _flat("the target", each, shape)
        for each in _costs(aim, stated, numbers)
    )
    policy = Policy(
        aim=aim,
        loses_sales="shortage" in stated or stated.get("unmet") == "lost",
        has_lead_time=bool({"lead_time", "review", "holding", "unmet"} & set(stated)),
        surplus_cost=np.asarray(surplus, float),
        shortage_cost=np.asarray(short, float),
        lead_time=numbers.get("lead_time", none),
        review=numbers.get("review", numbers.get("cover", none + 1)),
        pack=np.nan_to_num(numbers.get("pack", none)),
        min_order=numbers.get("min_order", none),
        look_ahead=none,
    )
    if (policy.loses_sales or aim is Aim.HOLDING_COST) and policy.cover.max() > _LONGEST_FOLLOWED:
        raise ValueError(
            f"lead_time and review may add up to {_LONGEST_FOLLOWED:,} periods under lost sales or "
            f"a holding cost; got {policy.cover.max():g}. Use longer periods"
        )
    return policy


def _own_drivers(history: Any, drivers: Any) -> dict[str, Any]:
    """Return a history's drivers, and those given beside it, which take their place."""
    if not (drivers is None or isinstance(drivers, Mapping)):
        raise TypeError(
            "drivers must map each name to its values, such as {'price': prices}; got "
            f"{type(drivers).__name__}. For a table's columns, give drivers to read_history"
        )
    return {**((isinstance(history, History) and history.drivers) or {}), **(drivers or {})}


def _with_drivers(request: Request, history: Any, drivers: Any, keys: list[Any] | None) -> Request:
    """Add the drivers, and say for how many coming periods they are followed."""
    length, policy = request.sales.shape[1], request.policy
    stated = stated_drivers(_own_drivers(history, drivers), request.shape, length, keys)
    reach = math.ceil(policy.cover.max()) + 1 + _SHUT_PERIODS * policy.has_lead_time
    reach += model.LOOK_AHEAD[-1][1] * (policy.aim is Aim.HOLDING_COST)
    given = max((each.values.shape[1] - length + 1 for each in stated), default=0)
    if isinstance(history, History) and history.holidays:
        if not history.every or history.periods.dtype.kind != "M":
            raise ValueError("holidays need a history with dates, by day, week or month")
        given = max(given, min(reach, _LONGEST_FOLLOWED), _HOLIDAYS_AHEAD.get(history.every, 0))
        coming = given + request.season  # Periods that are always unknown may be skipped.
        stated += holiday_drivers(
            history.holidays, history.periods, history.every, coming, history.as_of
        )
    # In a replay, the past is still to come.
    reach = max(given * request.states_stock, min(reach, given + length))
    return request._replace(drivers=stated, reach=reach)


def make_request(
    history: Any, season: int | None, arriving: Any, drivers: Any, **arguments: Any
) -> Request:
    """Check a call. The other arguments are the rest of `plan`'s."""
    data, given = unlabelled(history, arguments)
    stated = {k: v for k, v in given.items() if v is not None and not isinstance(v, Unstated)}
    table, every, keys = _as_table(data, stated.get("censored")), None, None
    if isinstance(history, History):
        every, keys = history.every, history.keys
    elif hasattr(history, "iloc") and history.ndim == 2:
        keys = history.index.tolist()
    season = SEASONS.get(every or "", 1) if season is None else checks.whole("season", season, 1)
    for name in {"lead_time", "review"} & set(stated):
        last = history.periods[-1] if every and name == "lead_time" else None
        stated[name] = in_periods(name, stated[name], every, last)
    numbers = {
        name: _flat(
            name, checks.require(name, checks.as_number(name, stated[name]), *limit), table.shape
        )
        for name, limit in LIMITS.items()
        if name in stated
    }
    if "cost" in numbers and "price" not in stated:
        checks.require("cost", checks.as_number("cost", stated["cost"]), *_AT_LEAST_ZERO)
    sales = table.array.reshape(-1, table.longest)
    none = np.zeros(len(sales))
    request = Request(
        sales=sales,
        sold_out=None if table.censored is None else table.censored.reshape(sales.shape),
        shape=table.shape,
        season=season,
        half_life=numbers.get("half_life"),
        policy=_policy(stated, numbers, table.shape),
        supply=Supply(
            on_hand=numbers.get("on_hand", none),
            on_order=numbers.get("on_order", none),
            arriving=none[:, None][:, :0]
            if arriving is None
            else _arrivals(arriving, table.shape, keys),
        ),
        states_stock=arriving is not None or "on_hand" in stated or "on_order" in stated,
        unit_cost=numbers.get("cost"),
        drivers=[],
        reach=0,
    )
    return _with_drivers(request, history, drivers, keys)
