"""What comes of reading a file."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError, choices

from .headings import plain

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Series:
    """One signal's samples in order of time. Samples of one instant keep the file's order.

    Series may share arrays, so these are read-only.
    """

    name: str
    """Its heading, or its tag in a file with a row for each sample."""
    time_s: Floats
    """Seconds from the file's first sample."""
    values: Floats
    """NaN where the file has something that is no reading. An empty cell of a wide file is no sample at all."""
    good: Mask
    """True where the value is a finite number of good quality."""
    unit: str | None = None
    """The unit of measure, as the file spells it."""
    aliases: tuple[str, ...] = ()
    """Other names that find it, such as its heading without the unit."""

    def __post_init__(self) -> None:
        for array in (self.time_s, self.values, self.good):
            array.flags.writeable = False

    def summary(self) -> dict[str, float | None]:
        """`count`, `mean` and `span_s` of the good samples. Without any, the mean is None."""
        times = self.time_s[self.good]
        if not len(times):
            return {"count": 0, "mean": None, "span_s": 0.0}
        span_s = round(float(times[-1] - times[0]), 9)
        return {"count": len(times), "mean": float(self.values[self.good].mean()), "span_s": span_s}


@dataclass
class Findings:
    """What the reader has to tell, gathered as it goes."""

    understood: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ends_open: bool = False
    """The text read so far ends without a line break."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True, eq=False)
class Log:
    """A file's series, and how it was read."""

    path: Path
    """The file that was read."""
    series: dict[str, Series]
    """Its signals by name."""
    start: datetime | None
    """When the first sample was taken, if the file says. It has no zone if neither file nor options give one."""
    understood: dict[str, str]
    """The encoding, header, time column and so on, in words."""
    notes: tuple[str, ...]
    """Everything that was skipped, marked bad or assumed."""

    def find(self, name: str) -> Series:
        """The series that a user means: by its heading, with or without the unit, in any case and spacing."""
        if name in self.series:
            return self.series[name]
        wanted = plain(name)
        matches = [each for each in self.series.values() if plain(each.name) == wanted]
        matches = matches or [each for each in self.series.values() if wanted in map(plain, each.aliases)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            names = ", ".join(repr(each.name) for each in matches[:10])
            raise InputError(f"{self.path}: {name!r} could be any of {names}. Give the whole name.")
        raise InputError(f"{self.path}: has no series {name!r}. {choices(name, self.series)}")

    def shortest_name(self, series: Series) -> str:
        """The shortest name that finds this series and no other."""
        others = (each for each in self.series.values() if each is not series)
        taken = {plain(name) for each in others for name in (each.name, *each.aliases)}
        return min([series.name, *(alias for alias in series.aliases if plain(alias) not in taken)], key=len)


def counted(number: int, noun: str) -> str:
    """`1 row` or `1,200 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str, longest: int = 60) -> str:
    """A file's text as a message can show it: short, and with control characters spelled out."""
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def listed(texts: list[str], most: int = 6) -> str:
    """The first few of these texts."""
    return ", ".join(map(quoted, texts[:most])) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
