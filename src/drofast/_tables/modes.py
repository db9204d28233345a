"""A series for each failure mode, in which the units that failed otherwise still run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .keys import Keys, read_keys
from .records import Records
from .sheet import Indices, Mask
from .states import RUNNING


class Modes(NamedTuple):
    """The records, each once for every failure mode of its key."""

    copies: Records
    originals: Indices
    failed: Mask  # by the copy's own mode
    parts: Indices  # the key that each series came from


def by_mode(records: Records, states: Floats, name: str) -> Modes:
    """Split each key's records by the modes in this column."""
    modes, keys = read_keys(records.sheet, [name]), records.keys
    own, failed = modes.codes[records.rows], (states != RUNNING) & ~np.isnan(states)
    records.reject(failed & modes.blank()[0][own], name, "is empty, though the unit failed")
    # A key without any failure keeps one series, under whatever its rows say.
    is_shown = failed | (np.bincount(keys.codes[failed], minlength=keys.size) == 0)[keys.codes]
    is_shown &= failed | (own == own[np.unique(keys.codes, return_index=True)[1]][keys.codes])
    of_key, of_mode = np.divmod(np.unique((keys.codes * modes.size + own)[is_shown]), modes.size)
    members = np.split(np.argsort(keys.codes, kind="stable"), np.cumsum(np.bincount(keys.codes)))
    originals = np.concatenate([members[key] for key in of_key])
    codes = np.repeat(np.arange(len(of_key)), [len(members[key]) for key in of_key])
    labels = {each: cells.gather(of_key) for each, cells in keys.labels.items()}
    copies = replace(
        records.at(originals),
        keys=Keys(codes, labels | {name: modes.labels[name].gather(of_mode)}, len(of_key)),
        faults={n: records.faults[k] for n, k in enumerate(of_key.tolist()) if k in records.faults},
    )
    is_own = failed[originals] & (own[originals] == of_mode[codes])
    return Modes(copies=copies, originals=originals, failed=is_own, parts=of_key)
