"""Each benchmark times drofast and a baseline in turns, and reports their ratio."""

import os
import timeit

import floors
import numpy as np
import pytest
from misses import KNOWN_MISSES

os.environ["DROFAST_BACKEND"] = "kernels"
_ROWS = {}


def pytest_addoption(parser):
    parser.addoption("--record", action="store_true", help="write the ratios to ratios.json")


def paired_ratios(own_times, baseline_times, every):
    """Each run of the baseline over our best run before the next one."""
    starts = range(0, len(own_times), every)
    return [
        other / min(own_times[at : at + every])
        for at, other in zip(starts, baseline_times, strict=True)
    ]


@pytest.fixture
def race(benchmark, request):
    """Time both sides per instance, and fail below the recorded ratio or the target.

    The ratio is the median over neighbouring runs, which meet the same load on a shared machine.
    """

    def run(ours, baseline, *, target, count=1, baseline_count=None, rounds=20, every=4):
        baseline_times, turns = [], []

        def between_rounds():
            if len(turns) % every == 0:
                baseline_times.append(timeit.timeit(baseline, number=1) / (baseline_count or count))
            turns.append(None)

        ours()
        benchmark.pedantic(ours, setup=between_rounds, rounds=rounds)
        own_times = np.array(benchmark.stats.stats.data) / count
        low, ratio, high = np.quantile(
            paired_ratios(own_times, baseline_times, every), [0.25, 0.5, 0.75]
        )
        figures = {"seconds": own_times.min(), "baseline_seconds": min(baseline_times)}
        figures |= {"ratio": ratio, "ratio_low": low, "ratio_high": high, "target": target}
        benchmark.extra_info.update(figures)
        name = request.node.name.removeprefix("test_")
        _ROWS[name] = figures
        if request.config.getoption("--record"):
            floors.record({name: figures})
        elif complaint := floors.complaint(name, high, floors.recorded()):
            pytest.fail(complaint)
        if target is not None and ratio < target:
            if name in KNOWN_MISSES:
                pytest.xfail(KNOWN_MISSES[name])
            assert high >= target, "three rounds in four miss the target"

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def pytest_terminal_summary(terminalreporter):
    if _ROWS:
        terminalreporter.section("microseconds per instance")
        terminalreporter.line(f"{'':68}{'drofast':>12}{'baseline':>12}{'ratio':>10}{'target':>8}")
    for name, row in _ROWS.items():
        times = f"{1e6 * row['seconds']:12.3f}{1e6 * row['baseline_seconds']:12.3f}"
        target = "" if row["target"] is None else f"{row['target']:8.4g}"
        missed = "  MISSED" if target and row["ratio"] < row["target"] else ""
        terminalreporter.line(f"{name:68}{times}{row['ratio']:10.3g}{target}{missed}")
