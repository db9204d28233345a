"""The Bayes objective by SciPy's adaptive quadrature, sharing no code with the package."""

import numpy as np
from scipy import integrate, special

NODES, WEIGHTS = special.roots_legendre(20)
MULTIPLES = np.array([-60, -30, -15, -8, -4, -2, 0, 2, 4, 8, 15, 30, 60])


class NormalModel:
    def __init__(self, data):
        self.n, self.center, self.spread = len(data), data.mean(), data.std()
        self.ceiling = np.inf

    def log_likelihood(self, mean, sd):
        squares = self.spread**2 + (self.center - mean) ** 2
        return -self.n * (np.log(sd / self.spread) + squares / (2 * sd**2) - 0.5)

    def location_width(self, sd):
        return sd / np.sqrt(self.n)

    def terms(self, x, mean, sd):
        z = (x - mean) / sd
        pdf = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        below, above = special.ndtr(z), special.ndtr(-z)
        return below, above, pdf / sd, sd * (pdf + z * below), sd * (pdf - z * above)


class ExponentialModel:
    def __init__(self, data):
        self.n, self.center, self.spread = len(data), data.min(), data.mean() - data.min()
        self.ceiling = self.center

    def log_likelihood(self, location, scale):
        excess = self.spread + (self.center - location)
        return -self.n * (np.log(scale / self.spread) + excess / scale - 1)

    def location_width(self, scale):
        return scale / self.n

    def terms(self, x, location, scale):
        u = np.maximum(x - location, 0) / scale
        above = np.exp(-u)
        shortage = scale * above + np.maximum(location - x, 0)
        return -np.expm1(-u), above, (u > 0) * above / scale, scale * (u + np.expm1(-u)), shortage


def exact_answer(model, loss, x, locations, scales, ball=None, likelihood=True, log_prior=None):
    """One exact Newton step from x, and the exact objective at x.

    `ball` is (location, scale, radius). A scale's interval may be a single point.
    """
    top = min(locations[1], model.ceiling) if likelihood else locations[1]

    def log_weight(location, scale):
        level = model.log_likelihood(location, scale) if likelihood else 0 * location
        return level + (log_prior(location, scale) if log_prior else 0)

    nearest = np.clip(model.center, locations[0], top)
    trial = np.geomspace(max(scales[0], 1e-9 * scales[1]), scales[1], 20001)
    levels = model.log_likelihood(nearest, trial) if likelihood else np.zeros(len(trial))
    best = trial[levels.argmax()]

    def row(scale):
        low, high = locations[0], top
        if ball:
            half = np.sqrt(max(ball[2] ** 2 - (scale - ball[1]) ** 2, 0))
            low, high = max(low, ball[0] - half), min(high, ball[0] + half)
        points, weights = np.array([low]), np.ones(1)
        if locations[1] > locations[0]:
            width = model.location_width(scale)
            width /= max(1, abs(model.center - nearest) / width / 4)
            breaks = np.r_[low, high, nearest + MULTIPLES * width, x + MULTIPLES * scale]
            breaks = np.unique(np.clip(breaks, low, max(low, high)))
            half = np.diff(breaks)[:, None] / 2
            points, weights = (
                (breaks[:-1, None] + half * (1 + NODES)).ravel(),
                (half * WEIGHTS).ravel(),
            )
        weights = weights * np.exp(log_weight(points, scale) - levels.max())
        below, above, density, leftover, shortage = model.terms(x, points, scale)
        cost = loss.overage * leftover + loss.underage * shortage
        slope = loss.overage * below - loss.underage * above
        curvature = (loss.overage + loss.underage) * density
        return np.array([weights.sum(), weights @ cost, weights @ slope, weights @ curvature])

    if scales[0] == scales[1]:
        mass, cost, slope, curvature = row(scales[0])
    else:
        low, high = np.log(trial[[0, -1]])
        points = np.log(best) + MULTIPLES / np.sqrt(model.n)
        size = abs(row(best * (0.999 if best == scales[1] else 1.001)))
        size[2] = size[0] * min(loss.overage, loss.underage)
        size[3] = np.inf if size[3] == 0 else max(size[3], size[2] / scales[1])
        totals, _ = integrate.quad_vec(
            lambda t: row(np.exp(t)) * np.exp(t) / np.minimum(size, 1e300),
            low, high, epsrel=1e-11, points=points[(low < points) & (points < high)],
        )  # fmt: skip
        mass, cost, slope, curvature = totals * np.minimum(size, 1e300)
    return x - slope / curvature, cost / mass
