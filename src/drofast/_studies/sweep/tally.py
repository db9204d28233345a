"""What is kept of a method's replications: enough to merge, and nothing that grows."""

import math
from typing import NamedTuple

from ..._base.checks import Floats


class Tally(NamedTuple):
    """Counts, and the mean and summed squared deviations of regret and of cost.

    The order of the fields is part of the checkpoint format.
    """

    solved: int = 0
    failed: int = 0
    wins: int = 0
    ties: int = 0
    covered: int = 0
    empty: int = 0
    regret: float = 0.0
    regret_squares: float = 0.0
    cost: float = 0.0
    cost_squares: float = 0.0

    def merged(self, other: "Tally") -> "Tally":
        """Return the tally of both sets of replications."""
        share = other.solved / max(self.solved + other.solved, 1)
        regret_gap, cost_gap = other.regret - self.regret, other.cost - self.cost
        regret_between = regret_gap * regret_gap * self.solved * share
        cost_between = cost_gap * cost_gap * self.solved * share
        return Tally(
            solved=self.solved + other.solved,
            failed=self.failed + other.failed,
            wins=self.wins + other.wins,
            ties=self.ties + other.ties,
            covered=self.covered + other.covered,
            empty=self.empty + other.empty,
            regret=self.regret + regret_gap * share,
            regret_squares=self.regret_squares + other.regret_squares + regret_between,
            cost=self.cost + cost_gap * share,
            cost_squares=self.cost_squares + other.cost_squares + cost_between,
        )

    def columns(self) -> dict[str, float]:
        """Return the statistics in the table; NaN where too few replications were solved."""
        solved, total = self.solved, self.solved + self.failed
        per_degree_of_freedom = 1 / (solved - 1) if solved > 1 else math.nan
        return {
            "mean_regret": self.regret if solved else math.nan,
            "regret_se": math.sqrt(self.regret_squares * per_degree_of_freedom / max(solved, 1)),
            "mean_cost": self.cost if solved else math.nan,
            "std": math.sqrt(self.cost_squares * per_degree_of_freedom),
            "wins": self.wins,
            "ties": self.ties,
            "coverage": self.covered / total,
            "empty": self.empty,
            "failed": self.failed,
            "replications": total,
        }


class Outcome(NamedTuple):
    """The outcome of one block, with a tally per method.

    On request it has a row of costs for each method, and then one for the optimum.
    """

    tallies: list[Tally]
    costs: Floats | None
