"""Sphinx settings."""

import xdas_register

project, release = "xdas-register", xdas_register.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 2
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_param = False
html_show_copyright = False
