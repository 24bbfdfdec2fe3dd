"""Sphinx's settings. `make docs` builds the site into build/docs, and needs no network."""

import sys
from pathlib import Path

import twin

sys.path.insert(0, str(Path(__file__).with_name("_site")))

project = "Plant Twin"
release = twin.__version__
extensions = ["myst_parser", "plain_pages", "api_pages"]
exclude_patterns = ["_site"]

myst_heading_anchors = 4
highlight_language = "text"
smartquotes_action = "qe"  # and no dashes, which would spoil an option such as --seed

# Docstrings are read in editors too, so they quote code as Markdown does.
default_role = "code"
add_module_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"Plant Twin {release}"
html_favicon = html_logo = "../adapters/console/static/icon.svg"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
