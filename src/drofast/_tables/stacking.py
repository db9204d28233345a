"""Several exports as one table."""

from dataclasses import replace
from typing import SupportsInt

import numpy as np
import polars as pl

from .sheet import Sheet, folded, is_unnamed


def without_repeated_header(sheet: Sheet) -> Sheet:
    """Empty the rows that repeat the names, as where files or pages were joined."""
    texts = [n for n, c in sheet.columns.items() if c.dtype == pl.String and not is_unnamed(n)]
    if not any(map(str.isalpha, "".join(texts[:20]))):
        return sheet
    rows = sheet.columns[texts[0]].str.contains(texts[0], literal=True).arg_true()
    for name in texts[:20]:
        rows = rows.filter(sheet.columns[name].gather(rows).str.strip_chars('\ufeff "') == name)
    if not len(rows) or len(texts) < sum(not is_unnamed(name) for name in sheet.columns):
        return sheet
    columns = {name: cells.clone().scatter(rows, None) for name, cells in sheet.columns.items()}
    return replace(sheet, columns=columns)


def stacked(sheets: dict[str, Sheet]) -> Sheet:
    """Put each sheet under the one before. Columns go together by name, whatever their order."""
    parts, names = list(sheets.values()), list(sheets)
    starts = np.cumsum([0, *map(len, parts)])
    owned = [{folded(name): name for name in part.columns} for part in parts]
    spellings = {key: name for own in owned[::-1] for key, name in own.items()}

    def line(row: SupportsInt) -> str:
        at = int(np.searchsorted(starts, int(row), "right")) - 1
        return f"{parts[at].line(int(row) - starts[at])} of {names[at]}"

    whole = Sheet(
        {},
        line,
        dot_is_decimal=all(part.dot_is_decimal for part in parts),
        is_typed=all(part.is_typed for part in parts),
        starts=starts[:-1].tolist(),
    )
    for key in dict.fromkeys(key for own in owned for key in own):
        name, found = spellings[key], [own.get(key) for own in owned]
        held = [(part, each) for part, each in zip(parts, found, strict=True) if each]
        kinds = {part.columns[each].dtype for part, each in held}
        are_numbers = all(kind.is_numeric() for kind in kinds)
        kind = kinds.pop() if len(kinds) == 1 else pl.Float64() if are_numbers else pl.String()
        pieces = [
            part.columns[each].cast(kind) if each else pl.Series(dtype=kind).clear(len(part))
            for part, each in zip(parts, found, strict=True)
        ]
        whole.columns[name] = pl.concat(pieces)
        if None in found:
            whole.lacking[name] = np.repeat([each is None for each in found], np.diff(starts))
        for part, each, start in zip(parts, found, starts.tolist(), strict=False):
            for first, stop in part.merged.get(each or "", ()):
                whole.merged.setdefault(name, []).append((start + first, start + stop))
            if each in part.offsets:
                offsets = whole.offsets.setdefault(name, np.zeros(starts[-1]))
                offsets[start : start + len(part)] = part.offsets[each]
    return whole
