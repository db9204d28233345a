"""The guarantees of Rebennack (2022), sections 4 and 5.

All bounds are on the normalised loss of equation 3; multiply by the width of `normalisation` for
the loss's own units. They need a bounded safe region, and docs/paper.md states their limits.
"""

from ._studies.guarantees import (
    corollary_2,
    corollary_3,
    corollary_4,
    eta_star,
    lipschitz,
    normalisation,
    sample_size,
    theorem_1,
)

__all__ = [
    "corollary_2",
    "corollary_3",
    "corollary_4",
    "eta_star",
    "lipschitz",
    "normalisation",
    "sample_size",
    "theorem_1",
]
