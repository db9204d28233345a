"""Sphinx's settings. The source folder is the repository, so links work as they do on GitHub."""

import sys
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

import drofast

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "drofast"
author = copyright = "The drofast developers"
release = drofast.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "front_page",
    "mathml",
    "reference_pages",
]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build", "src", "tests"]  # so that these are not walked

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes = False  # or an option's two hyphens would become a dash

default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_member_order = "bysource"
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
# By default these words link to other projects' manuals, which would need a network.
numpydoc_xref_aliases = {word: f"``{word}``" for word in DEFAULT_LINKS}
numpydoc_xref_ignore = {"of", "or", "optional", "default"}
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"drofast {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
