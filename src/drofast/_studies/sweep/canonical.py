"""Settings as plain JSON values that stay the same from run to run.

Seeds and checkpoints depend on this form, so it must not change for settings that it covers.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.description import Description
from ..._base.distributions import NewStyle, as_frozen, is_frozen
from ..._user_code.fingerprint import fingerprint


def canonical(value: Any) -> Any:
    """Convert a value to nested lists, dicts, strings and None.

    Numbers become text, so that infinities are valid JSON.
    """
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int | float | np.number):
        return repr(float(value))
    if isinstance(value, Description):
        fields = {name: each for name, each in value._items() if each is not None}
        return {type(value).__name__: canonical(fields)}
    if isinstance(value, Mapping):
        return {name: canonical(value[name]) for name in sorted(value)}
    if isinstance(value, list | tuple):
        return [canonical(each) for each in value]
    value = as_frozen(value)
    if isinstance(value, NewStyle):
        quantiles = [f"{each:.9g}" for each in value.ppf([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])]
        return {"quantiles": quantiles}
    if is_frozen(value):
        # The quantiles tell apart distributions whose shape is not in their arguments.
        quantiles = [f"{each:.6g}" for each in value.ppf([0.1, 0.3, 0.5, 0.7, 0.9])]
        return {value.dist.name: canonical([value.args, value.kwds, quantiles])}
    if hasattr(value, "freeze"):  # a distribution that is not frozen
        return value.name
    if callable(value):
        return {"function": fingerprint(value)}
    if hasattr(value, "A"):
        return {"linear": canonical([value.A, value.lb, value.ub])}
    if hasattr(value, "lb"):
        return {"limits": canonical([getattr(value, "fun", None), value.lb, value.ub])}
    if hasattr(value, "__array__"):
        return canonical(np.asarray(value).tolist())
    raise TypeError(f"a sweep cannot record the setting {value!r}")


def canonical_text(value: Any) -> str:
    """Return a value's canonical form as one line of JSON."""
    return json.dumps(canonical(value), separators=(",", ":"))
