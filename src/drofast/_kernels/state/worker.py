"""All that one thread owns. Only the loops see the whole of it."""

from __future__ import annotations

from ..machine.slots import with_steps
from ..machine.structs import Out, ReadOnly, Struct
from .batch import Inputs, Outputs, Queue, WeightedMeans
from .bundle import Bundle
from .cohort import Cohort
from .nodes import Nodes
from .search import Outcome, Ranges, Search
from .steps import Fitting, Instance
from .tables import Tables


@with_steps
class Worker(Struct):
    """The state of all stages, in their order. It is reused for every instance."""

    queue: Queue
    inputs: ReadOnly[Inputs]
    means: WeightedMeans
    instance: Instance
    fitting: Fitting
    tables: Tables
    bundle: Bundle
    cohort: Cohort
    nodes: Nodes
    search: Search
    ranges: Ranges
    outcome: Outcome
    outputs: Outputs

    def run(self, worker: Out[Worker]) -> None:
        """Claim and solve blocks of the batch until it is done or the work budget is spent."""
