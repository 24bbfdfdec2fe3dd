"""Puts the parts of `twin serve` together."""

from pathlib import Path
from typing import Any

from .classroom.routes import add_class
from .server import Server
from .twins import Declared
from .work import add_work


def assembled(folder: Path, options: dict[str, Any] | None = None, declared: Declared | None = None) -> Server:
    """The server of a folder, with all its parts. Nothing runs until it is entered.

    `options` are fields of `RunOptions` for every live twin.
    """
    server = Server(folder)
    add_class(server)
    add_work(server, options or {}, declared)
    return server
