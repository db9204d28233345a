"""Fit the kernels' polynomials with mpmath and write them to the coefficients module.

Run `python tools/fit_coefficients.py` from the project's root.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

TARGET = Path(__file__).parents[1] / "src/drofast/_kernels/special/coefficients.py"
MILLS_PIVOT = 4.0
Real = Callable[[mp.mpf], mp.mpf]


def interpolate(function: Real, low: float, high: float, terms: int) -> list[float]:
    """Power-series coefficients of the interpolant at Chebyshev points, lowest power first."""
    # The small shift keeps every point off zero, where some of the functions are 0 / 0.
    angles = (mp.pi * (k + mp.mpf("0.500001")) / terms for k in range(terms))
    points = [(low + high) / 2 + (high - low) / 2 * mp.cos(angle) for angle in angles]
    powers = mp.matrix([[point**k for k in range(terms)] for point in points])
    return [float(c) for c in mp.lu_solve(powers, [function(point) for point in points])]


def exp_remainder(r: mp.mpf) -> mp.mpf:
    """(exp(r) - 1 - r) / r^2."""
    return (mp.expm1(r) - r) / r**2


def atanh_remainder(square: mp.mpf) -> mp.mpf:
    """(2 atanh(s) - 2 s) / s^3, as a function of s^2."""
    s = mp.sqrt(square)
    return 2 * (mp.atanh(s) - s) / s**3


def scaled_mills_ratio(y: mp.mpf) -> mp.mpf:
    """(z + c) Phi(-z) / phi(z), as a function of y = (z - c) / (z + c)."""
    z = MILLS_PIVOT * (1 + y) / (1 - y)
    return (z + MILLS_PIVOT) * mp.ncdf(-z) / mp.npdf(z)


def quantile_ratio(log_t: mp.mpf) -> mp.mpf:
    """The z with Phi(-z) = exp(-t^2 / 2), over t, as a function of log t."""
    t = mp.exp(log_t)
    return mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + t**2 / 2, t - 1 / t) / t


def temme(order: int) -> Real:
    """Coefficient of a^-order in Temme's expansion of the incomplete gamma function (DLMF 8.12)."""

    def coefficient(eta: mp.mpf) -> mp.mpf:
        branch = -1 if eta > 0 else 0
        mu = -mp.lambertw(-mp.exp(-1 - eta**2 / 2), branch).real - 1
        if order == 0:
            return 1 / mu - 1 / eta
        stirling = (mp.mpf(1) / 12, mp.mpf(1) / 288, mp.mpf(-139) / 51840)[order - 1]
        return (
            mp.diff(temme(order - 1), eta, h=mp.mpf("1e-25")) / eta + (-1) ** order * stirling / mu
        )

    return coefficient


def render() -> str:
    """The text of the coefficients module."""
    with mp.workdps(150):
        fits = {
            "EXP_REMAINDER": interpolate(exp_remainder, -0.35, 0.35, 11),
            "ATANH_REMAINDER": interpolate(atanh_remainder, 0.0, 0.0295, 7),
            "MILLS_RATIO": interpolate(scaled_mills_ratio, -1.0, 1.0, 22),
            "NORMAL_QUANTILE": interpolate(quantile_ratio, 0.16, 3.66, 14),
            "TEMME_0": interpolate(temme(0), -1.0, 1.0, 16),
            "TEMME_1": interpolate(temme(1), -1.0, 1.0, 14),
            "TEMME_2": interpolate(temme(2), -1.0, 1.0, 10),
            "TEMME_3": interpolate(temme(3), -1.0, 1.0, 8),
        }
    lines = ['"""Written by tools/fit_coefficients.py, which defines each. Do not edit."""', ""]
    lines.append(f"MILLS_PIVOT = {MILLS_PIVOT}")
    for name, coefficients in fits.items():
        lines += [f"{name} = (", *(f"    {c!r}," for c in coefficients), ")"]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(render())
