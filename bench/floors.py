"""Each benchmark's recorded ratio, below which it must not clearly fall."""

import json
from pathlib import Path

RECORD = Path(__file__).with_name("ratios.json")
ALLOWED_FALL = 0.25


def recorded() -> dict[str, dict]:
    return json.loads(RECORD.read_text())


def record(rows: dict[str, dict]) -> None:
    """Replace these benchmarks' entries, and keep the others."""
    new = {
        name: {key: row[key] and float(f"{row[key]:.3g}") for key in ("ratio", "target")}
        for name, row in rows.items()
    }
    lines = (
        f"  {json.dumps(name)}: {json.dumps(row)}"
        for name, row in sorted((recorded() | new).items())
    )
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def complaint(name: str, upper_quartile: float, records: dict[str, dict]) -> str | None:
    """Why a benchmark fails. Its better rounds count, so that noise alone does not fail it."""
    if name not in records:
        return "no ratio is recorded; run `make bench-record`"
    floor = (1 - ALLOWED_FALL) * records[name]["ratio"]
    if upper_quartile < floor:
        return f"three rounds in four are below {floor:.3g}; {records[name]['ratio']} is recorded"
    return None
