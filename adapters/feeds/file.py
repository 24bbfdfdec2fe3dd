"""The `file` feed: a logger's file, played in plant time."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import islice, repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from twin.errors import InputError
from twin.feed import FedTag, Feed, Sample, Track, conversion, plausible
from twin.feeds.switchboard import DEFAULT_STALE_S
from twin.kernel import Vector
from twin.parsing.measures import convert
from twin.parsing.times import seconds
from twin.parsing.validation import KeyFaultError
from twin.schema import Seconds
from twin.tags import Input, Tag

from ..logfiles import Log, LogOptions, Series, read_log
from ..logfiles.headings import possible_unit
from ..logfiles.spill import release

_STALE_GAPS = 5
_FIRST_SAMPLES = 10
_CHUNK = 50_000  # samples


class FileTag(FedTag):
    column: str = Field(coerce_numbers_to_str=True, description="Its name as `twin inspect` shows it")


@dataclass
class _Player:
    """Turns a series into a tag's samples, as much of it at a time as is asked for."""

    series: Series
    first: int
    """The next sample to play."""
    start_s: float
    at_s: float
    scale: float
    shift: float
    valid_s: float

    def time_ms(self, time_s: Vector) -> NDArray[np.int64]:
        return np.asarray(np.rint((np.maximum(time_s - self.start_s, 0.0) + self.at_s) * 1000), np.int64)

    def track(self, end: int | None = None) -> Track:
        series, part = self.series, slice(self.first, end)
        values = series.values[part] * self.scale + self.shift
        return Track(self.time_ms(series.time_s[part]), values, series.good[part], self.valid_s)

    def end(self, until_ms: int) -> int:
        """Where the samples after this plant time begin."""
        # Only those within a millisecond of it need rounding.
        until_s, time_s = until_ms / 1000 - self.at_s + self.start_s, self.series.time_s
        near = time_s.searchsorted([until_s - 0.001, until_s + 0.001]).tolist()
        low, high = (self.first, self.first) if until_ms < round(1000 * self.at_s) else near
        return max(self.first, low + int(self.time_ms(time_s[low:high]).searchsorted(until_ms, "right")))


class FileFeed(Feed, LogOptions):
    """A logger's or a historian's file."""

    live = False
    path: str = Field(description="Relative to the scenario file")
    start: str | float = Field(
        0.0, description="Where in the file to begin: a time from its first sample, or a date and time"
    )
    at: Seconds = Field(0.0, description="The plant time at which it begins")
    tags: dict[str, FileTag] = Field(min_length=1, description="By <unit>.<tag>")

    @field_validator("start", mode="before")
    @classmethod
    def _as_written(cls, start: object) -> object:
        return start.isoformat() if isinstance(start, date) else start  # YAML reads a date as one

    def check(self, declared: Mapping[str, Tag]) -> None:
        for name, player in self._players(declared):
            track = player.track()
            if doubt := _unit_doubt(track.values[track.good], declared[name], self.tags[name]):
                _warn(f"{name} ({self.describe(name)}) {doubt}, so its unit is probably wrong. Give `unit` or `scale`.")

    def start_s(self, declared: Mapping[str, Tag]) -> float | None:
        read = self._log()
        if read.start is None:
            return None
        return read.start.replace(tzinfo=read.start.tzinfo or UTC).timestamp() + self._start_s(read) - self.at

    def describe(self, tag: str) -> str:
        return f"{Path(self.path).name}: {self.tags[tag].column}"

    def tracks(self, declared: Mapping[str, Tag]) -> dict[str, Track]:
        """Every tag's samples, by `<unit>.<tag>`."""
        return {name: player.track() for name, player in self._players(declared)}

    def samples(self, declared: Mapping[str, Tag], after_ms: int) -> Iterator[tuple[int, list[Sample]]]:
        players = dict(self._players(declared))
        for player in players.values():
            player.first = player.end(after_ms)
            release()
        while players := {name: each for name, each in players.items() if each.first < len(each.series.time_s)}:
            # Until the fastest tag has had its share of a chunk.
            ahead = max(_CHUNK // len(players), 1)
            until_ms = min(int(each.time_ms(each.series.time_s[: each.first + ahead][-1])) for each in players.values())
            tracks = {}
            for name, player in players.items():
                end = player.end(until_ms)
                tracks[name], player.first = player.track(end), end
            yield from _merged(tracks)

    def _players(self, declared: Mapping[str, Tag]) -> Iterator[tuple[str, _Player]]:
        log = self._log()
        start_s = self._start_s(log)
        span_s = max(float(each.time_s[-1]) for each in log.series.values() if len(each.time_s))
        for name in self.tags:
            yield name, self._player(log, name, declared[name], start_s, span_s)
            release()

    def _log(self) -> Log:
        options = LogOptions.model_construct(
            **{name: getattr(self, name) for name in self.model_fields_set & LogOptions.model_fields.keys()}
        )
        try:
            found = Path(self.path).stat()
        except OSError as error:
            raise KeyFaultError(f"{self.path} cannot be read ({error.strerror}). Check the path.", ("path",)) from None
        return _read(self.path, (found.st_mtime_ns, found.st_size), options)

    def _start_s(self, log: Log) -> float:
        try:
            return seconds(self.start)
        except InputError:
            pass
        try:
            moment = datetime.fromisoformat(str(self.start))
        except ValueError:
            raise KeyFaultError(
                "must be a time like 90 min, or a date and time like 2025-03-04 06:00.", ("start",)
            ) from None
        if log.start is None or (moment.tzinfo and not log.start.tzinfo):
            raise KeyFaultError(
                "cannot be placed, because the file has no dates or no zone. Give a time like 90 min.", ("start",)
            )
        if log.start.tzinfo is None:
            return (moment - log.start).total_seconds()
        return moment.replace(tzinfo=moment.tzinfo or log.start.tzinfo).timestamp() - log.start.timestamp()

    def _player(self, log: Log, name: str, tag: Tag, start_s: float, span_s: float) -> _Player:
        fed = self.tags[name]
        try:
            series = log.find(fed.column)
        except InputError as error:
            raise KeyFaultError(str(error), ("tags", name, "column")) from None
        is_stated = fed.unit is not None or fed.scale is not None
        scale, shift = conversion(name, fed, tag) if is_stated else _own_conversion(name, series, tag)
        times_s = series.time_s - start_s
        if not series.good[0 if isinstance(tag, Input) else np.searchsorted(times_s, 0.0) :].any():
            raise KeyFaultError(
                f"{series.name!r} has no good sample from `start` on. See `twin inspect`.", ("tags", name)
            )
        gaps = np.diff(times_s)
        gaps = gaps[gaps > 0]
        valid_s = max(DEFAULT_STALE_S, _STALE_GAPS * float(np.median(gaps))) if len(gaps) else DEFAULT_STALE_S
        if isinstance(tag, Input):  # a historian logs an input only when it changes
            valid_s += span_s
        # The last sample before the start still stands at the start, unless it is stale by then.
        first = max(0, int(np.searchsorted(times_s, 0.0, "right")) - 1)
        if not isinstance(tag, Input) and times_s[first] <= -(fed.stale_after or valid_s):
            first += 1
        return _Player(series, first, start_s, self.at, scale, shift, fed.stale_after or valid_s)


@lru_cache(maxsize=4)
def _read(path: str, _version: tuple[int, int], options: LogOptions) -> Log:
    return read_log(Path(path), options)


@lru_cache(maxsize=64)
def _warn(message: str) -> None:
    """Once, though a scenario is checked many times."""
    logging.getLogger("twin").warning("%s", message)


def _unit_doubt(values: Vector, tag: Tag, fed: FedTag) -> str | None:
    """A fault comes and goes. A wrong unit puts the first samples far outside the range, or nearly all a little."""
    first, room = values[:_FIRST_SAMPLES], 0.02 * (tag.high - tag.low)
    low, high = plausible(tag, fed, isinstance(tag, Input))
    near_low = tag.low - room if fed.low is None else fed.low
    near_high = tag.high + room if fed.high is None else fed.high
    is_outside = (values < near_low) | (values > near_high)
    if not len(first) or not (((first < low) | (first > high)).all() or (is_outside[0] and is_outside.mean() > 0.9)):
        return None
    return f"is outside {tag.low:g} to {tag.high:g} {tag.unit}".rstrip() + f" from the start, at {first[0]:g}"


def _own_conversion(name: str, series: Series, tag: Tag) -> tuple[float, float]:
    """By the unit that the file itself gives, if it gives one."""
    if series.unit is None and tag.unit and (doubt := possible_unit(series.name)) and doubt != tag.unit:
        _warn(f"{series.name!r} is taken to be in {tag.unit}. If {doubt!r} is its unit, give `unit` for {name}.")
    try:
        return (1.0, 0.0) if series.unit in (None, tag.unit) else convert(str(series.unit), tag.unit)
    except InputError as error:
        problem = f"the file gives {series.name!r} the unit {series.unit!r}: {error} If that is no unit, give `unit`."
        raise KeyFaultError(problem, ("tags", name)) from None


def _merged(tracks: Mapping[str, Track]) -> Iterator[tuple[int, list[Sample]]]:
    """Each time with its samples, in the order of the tags."""
    time_ms, values, good = (np.concatenate([track[part] for track in tracks.values()]) for part in range(3))
    release()
    order, finite = np.argsort(time_ms, kind="stable"), np.isfinite(values)
    counts = [len(track.time_ms) for track in tracks.values()]
    fields = (
        np.repeat(np.array(list(tracks), object), counts),
        np.where(finite, values, np.array(None)),
        np.array(["good", "bad"], object).take(finite & ~good),
        np.repeat([track.valid_s for track in tracks.values()], counts),
    )
    # A sample is made when it is due. Thousands that waited would keep the garbage collector busy.
    samples = map(tuple.__new__, repeat(Sample), zip(*(field[order].tolist() for field in fields), strict=True))
    for at_ms, count in zip(*(each.tolist() for each in np.unique(time_ms, return_counts=True)), strict=True):
        yield at_ms, list(islice(samples, count))
