"""Sphinx's settings for the manual. `make docs` builds it, and treats every warning as an error."""

from magnetrawl import __version__

project = "magnetrawl"
author = "The magnetrawl developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The site's front page includes this file, which is also what a reader of the repository sees first.
exclude_patterns = ["README.md"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "literal"
autodoc_default_options = {"members": True, "inherited-members": "object, tuple, BaseException, Sequence"}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"magnetrawl {release}"
html_show_copyright = False
