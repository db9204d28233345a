"""What guards the benchmarks' ratios."""

import runpy
from pathlib import Path

import pytest

BENCH = Path(__file__).parents[1] / "bench"
FLOORS = runpy.run_path(str(BENCH / "floors.py"))


@pytest.mark.parametrize(
    ("name", "ratio", "passes"),
    [("a", 12, True), ("a", 7.6, True), ("a", 7.4, False), ("b", 10, False)],
)
def test_a_ratio_fails_if_it_falls_by_a_quarter_or_has_no_record(name, ratio, passes):
    assert (FLOORS["complaint"](name, ratio, {"a": {"ratio": 10}}) is None) == passes


def test_the_known_misses_are_the_recorded_ratios_below_their_targets():
    misses = runpy.run_path(str(BENCH / "misses.py"))["MISSES"]
    below = {
        name: (row["ratio"], row["target"])
        for name, row in FLOORS["recorded"]().items()
        if row["ratio"] < (row["target"] or 0)
    }
    assert below == {name: pair for cases in misses.values() for name, pair in cases.items()}
