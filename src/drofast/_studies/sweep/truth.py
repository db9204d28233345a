"""The distribution that a sweep's samples really come from."""

import hashlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.checks import brief
from ..._base.distributions import NewStyle, as_frozen, is_frozen
from ..._call.samples import Samples, Statistics, Table
from ...families import Family
from .canonical import canonical_text


@dataclass(frozen=True)
class Truth:
    """A family, and for each of its parameters a number or a distribution to draw it from."""

    family: Family
    values: dict[str, Any]

    def __str__(self) -> str:
        def text(value: Any) -> str:
            if isinstance(value, NewStyle) or not is_frozen(value):
                return repr(value)
            arguments = [*map(repr, value.args), *(f"{k}={v!r}" for k, v in value.kwds.items())]
            return f"{value.dist.name}({', '.join(arguments)})"

        listed = ", ".join(f"{name}={text(value)}" for name, value in self.values.items())
        return f"{type(self.family).__name__}({listed})"

    def generator(self, seed: int, n_obs: int, block: int) -> np.random.Generator:
        """Return a random stream that depends only on this truth and these arguments.

        Cells that share them therefore share their samples.
        """
        text = canonical_text([self.family._kind(), self.values])
        digest = int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "big")
        sequence = np.random.SeedSequence(seed, spawn_key=(digest, n_obs, block))
        return np.random.Generator(np.random.PCG64(sequence))

    def draw_parameters(self, rng: np.random.Generator, count: int) -> dict[str, Any]:
        """Return each parameter's number, or a draw per replication if it is random."""
        return {
            name: value.rvs(count, random_state=rng) if is_frozen(value) else value
            for name, value in self.values.items()
        }

    def has_statistics(self, assumed: Family) -> bool:
        """Tell whether the assumed family's sufficient statistics can be drawn directly."""
        same = assumed._kind() == self.family._kind()
        return same and type(assumed)._draw_statistics is not Family._draw_statistics

    def draw(
        self, rng: np.random.Generator, values: dict[str, Any], size: tuple[int, int], direct: bool
    ) -> Samples:
        """Draw samples of this size, or if `direct` their sufficient statistics."""
        count, n_obs = size
        if not direct:
            columns = (np.reshape(v, (-1, 1)) if np.ndim(v) else v for v in values.values())
            return Table(
                np.asarray(self.family._draw(rng, size, *columns), float).reshape(count, -1)
            )
        rows = np.empty((count, 3))
        rows[:, 0] = n_obs
        rows[:, 1], rows[:, 2] = self.family._draw_statistics(rng, count, n_obs, *values.values())
        return Statistics(rows)


def _checked(family: Family, given: Mapping[str, Any]) -> Truth:
    names = [parameter.name for parameter in family.parameters]
    if stray := [name for name in given if name not in names]:
        raise ValueError(f"truth names {stray[0]!r}, but the parameters of {family} are {names}")
    values = {}
    for parameter in family.parameters:
        value = as_frozen(given.get(parameter.name, family._knowledge(parameter.name)))
        if is_frozen(value):
            if parameter.positive and value.support()[0] < 0:
                raise ValueError(f"truth can draw a negative {parameter.name}; truncate it at zero")
        elif value is None or callable(value) or np.ndim(value):
            raise ValueError(
                f"truth needs a number or a frozen scipy.stats distribution for {parameter.name}; "
                f"got {brief(value)}"
            )
        else:
            value = family._checked(parameter, value)
        values[parameter.name] = value
    return Truth(family, values)


def truths_for(family: Family, truth: Any) -> list[Truth]:
    """List every truth in the argument, completed by the family's known parameters."""
    if isinstance(truth, list | tuple):
        return [each for entry in truth for each in truths_for(family, entry)]
    if isinstance(truth, Family):
        return [_checked(truth, {})]
    unknown = [each.name for each in family.parameters if family._safe_interval(each)[0]]
    if is_frozen(as_frozen(truth)) and len(unknown) == 1:
        truth = {unknown[0]: truth}
    if not isinstance(truth, Mapping):
        raise TypeError(f"truth must be a dict like {{'mean': 50}}, or a list; got {brief(truth)}")
    choices = [list(v) if isinstance(v, list | range | np.ndarray) else [v] for v in truth.values()]
    return [_checked(family, dict(zip(truth, v, strict=True))) for v in itertools.product(*choices)]
