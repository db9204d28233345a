"""LogNormal(mu, sigma). The normal's likelihood takes logs for a family that has a log scale."""

from ...lanewise.memory import get
from ...machine.lanes import Lanes, maximum, minimum, where
from ...machine.slots import fills
from ...machine.structs import Out
from ...special import gaussian
from ...state.cohort import Cohort, Line, LineTails
from ...state.steps import Family
from . import normal
from .shared import put_tails


@fills(Cohort.find_tails)
def find_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails by E[Y; Y <= x] = mean Phi(z - sigma) and mean phi(z - sigma) = x phi(z)."""
    per_sigma, sigma = line.parameter, 1.0 / line.parameter
    for point in range(line.size):
        z = minimum(maximum((at - get(line.inners, point)) * per_sigma, -1e4), 1e4)
        height, mean = gaussian.pdf(z), line.mean_factor * get(line.values, point)
        tail, part = height * gaussian.mills_ratio(abs(z)), gaussian.mills_ratio(abs(z - sigma))
        above, density, part = (
            where(z > 0.0, tail, 1.0 - tail),
            height * per_sigma,
            x * height * part,
        )
        capped = x * above + where(z > sigma, mean - part, part)
        put_tails(point, above, density, -z * density * per_sigma, capped, tails)


STEPS = normal.summarise, normal.log_exact, normal.log_beyond, find_tails
