"""Fills the pages of docs/api/ from the docstrings.

A page lists its public names in a table, a row for each module. In the site, each name's docstring follows the table.
"""

import importlib
import inspect
import re

from sphinx.application import Sphinx

_ROW = re.compile(r"^\| `(twin[\w.]*)` \| (.*?) \|", re.M)


def listed(text: str) -> list[tuple[str, str]]:
    """The modules and names of a page's table."""
    return [(module, name) for module, names in _ROW.findall(text) for name in re.findall(r"`(\w+)`", names)]


def _entry(module: str, name: str) -> str:
    found = getattr(importlib.import_module(module), name)
    if inspect.isclass(found):
        directive = f"autoclass:: {module}.{name}\n   :members:\n   :exclude-members: model_config, model_post_init"
    else:
        directive = f"{'autofunction' if inspect.isfunction(found) else 'autodata'}:: {module}.{name}"
    return f"```{{eval-rst}}\n.. {directive}\n```"


def _on_read(app: Sphinx, name: str, source: list[str]) -> None:
    if name.startswith("api/"):
        source[0] = "\n\n".join([source[0], *(_entry(*each) for each in listed(source[0]))]) + "\n"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _on_read)
    return {"parallel_read_safe": True}
