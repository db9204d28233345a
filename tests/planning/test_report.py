"""The plan's page, in a real browser."""

from pathlib import Path

import numpy as np
import polars as pl

HOSTILE = "</script><img src=x onerror=document.title=1><!--"


def test_the_report_sorts_searches_and_keeps_text_as_text(command, page, rng):
    sales = rng.poisson(np.linspace(20, 300, 250)[:, None], (250, 30))
    sales[120, -5:] *= 5
    keys = [f"part {n}" if n != 120 else HOSTILE for n in range(250)]
    table = pl.DataFrame({"<b>sku": keys} | {f"d_{t + 1}": sales[:, t] for t in range(30)})
    assert (
        command(
            "plan in.csv --service-level 0.9 --report plan.html -o plan.csv", table.write_csv()
        ).code
        == 0
    )
    troubles = []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("request", lambda request: request.url.startswith("file:") or troubles.append(request))
    page.goto(Path("plan.html").resolve().as_uri())

    def column(number):
        return page.locator(f"#rows td:nth-child({number})").all_text_contents()

    assert (column(1)[0], column(6)[0]) == (HOSTILE, "demand has just jumped")
    assert (page.title(), page.locator("img, b").count()) == ("Order plan", 0)
    assert "250 items" in page.text_content("#notes")
    assert page.locator("#rows svg").count() == 100
    page.get_by_role("button", name="Order", exact=True).click()
    page.click("#more")
    orders = [float(text.replace(",", "")) for text in column(2)]
    assert orders == sorted(pl.read_csv("plan.csv")["order"], reverse=True)[:200]
    page.fill("#search", "PART 77")
    assert sorted(column(1)) == ["part 177", "part 77"]
    assert not troubles


def test_the_report_shows_the_rows_to_order_totalled_by_supplier(command, page):
    rows = [("a", "Acme", 0, 2), ("b", "Acme", 4, 3), ("c", "Best", 99, 1), ("d", "Best", 1, 10)]
    head = "sku,supplier,stock,cost," + ",".join(f"d_{t + 1}" for t in range(30))
    lines = [",".join(map(str, [*row, *[10] * 30])) for row in rows]
    options = "--by sku --service-level 0.5 --on-hand stock --cost cost --keep supplier"
    assert command(f"plan in.csv {options} --report p.html", "\n".join([head, *lines])).code == 0
    page.goto(Path("p.html").resolve().as_uri())
    assert page.locator("#rows tr").count() == 4
    page.check("#toOrder")
    assert page.locator("#rows td:first-child").all_text_contents() == ["a", "b", "d"]
    assert page.locator("#totals td").all_text_contents() == [
        *("Acme", "2", "16", "38.00"),
        *("Best", "1", "9", "90.00"),
        *("All", "3", "25", "128.00"),
    ]
