"""What is kept of a method's replications: enough to merge, and nothing that grows."""

import math
from typing import NamedTuple

from ..._base.checks import Floats


class Tally(NamedTuple):
    """Counts, and the mean and summed squared deviations of regret and of cost."""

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
        counts = [mine + theirs for mine, theirs in zip(self[:6], other[:6], strict=True)]
        share = other.solved / max(self.solved + other.solved, 1)
        moments = []
        for at in (6, 8):
            gap = other[at] - self[at]
            between = gap * gap * self.solved * share
            moments += [self[at] + gap * share, self[at + 1] + other[at + 1] + between]
        return Tally._make([*counts, *moments])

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
