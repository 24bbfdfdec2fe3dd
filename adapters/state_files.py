"""What must outlive a process: small versioned JSON files, each replaced whole."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twin.errors import InputError, RunError


def keep(path: Path, version: int, content: Mapping[str, Any], private: bool = False) -> None:
    """Writes a file so that a crash or a power cut leaves the old one or the new one. One writer at a time."""
    mode = 0o600 if private else 0o666
    draft = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            json.dump({"version": version, **content}, file, indent=2, allow_nan=False)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        if os.name == "posix":
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise RunError(f"Cannot write {path} ({error.strerror}). Free some disk space, or check its owner.") from None


def recall(path: Path, version: int, remedy: str = "Restore it from a backup, or delete it.") -> dict[str, Any]:
    """What `keep` wrote, without its version."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        found = content.pop("version")
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}).") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is damaged. {remedy}") from None
    if found != version:
        raise InputError(f"{path} has format {found!r:.20}. This release reads {version}. Upgrade Plant Twin.")
    return dict(content)
