"""What families, losses, estimators and rules have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from .checks import brief
from .labels import aligned, is_labelled


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(_same, left, right))
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return type(left) is type(right) and np.array_equal(left, right)
    if isinstance(left, dict) and isinstance(right, dict):
        return _same(tuple(left.items()), tuple(right.items()))
    return bool(left == right)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_text(each)}" for name, each in value.items()) + "}"
    if callable(value):  # by name, since an address would differ from run to run
        return str(getattr(value, "__name__", None) or getattr(value, "name", type(value).__name__))
    return brief(value)


class Description:
    """A frozen dataclass whose fields may be arrays, compared by value."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def _items(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in self.__dataclass_fields__]

    def _set(self, name: str, value: Any) -> None:
        if type(value) is not float and is_labelled(given := getattr(self, name, None)):
            self.__dict__.setdefault("_labelled", {})[name] = given
        object.__setattr__(self, name, value)

    def _aligned(self, keys: Sequence[Any]) -> Self:
        """Return a copy whose labelled numbers are in the order of these keys."""
        labelled = self.__dict__.get("_labelled", {})
        ordered = {name: aligned(name, given, keys) for name, given in labelled.items()}
        return replace(self, **ordered) if ordered else self

    def __repr__(self) -> str:
        given = (f"{name}={_text(value)}" for name, value in self._items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _same(tuple(self._items()), tuple(other._items()))

    def __hash__(self) -> int:
        return hash((type(self), *(v for _, v in self._items() if isinstance(v, float))))
