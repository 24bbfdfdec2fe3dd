"""Text files as editors and spreadsheets save them."""

import codecs
import logging
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

from twin.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No Western text has these: a character of UTF-8, or three high bytes in a row that are not punctuation.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|[^\x00-\x7f\x84\x85\x91-\x97\xa0]{3}")
# A spreadsheet that splits on semicolons, as many do, starts a cell in the middle of ours.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: a byte-order mark, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text(path: Path, *, limit_bytes: int) -> str:
    """A typed file's text with plain line ends. Western text that is not Unicode is read as Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path}: is larger than the limit of {limit_bytes:,} bytes. Is it the right file?")
    marked = marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            if encoding == "cp1252":
                _check_western(path, data)
            return text.rstrip("\0\x1a").lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is not a text file in an encoding that we know. Save it as UTF-8.")


def as_cell(value: Any) -> Any:
    """A value for a CSV file, with an apostrophe before any text that a spreadsheet would take for a formula."""
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def printable(text: str) -> str:
    """A text with a space for each line end or other character that cannot be shown."""
    return text if text.isprintable() else "".join(each if each.isprintable() else " " for each in text)


def folded(name: str) -> str:
    """A person's name as it is compared: whatever its case, its spaces and the way its accents were typed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _check_western(path: Path, data: bytes) -> None:
    if found := _NOT_WESTERN.search(data):
        line = len(data[: found.end()].splitlines())
        raise InputError(f"{path}, line {line}: is in a local code page, or in a mix of encodings. Save it as UTF-8.")
    _warn_of_guess(path)


@cache
def _warn_of_guess(path: Path) -> None:
    logging.getLogger("twin").warning("%s is read as Windows-1252. If letters look wrong, save it as UTF-8.", path)
