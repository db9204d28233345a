"""`region_bayes` for any family in NumPy over the batch: profile region, Gauss rule, Newton.

Where NumPy has a cheaper way than the kernels it is taken: the profile's ends come from Newton's
method on two equations, and the rule has a fixed size with no error estimate.
"""

import numpy as np
from baselines import ALPHA, gauss, newton_step
from scipy import special

_H = 1e-4
_U_STEPS = _H * np.array([0, -1, 1])


def _derivatives(model, u, v):
    """The level, its gradient and its Hessian, by central differences."""
    if model.unknowns == 1:
        level, left, right = model.level(u + _U_STEPS.reshape(3, *[1] * u.ndim), v)
        return level, (right - left) / (2 * _H), 0, (left - 2 * level + right) / _H**2, 0, -1
    level, left, right = model.level(u + _U_STEPS.reshape(3, *[1] * u.ndim), v)
    down, (up, corner) = model.level(u, v - _H), model.level(np.array([u, u + _H]), v + _H)
    uu, uv, vv = left - 2 * level + right, corner - up - right + level, down - 2 * level + up
    return (
        level,
        (right - left) / (2 * _H),
        (up - down) / (2 * _H),
        uu / _H**2,
        uv / _H**2,
        vv / _H**2,
    )


def _profile_region(model):
    u, v = model.start
    for _ in range(40):
        level, du, dv, uu, uv, vv = _derivatives(model, u, v)
        determinant = np.maximum(uu * vv - uv**2, 0.01 * abs(uu * vv))
        step_u, step_v = (uv * dv - vv * du) / determinant, (uv * du - uu * dv) / determinant
        damping = 1 / np.maximum(1, 2 * abs(step_v))
        u, v = u + damping * step_u, v + damping * step_v
        if np.max(abs(step_u * du) + abs(step_v * dv)) < 1e-11:
            break
    score = -special.ndtri(ALPHA / model.unknowns / 2) * np.sqrt(1 + model.unknowns / model.n)
    target, signs = level - score**2 / 2, np.array([[-1], [1]])
    along_u = signs * score / np.sqrt(-vv * determinant)
    along_v = signs * score / np.sqrt(-uu * determinant)
    us, vs = np.r_[u - vv * along_u, u + uv * along_v], np.r_[v + uv * along_u, v - uu * along_v]
    is_u = np.array([[True], [True], [False], [False]])[: 2 * model.unknowns]
    us, vs = us[: len(is_u)], vs[: len(is_u)]
    for _ in range(40):
        level, du, dv, uu, uv, vv = _derivatives(model, us, vs)
        # At an end the level is the target, and it is flat in the other parameter.
        flat, flat_u, flat_v = (
            np.where(is_u, dv, du),
            np.where(is_u, uv, uu),
            np.where(is_u, vv, uv),
        )
        determinant = du * flat_v - dv * flat_u
        step_u = (dv * flat - flat_v * (level - target)) / determinant
        step_v = (flat_u * (level - target) - du * flat) / determinant
        damping = 1 / np.maximum(1, 3 * abs(step_v))
        us, vs = us + damping * step_u, vs + damping * step_v
        if (
            np.max(abs(level - target)) < 1e-6
            and np.max(abs(step_u * du) + abs(step_v * dv)) < 1e-4
        ):
            break
    return us[:2], vs[-2:]


def _weighted_nodes(model, orders):
    exact = model.has_pivots and not model.is_censored
    (low, high), (first, last) = (
        model.pivots(ALPHA / model.unknowns) if exact else _profile_region(model)
    )
    (shares, weights), (row_shares, row_weights) = map(gauss, orders)
    v = first + (last - first) * row_shares[:, None]
    if (ridge := model.ridge(v)) is not None:
        nearest = np.clip(ridge[0], low, high)
        low, high = (
            np.maximum(low, nearest - 6 * ridge[1]),
            np.minimum(high, nearest + 8 * ridge[1]),
        )
    u = low + (high - low) * shares[:, None, None]
    level = model.level(u, v) + model.log_prior(u, v)
    posterior = np.exp(level - level.max(axis=(0, 1))) * (
        weights[:, None, None] * row_weights[:, None] * (high - low)
    )
    return u, v, posterior / posterior.sum(axis=(0, 1))


def _averager(posterior):
    return lambda values: np.einsum(
        "ijk,ijk->k", posterior, np.broadcast_to(values, posterior.shape)
    )


def _newsvendor(model, orders, overage, underage):
    u, v, posterior = _weighted_nodes(model, orders)
    average, target = _averager(posterior), overage / (overage + underage)
    center, variance = model.moments(u, v)
    x = average(center)
    x = x - special.ndtri(target) * np.sqrt(average(variance + center**2) - x**2)
    if model.discrete:  # one tail, and then the recurrence of the probabilities
        x = np.rint(x)
        above, mass, _ = model.tails(x, u, v)
        while (down := average(above + mass) <= target).any():
            above, x = above + mass * down, x - down
            mass = np.where(down, mass / model.growth(x, u, v), mass)
        following = mass * model.growth(x, u, v)
        while (up := average(above) > target).any():
            above, x = above - following * up, x + up
            following = np.where(up, following * model.growth(x, u, v), following)
        shortage, mean = model.shortage(x, u, v, above, following)
        return x, (overage + underage) * (target * (x - average(mean)) + average(shortage))
    step = 0.0
    for _ in range(20):
        x = x + step
        above, density, slope = model.tails(x, u, v)
        step = newton_step(target, tail := average(above), average(density), average(slope))
        if abs(step).max() < 5e-4 * np.sqrt(variance.mean()):
            break
    shortage, mean = model.shortage(x, u, v, above, density)
    before, after = (np.exp(x), np.exp(x + step)) if model.log_scale else (x, x + step)
    shortage = average(shortage) - (after - before) * (tail + target) / 2
    return after, (overage + underage) * (target * (after - average(mean)) + shortage)


def _age_replacement(model, orders, planned, failure):
    """Never replacing, a scan of ages that double, and Newton's method from the best of them."""
    u, v, posterior = _weighted_nodes(model, orders)
    average, root, extra = _averager(posterior), np.exp(-v), failure - planned
    mean = np.exp(u) * special.gamma(1 + root)
    least = average(failure / mean)
    age, x, step = np.log(planned / least), np.full_like(least, np.inf), 0.0
    for _ in range(60):
        hazard = np.exp((age - u) / root)
        floor = (failure - extra * np.exp(-hazard)) / mean  # of the rate at every later age
        rate = average(floor / special.gammainc(root, hazard))
        x, least, age = np.where(rate < least, age, x), np.minimum(rate, least), age + 0.7
        if (average(floor) >= least).all():
            break
    for _ in range(20):
        x = x + step
        above, density, density_slope = model.tails(x, u, v)
        length = mean * special.gammainc(root, np.exp((x - u) / root))
        rate, lived = (failure - extra * above) / length, np.exp(x) * above
        slope = (extra * density - rate * lived) / length
        bend = (
            extra * density_slope - 2 * slope * lived - rate * (lived - np.exp(x) * density)
        ) / length
        step = np.clip(-average(slope) / abs(average(bend)), -0.5, 0.5)
        if abs(step).max() < 1e-4:
            break
    return np.exp(x + step), average(rate) + step * average(slope) / 2


def region_bayes(model, data, censored, orders, costs, replacement=False):
    """Decisions and objectives, a block of instances at a time."""
    decide = _age_replacement if replacement else _newsvendor
    size = max(100_000 // (orders[0] * orders[1]), 1)
    blocks = (slice(start, start + size) for start in range(0, len(data), size))
    answers = [decide(model(data[rows], censored[rows]), orders, *costs) for rows in blocks]
    return np.concatenate(answers, axis=1)
