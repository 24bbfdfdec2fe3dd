"""What a feed type declares. It registers a subclass of `Feed` under the entry point `twin.feeds`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from twin.errors import InputError, choices
from twin.kernel import Vector
from twin.parsing.document import unquoted_numbers
from twin.parsing.measures import convert
from twin.parsing.validation import KeyFaultError
from twin.schema import Seconds, Strict, fault
from twin.tags import QUALITIES, Tag

_LOOPS = ([4.0, 20.0], [4000.0, 20_000.0], [0.004, 0.02])  # in mA, µA and A
_LIVE_MA = (3.78, 20.9)  # a transmitter saturates a little past its span, and goes further to signal a fault


class Sample(NamedTuple):
    """One reading of a feed, in the tag's own unit of measure.

    Attributes
    ----------
    tag
        `<unit>.<tag>`.
    value
        None if it is not a number.
    quality
        `good`, `uncertain`, `bad`, or `stale` if its source is known to be gone.
    valid_s
        For how long it may be used, in seconds.
    """

    tag: str
    value: float | None
    quality: str
    valid_s: float


class Track(NamedTuple):
    """One tag's samples, in plant time and in the tag's unit.

    Attributes
    ----------
    time_ms
        The time of each sample, in milliseconds.
    values
        The value of each.
    good
        Whether each is of good quality.
    valid_s
        For how long each may be used, in seconds.
    """

    time_ms: NDArray[np.int64]
    values: Vector
    good: NDArray[np.bool_]
    valid_s: float


class Scale(Strict):
    """A straight line from what a source sends to what that means, such as 4 to 20 mA for 0.5 to 4.5 m."""

    raw: tuple[float, float] = Field(alias="from", description="Two values as the source sends them")
    to: tuple[float, float] = Field(description="What they mean, in `unit` or else in the tag's unit")

    @classmethod
    def expand(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in ("from", "to"):
                if key in data and not (isinstance(data[key], list | tuple) and len(data[key]) == 2):
                    raise fault(key, "must be two numbers, like [4, 20].")
            return data
        if isinstance(data, Scale):
            return data
        factor = unquoted_numbers(data)
        if isinstance(factor, bool) or not isinstance(factor, int | float) or not factor:
            raise InputError("must be a factor other than 0, or two ranges like {from: [4, 20], to: [0, 100]}.")
        return {"from": (0.0, 1.0), "to": (0.0, factor)}

    @model_validator(mode="after")
    def _two_points(self) -> Self:
        for key, (one, other) in (("from", self.raw), ("to", self.to)):
            if one == other:
                raise fault(key, f"has {one:g} at both ends. Give two different values.")
        return self


class FedTag(Strict):
    """The keys of one fed tag in a scenario. Subclass it to add your own, such as the tag's address in the source."""

    unit: str | None = Field(None, description="The feed's unit of measure, such as degF. By default, the tag's")
    scale: Scale | None = Field(None, description="A factor, or `from` and `to`. It is applied before `unit`")
    stale_after: Seconds | None = Field(None, ge=0.1, description="How long a sample may be used")
    low: float | None = Field(None, description="Lower values are bad. In the tag's unit")
    high: float | None = Field(None, description="Higher values are bad. In the tag's unit")
    source: Literal["real", "simulated"] | None = Field(None, description="Its first source. By default, the feed's")

    def scaling(self) -> tuple[float, float]:
        """The gain and offset of `scale`: a reading means `raw * gain + offset`."""
        if self.scale is None:
            return 1.0, 0.0
        (raw_low, raw_high), (low, high) = self.scale.raw, self.scale.to
        gain = (high - low) / (raw_high - raw_low)
        return gain, low - gain * raw_low


def conversion(name: str, fed: FedTag, tag: Tag) -> tuple[float, float]:
    """The gain and offset from what the feed sends to the tag's unit: first `scale`, then `unit`."""
    try:
        factor, shift = (1.0, 0.0) if fed.unit is None else convert(fed.unit, tag.unit)
    except InputError as error:
        raise KeyFaultError(str(error), ("tags", name, "unit")) from None
    gain, offset = fed.scaling()
    return gain * factor, offset * factor + shift


class Feed(Strict):
    """A source of real data. A feed type subclasses this, and its fields are its keys in a scenario.

    Set `live`. Then write `listen` for a live feed, or `samples` for stored data.

    Attributes
    ----------
    live
        True if its samples arrive while the twin runs. False if they are stored, and `samples` gives them all.
    type
        The name under which the type is registered.
    source
        Whether its tags start as `real` or as `simulated`.
    tags
        How each tag is fed, by `<unit>.<tag>`.
    """

    live: ClassVar[bool]

    type: str
    source: Literal["real", "simulated"] = Field("real", description="Which its tags start with")
    tags: Mapping[str, FedTag] = Field(min_length=1, description="By <unit>.<tag>")

    def check(self, declared: Mapping[str, Tag]) -> None:
        """Refuses a feed that cannot work, when the scenario is loaded. Extend it to add checks of your own.

        This one refuses a `unit` that cannot be converted to the tag's.

        Parameters
        ----------
        declared
            The declarations of its tags, by `<unit>.<tag>`.

        Raises
        ------
        InputError
            To refuse the feed.
        """
        for name, fed in self.tags.items():
            conversion(name, fed, declared[name])

    def make_sample(
        self, declared: Mapping[str, Tag], tag: str, reading: Any, valid_s: float, quality: str = "good"
    ) -> Sample:
        """Turns what the source said into a sample, with the `scale`, `unit` and `stale_after` of the scenario.

        Parameters
        ----------
        declared
            The declarations of its tags, by `<unit>.<tag>`.
        tag
            `<unit>.<tag>`.
        reading
            A number, or text that `float` can read. Anything else makes the sample bad.
        valid_s
            For how long it may be used, in seconds, if the scenario gives no `stale_after`.
        quality
            `good`, `uncertain` or `bad`, as the source says.

        Returns
        -------
        The sample, in the tag's unit.
        """
        if quality not in QUALITIES:
            raise InputError(f"{quality!r} is not a quality. {choices(quality, QUALITIES)}")
        fed = self.tags[tag]
        gain, offset = conversion(tag, fed, declared[tag])
        try:
            value = float(reading) * gain + offset
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        return Sample(tag, value if math.isfinite(value) else None, quality, fed.stale_after or valid_s)

    def samples(self, declared: Mapping[str, Tag], after_ms: int) -> Iterator[tuple[int, list[Sample]]]:
        """Gives the samples of stored data. A live feed does not write it.

        Parameters
        ----------
        declared
            The declarations of its tags, by `<unit>.<tag>`.
        after_ms
            Only samples after this plant time are wanted, in milliseconds. It is -1 at the start of a run.

        Returns
        -------
        Each plant time in milliseconds, in order, with its samples.
        """
        return iter(())

    def tracks(self, declared: Mapping[str, Tag]) -> dict[str, Track]:
        """All samples at once, for calibration. By default, they are collected from `samples`.

        Parameters
        ----------
        declared
            The declarations of its tags, by `<unit>.<tag>`.

        Returns
        -------
        A track by `<unit>.<tag>`. A live feed has none.
        """
        rows = defaultdict(list)
        for time_ms, samples in self.samples(declared, -1):
            for tag, value, quality, valid_s in samples:
                is_good = quality == "good" and value is not None
                rows[tag].append((time_ms, math.nan if value is None else value, is_good, valid_s))
        columns = {tag: np.array(each, np.float64).T for tag, each in rows.items()}
        return {
            tag: Track(time_ms.astype(np.int64), values, good > 0, float(valid_s.min()))
            for tag, (time_ms, values, good, valid_s) in columns.items()
        }

    def start_s(self, declared: Mapping[str, Tag]) -> float | None:
        """For stored data with dates: the moment that is plant time 0, in seconds since 1970. By default, None.

        Parameters
        ----------
        declared
            The declarations of its tags, by `<unit>.<tag>`.
        """
        return None

    def describe(self, tag: str) -> str:
        """Where a tag's data comes from, in a few words, for the console. By default, the feed's type."""
        return self.type

    def longest_gap_s(self) -> float:
        """How long to wait for a live feed's first sample, in seconds, if that is more than 15 s."""
        return 0.0

    def listen(self, declared: Mapping[str, Tag], broker: Any) -> "Listener":
        """Starts to receive a live feed, without waiting for it.

        Parameters
        ----------
        declared
            The declarations of its tags, by `<unit>.<tag>`.
        broker
            The address of the twin's own MQTT broker. Only the built-in feeds use it.

        Returns
        -------
        A `BackgroundListener`, from which the twin takes the samples.
        """
        raise NotImplementedError


class Switch(Strict):
    """The arguments of the action `switch_source`."""

    source: Literal["real", "simulated"]
    tags: list[str] | None = Field(None, description="By default, every tag of the unit that has a feed")

    def chosen(self, unit: str, feeds: Iterable[Feed]) -> list[str]:
        """The unit's tags that it switches. Each must have a feed."""
        own = [name.removeprefix(f"{unit}.") for feed in feeds for name in feed.tags if name.startswith(f"{unit}.")]
        for tag in self.tags or own or ["any tag"]:
            if tag not in own:
                raise InputError(f"{unit} has no feed for {tag[:60]}. Add it under `feeds`. {choices(tag, own)}")
        return self.tags or own


class Listener:
    """Receives a live feed in the background."""

    def take(self) -> list[Sample]:
        """What has arrived since the last call."""
        raise NotImplementedError

    def close(self) -> None:
        """Stops receiving."""
        raise NotImplementedError


def plausible(tag: Tag, fed: FedTag, is_input: bool) -> tuple[float, float]:
    """The range outside which a sample is bad: an input's limits, or a display's span with a span's room each side.

    A 4 to 20 mA signal is also bad where its current tells of a fault.
    """
    room = 0.0 if is_input else tag.high - tag.low
    # An instrument's zero is never exact.
    below = 0.02 * (tag.high - tag.low) if is_input or (tag.low == 0 and tag.unit != "°C") else room
    low, high = tag.low - below, tag.high + room
    if fed.scale is not None and sorted(fed.scale.raw) in _LOOPS:
        (gain, offset), per_ma = fed.scaling(), max(fed.scale.raw) / 20
        factor, shift = (1.0, 0.0) if fed.unit is None else convert(fed.unit, tag.unit)
        ends = [(current_ma * per_ma * gain + offset) * factor + shift for current_ma in _LIVE_MA]
        low, high = max(low, min(ends)), min(high, max(ends))
    return low if fed.low is None else fed.low, high if fed.high is None else fed.high
