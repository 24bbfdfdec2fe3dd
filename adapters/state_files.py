"""What must outlive a process: files that are replaced whole, and small versioned JSON files made so."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from twin.errors import InputError, RunError


@contextmanager
def replacing(path: Path, private: bool = False) -> Iterator[Path]:
    """Gives a draft to write, which then replaces `path`. A crash or a power cut leaves the old file or the new."""
    draft = path.with_name(f".{path.name[:40]}.{uuid.uuid4().hex[:8]}.new")  # another may be writing the same file
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.touch(0o600 if private else 0o666, exist_ok=False)
    try:
        yield draft
        _sync(draft, os.O_RDWR)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if os.name == "posix":
        with suppress(OSError):  # some network drives cannot do it for a folder
            _sync(path.parent, os.O_RDONLY)


def replace_text(path: Path, text: str, private: bool = False) -> None:
    """Writes a text file as `replacing` does."""
    with replacing(path, private) as draft:
        draft.write_text(text, encoding="utf-8")


def keep(path: Path, version: int, content: Mapping[str, Any], private: bool = False) -> None:
    """Writes a JSON file with its version."""
    try:
        replace_text(path, json.dumps({"version": version, **content}, indent=2, allow_nan=False), private)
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


def _sync(path: Path, flags: int) -> None:
    handle = os.open(path, flags)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
