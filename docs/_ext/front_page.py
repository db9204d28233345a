"""Make the README the site's front page, and its table of pages the site's navigation."""

import re
import shutil

from sphinx.application import Sphinx


def add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """Append a group of pages for each row of the table under the README's heading "Manual"."""
    if name != app.config.root_doc:
        return
    table = source[0].partition("\n## Manual\n")[2]
    for caption, links in re.findall(r"^\| (.+?) \| (.*\.md\).*) \|$", table, re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def copy_to_index(app: Sphinx, error: Exception | None) -> None:
    """Give the front page the name that a web server looks for."""
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("source-read", add_navigation)
    app.connect("build-finished", copy_to_index)
