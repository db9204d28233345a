"""Which rows to leave out, and why."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .._base.checks import Floats
from .advice import Blank, ReadingError, choice, counted
from .calendar import is_placeholder
from .cells import as_text, distinct, is_blank
from .conditions import Condition
from .keys import Keys
from .layout import in_use
from .reading import Inquiry
from .repeats import repeated_rows
from .sheet import Indices, Mask, Sheet, folded, listed, mask_of
from .times import Times
from .totals import HINT, are_totals, find_sums, is_coincidence, mentions_total


class RowChoice:
    """The rows that are `kept` so far.

    `left_out` has the others by reason, except for blank ones.
    """

    def __init__(self, sheet: Sheet, keys: Keys, values: Floats, inquiry: Inquiry) -> None:
        self._sheet, self._keys, self._values, self._inquiry = sheet, keys, values, inquiry
        self._reading, self._notes = inquiry.reading, inquiry.notes
        self._is_empty = np.asarray(np.isnan(values).all(axis=0))
        self.left_out: dict[str, Indices] = {}
        blank = np.flatnonzero(self._is_empty | (not inquiry.reading.value))
        for name in in_use(self._reading):
            blank = blank[is_blank(sheet.columns[name].gather(blank))] if len(blank) else blank
        self.kept = ~mask_of(len(sheet), blank)

    def _drop(self, rows: Mask, reason: str) -> Indices:
        found = np.flatnonzero(rows & self.kept)
        if len(found):
            self.left_out[reason] = np.r_[self.left_out.get(reason, found[:0]), found]
            self.kept[found] = False
        return found

    def _by_label(self, undated: Mask) -> tuple[Mask, Mask]:
        """Return the rows whose label says that they are totals, and those that only look odd."""
        sheet, keys, reading = self._sheet, self._keys, self._reading
        totals, odd = np.zeros((2, len(sheet)), bool)
        others = {*reading.value, *reading.marks().values(), *reading.exclude, reading.status}
        texts = [n for n, c in sheet.columns.items() if n not in others and c.dtype == pl.String]
        for name in texts[:100]:
            # A remark or a category may say "total" too, on a row that has its own date and key.
            has_role = name in (*keys.labels, *reading.date) or (
                name == texts[0] and not reading.date
            )
            is_sure = reading.date and name not in keys.labels and not undated.any()
            if is_sure and self._reading.layout != "rows":
                continue
            codes, labels = (
                (keys.codes, keys.labels[name])
                if name in keys.labels
                else distinct(sheet.labels(name))
            )
            labels = as_text(labels)
            is_empty = labels.eq("").to_numpy()
            if name == texts[0] and is_empty.any() and 2 * is_empty[codes].sum() < len(sheet):
                odd |= is_empty[codes]
            if len(hinted := labels.str.contains(HINT).arg_true().to_numpy()):
                hints = labels.gather(hinted).to_list()
                named = hinted[are_totals(hints, set(map(folded, labels)))]
                found = mask_of(len(labels), named)[codes]
                totals |= found if has_role else found & undated
                odd |= mask_of(len(labels), hinted[list(map(mentions_total, hints))])[codes]
        return totals, odd

    def _by_sum(self, rest: Mask, odd: Mask, sure: Mask) -> Indices:
        """Find rows that add up others: odd ones anywhere, and the first and last unless `sure`."""
        values, keys, rows = self._values, self._keys, np.flatnonzero(rest)
        eligible = odd[rows] | (self._reading.layout == "rows")
        if len(rows):
            eligible[[0, -1]] |= ~sure[rows[[0, -1]]]
        if not eligible.any():
            return rows[:0]
        found = find_sums(values.T[rows], eligible, odd[rows])
        if is_coincidence(found, odd[rows]) and self._reading.totals != "sums":
            self._notes.add(
                f"{self._named(rows[found])} is the sum of its neighbours, and is kept",
                choice("if it is a subtotal", totals="sums"),
            )
            found = []
        if self._reading.layout == "rows" or not odd.any():
            return rows[found]
        # An item's own total may stand anywhere among the others' rows.
        plain = rest & ~odd
        codes = keys.codes[plain]
        own = np.flatnonzero(rest & odd & (np.bincount(codes, minlength=keys.size)[keys.codes] > 1))
        sums = np.array([np.bincount(codes, np.nan_to_num(v[plain]), keys.size) for v in values])
        matches = np.isclose(sums[:, keys.codes[own]], values[:, own], 1e-9, 0).all(axis=0)
        return np.union1d(rows[found], own[matches & values[:, own].any(axis=0)])

    def _named(self, rows: Sequence[int] | Indices) -> str:
        """Describe some rows by their place and their first label."""
        sheet, values = self._sheet, set(self._reading.value)
        texts = [c for n, c in sheet.columns.items() if n not in values and c.dtype == pl.String]

        def named(row: int) -> str:
            label = next(filter(None, ((cells[row] or "").strip() for cells in texts[:5])), None)
            return sheet.line(row) + (f" ({label!r})" if label else "")

        more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
        return ", ".join(named(int(row)) for row in rows[:10]) + more

    def drop_totals(self, times: Times | None) -> None:
        """Drop the totals, which are known by their label or by being the sum of other rows."""
        none = np.zeros(len(self._sheet), bool)
        undated = none if times is None else np.isnan(times.numbers)
        sure = none if times is None else ~undated
        totals, odd = self._by_label(undated)
        if (blank := np.asarray(self._keys.blank().any(axis=0))).any():
            odd |= blank[self._keys.codes]
        odd, choices = (odd | undated) & ~sure, []
        if self._reading.value and self._reading.totals != "labelled":
            sums = self._by_sum(self.kept & ~totals & ~self._is_empty, odd, sure)
            totals[sums] = True
            if not odd[sums].all():
                choices = [choice("to keep the rows that do not say so", totals="labelled")]
        if len(rows := self._drop(totals, "totals")):
            self._notes.add(f"left out the totals on {self._named(rows)}", *choices)
        if len(rows) and self._reading.by and not (self._reading.totals or self._reading.where):
            self._refuse_multiples(rows)

    def _refuse_multiples(self, totals: Indices) -> None:
        """Stop if the rows add up to twice their grand total, since subtotals are among them."""
        amounts = np.nansum(self._values, axis=0)
        grand, rest = totals[amounts[totals].argmax()], amounts[self.kept].sum()
        if not 0 < 1.5 * amounts[grand] < rest < np.inf or np.isclose(amounts[totals].sum(), rest):
            return
        times = round(rest / amounts[grand])
        sums = np.nansum(self._values[:, self.kept], axis=1)
        if times < 6 and np.allclose(sums, times * np.nan_to_num(self._values[:, grand]), 1e-9, 0):
            raise ReadingError(
                f"the rows add up to {times} times the total on {self._named([grand])}, so some "
                "are subtotals",
                choice("to name those", where=Blank(f"{self._reading.by[0]}!=A,B")),
                choice("if they are all items", totals="labelled"),
            )

    def drop_unwanted(self) -> None:
        """Drop the rows that the user's conditions exclude, and a report's headings."""
        for condition in map(Condition.parse, self._reading.where):
            # What was ruled out of an earlier file need not occur in this one.
            may_lack = self._inquiry.purpose.repeats_a_run and condition.is_negated
            holds = condition.holds(self._sheet, self._notes if may_lack else None)
            rows = self._drop(~holds, condition.opposite)
            if not condition.is_negated and not self._inquiry.purpose.of_lives:
                self._note_empty(condition.column, rows[~self._is_empty[rows]])
        if self._reading.fill_down and self._reading.value and not self._inquiry.purpose.of_lives:
            self.kept &= ~(self._is_empty & is_blank(self._sheet.columns[self._reading.value[0]]))

    def _note_empty(self, name: str, rows: Indices) -> None:
        """Note rows that fail a condition only by being empty, and may belong to the row above."""
        if count := is_blank(self._sheet.labels(name).gather(rows)).sum():
            self._notes.add(
                f"left out {counted(count, 'row')} with an empty {name!r}",
                choice("if each takes the one above it", fill_down=name),
            )

    def drop_repeats(self, times: Times | None) -> None:
        """Drop repeated rows, or only note them, since a till can ring up the same sale twice."""
        reading, sheet = self._reading, self._sheet
        if reading.drop_duplicates:
            self._drop(repeated_rows(sheet, self.kept), "repeated rows")
            return
        has_clock = bool(times and times.clock)
        # Where each row is one unit, two of a kind make two equal rows.
        is_log = (
            (reading.sums and not reading.count_rows) or reading.unit_id or len(sheet.starts) > 1
        )
        if not is_log or sheet.unread or len(sheet.columns) > 1000:
            return
        rows = repeated_rows(sheet, self.kept, self._keys.codes, in_use(reading), has_clock)
        if rows.any():
            self._notes.add(
                f"counted {counted(rows.sum(), 'row')} with the very cells of an earlier one, the "
                f"first on {sheet.line(rows.argmax())}",
                choice("if exports overlap", drop_duplicates=True),
            )

    def drop_keyless(self) -> None:
        """Drop the rows with an empty key, which is never a series."""
        sheet, keys, kept, blank = self._sheet, self._keys, self.kept, self._keys.blank()
        if not blank.any():
            return
        for name, column in zip(keys.labels, blank, strict=True):
            rows = column[keys.codes] & kept
            given = keys.labels[name].gather(keys.codes[kept & ~rows])
            is_heading = given.n_unique() == len(given) and name != list(keys.labels)[-1]
            if 3 * rows.sum() > kept.sum() and (len(blank) == 1 or is_heading):
                raise ReadingError(
                    f"{sheet.place(rows.argmax(), name)} is empty, and so are "
                    f"{rows.sum() - 1:,} more keys",
                    choice("to fill each key down to the rows below it", fill_down=name),
                    choice("to leave those rows out", where=f"{name}!="),
                )
        if len(rows := self._drop(np.asarray(blank.all(axis=0))[keys.codes], "rows without a key")):
            self._notes.add(
                f"left out {counted(len(rows), 'row')} with an empty {listed(list(keys.labels))}, "
                f"the first on {sheet.line(rows[0])}"
            )

    def drop_undated(self, times: Times, must_be_dated: bool) -> None:
        """Drop the rows with a placeholder for a date and, if dates are needed, those with none."""
        sheet, name = self._sheet, self._reading.dates
        if times.dated and not _are_usual(times.numbers):
            rows = self._drop(is_placeholder(times.numbers), "rows with a placeholder date")
            if len(rows):
                self._notes.add(
                    f"left out {counted(len(rows), 'row')} with a placeholder for a date, as on "
                    f"{sheet.quote(rows[0], name)}"
                )
        undated = np.isnan(times.numbers) & self.kept & ~self._is_empty
        if not undated.any() or not (must_be_dated or self._reading.undated):
            return
        blank = undated & is_blank(sheet.labels(name))
        if not self._reading.undated and 10 * blank.sum() > self.kept.sum() and blank.sum() > 1:
            raise ReadingError(
                f"{sheet.place(blank.argmax(), name)} is empty, and so are {blank.sum() - 1:,} "
                "more dates",
                choice("if each takes the date above it", fill_down=list(self._reading.date)),
                choice("to leave those rows out", undated="drop"),
                *[choice("to do without dates", exclude=name)]
                * (
                    "date" in self._inquiry.guessed
                    and len(self._reading.date) == 1
                    and not self._reading.sums
                ),
            )
        if len(rows := self._drop(undated if self._reading.undated else blank, "undated rows")):
            self._notes.add(f"left out the rows without a date, on {sheet.lines(rows)}")


def _are_usual(days: Floats) -> bool:
    """Tell whether all days lie between 1901 and 2098, which is quicker than a look at each."""
    return bool(
        np.fmin.reduce(days, initial=0) > -25_000 and np.fmax.reduce(days, initial=0) < 47_000
    )
