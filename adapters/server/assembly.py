"""Puts the parts of `twin serve` together."""

from pathlib import Path

from ..console.roles import Permission
from .classroom.routes import add_class
from .server import Page, Server


def assembled(folder: Path) -> Server:
    """The server of a folder, with all its parts. Nothing runs until it is entered."""
    server = Server(folder)
    server.pages.append(Page("home", "Home", "home", Permission.MONITOR))
    add_class(server)
    return server
