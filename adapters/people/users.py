"""The users of a folder, in one file that `twin users` writes and every server reads."""

import hashlib
import hmac
import os
import secrets
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Literal, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock, Timeout
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from twin.errors import InputError, RunError, choices
from twin.parsing.text import folded

from ..state_files import keep, recall

RoleName = Literal["viewer", "operator", "engineer", "instructor", "trainee"]
ROLES: tuple[str, ...] = get_args(RoleName)
PEOPLE_FOLDER = ".twin-users"
SHORTEST_PASSWORD, LONGEST_PASSWORD, LONGEST_NAME = 8, 1024, 60
_VERSION = 1
# Argon2id with one lane and 19 MiB, so that a sign-in never takes both cores from a plant.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


class DamagedUsersError(InputError):
    """The users' file cannot be trusted, so nobody is let in by it."""


class User(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    role: RoleName
    password_hash: str = Field(pattern=r"^\$argon2id\$", repr=False)
    stamp: str = Field(min_length=16, repr=False)
    """Drawn anew when the password or the role changes, which ends the user's sessions."""
    token_hash: str | None = Field(None, repr=False)


class _Content(BaseModel):
    model_config = ConfigDict(extra="forbid")

    users: list[User]


class Users:
    """Any thread may ask. Each answer is from the file as it is now, so a change needs no restart."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve() / PEOPLE_FOLDER
        self.path = self.folder / "users.json"
        self._read: tuple[tuple[int, ...], dict[str, User]] = (), {}
        self._reading = threading.Lock()

    def all(self) -> list[User]:
        return list(self._by_name().values())

    def exist(self) -> bool:
        return bool(self._by_name())

    def find(self, name: str) -> User | None:
        return self._by_name().get(folded(name))

    def with_password(self, name: str, password: str) -> User | None:
        """It takes as long for a name that is not there."""
        user, decoy = self.find(name), _decoy()
        try:
            _HASHER.verify(user.password_hash if user else decoy, _as_bytes(password))
        except (VerificationError, InvalidHashError):
            return None
        return user

    def with_token(self, token: str) -> User | None:
        given = digest(token).encode()
        return next((user for user in self.all() if hmac.compare_digest((user.token_hash or "").encode(), given)), None)

    def check_new(self, name: str, role: str) -> None:
        """Refuses what `add` would, before anyone has typed a password."""
        _checked_role(role)
        if there := self.find(_checked_name(name)):
            raise InputError(f"{there.name} is already a user. Use `twin users password` or `twin users role`.")

    def named(self, name: str) -> User:
        user = self.find(name)
        if user is None:
            known = choices(name, [each.name for each in self.all()]) if self.exist() else "It has no users."
            raise InputError(f"{name[:LONGEST_NAME]!r} is not a user of {self.folder.parent}. {known}")
        return user

    def add(self, name: str, role: str, password: str) -> User:
        self.check_new(name, role)
        user = User(name=_checked_name(name), role=role, password_hash=_hashed(password), stamp=secrets.token_hex(16))
        with self._changing() as users:
            self.check_new(name, role)
            users[folded(name)] = user
        return user

    def remove(self, name: str) -> User:
        with self._changing() as users:
            return users.pop(folded(self.named(name).name))

    def set_password(self, name: str, password: str) -> User:
        return self._update(name, password_hash=_hashed(password), stamp=secrets.token_hex(16))

    def set_role(self, name: str, role: str) -> User:
        return self._update(name, role=_checked_role(role), stamp=secrets.token_hex(16))

    def new_token(self, name: str) -> str:
        """A token for the user's scripts, in place of any earlier one. Only its hash is kept."""
        token = f"twin_{secrets.token_urlsafe(24)}"
        self._update(name, token_hash=digest(token))
        return token

    def revoke_token(self, name: str) -> User:
        return self._update(name, token_hash=None)

    def is_exposed(self) -> bool:
        """Whether other accounts of this machine can get at the users or their sessions."""
        return os.name == "posix" and bool(self.folder.stat().st_mode & 0o077)

    def _update(self, name: str, **changes: str | None) -> User:
        self.named(name)
        with self._changing() as users:
            users[folded(name)] = self.named(name).model_copy(update=changes)
            return users[folded(name)]

    @contextmanager
    def _changing(self) -> Iterator[dict[str, User]]:
        if not self.folder.parent.is_dir():
            raise InputError(f"{self.folder.parent} is not a folder. Give the one that `twin serve` has.")
        try:
            self.folder.mkdir(mode=0o700, exist_ok=True)
            (self.folder / ".gitignore").write_text("*\n", encoding="utf-8")
            with FileLock(self.folder / "users.lock", timeout=30):
                users = dict(self._by_name())
                yield users
                keep(self.path, _VERSION, _Content(users=list(users.values())).model_dump(), private=True)
        except Timeout:
            raise RunError(f"Another `twin users` holds {self.path}. Try again when it has ended.") from None
        except OSError as error:
            raise RunError(f"Cannot write {self.path} ({error.strerror}). Use the server's account.") from None

    def _by_name(self) -> dict[str, User]:
        remedy = f"Restore it from a backup, or delete {self.folder} and add the users again."
        try:
            about = self.path.stat()
        except OSError as error:
            # Only a folder that never had users is open. One that has lost its file, or hides it, is not.
            if isinstance(error, FileNotFoundError | NotADirectoryError) and not self._was_used():
                return {}
            raise DamagedUsersError(f"Cannot read {self.path} ({error.strerror}). {remedy}") from None
        edition = about.st_ino, about.st_mtime_ns, about.st_ctime_ns, about.st_size
        with self._reading:
            if edition != self._read[0]:
                try:
                    listed = _Content.model_validate(recall(self.path, _VERSION, remedy)).users
                except InputError as error:
                    raise DamagedUsersError(str(error)) from None
                except ValidationError:
                    raise DamagedUsersError(f"{self.path} is damaged. {remedy}") from None
                if len(users := {folded(user.name): user for user in listed}) < len(listed):
                    raise DamagedUsersError(f"{self.path} has one name twice. {remedy}")
                self._read = edition, users
            return self._read[1]

    def _was_used(self) -> bool:
        broken_link = any(path.is_symlink() and not path.exists() for path in (self.folder, self.path))
        return broken_link or (self.folder / "sessions").exists()


def digest(token: str) -> str:
    """A fast hash is enough for a random token, which nobody can guess."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _checked_name(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise InputError(f"A name has 1 to {LONGEST_NAME} characters, and all must be visible.")
    return name


def _checked_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(f"{role[:40]!r} is not a role. {choices(role, ROLES)}")
    return role


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"A password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters. Nothing was changed.")
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in password):
        raise InputError("The password has a character that cannot be typed into a browser. Nothing was changed.")
    return _HASHER.hash(_as_bytes(password))


def _as_bytes(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_hex(16))
