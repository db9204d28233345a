"""Generate a page for each public name and each command, and list them in docs/api.md."""

import importlib
import inspect
import pkgutil
import re
import textwrap
import typing
from pathlib import Path
from types import ModuleType

import typer.main
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import drofast
import drofast.cli
import drofast.compat

FOLDER = Path(__file__).parents[1] / "reference"


def public_modules() -> list[ModuleType]:
    """Return the package, the modules that it exports, and those for other libraries' calls."""
    exported = [getattr(drofast, name) for name in drofast.__all__]
    compatible = [
        importlib.import_module(f"drofast.compat.{module.name}")
        for module in pkgutil.iter_modules(drofast.compat.__path__)
        if not module.name.startswith("_")
    ]
    return [drofast, *filter(inspect.ismodule, exported), *compatible]


def public_objects(module: ModuleType) -> dict[str, object]:
    """Return what a module exports, by name, other than modules and aliases of types.

    An alias has no docstring, so docs/api.md explains those.
    """
    found = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    return {
        name: each
        for name, each in found.items()
        if not inspect.ismodule(each) and not typing.get_origin(each)
    }


def heading(text: str) -> str:
    """Return a page's title in reStructuredText."""
    return f"{text}\n{'=' * len(text)}\n\n"


def hidden_contents(pages: list[str]) -> str:
    """Return the directive that puts these pages in the navigation."""
    return ".. toctree::\n   :hidden:\n\n" + "".join(f"   {page}\n" for page in pages)


def module_pages(module: ModuleType) -> dict[str, str]:
    """Return the text of a module's summary and of its objects' pages, by page name."""
    pages, objects = {}, public_objects(module)
    for name, each in objects.items():
        # The kind keeps `Plan` from `plan` where file names ignore letter case.
        kind = "class" if inspect.isclass(each) else "function" if callable(each) else "data"
        options = "   :members:\n" if kind == "class" else ""
        pages[f"{module.__name__}.{name}-{kind}"] = (
            f"{heading(name)}.. currentmodule:: {module.__name__}\n\n"
            f".. auto{kind}:: {name}\n{options}"
        )
    rows = "".join(f"   {name}\n" for name in objects)
    summary = (
        f".. automodule:: {module.__name__}\n\n.. autosummary::\n   :nosignatures:\n\n{rows}\n"
    )
    return pages | {module.__name__: heading(module.__name__) + summary + hidden_contents([*pages])}


def command_pages() -> dict[str, str]:
    """Return the text of a page with each command's help, and of their list, by page name."""
    pages, rows = {}, ""
    for name, command in typer.main.get_command(drofast.cli.app).commands.items():
        command.rich_markup_mode = None
        context = typer.Context(command, info_name=f"drofast {name}", terminal_width=92)
        text = textwrap.indent(command.get_help(context), "   ")
        pages[f"command-{name}"] = f"{heading(f'drofast {name}')}.. code-block:: text\n\n{text}\n"
        rows += f"- :doc:`command-{name}`: {command.get_short_help_str(200)}\n"
    return pages | {"commands": f"{heading('Commands')}{rows}\n{hidden_contents([*pages])}"}


def write_pages(app: Sphinx) -> None:
    """Bring the folder up to date. A page that is unchanged keeps its date, and is not rebuilt."""
    pages = command_pages()
    for module in public_modules():
        pages |= module_pages(module)
    FOLDER.mkdir(exist_ok=True)
    for path in FOLDER.glob("*.rst"):
        if pages.get(path.stem) != path.read_text(encoding="utf-8"):
            path.unlink()
    for name, text in pages.items():
        if not (path := FOLDER / f"{name}.rst").exists():
            path.write_text(text, encoding="utf-8")


def _link_names(cell: re.Match[str]) -> str:
    return re.sub(r"`([\w.]+)`", r"{py:obj}`\1 <drofast.\1>`", cell[0])


def list_pages(app: Sphinx, name: str, source: list[str]) -> None:
    """Put the list of the generated pages before the first section of docs/api.md, and link it."""
    if name == "docs/api":
        pages = [*(module.__name__ for module in public_modules()), "commands"]
        entries = "".join(f"reference/{page}\n" for page in pages)
        section = f"\n## Reference\n\n```{{toctree}}\n:maxdepth: 1\n\n{entries}```\n"
        source[0] = source[0].replace("\n## ", f"{section}\n## ", 1)
        source[0] = re.sub(r"(?m)^\| `[^|]+", _link_names, source[0])


def link_to_manual(
    app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    """Turn a docstring's mention of a page, such as docs/planning.md, into a link."""
    lines[:] = [re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`/docs/\1`", line) for line in lines]


def hide_private_fields(
    app: Sphinx, what: str, name: str, obj: object, options: object, signature: str | None, _: str
) -> tuple[str | None, None]:
    """Leave a result's private fields out of its signature."""
    return signature and re.sub(r", _\w+(=[^,]*)?(?=, |\)$)", "", signature), None


def check_complete(app: Sphinx, environment: BuildEnvironment) -> None:
    """Warn of each public name that has no entry or no docstring."""
    entries = environment.get_domain("py").objects
    for module in public_modules():
        for name, each in public_objects(module).items():
            if f"{module.__name__}.{name}" not in entries or not each.__doc__:
                logging.getLogger(__name__).warning(
                    "%s.%s is not documented", module.__name__, name
                )


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("autodoc-process-docstring", link_to_manual)
    app.connect("autodoc-process-signature", hide_private_fields, priority=100)
    app.connect("env-check-consistency", check_complete)
