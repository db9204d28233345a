"""Invented exports whose truth is known: layout, dates, order, language and clutter, by a seed."""

import csv
import io
from typing import NamedTuple

import numpy as np

WORDS = {
    "en": "date|item|qty|status|completed|Cancelled|uom|Each|Case of 6",
    "de": "Datum|Artikel|Menge|Status|bezahlt|storniert|Einheit|Stück|Karton 6",
    "fr": "Date|Produit|Quantité|État|livrée|annulée|Unité|unité|caisse de 6",
    "es": "Fecha|Producto|Cantidad|Estado|pagado|cancelado|Unidad|ud|caja de 6",
}
TOTALS = {"en": "Grand Total", "de": "Summe", "fr": "Total général", "es": "Total"}
DAYS = (
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%y-%m-%d",
    "%d-%b-%Y",
    "%Y%m%d",
    "serial",
    "parts",
)
MONTHS = ("%Y-%m", "%b %Y", "%m/%d/%Y", "%d/%m/%Y", "%y-%m-%d", "%y-%m", "%m.%Y", "%Y%m", "parts")
WEEKS = ("%G-W%V", "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "serial")


class Export(NamedTuple):
    """`blanks` are what its owner would know if asked."""

    files: list[bytes]
    options: dict
    blanks: dict
    truth: object
    in_the_file: float


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _written(rng, header, rows, language, may_split):
    """One file or two, as a spreadsheet in that language would save them."""
    delimiter = _pick(rng, ",\t" if language == "en" else ";\t")
    encoding = _pick(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    half, way = len(rows) // 2, rng.integers(4) if may_split else 0
    parts = [rows[:half], rows[half:]] if way == 1 else [rows]
    if way == 2:
        parts = [[*rows[:half], header, *rows[half:]]]
    title = [["Export"], []] * int(rng.random() < 0.3)
    files = []
    for part in parts:
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([*title, header, *part])
        files.append(text.getvalue().encode(encoding))
    return files


def _calendar(rng):
    every = _pick(rng, ["day", "week", "month"])
    if every == "month":
        first = np.datetime64("2022-01") + rng.integers(24)
        return every, (first + np.arange(rng.integers(8, 30))).astype("datetime64[D]"), MONTHS
    first = np.datetime64("2024-01-01") + 7 * rng.integers(80)
    steps = np.arange(rng.integers(10, 40)) * (7 if every == "week" else 1)
    return every, first + steps, WEEKS if every == "week" else DAYS


def _spelled(day, spelling, every):
    if spelling == "serial":
        return [int(day.astype(int)) + 25569]
    day = day.item()
    if spelling == "parts":
        return [day.year, day.month, day.day][: 2 + (every == "day")]
    return [day.strftime(spelling)]


def _log_rows(rng, dates, items, sales, language):
    """Each sale in two rows, of which one may be in cases; with cancelled rows between."""
    *_, done, cancelled, _, single, case = WORDS[language].split("|")
    has_cancelled, has_cases, rows = rng.random() < 0.5, rng.random() < 0.4, []
    for date, amounts in zip(dates, sales.T.tolist(), strict=True):
        for item, amount in zip(items, amounts, strict=True):
            rows.append([*date, item, amount - 6, done, single])
            rows.append([*date, item, *((1, done, case) if has_cases else (6, done, single))])
            if has_cancelled and rng.random() < 0.2:
                rows.append([*date, item, 50, cancelled, single])
    return rows, 50.0 * sum(cancelled in row for row in rows)


def sales_export(seed):
    """The truth is the items, the periods and the sales."""
    rng = np.random.default_rng(seed)
    language, layout = _pick(rng, list(WORDS)), _pick(rng, ["log", "long", "rows", "columns"])
    date, item, quantity, status, _, _, unit, *_ = WORDS[language].split("|")
    every, periods, spellings = _calendar(rng)
    spelling = _pick(rng, [s for s in spellings if layout != "rows" or s != "parts"])
    items = ["crème", "007", "Total Care", "rye, dark"][: rng.integers(2, 5)]
    sales = 20 + rng.poisson(rng.uniform(5, 60, (len(items), 1)), (len(items), len(periods)))
    # A sheet for the year has its coming periods already.
    coming = periods[-1] + (periods[1] - periods[0]) * np.arange(1, 3)
    if every == "month":
        coming = (periods[-1].astype("datetime64[M]") + np.arange(1, 3)).astype("datetime64[D]")
    coming = coming[: rng.integers(3) * (layout in ("rows", "columns"))]
    dates = [_spelled(day, spelling, every) for day in (*periods, *coming)]
    names = ["year", "month", "day"][: len(dates[0])] if spelling == "parts" else [date]
    options, extra, has_total = {}, 0.0, rng.random() < 0.4
    cells = [[*row, *[""] * len(coming)] for row in sales.tolist()]
    if layout == "rows":
        header = [item, *(each[0] for each in dates)]
        rows = [[name, *row] for name, row in zip(items, cells, strict=True)]
        total = [TOTALS[language], *sales.sum(axis=0)]
    elif layout == "columns":
        header = [*names, *(items := [f"{name} pack" for name in items])]
        rows = [[*day, *row] for day, row in zip(dates, zip(*cells, strict=True), strict=True)]
        total = [TOTALS[language], *[""] * (len(names) - 1), *sales.sum(axis=1)]
    else:
        options, header = {"value": quantity, "by": item}, [*names, item, quantity, status, unit]
        if layout == "log":
            rows, extra = _log_rows(rng, dates, items, sales, language)
            options |= {"every": every} if rng.random() < 0.7 else {}
        else:
            pairs = np.ndindex(len(periods), len(items))
            rows = [[*dates[t], items[i], sales[i, t], "", ""] for t, i in pairs]
        total = [TOTALS[language], *[""] * len(names), sales.sum(), "", ""]
    order = rng.integers(3)
    rows = [rows, rows[::-1], [rows[at] for at in rng.permutation(len(rows))]][order]
    if layout == "long" and order < 2 and len(names) == 1 and rng.random() < 0.5:
        # As in a pivot table, only a date's first row shows it.
        rows = [row if at % len(items) == 0 else ["", *row[1:]] for at, row in enumerate(rows)]
    files = _written(rng, header, rows + [total] * has_total, language, layout != "rows")
    in_the_file = sales.sum() * (1 + has_total) + extra
    return Export(files, options, {}, (items, periods, sales), float(in_the_file))


def order_export(seed):
    """A shop's or a ledger's lines by day, among which some are no sales."""
    rng = np.random.default_rng(seed)
    name, good, bad = _pick(
        rng,
        [
            ("Financial Status", ["paid"], ["voided", "refunded"]),
            ("Order Status", ["wc-completed", "wc-processing"], ["wc-checkout-draft", "trash"]),
            ("Document Type", ["Invoice"], ["Quote", "Credit Memo"]), ("IsDeleted", ["N"], ["Y"]),
            ("voided", ["0"], ["1"]), ("BwA", ["261", "201"], ["311", "551"]),
            ("Scenario", ["Actual"], ["Forecast"]), ("Measure", ["Units"], ["Revenue"]),
        ],
    )  # fmt: skip
    days, items = np.datetime64("2025-03-03") + np.arange(14), ["mug", "bowl"]
    sales, is_sparse = rng.integers(1, 9, (2, 14)), "Status" in name and rng.random() < 0.6
    suffix, rows = _pick(rng, ["", "", " pcs"]), []
    for day, amounts in zip(days, sales.T.tolist(), strict=True):
        for state, lines in ((_pick(rng, good), amounts), (_pick(rng, bad), [30, 30])):
            order = f"#{1000 + len(rows)}"
            for at, (item, amount) in enumerate(zip(items, lines, strict=True)):
                rows.append(
                    [order, "" if at and is_sparse else state, day, item, f"{amount}{suffix}"]
                )
    files = _written(rng, ["order", name, "date", "item", "qty"], rows, "en", True)
    options = {"value": "qty", "by": "item", "every": "day"}
    return Export(files, options, {}, (items, days, sales), sales.sum() + 60.0 * 14)


def _status(rng, failed):
    """A column's name and cells."""
    name, yes, no = _pick(
        rng,
        [
            ("status", "F", "S"), ("State", "Failed", "Running"), ("censored", "0", "1"),
            ("event", "1.0", "0.0"), ("failed", "yes", "no"), ("c", "0", "1"),
            ("reason", "worn", "planned"), ("failure mode", "crack", ""), ("status", "2", "1"),
            ("Zustand", "ausgefallen", "in Betrieb"), ("Censored", "FALSE", "TRUE"),
        ],
    )  # fmt: skip
    return name, [yes if each else no for each in failed]


def lives_export(seed):
    """The truth is the sorted pairs of an age in days and whether the unit still runs."""
    rng, end = np.random.default_rng(seed), np.datetime64("2026-06-30")
    layout = _pick(rng, ["ages", "counts", "dates", "meter", "events", "two columns"])
    ages = np.ceil(400 * rng.weibull(2, 24)).astype(int) + 2
    failed = rng.permutation(24) < 14
    counts = rng.integers(1, 5, 24) if layout == "counts" else np.ones(24, int)
    spelling, options = _pick(rng, DAYS[:-2]), {"value": "life"}
    if layout == "events":
        failed[3::4] = False
    name, states = _status(rng, failed)

    def days(numbers):
        return [day.item().strftime(spelling) for day in numbers]

    if layout == "events":  # An event's status is that of the life that it ends.
        starts = end - ages.reshape(6, 4)[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
        columns = {"date": days(starts), "machine": 100 + np.arange(24) // 4}
        columns[name], options = np.roll(states, 1), {}
    elif layout == "dates":
        stops = end - failed * rng.integers(1, 300, 24)
        removed = np.where(
            failed,
            days(stops),
            _pick(rng, ["", days([np.datetime64("1900-01-01")])[0] * ("Y" in spelling)]),
        )
        columns, options = {"installed": days(stops - ages), "removed": removed}, {}
    elif layout == "meter":
        starts = rng.integers(0, 50_000, 24)
        columns = {"on": starts, "off": starts + ages, name: states}
        options = {"installed": "on", "removed": "off"}
    elif layout == "two columns":
        columns = {"failures": ages[failed], "suspensions": [*ages[~failed], *[""] * 4]}
        options = {}
    else:
        suffix = _pick(rng, ["", " d", " days"])
        columns = {"serial no": 7000 + np.arange(24), "life": [f"{age}{suffix}" for age in ages]}
        columns |= {name: states} | ({"qty": counts} if layout == "counts" else {})
    rows = list(zip(*columns.values(), strict=True))
    rows = [rows[at] for at in rng.permutation(len(rows))]
    files = _written(rng, list(columns), rows, _pick(rng, ["en", "de"]), True)
    truth = sorted(
        zip(*(np.repeat(each, counts).tolist() for each in (ages, ~failed)), strict=True)
    )
    return Export(files, options, {"as_of": str(end)}, truth, float(counts.sum()))
