"""Each family in NumPy over a block of instances, for `family_baselines`.

Parameters are coordinates: `u` for the location or scale and `v` for the spread or shape, in logs
where positive. Arrays have the instances on their last axis. As in the benchmark, an instance's
censored values are all equal, so they are one limit with a count.
"""

import numpy as np
from scipy import special

ROOT_2PI = np.sqrt(2 * np.pi)


class Model:
    discrete, log_scale, unknowns, has_pivots = False, False, 2, False
    floor = -np.inf  # of v

    def __init__(self, block, censored):
        self.values = np.ascontiguousarray(block.T)
        self.observed = ~np.ascontiguousarray(censored.T)
        self.n, self.limit = self.observed.sum(axis=0), self.values.max(axis=0)
        self.n_censored = len(self.values) - self.n
        self.is_censored = bool(self.n_censored.any())
        self.summarise()

    def mean(self, values):
        return (values * self.observed).sum(axis=0) / self.n

    def level(self, u, v):
        level = self.log_likelihood(u, v)
        return level + self.n_censored * self.log_survival(u, v) if self.is_censored else level

    def log_prior(self, u, v):
        """A flat prior, in these coordinates."""
        return u + v

    def ridge(self, v):
        """The mode and width in u, where they have a closed form."""
        return


class Normal(Model):
    has_pivots = True

    def summarise(self):
        self.center = self.mean(self.values)
        self.variance = self.mean((self.values - self.center) ** 2)
        self.start = self.values.mean(axis=0), np.log(self.values.std(axis=0))

    def pivots(self, alpha):
        n = len(self.values)
        sd = np.sqrt(self.variance * n / (n - 1))
        reach = special.stdtrit(n - 1, alpha / 2) / np.sqrt(n) * np.array([[1], [-1]])
        factors = np.sqrt((n - 1) / special.chdtri(n - 1, [[alpha / 2], [1 - alpha / 2]]))
        return self.center + reach * sd, np.log(sd * factors)

    def log_likelihood(self, u, v):
        return -self.n * (v + (self.variance + (self.center - u) ** 2) * (0.5 * np.exp(-2 * v)))

    def log_survival(self, u, v):
        return special.log_ndtr((u - self.limit) * np.exp(-v))

    def log_prior(self, u, v):
        return v

    def moments(self, u, v):
        return u, np.exp(2 * v)

    def tails(self, x, u, v):
        """The upper tail, the density and its slope."""
        per_sd = np.exp(-v)
        z = (u - x) * per_sd
        density = np.exp(-0.5 * z * z) * (per_sd / ROOT_2PI)
        return special.ndtr(z), density, density * z * per_sd

    def shortage(self, x, u, v, above, density):
        return np.exp(2 * v) * density + (u - x) * above, u


class LogNormal(Normal):
    log_scale = True

    def summarise(self):
        self.values, self.limit = np.log(self.values), np.log(self.limit)
        super().summarise()

    def shortage(self, x, u, v, above, density):
        sigma = np.exp(v)
        mean = np.exp(u + 0.5 * sigma**2)
        return mean * special.ndtr((u - x) / sigma + sigma) - np.exp(x) * above, mean


class Gamma(Model):
    log_scale = True

    def summarise(self):
        self.center, self.mean_log = self.mean(self.values), self.mean(np.log(self.values))
        mean, variance = self.values.mean(axis=0), self.values.var(axis=0)
        self.start = np.log(variance / mean), np.log(mean**2 / variance)

    def log_likelihood(self, u, v):
        shape = np.exp(v)
        return self.n * (
            shape * (self.mean_log - u) - self.center * np.exp(-u) - special.gammaln(shape)
        )

    def log_survival(self, u, v):
        return np.log(special.gammaincc(np.exp(v), self.limit * np.exp(-u)))

    def ridge(self, v):
        stretch = np.exp(v) / (1 + np.exp(v)) + len(self.values) / self.n / (1 + np.exp(v))
        return np.log(self.values.mean(axis=0) * stretch) - v, 1 / np.sqrt(self.n * np.exp(v))

    def moments(self, u, v):
        return u + special.digamma(np.exp(v)), 1 / (np.exp(v) - 0.45)

    def tails(self, x, u, v):
        shape, ratio = np.exp(v), np.exp(x - u)
        density = np.exp(shape * (x - u) - ratio - special.gammaln(shape))
        return special.gammaincc(shape, ratio), density, density * (shape - ratio)

    def shortage(self, x, u, v, above, density):
        mean = np.exp(u + v)
        return (mean - np.exp(x)) * above + np.exp(u) * density, mean


class Weibull(Model):
    log_scale = True

    def summarise(self):
        self.logs = np.log(self.values / self.limit)
        self.mean_log, self.top = self.mean(self.logs), np.log(self.limit)
        v = np.log(1.28 / self.logs.std(axis=0))
        self.start = self.ridge(v)[0], v

    def powers(self, shape):
        return np.exp(shape[..., None, :] * self.logs).sum(axis=-2)

    def level(self, u, v):
        shape = np.exp(v)
        lift = shape * (self.top - u)
        return self.n * (v + shape * self.mean_log + lift) - self.powers(shape) * np.exp(lift)

    def ridge(self, v):
        shape = np.exp(v)
        return self.top + np.log(self.powers(shape) / self.n) / shape, 1 / (shape * np.sqrt(self.n))

    def moments(self, u, v):
        return u - 0.5772 * np.exp(-v), 1.645 * np.exp(-2 * v)

    def tails(self, x, u, v):
        shape = np.exp(v)
        hazard = np.exp(shape * (x - u))
        above = np.exp(-hazard)
        density = shape * hazard * above
        return above, density, density * shape * (1 - hazard)

    def shortage(self, x, u, v, above, density):
        root = np.exp(-v)
        mean = np.exp(u) * special.gamma(1 + root)
        return mean * special.gammaincc(root, np.exp((x - u) / root)), mean


class Poisson(Model):
    discrete, unknowns, has_pivots = True, 1, True

    def summarise(self):
        self.count = self.mean(self.values) * self.n
        self.start = np.log(self.values.mean(axis=0)), np.zeros(len(self.n))

    def pivots(self, alpha):
        counts, which = np.unique(np.rint(self.count), return_inverse=True)
        ends = np.array(
            [special.gammaincinv(counts, alpha / 2), special.gammainccinv(counts + 1, alpha / 2)]
        )
        return np.log(ends[:, which] / self.n), np.zeros((2, len(self.n)))

    def log_likelihood(self, u, v):
        return self.count * u - self.n * np.exp(u)

    def log_survival(self, u, v):
        return np.log(special.gammainc(self.limit, np.exp(u)))

    def moments(self, u, v):
        return np.exp(u), np.exp(u)

    def tails(self, x, u, v):
        """The upper tail, the probability of x, and the ratio of the next probability to it."""
        mean = np.exp(u)
        return special.gammainc(x + 1, mean), np.exp(x * u - mean - special.gammaln(x + 1)), None

    def growth(self, x, u, v):
        """P(x + 1) / P(x)."""
        return np.exp(u) / (x + 1)

    def shortage(self, x, u, v, above, following):
        return (np.exp(u) - x) * above + (x + 1) * following, np.exp(u)


class NegativeBinomial(Model):
    discrete = True

    def summarise(self):
        self.count = self.mean(self.values) * self.n
        mean, variance = self.values.mean(axis=0), self.values.var(axis=0)
        self.offset = 1 / mean  # v is log(dispersion + offset)
        self.floor = np.log(self.offset + 1e-9)
        self.start = np.log(mean), np.maximum(np.log(variance / mean**2), self.floor + 0.01)

    def size(self, v):
        return 1 / np.maximum(np.exp(v) - self.offset, 1e-9)

    def log_likelihood(self, u, v):
        size = self.size(v)
        rising = (special.gammaln(self.values + size[..., None, :]) * self.observed).sum(axis=-2)
        own = rising - self.n * special.gammaln(size) - self.count * np.log(size)
        return own + self.count * u - (self.count + self.n * size) * np.log1p(np.exp(u) / size)

    def log_survival(self, u, v):
        size, mean = self.size(v), np.exp(u)
        return np.log(special.betainc(self.limit, size, mean / (mean + size)))

    def moments(self, u, v):
        return np.exp(u), np.exp(u) + np.exp(2 * u) / self.size(v)

    def tails(self, x, u, v):
        size, mean = self.size(v), np.exp(u)
        q = mean / (mean + size)
        ways = -special.betaln(size, x + 1) - np.log(size + x)
        return (
            special.betainc(x + 1, size, q),
            np.exp(ways + x * np.log(q) + size * np.log1p(-q)),
            None,
        )

    def growth(self, x, u, v):
        size, mean = self.size(v), np.exp(u)
        return (x + size) / (x + 1) * mean / (mean + size)

    def shortage(self, x, u, v, above, following):
        mean = np.exp(u)
        return (mean - x) * above + (1 + mean / self.size(v)) * (x + 1) * following, mean
