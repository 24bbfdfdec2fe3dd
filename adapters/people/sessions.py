"""Who is signed in. A session is one small file, so servers can share a folder and a restart signs nobody out."""

import hmac
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from twin.errors import InputError

from ..state_files import keep, recall
from .users import User, Users, digest

IDLE_S = 12 * 3600
"""A session ends when no page has used it for this long."""
MOST_FOR_ONE_USER = 50
_TOUCH_S = 300
_VERSION = 1


class Sessions:
    """A file's name is the hash of the session's key, so the folder gives no key away."""

    def __init__(self, users: Users) -> None:
        self._users, self._folder = users, users.folder / "sessions"

    def begin(self, user: User) -> str:
        """Returns the new session's key."""
        own = _prefix(user)
        living = {_prefix(each) for each in self._users.all()}
        ages = {path: _unused_s(path) for path in self._folder.glob("*.json")}
        surplus = sorted((path for path in ages if path.name.startswith(own)), key=ages.__getitem__)
        ended = [path for path, age_s in ages.items() if age_s > IDLE_S or path.name[: len(own)] not in living]
        for path in [*ended, *surplus[MOST_FOR_ONE_USER - 1 :]]:
            path.unlink(missing_ok=True)
        key = own + secrets.token_urlsafe(32)
        keep(self._path(key), _VERSION, {"name": user.name, "stamp": user.stamp}, private=True)
        return key

    def user_of(self, key: str) -> User | None:
        path = self._path(key)
        if (unused_s := _unused_s(path)) > IDLE_S:
            return None
        try:
            session = recall(path, _VERSION)
        except InputError:
            return None
        user = self._users.find(str(session.get("name")))
        if user is None or user.stamp != session.get("stamp"):
            return None
        if abs(unused_s) > _TOUCH_S:
            with suppress(OSError):
                os.utime(path)
        return user

    def end(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def voucher(self, user: User) -> str:
        """What a browser shows later, to prove that this user once signed in on it. It lets nobody in."""
        return hmac.new(user.stamp.encode(), b"voucher", "sha256").hexdigest()

    def vouched_by(self, voucher: str) -> User | None:
        given = voucher.encode(errors="replace")
        return next(
            (each for each in self._users.all() if hmac.compare_digest(self.voucher(each).encode(), given)), None
        )

    def _path(self, key: str) -> Path:
        owner = key[:12] if key[:12].isascii() and key[:12].isalnum() else ""
        return self._folder / f"{owner}{digest(key)}.json"


def _prefix(user: User) -> str:
    return digest(user.stamp)[:12]


def _unused_s(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except OSError:
        return float("inf")
