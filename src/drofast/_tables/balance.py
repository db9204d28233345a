"""The units that a file holds are those of the series, plus those left out by reason."""

import numpy as np

from .._base.checks import Floats
from .sheet import Indices

EARLIER = "earlier than the latest that were asked for"


def total(amounts: Floats) -> float:
    """Add up the amounts that are finite."""
    with np.errstate(invalid="ignore", over="ignore"):
        plain = float(amounts.sum())
        return plain if np.isfinite(plain) else float(amounts[np.isfinite(amounts)].sum())


class Balance:
    """An account of a file's units. Each entry is counted where it arises, never as a remainder."""

    def __init__(
        self, amounts: Floats, left_out: dict[str, Indices], total_columns: Floats | None = None
    ) -> None:
        """Open the account with the amounts of the sheet's rows, which lie on the last axis."""
        self._in_the_file = total(amounts)
        self._left_out = {reason: total(amounts[..., rows]) for reason, rows in left_out.items()}
        if total_columns is not None:
            self._in_the_file += total(total_columns)
            self.leave_out("totals", total_columns)

    def leave_out(self, reason: str, amounts: Floats) -> None:
        """Record that these amounts were left out for this reason."""
        self._left_out[reason] = self._left_out.get(reason, 0.0) + total(amounts)

    def closed(self, place: str, held: float) -> dict[str, float]:
        """Return the finished account, given the units `held` in the `place` that they went to."""
        reasons = {reason: amount for reason, amount in self._left_out.items() if amount}
        return {"in the file": self._in_the_file, place: held} | reasons


def in_words(balance: dict[str, float]) -> str:
    """Describe a balance in one line."""
    (_, in_the_file), (place, held), *others = balance.items()
    if not others:
        return f"all {in_the_file:,.10g} units in the file are {place}"
    reasons = ", ".join(f"{amount:,.10g} ({reason})" for reason, amount in others)
    return f"of {in_the_file:,.10g} units in the file, {held:,.10g} are {place}; left out {reasons}"
