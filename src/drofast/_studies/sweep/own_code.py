"""The users' code among a sweep's settings, which a checkpoint and the workers must share."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..._base.description import Description
from ..._base.distributions import NewStyle, is_frozen
from .cells import Cell


class OwnCode(NamedTuple):
    """The users' code in one cell, which later cells may share."""

    cell_index: int
    digest: str
    is_complete: bool  # whether an equal digest proves that it computes the same


def _is_scipys(distribution: Any) -> bool:
    """Tell whether a distribution is SciPy's own, so that its name and arguments identify it."""
    from scipy import stats

    return type(distribution) is type(getattr(stats, str(distribution.name), None))


def _code_in(value: Any) -> Iterable[Any]:
    if isinstance(value, Description):
        value = dict(value._items())
    if isinstance(value, Mapping):
        value = [value[name] for name in sorted(value)]
    if isinstance(value, list | tuple):
        return [code for each in value for code in _code_in(each)]
    if isinstance(value, NewStyle):  # whose objects change as they cache what they compute
        return [type(value.source)]
    if not callable(value):  # a frozen distribution or a constraint may hold some
        value = value.dist if is_frozen(value) else getattr(value, "fun", None)
    is_own = callable(value) and not (hasattr(value, "freeze") and _is_scipys(value))
    return [value] if is_own else []


def own_code(cells: list[Cell]) -> list[OwnCode]:
    """Return an entry for each combination of users' functions and distributions in the cells."""
    found: dict[tuple[int, ...], OwnCode] = {}
    for index, cell in enumerate(cells):
        truth = cell.truth
        code = _code_in([cell.family, cell.loss, truth.family, truth.values, cell.options])
        if code and (key := tuple(map(id, code))) not in found:
            from ..._user_code.contents import contents

            read = contents(code)
            found[key] = OwnCode(index, digest=read.digest, is_complete=read.is_complete)
    return list(found.values())
