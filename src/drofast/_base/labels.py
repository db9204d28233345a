"""Numbers that come with labels, as a pandas Series does, go with the items of those labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def is_labelled(value: Any) -> bool:
    """Tell whether a value is a pandas Series, or a tuple or a dict that holds one."""
    if isinstance(value, tuple | dict):
        return any(map(is_labelled, value.values() if isinstance(value, dict) else value))
    return hasattr(value, "iloc") and value.ndim == 1


def aligned(name: str, value: Any, keys: Sequence[Any]) -> Any:
    """Return the value in the order of the keys.

    An index that only counts from zero is no label.
    """
    if hasattr(value, "_aligned"):
        return value._aligned(keys)
    if not is_labelled(value):
        return value
    if isinstance(value, tuple):
        return tuple(aligned(name, each, keys) for each in value)
    if isinstance(value, dict):
        return {part: aligned(name, each, keys) for part, each in value.items()}
    labels = value.index.tolist()
    places = {_text(label): place for place, label in enumerate(labels)}
    absent = [key for key in keys if _text(key) not in places]
    if labels == list(keys) or (absent and labels == list(range(len(labels)))):
        return np.asarray(value)
    if absent or len(places) < len(labels):
        trouble = f"lacks {absent[0]!r}" if absent else "repeats a label"
        raise ValueError(
            f"the index of {name} {trouble}; index it by the items' keys, or pass .to_numpy() for "
            "numbers that are already in the items' order"
        )
    return np.asarray(value)[[places[_text(key)] for key in keys]]


def _text(label: Any) -> Any:
    return tuple(map(str, label)) if isinstance(label, tuple) else str(label)
