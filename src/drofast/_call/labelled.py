"""Data whose instances have labels: a `History`, or a pandas frame."""

import re
from typing import Any

from .._base.labels import aligned
from .._base.warning import warn_caller
from ..history import History

_DATED = ("datetime64", "datetime", "date", "period")


def _frame_keys(frame: Any) -> list[Any] | None:
    keys = frame.index.tolist()
    spelled = (
        keys
        and re.match(r"\d{4}-\d\d|\d\d?[./]\d\d?[./]\d\d", str(keys[0]))
        and isinstance(keys[0], str)
    )
    if frame.index.inferred_type in _DATED or spelled:
        warn_caller(
            "each row of this frame is taken for a sample, but its index holds dates; for a column "
            "per item pass read_history(frame), and else frame.to_numpy()"
        )
    return None if keys == list(range(len(keys))) else keys


def unlabelled(data: Any, arguments: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return plain data with a history's sell-outs, and the arguments in its instances' order."""
    if isinstance(data, History):
        keys, values = data.keys, data.values
        if data.censored is not None:
            if arguments.get("censored") is not None:
                raise ValueError("the history already says what sold out; omit censored")
            arguments = arguments | {"censored": data.censored}
    elif hasattr(data, "iloc") and data.ndim == 2:
        found, values = _frame_keys(data), data.to_numpy()
        if found is None:
            return values, arguments
        keys = found
    else:
        return data, arguments
    return values, {name: aligned(name, value, keys) for name, value in arguments.items()}
