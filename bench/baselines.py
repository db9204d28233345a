"""What a careful user would write without drofast, for the newsvendor under the paper's families.

The batch versions use what makes the kernels fast, as far as NumPy can: sufficient statistics,
blocks that fit the cache, closed forms, and a moment-matched start. They check no input and
estimate no error.
"""

import numpy as np
from scipy import optimize, special

ALPHA = 0.05
ROOT_2PI = np.sqrt(2 * np.pi)


def in_blocks(solve, data, nodes, *more):
    """Apply `solve` to as many rows at a time as keep its temporaries in the cache."""
    size = max(16_000 // nodes, 1)
    x, fun = np.empty((2, len(data)))
    for start in range(0, len(data), size):
        rows = slice(start, start + size)
        x[rows], fun[rows] = solve(data[rows], *(each[rows] for each in more if each is not None))
    return x, fun


def gauss(points):
    nodes, weights = special.roots_legendre(points)
    return (1 + nodes) / 2, weights


def trapezoid(points):
    return np.linspace(0, 1, points), np.r_[0.5, np.ones(points - 2), 0.5]


def dot(a, b):
    return np.einsum("ij,ij->j", a, b)


def newton_step(target, above, density, slope, bend=None):
    """A step on the log of the upper tail, with corrections to second or third order."""
    first, second = -density / above, -slope / above
    step = -np.log(above / target) / first
    quadratic = (second / first - first) / 2
    if bend is None:
        return step / (1 + step * quadratic)
    cubic = (-bend / above / first - 3 * second + 2 * first**2) / 6
    return step * (1 - step * (quadratic - step * (2 * quadratic**2 - cubic)))


def scipy_loop(data, safe, sd, overage, underage, bounds):
    """One `minimize_scalar` per instance, on 74 trapezoid points."""
    shares, weights = trapezoid(74)
    n = data.shape[1]
    reach = -special.ndtri(ALPHA / 2) * sd / np.sqrt(n)

    def objective(x, means, posterior):
        z = (x - means) / sd
        excess = np.exp(-0.5 * z * z) / ROOT_2PI + z * special.ndtr(z)
        return sd * (posterior @ ((overage + underage) * excess - underage * z))

    x, fun = np.empty((2, len(data)))
    for index, sample in enumerate(data):
        center = sample.mean()
        low, high = (min(max(end, safe[0]), safe[1]) for end in (center - reach, center + reach))
        means = low + (high - low) * shares
        posterior = weights * np.exp(-0.5 * n * ((means - center) / sd) ** 2)
        arguments = means, posterior / posterior.sum()
        found = optimize.minimize_scalar(objective, bounds=bounds, args=arguments, method="bounded")
        x[index], fun[index] = found.x, found.fun
    return x, fun


def normal_known_sd(data, safe, sd, overage, underage, rule):
    """In sds from the sample mean. The start is so close that one corrected Newton step does."""
    shares, weights = (each[:, None] for each in rule)
    n, target = data.shape[1], overage / (overage + underage)
    reach, score, averaging = (
        -special.ndtri(ALPHA / 2) / np.sqrt(n),
        -special.ndtri(target),
        np.full(n, 1 / n),
    )

    def solve(block):
        center = block @ averaging
        least, most = (safe[0] - center) / sd, (safe[1] - center) / sd
        low, high = np.clip(-reach, least, most), np.clip(reach, least, most)
        means = low + (high - low) * shares
        squares = means * means
        posterior = weights * np.exp(-0.5 * n * squares)
        posterior /= posterior.sum(axis=0)
        mean = dot(posterior, means)
        x = mean + score * np.sqrt(1 + dot(posterior, squares) - mean * mean)
        gap = means - x
        tail, height = special.ndtr(gap) * posterior, np.exp(-0.5 * gap * gap) * posterior
        above, density = tail.sum(axis=0), height.sum(axis=0) / ROOT_2PI
        step = newton_step(target, above, density, dot(height, gap) / ROOT_2PI)
        shortage = density + dot(tail, gap) - step * (above - 0.5 * step * density)
        x += step
        return center + sd * x, (overage + underage) * sd * (target * (x - mean) + shortage)

    return in_blocks(solve, data, len(shares))


def normal_both_unknown(data, safe_mean, safe_sd, overage, underage):
    """A 16 x 12 Gauss rule in the mean and the log sd, and one third-order Newton step."""
    (shares, weights), (sd_shares, sd_weights) = gauss(16), gauss(12)
    n, target = data.shape[1], overage / (overage + underage)
    reach, score = -special.stdtrit(n - 1, ALPHA / 4) / np.sqrt(n), -special.ndtri(target)
    factors = np.sqrt((n - 1) / special.chdtri(n - 1, [ALPHA / 4, 1 - ALPHA / 4]))

    def solve(block):
        center, s = block.mean(axis=1), block.std(axis=1, ddof=1)
        low, high = (np.clip(center + sign * reach * s, *safe_mean) - center for sign in (-1, 1))
        least, most = (np.clip(factor * s, *safe_sd) for factor in factors)
        log_sd = np.log(most / least) * sd_shares[:, None]
        sd = least * np.exp(log_sd)
        means = (low + (high - low) * shares[:, None])[:, None] / sd
        rows = sd_weights[:, None] * np.exp(-(n - 1) * (log_sd + 0.5 * (s / sd) ** 2))
        posterior = np.exp(-0.5 * n * means * means) * weights[:, None, None]
        masses, moments = posterior.sum(axis=0), posterior * means
        rows /= dot(rows, masses)
        mean, own = dot(rows * sd, moments.sum(axis=0)), dot(rows * sd**2, masses)
        variance = own + dot(rows * sd**2, np.einsum("ijk,ijk->jk", moments, means)) - mean**2
        kurtosis = 3 * (dot(rows * sd**4, masses) / own**2 - 1)
        x = mean + np.sqrt(variance) * score * (1 + (score**2 - 3) * kurtosis / 27)
        gap = means - x / sd
        tail, height = special.ndtr(gap) * posterior, np.exp(-0.5 * gap * gap) * posterior
        tilted, heights, scaled = height * gap, height.sum(axis=0), rows / sd / ROOT_2PI
        above, density = dot(rows, tail.sum(axis=0)), dot(scaled, heights)
        slope = dot(scaled / sd, tilted.sum(axis=0))
        bend = dot(scaled / sd**2, np.einsum("ijk,ijk->jk", tilted, gap) - heights)
        step = newton_step(target, above, density, slope, bend)
        shortage = dot(rows * sd, heights / ROOT_2PI + np.einsum("ijk,ijk->jk", tail, gap))
        shortage -= step * (above - 0.5 * step * (density + step * slope / 3))
        return center + x + step, (overage + underage) * (target * (x + step - mean) + shortage)

    return in_blocks(solve, data, 64)


def _decay(rate):
    """Mass and mean of exp(-rate u) on [0, 1], and its value at 1."""
    drop = -np.expm1(-rate)
    return drop / rate, 1 / rate - (1 - drop) / drop, 1 - drop


def _location_sum(rate, gaps):
    mass, mean, _ = _decay(rate)
    if gaps is None:
        return mass, mean
    cell_mass, cell_mean, ratio = _decay(rate / gaps)
    return mass / cell_mass * (1 + ratio), mean + (ratio / (1 + ratio) - cell_mean) / gaps


def _location_mass(rate, gaps):
    if gaps is None:
        return -np.expm1(-rate) / rate
    cell = np.expm1(-rate / gaps)
    return np.expm1(-rate) / cell * (2 + cell) / gaps


def exponential(data, safe_location, safe_scale, overage, underage, points=None, censored=None):
    """The location in closed form; 16 Gauss points in the log scale, or trapezoids in both.

    Only for decisions above the location's interval and units censored after the first failure,
    as in the benchmarks.
    """
    shares, weights = (each[:, None] for each in (trapezoid(points[1]) if points else gauss(16)))
    gaps = points[0] - 1 if points else None
    n, target = data.shape[1], overage / (overage + underage)
    freedom = np.arange(1, n)
    reaches = (ALPHA / 2) ** (-1 / freedom) - 1
    factor_table = n / special.gammainccinv(
        [freedom + (censored is not None), freedom], [[ALPHA / 4], [1 - ALPHA / 4]]
    )
    averaging = np.full(n, 1 / n)

    def solve(block, flags=None):
        failures = n if flags is None else n - flags.sum(axis=1)
        reach, factors = reaches[failures - 2], factor_table[:, failures - 2]
        least = np.ascontiguousarray(block.T).min(axis=0)
        spread = block @ averaging - least
        top = np.clip(least, *safe_location)
        depth = np.maximum(top - np.clip(least - reach * spread, *safe_location), 1e-7)
        low, high = (np.clip(factor * spread, *safe_scale) for factor in factors)
        if points:
            scale = low + (high - low) * shares
            log_weight = -failures * np.log(scale / low)
        else:
            log_scale = np.log(high / low) * shares
            scale, log_weight = low * np.exp(log_scale), (1 - failures) * log_scale
        rate = 1 / scale
        weight = weights * np.exp(log_weight - n * (spread + least - top) * rate)
        mass, mean_depth = _location_sum(n * depth * rate, gaps)
        mass *= weight
        total = mass.sum(axis=0)
        mean = dot(mass, scale - depth * mean_depth) / total
        weight *= _location_mass((n + 1) * depth * rate, gaps) / total
        start = weight.sum(axis=0)
        x = dot(weight, scale) / start * np.log(start / target)
        for _ in range(2):
            tail = weight * np.exp(-x * rate)
            tilted = tail * rate
            above, density = tail.sum(axis=0), tilted.sum(axis=0)
            step = newton_step(target, above, density, -dot(tilted, rate))
            x = x + step
        shortage = dot(tail, scale) - step * (above - 0.5 * step * density)
        return top + x, (overage + underage) * (target * (x - mean) + shortage)

    return in_blocks(solve, data, len(shares), censored)
