"""Secrets come from the environment or from files, never from the command line, where `ps` would show them."""

import os
from pathlib import Path

from twin.text import read_text


def secret(variable: str) -> str | None:
    """The value of `variable`, or the content of the file that `<variable>_FILE` names."""
    if os.environ.get(variable):
        return os.environ[variable]
    file = os.environ.get(f"{variable}_FILE")
    return read_text(Path(file), limit_bytes=65_536).strip() if file else None
