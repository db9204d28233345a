"""Targets that are known to be missed, with the cause. They show as MISSED, and do not fail."""

KNOWN_MISSES: dict[str, str] = {}
