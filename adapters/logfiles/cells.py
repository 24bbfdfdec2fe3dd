"""Columns of cells, kept as numbers and codes so that no text outlives its batch of rows."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError
from twin.parsing.measures import is_unit

from .headings import Heading, tidy
from .log import Findings, Floats, Mask, quoted
from .spill import Spill, Spool
from .stamps import is_stamp

MAX_WORDS = 10_000
"""The most different texts that a column keeps apart, and so the most series in a long file."""

Kind = Literal["blank", "number", "stamp", "text"]
NO_WORD, BLANK, OTHER_WORD = range(3)

SHORT_FACTORS = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "Bil": 1e9, "Tri": 1e12}
"""What dashboards write after a number to shorten it."""

_SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "wahr": 1.0, "falsch": 0.0}
_GROUPING = " '’"
_NUMBER = re.compile(
    rf"([-+]?)((?:[0-9]{{1,3}}(?:[{_GROUPING}][0-9]{{3}})+|[0-9]*)[0-9.,]*)([eE][-+]?[0-9]+)?\s*(.*)", re.DOTALL
)
_GROUPED = {
    mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:\{other}[0-9]{{2,3}})*\{other}[0-9]{{3}}(?:\{mark}[0-9]*)?")
    for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# In a batch of plain numbers, a mark that cannot be separating thousands.
_SURELY_DECIMAL = re.compile(r"\.(?![0-9]{3}(?![0-9eE]))|(?<![0-9])0?\.|[0-9]{4}\.")
_LONGEST_NUMBER = 100
_FEW_CELLS = 64


@dataclass(frozen=True, slots=True)
class Reading:
    """One cell. A number's `word` is the unit written after it."""

    value: float = nan
    word: str = ""
    decimal: str = ""
    """The decimal mark that the cell shows."""
    unsure: bool = False
    """The mark could also separate thousands, as in 1,234."""


@lru_cache(maxsize=8192)
def read_cell(cell: str) -> Reading:
    """The number in a cell, however it is grouped and signed, or else its text."""
    word = tidy(cell)
    if word.lower() in _SWITCHES:
        return Reading(_SWITCHES[word.lower()])
    text = word.replace("−", "-").replace("–", "-").lstrip("'=").strip('"').replace("+ ", "+").replace("- ", "-")
    if re.fullmatch(r"\([0-9.,]+\)|[0-9.,]+-", text):
        text = "-" + text.strip("()-")
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if not match or not match[2].strip(".,"):
        return Reading(word=word)
    if match[4] and match[4] not in SHORT_FACTORS and (match[4][0] in "-1" or not is_unit(match[4])):
        return Reading(word=word)
    digits = re.sub(f"[{_GROUPING}]", "", match[2])
    marks = re.findall("[.,]", digits)
    decimal = marks[0] if marks else ""
    unsure = not match[3] and bool(_EITHER_WAY.fullmatch(match[2]))
    if len(marks) > 1:
        decimal = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)), "")
        if not decimal:
            return Reading(word=word)
        digits = digits.replace("," if decimal == "." else ".", "")
    return Reading(float(match[1] + digits.replace(",", ".") + (match[3] or "")), match[4], decimal, unsure)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """What a cell holds, to tell rows of data from the rows around them."""
    if not cell.strip():
        return "blank"
    if is_stamp(cell):
        return "stamp"
    return "text" if read_cell(cell).value is nan or cell.strip().lower() in _SWITCHES else "number"


class Column:
    """A column as it is read. Each row has a value, which may be NaN, and the code of a word, which may be none."""

    def __init__(self, heading: Heading, spill: Spill, *, as_text: bool = False) -> None:
        self.heading = heading
        self.as_text = as_text
        self.words = ["", "", "…"]
        self.decimals: set[str] = set()
        """The marks that some cell shows to be decimal."""
        self._codes_of: dict[str, int] = {}
        self._values, self._codes = Spool(spill, "d"), Spool(spill, "h")
        self._unsure = {".": Spool(spill, "i"), ",": Spool(spill, "i")}

    @property
    def values(self) -> Floats:
        return self._values.whole

    @property
    def codes(self) -> NDArray[np.int16]:
        return self._codes.whole

    @property
    def filled(self) -> Mask:
        return np.asarray(self.codes != BLANK)

    def has_numbers(self) -> bool:
        return not np.isnan(self.values).all()

    def extend(self, cells: Sequence[str]) -> None:
        """Adds a batch of cells."""
        if not self.as_text and self._extend_plainly(cells):
            return
        if self.as_text or len(cells) < _FEW_CELLS or kind_of(cells[len(cells) // 2]) == "text":
            self._extend_by_cell(cells)
            return
        # A rare NAN must not slow all the numbers around it.
        for start in range(0, len(cells), _FEW_CELLS):
            if not self._extend_plainly(part := cells[start : start + _FEW_CELLS]):
                self._extend_by_cell(part)

    def last(self, count: int) -> Floats:
        """The values of the batch that was just added."""
        return np.array(self._values.newest[-count:])

    def flush(self) -> None:
        """Moves what has been added to disk."""
        for spool in (self._values, self._codes, *self._unsure.values()):
            spool.flush()

    def turn_into_names(self) -> None:
        """Makes the whole numbers of a column such as `Bowl` into the words `Bowl 1` and `Bowl 2`."""
        known = ~np.isnan(self.values)
        numbers, places = np.unique(self.values[known], return_inverse=True)
        self.codes[known] = np.array([self._code(f"{self.heading.name} {number:.0f}") for number in numbers])[places]
        self.values[:], self.as_text = nan, True

    def settle_thousands(self, stated: str | None, elsewhere: set[str], separator: str, findings: Findings) -> None:
        """Decides what 1,234 and 1.234 mean: by the option, else by the column's other cells, else by the file's."""
        name = quoted(self.heading.name)
        if stated and self.decimals and stated not in self.decimals and separator:
            raise InputError(f"`decimal` is {stated!r}, but {name} has the other mark. Change it or leave it out.")
        known = {stated} if stated else self.decimals or elsewhere
        for mark, unsure in self._unsure.items():
            if not unsure or mark in self.decimals or known == {mark} or (mark == "." and known != {","}):
                continue
            rows = unsure.whole
            if len(known) == 1:
                self.values[rows] = np.round(self.values[rows] * 1000)
                findings.note(f"In {name}, {mark!r} is taken to separate thousands. If it does not, set `decimal`.")
            elif separator == ";":
                findings.note(f"In {name}, ',' is taken as the decimal mark. If it is not, set `decimal`.")
            else:
                example = f"{self.values[rows[0]]:.3f}".replace(".", ",")
                raise InputError(
                    f"In {name}, the comma of {example} could mark decimals or thousands. "
                    "Set `decimal` to comma or point."
                )

    def _extend_plainly(self, cells: Sequence[str]) -> bool:
        """The quick way, for a batch of nothing but plain numbers and empty cells."""
        joined = "\0".join(cells)
        mark = "," if "," in joined else "."
        if "_" in joined or "n" in joined or "N" in joined or (mark == "," and "." in joined):
            return False
        if mark == ",":
            joined = joined.replace(",", ".")
            cells = joined.split("\0")
        try:
            values = array("d", [float(cell) if cell else nan for cell in cells] if "" in cells else map(float, cells))
        except ValueError:
            return False
        if mark not in self.decimals and "." in joined:
            if _SURELY_DECIMAL.search(joined):
                self.decimals.add(mark)
            else:
                rows = [row for row, cell in enumerate(cells, len(self._values)) if "." in cell]
                self._unsure[mark].newest.extend(rows)
        self._values.newest.extend(values)
        self._codes.newest.frombytes(np.isnan(values).astype(np.int16).tobytes())  # BLANK where there is no number
        return True

    def _extend_by_cell(self, cells: Sequence[str]) -> None:
        values: dict[str, float] = {}
        codes: dict[str, int] = {}
        unsure: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            if not self.as_text and "." in self.decimals and cell.replace(".", "", 1).isdecimal():
                values[cell], codes[cell] = float(cell), NO_WORD
                continue
            reading = Reading(word=tidy(cell)) if self.as_text else read_cell(cell)
            values[cell] = reading.value
            codes[cell] = self._code(reading.word) if reading.word else NO_WORD if cell.strip() else BLANK
            if reading.unsure:
                unsure[cell] = reading.decimal
            elif reading.decimal:
                self.decimals.add(reading.decimal)
        if not set(unsure.values()) <= self.decimals:
            for row, cell in enumerate(cells, len(self._values)):
                if cell in unsure:
                    self._unsure[unsure[cell]].newest.append(row)
        self._values.newest.extend(map(values.__getitem__, cells))
        self._codes.newest.extend(map(codes.__getitem__, cells))

    def _code(self, word: str) -> int:
        if word not in self._codes_of:
            if len(self._codes_of) >= MAX_WORDS:
                return OTHER_WORD
            self._codes_of[word] = len(self.words)
            self.words.append(word[:500])
        return self._codes_of[word]
