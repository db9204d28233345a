"""A country's holidays, from the `holidays` package."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .optional import need

_CUSTOMARY = ("optional", "unofficial")  # The package's kinds of feasts that are no days off.
_ASIDE = re.compile(r" \((estimated|substituted from [^)]*)\)")


class Holiday(NamedTuple):
    """One feast, in all the years asked for."""

    name: str
    days: NDArray[np.datetime64]
    is_public: bool


def _calendar(place: str, **options: Any) -> Any:
    package = need("holidays", "holidays")
    country, region = [*re.split(r"[-_/]", place.strip(), maxsplit=1), None][:2]
    code = {name.upper(): name for name in package.list_supported_countries()}.get(
        str(country).upper()
    )
    if code is None:
        raise ValueError(
            f"holidays must be a country's ISO code, or that and a region's, such as 'US' or "
            f"'DE-BW'; got {place!r}"
        )
    regions = package.country_holidays(code).subdivisions
    subdivision = {name.upper(): name for name in regions}.get(str(region).upper())
    if region is not None and subdivision is None:
        raise ValueError(
            f"holidays names the region {region!r}, and {code} has {', '.join(regions) or 'none'}"
        )
    # A fixed language keeps the names the same on every computer.
    return package.country_holidays(code, subdiv=subdivision, language="en_US", **options)


def check_place(place: str) -> None:
    """Refuse a country or a region that has no calendar."""
    _calendar(place)


def holidays_in(place: str, first: np.datetime64, last: np.datetime64) -> list[Holiday]:
    """List the holidays of the years from one day's to another's, public ones first."""
    years = range(int(str(first)[:4]), int(str(last)[:4]) + 1)
    customary = [each for each in _CUSTOMARY if each in _calendar(place).supported_categories]
    found: dict[str, Holiday] = {}
    for categories in [["public"], *[customary] * bool(customary)]:
        calendar, days = (
            _calendar(place, years=years, categories=categories),
            dict[str, list[Any]](),
        )
        for day in sorted(calendar):
            for name in calendar.get_list(day):
                days.setdefault(_ASIDE.sub("", name), []).append(day)
        for name, dates in days.items():
            holiday = Holiday(name, np.array(dates, "datetime64[D]"), categories == ["public"])
            found.setdefault(name, holiday)
    return list(found.values())
