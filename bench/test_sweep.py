"""A sweep against its own ingredients, its memory, and how soon it hears Ctrl-C."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import drofast as dr

METHODS = ["bayes", "region_minimax", "region_bayes"]
SWEEP = """dr.sweep(dr.Normal((40, 80), {sd}), dr.Newsvendor(2, 7), truth=dr.Normal(50, 10),
                    n_obs=10, replications={count})"""


@pytest.mark.parametrize("drawn", ["statistics", "samples"])
def test_sweep_against_drawing_and_solving(race, drawn):
    count, family, loss = 500_000, dr.Normal((40, 80), 10), dr.Newsvendor(2, 7)
    options = {"estimators": [dr.WeightedMean(np.arange(1, 26))]} if drawn == "samples" else {}

    def by_hand():
        data = np.random.default_rng(0).normal(50, 10, (count, 25))
        for method in METHODS:
            dr.solve(data, family, loss, method, errors="ignore", **options)

    def sweep():
        dr.sweep(
            family,
            loss,
            truth={"mean": 50},
            n_obs=25,
            methods=METHODS,
            replications=count,
            **options,
        )

    race(sweep, by_hand, count=count, target=1 / 1.3, rounds=5, every=1)


def test_memory_is_flat_in_replications():
    def peak_megabytes(count):
        report = (
            "print([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
        )
        code = f"import drofast as dr; {SWEEP.format(sd=10, count=count)}; {report}"
        return int(subprocess.check_output([sys.executable, "-c", code])) / 1024

    peak_megabytes(10**5)  # compiles
    small, large = peak_megabytes(10**6), peak_megabytes(10**7)
    print(f"peak memory: {small:.0f} MB for 1e6 replications, {large:.0f} MB for 1e7")
    assert large <= 1.05 * small


def test_ctrl_c_answers_within_a_second():
    warm, long = (SWEEP.format(sd=(1, 500), count=count) for count in (10**4, 10**9))
    code = f"import drofast as dr; {warm}; print(flush=True); {long}"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        process.stdout.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        process.wait(timeout=60)
    seconds = time.perf_counter() - start
    print(f"the process ended {seconds:.2f} s after Ctrl-C")
    assert seconds < 1
