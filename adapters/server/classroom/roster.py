"""Who is in the class, and which drill each has been given: `class.json`."""

import re
import secrets
import unicodedata
from collections.abc import Collection
from itertools import count

from pydantic import Field

from .progress import Remembered

_CODE_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that is easily read as another
_CODE_LENGTH = 8
_PLAIN = r"^[a-z0-9][a-z0-9-]*$"


def new_code() -> str:
    """What the instructor writes on the board. There are about 10¹² of them, which is too many to try."""
    letters = "".join(secrets.choice(_CODE_LETTERS) for _ in range(_CODE_LENGTH))
    return f"{letters[:4]}-{letters[4:]}"


class Assignment(Remembered):
    """A drill that a trainee has been given. The drill itself is in its run folder, as it was then."""

    folder: str = Field(pattern=_PLAIN)
    """Its run folder's name."""
    drill: str
    title: str
    seed: int
    by: str | None = None


class Trainee(Remembered):
    name: str
    seat: str = Field(pattern=_PLAIN)
    """Its name in addresses."""
    key_hash: str | None = None
    """Of the key that a trainee who joined by name holds. With none, the next to give the name gets the seat."""
    assignment: Assignment | None = None


class Roster(Remembered):
    code: str = Field(default_factory=new_code)
    trainees: tuple[Trainee, ...] = ()

    def fits(self, code: str) -> bool:
        """Whether this is the class code, however it is spaced or cased."""
        typed, own = (re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", each)).upper() for each in (code, self.code))
        return secrets.compare_digest(typed.encode(), own.encode())


def seat_name(name: str, taken: Collection[str]) -> str:
    """`José Li` gives `jose-li`, and then `jose-li-2`."""
    plain = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall(r"[a-z0-9]+", plain))[:30].rstrip("-") or "seat"
    return next(each for n in count(1) if (each := stem if n == 1 else f"{stem}-{n}") not in taken)
