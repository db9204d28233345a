"""Print the cost of ordering rules on real demand, when stock is carried and missed sales are lost.

Usage: ``python tools/lead_times.py FOLDER``, on a folder that ``tools/public_data.py`` has filled.
The stock is simulated here, so the figures do not rest on `drofast.replay`. Every rule sees the
true past demand. The periods before the first order can arrive are not charged.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import drofast as dr

# An order from the past demand, the stock on hand, and the coming arrivals as items by periods.
OrderingRule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
FIXED_SERVICE_LEVELS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)
MULTIPLES_OF_AVERAGE_SALES = np.arange(4, 40) / 10


class Protocol(NamedTuple):
    """The season's length, the first period replayed, and the settings to try."""

    season: int
    start: int
    lead_times: tuple[int, ...]
    shortage_costs: tuple[int, ...]


PROTOCOLS = {
    "yaz": Protocol(season=7, start=640, lead_times=(2, 6), shortage_costs=(5, 19)),
    "carparts": Protocol(season=12, start=30, lead_times=(1, 3), shortage_costs=(5, 19, 49)),
    "hospital": Protocol(season=12, start=54, lead_times=(1, 3), shortage_costs=(5, 19)),
}


def left_and_lost(demand: np.ndarray, start: int, lead_time: int, rule: OrderingRule) -> np.ndarray:
    """Return the units left at the ends of the periods, and the sales lost, in total."""
    stock = np.ceil((lead_time + 1) * demand[:, start - 8 : start].mean(axis=1))
    under_way, totals = deque([np.zeros_like(stock)] * lead_time), np.zeros(2)
    for period in range(start, demand.shape[1]):
        under_way.append(np.nan_to_num(rule(demand[:, :period], stock, np.transpose(under_way))))
        stock = stock + under_way.popleft()
        sold = np.minimum(stock, demand[:, period])
        stock = stock - sold
        if period >= start + lead_time:
            totals += stock.sum(), (demand[:, period] - sold).sum()
    return totals


def base_stock(target: Callable[[np.ndarray], np.ndarray]) -> OrderingRule:
    """Return the rule that raises the inventory position to a target, which the past decides."""
    return lambda past, stock, due: np.maximum(target(past) - stock - due.sum(axis=1), 0)


def relative_costs(
    demand: np.ndarray, protocol: Protocol, lead_time: int
) -> Iterator[dict[str, float]]:
    """Yield, per shortage cost, each rule's cost over that of the best fixed service level."""
    season, cover = protocol.season, lead_time + 1

    def at_service_level(chance: float) -> OrderingRule:
        return base_stock(
            lambda past: dr.plan(past, service_level=chance, season=season, cover=cover).x
        )

    def at_multiple(factor: float) -> OrderingRule:
        return base_stock(
            lambda past: np.rint(factor * cover * past[:, -2 * season :].mean(axis=1))
        )

    def at_costs(shortage: float) -> OrderingRule:
        terms = {"season": season, "lead_time": lead_time, "holding": 1, "shortage": shortage}
        return lambda past, stock, due: dr.plan(past, on_hand=stock, arriving=due, **terms).order

    def run(*rules: OrderingRule) -> np.ndarray:
        return np.array([left_and_lost(demand, protocol.start, lead_time, each) for each in rules])

    fixed = run(*map(at_service_level, FIXED_SERVICE_LEVELS))
    averages = run(*map(at_multiple, MULTIPLES_OF_AVERAGE_SALES))
    for shortage in protocol.shortage_costs:
        outcomes = {
            "`holding` and `shortage`": run(at_costs(shortage)),
            "`overage` and `underage`": run(at_service_level(shortage / (1 + shortage))),
            "periods of average sales": averages,
        }
        best = (fixed @ [1, shortage]).min()
        yield {rule: (each @ [1, shortage]).min() / best for rule, each in outcomes.items()}


def main(folder: Path) -> None:
    """Print each rule's range on each data set, and its geometric mean over all runs."""
    ratios: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name, protocol in PROTOCOLS.items():
        demand = dr.read_history(folder / f"{name}.csv").values
        for lead_time in protocol.lead_times:
            for run in relative_costs(demand, protocol, lead_time):
                for rule, ratio in run.items():
                    ratios[rule][name].append(ratio)
    for rule, by_data in ratios.items():
        ranges = " | ".join(f"{min(each):.2f} to {max(each):.2f}" for each in by_data.values())
        print(f"| {rule} | {ranges} | {stats.gmean(np.concatenate([*by_data.values()])):.3f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
