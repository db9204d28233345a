"""Simulated fleets, which share no code with the outlook."""

import numpy as np


def simulate(laws, ages, replacement_age, times, runs, rng):
    """Failures and planned replacements by run and period. The first law to strike counts."""
    failures, planned = np.zeros((2, runs, len(times)))
    run, age = np.repeat(np.arange(runs), len(ages)), np.tile(np.asarray(ages, float), runs)
    now = np.zeros(len(run))
    while len(run):
        lives = np.min([law.isf(law.sf(age) * rng.random(len(run))) for law in laws], axis=0)
        fails = lives < replacement_age
        now = now + np.maximum(np.minimum(lives, replacement_age) - age, 0)
        inside = now <= times[-1] * (1 + 1e-12)
        run, now, fails = run[inside], now[inside], fails[inside]
        period = np.searchsorted(np.asarray(times) * (1 + 1e-12), now)
        np.add.at(failures, (run, period), fails)
        np.add.at(planned, (run, period), ~fails)
        age = np.zeros(len(run))
    return failures, planned
