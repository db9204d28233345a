"""How `plan` and `replay` say what they took their options to mean."""

from typing import Any

import numpy as np


def span(periods: Any, unit: str) -> str:
    """Describe one number of periods, or the range of several."""
    least, most = np.min(periods), np.max(periods)
    if least < most:
        return f"{least:.4g} to {most:.4g} {unit}s"
    return f"{least:.4g} {unit}{'s' * bool(least != 1)}"


def cover_of(arguments: dict[str, Any]) -> Any:
    """Return the periods that a plan with these arguments looks at."""
    return arguments.get("cover", arguments.get("lead_time", 0) + arguments.get("review", 1.0))


def describe_supply(arguments: dict[str, Any], unit: str) -> list[str]:
    """Describe the lead time and unmet demand in a line, if the arguments speak of either."""
    if not ({"lead_time", "review", "holding"} & set(arguments) or arguments["unmet"]):
        return []
    is_lost = "shortage" in arguments or arguments["unmet"] == "lost"
    is_assumed = not arguments["unmet"] and bool({"service_level", "fill_rate"} & set(arguments))
    return [
        f"an order takes {span(arguments.get('lead_time', 0), unit)}, and the next follows after "
        f"{span(arguments.get('review', 1), unit)}; demand that finds no stock "
        + ("is lost" if is_lost else "waits" + " (if it is lost, give --unmet lost)" * is_assumed)
    ]
