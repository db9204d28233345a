"""Write equations as MathML, which browsers draw without scripts or a network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def visit(translator: HTML5Translator, node: nodes.Element) -> None:
    """Convert one equation, and warn of a command or an alignment that was not understood."""
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in markup or "<mi>&</mi>" in markup:
        logging.getLogger(__name__).warning("cannot convert %s", node.astext(), location=node)
    translator.body.append(f'<div class="equation">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
