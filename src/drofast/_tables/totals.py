"""Totals and subtotals, known by their label or by being the sum of other lines."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .sheet import folded

_WORD = (
    r"((grand|sub|overall) ?-?)?(totals?|totale|totaal|sum)|(zwischen|gesamt)?summe|"
    r"gesamt(ergebnis)?"
    r"|total g[eé]n[eé]ral|sous-total|average|all (items|products|stores)"
)
_ALONE = re.compile(rf"\W*({_WORD})\W*")
_WITH_A_NAME = re.compile(rf"({_WORD})( for| of)?\W+(?P<after>.+)|(?P<before>.+?)\W+({_WORD})\W*")
# A label that no cell without one of these can be.
HINT = "(?i)tota|sum|gesamt|average|all "
# Nonzero cells that must add up before a line that looks like any other is taken for a total.
_EVIDENCE = 5


def are_totals(labels: Sequence[str], others: set[str]) -> list[bool]:
    """Mark each label that is "Total", or "Total North" with North among the folded `others`."""

    def is_total(label: str) -> bool:
        named = _WITH_A_NAME.fullmatch(label)
        part = named and (named["after"] or named["before"])
        return bool(
            _ALONE.fullmatch(label)
            or part in others
            or (named and "sub" in label and "total" in label)
        )

    return [is_total(folded(label)) for label in labels]


def mentions_total(label: str) -> bool:
    """Tell whether a label may be a total's, though it may also be a product's."""
    return bool(_WITH_A_NAME.fullmatch(folded(label)))


def _trailing_sums(
    lines: Floats, eligible: NDArray[np.bool_], odd: NDArray[np.bool_], fewest: int
) -> list[int]:
    """Return the lines that equal the sum of all since the last such line, of `fewest` or more."""
    digests = np.nansum(lines, axis=1) if np.isnan(lines).any() else lines.sum(axis=1)
    running, found, start = np.r_[0.0, np.cumsum(digests)], [], 0
    candidates = np.flatnonzero(eligible & (digests != 0))
    starts, room = (
        (running[candidates] - digests[candidates]).tolist(),
        1e-9 * np.abs(running).max(),
    )
    at_start = 0.0
    for line, implied in zip(candidates.tolist(), starts, strict=True):
        if abs(implied - at_start) > room:
            continue
        parts = np.nan_to_num(lines[start:line])
        convincing = odd[line] or (
            np.count_nonzero(parts) >= _EVIDENCE and abs(digests[line]) >= 10
        )
        convincing |= fewest == len(parts) == 1  # The other groups must vouch for it.
        enough = np.count_nonzero(parts.any(axis=1)) >= fewest
        if (
            convincing
            and enough
            and np.allclose(parts.sum(axis=0), np.nan_to_num(lines[line]), 1e-9, 0)
        ):
            found.append(line)
            start, at_start = line + 1, running[line + 1]
    return found


def _subtotals(lines: Floats, eligible: NDArray[np.bool_], odd: NDArray[np.bool_]) -> list[int]:
    """Find the lines that are subtotals of groups.

    A group may have a single line, provided that every line is in one and some have more.
    """
    found = _trailing_sums(lines, eligible, odd, 1)
    sizes = np.diff([-1, *found]) - 1
    if (sizes > 1).all() or (found[-1] == len(lines) - 1 and (sizes > 1).any()):
        return found
    return _trailing_sums(lines, eligible, odd, 2)


def is_coincidence(sums: Sequence[int], odd: NDArray[np.bool_]) -> bool:
    """Tell whether all that was found is one line amid the others that looks like any of them.

    Lids sell as often as cups do, whereas subtotals come in numbers.
    """
    return len(sums) == 1 and not odd[sums[0]] and 0 < sums[0] < len(odd) - 1


def find_sums(lines: Floats, eligible: NDArray[np.bool_], odd: NDArray[np.bool_]) -> list[int]:
    """Return the eligible rows of a matrix that sum up those above or below them.

    Two parts suffice for an `odd` row, such as one without a label. Subtotals go first, so that a
    grand total is then the sum of what is left.
    """
    left = np.arange(len(lines))
    found: list[int] = []
    with np.errstate(invalid="ignore", over="ignore"):
        for direction in (1, -1):
            for _ in range(2):
                order = left[::direction]
                shown = order if found else slice(None, None, direction)  # a slice copies nothing
                sums = _subtotals(lines[shown], eligible[shown], odd[shown])
                if not sums:
                    break
                found += order[sums].tolist()
                left = np.setdiff1d(left, order[sums], assume_unique=True)
    return sorted(found)
