"""Draw the README's picture."""

from pathlib import Path

import matplotlib.pyplot as plt

import drofast as dr

DOCS = Path(__file__).parents[1] / "docs"


def draw_decision() -> None:
    """What the README's example weighs."""
    _, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
    demand, loss = [52, 47, 61, 55, 44, 58], dr.Newsvendor(overage=2, underage=10)
    dr.plot.objective(demand, dr.Normal(), loss, ["plug_in", "region_bayes"], ax=ax)
    ax.set(xlabel="units in stock", ylabel="expected cost", xlim=(52, 66), ylim=(15, 50))
    plt.savefig(DOCS / "decision.png", dpi=100)


if __name__ == "__main__":
    draw_decision()
