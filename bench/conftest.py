"""Each benchmark times drofast and a baseline in the same run, and reports their ratio."""

import itertools
import timeit

import numpy as np
import pytest

_ROWS = []


@pytest.fixture
def race(benchmark, request):
    """Time both sides per instance, record the ratio, and fail below the target."""

    def run(ours, baseline, *, target, count=1, baseline_count=None, rounds=20, every=4):
        baseline_times, turns = [], itertools.count()

        def between_rounds():  # taking turns, so that both sides meet the same load
            if next(turns) % every == 0:
                baseline_times.append(timeit.timeit(baseline, number=1))

        benchmark.pedantic(ours, setup=between_rounds, rounds=rounds, warmup_rounds=1)
        own = benchmark.stats.stats.min / count
        other = min(baseline_times) / (baseline_count or count)
        figures = {
            "seconds": own,
            "baseline_seconds": other,
            "ratio": other / own,
            "target": target,
        }
        benchmark.extra_info.update(figures)
        _ROWS.append((request.node.name.removeprefix("test_"), figures))
        assert target is None or other / own >= target

    return run


def pytest_terminal_summary(terminalreporter):
    if _ROWS:
        terminalreporter.section("microseconds per instance")
        terminalreporter.line(f"{'':68}{'drofast':>12}{'baseline':>12}{'ratio':>10}{'target':>8}")
    for name, row in _ROWS:
        times = f"{1e6 * row['seconds']:12.3f}{1e6 * row['baseline_seconds']:12.3f}"
        target = "" if row["target"] is None else f"{row['target']:8.4g}"
        missed = "  MISSED" if target and row["ratio"] < row["target"] else ""
        terminalreporter.line(f"{name:68}{times}{row['ratio']:10.2f}{target}{missed}")


@pytest.fixture
def rng():
    return np.random.default_rng(1)
