"""LogNormal(mu, sigma). The normal's steps take logs for a family that has a log scale."""

from . import normal

STEPS = normal.STEPS
