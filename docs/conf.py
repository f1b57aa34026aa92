"""Sphinx's settings: sphinx-build -W docs build/docs."""

import fastarma_sm as fa

project, release = "fastarma_sm", fa.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"{project} {release}", False
html_static_path, html_css_files = ["_static"], ["manual.css"]
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order = "none", "bysource"
autodoc_preserve_defaults = True
napoleon_custom_sections, napoleon_use_rtype = [("Attributes", "params_style")], False
