"""Lets the pages stay plain Markdown, which also reads well in the repository. No page has a Sphinx directive."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

_ENTRY = re.compile(r"^(?:- |\d+\. |\| )\[([^\]]+)\]\((?!\.\.)([^)#]+)\.md\)", re.M)
_LISTING = re.compile(r"^\*\*\[`[^`]+`\]\(([^)#]+)\)\*\*$", re.M)
_LANGUAGES = {".py": "python", ".yaml": "yaml", ".js": "javascript", ".mjs": "javascript", ".toml": "toml", ".c": "c"}


def with_navigation(text: str) -> str:
    """In an `index.md`, each link that starts a list item or a table row is an entry of the side bar."""
    trees = []
    for section in re.split(r"^(?=## )", text, flags=re.M):
        if entries := _ENTRY.findall(section):
            heading = re.match(r"## (.*)", section)
            options = [":hidden:", *([f":caption: {heading[1]}"] if heading else [])]
            trees.append("\n".join(["```{toctree}", *options, "", *(f"{t} <{page}>" for t, page in entries), "```"]))
    return "\n\n".join([text, *trees]) + "\n"


def with_listings(text: str) -> str:
    """A bold link to a file, on a line of its own, is followed by that file's text. A Markdown file replaces it."""

    def listing(link: re.Match[str]) -> str:
        if link[1].endswith(".md"):
            return f"```{{include}} {link[1]}\n:start-line: 1\n:relative-docs: docs/\n```"
        language = _LANGUAGES.get(Path(link[1]).suffix, "text")
        return f"{link[0]}\n\n```{{literalinclude}} {link[1]}\n:language: {language}\n```"

    return _LISTING.sub(listing, text)


def _on_read(app: Sphinx, name: str, source: list[str]) -> None:
    if app.env.doc2path(name).suffix == ".md":
        source[0] = with_listings(source[0])
        if Path(name).name == "index":
            source[0] = with_navigation(source[0])


def _equation(page: HTML5Translator, node: nodes.Element) -> None:
    """Equations are written in plain characters, so the site needs no MathJax from the network."""
    tag = "pre" if isinstance(node, nodes.math_block) else "span"
    text = page.encode(node.astext().strip().replace("\n\n", "\n"))
    for sign, element in ((r"\^", "sup"), ("_", "sub")):
        text = re.sub(sign + r"\{([^{}]*)\}", rf"<{element}>\1</{element}>", text)
    page.body.append(f'<{tag} class="equation">{text}</{tag}>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _on_read)
    app.add_html_math_renderer("plain", (_equation, None), (_equation, None))
    app.config.html_math_renderer = "plain"
    return {"parallel_read_safe": True}
