"""One tag's live readings, turned into samples: its unit converted, and its gateway's clock and order seen through."""

import logging
import math
import re
from collections import deque
from statistics import median_low
from typing import Any, NamedTuple

from twin.feed import FedTag, Sample, conversion
from twin.feeds.switchboard import DEFAULT_STALE_S, FIRST_STALE_S
from twin.tags import QUALITIES, Tag

log = logging.getLogger("twin")

_STALE_GAPS = 3.5  # two messages may be lost, and the third be late
_GAPS_KEPT = 9
_BURST_S = 1.0  # readings closer than this count as one arrival
_STREAM_S = 0.08  # but those this far apart are no batch, and show a fast source
_SAME_GAP = 0.2
_ZONE_STEP_S, _FARTHEST_ZONE_S, _SAME_ZONE_S = 1800.0, 26 * 3600.0, 3.0
_LONGEST_GAP_S = 3700.0  # a longer one is an outage, and no rate
_MOST_DOUBTED = 50
_CLOCK_OFF_S = 30.0
_CLOCK_DRIFT = 1e-3  # how fast the offset may grow: far more than any quartz drifts
_SAME_OFFSET_S = 1.5
_SAMPLES_TO_RESYNC = 3
_SWITCHES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9][0-9]{0,2},[0-9]{3}$)[-+]?[0-9]+,[0-9]+")  # but 1,234 could be thousands
_LONGEST_NUMBER = 100


class ZonelessStamp(float):
    """A timestamp that names no zone, and was read as if it were in ours."""


class Reading(NamedTuple):
    """What a source said."""

    value: Any
    stamp_s: float | None = None
    """Seconds since 1970 by the source's clock."""
    quality: str = "good"

    def doubt(self) -> int:
        """Higher for a worse quality."""
        return QUALITIES.index(self.quality)


def number(value: Any) -> float | None:
    """A finite number, if the value is one or spells one."""
    if isinstance(value, str):
        text = value.strip().lower()
        if len(text) > _LONGEST_NUMBER or "_" in text:
            return None
        value = _SWITCHES.get(text, text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None


class Intake:
    """Takes one tag's readings, and says for how long each may be used.

    A source's clock is never trusted, only its pace. The least delay seen between stamp and arrival is taken for the
    clock's offset, and a sample's age is its delay beyond that.
    """

    def __init__(
        self, name: str, fed: FedTag, tag: Tag, period_s: float | None = None, *, longest_gap_s: float = 0.0
    ) -> None:
        self.name = name
        self.repeats = 0
        """How many readings in a row were the last one again."""
        self._stale_after, self._longest_gap_s = fed.stale_after, longest_gap_s
        self._scale, self._shift = conversion(name, fed, tag)
        self._gaps_s: deque[float] = deque([period_s] if period_s else [], maxlen=_GAPS_KEPT)
        self._arrived_s: float | None = None
        self._offset_s = math.inf
        self._last: tuple[Reading, float] | None = None
        self._doubted: deque[tuple[float, float]] = deque(maxlen=_MOST_DOUBTED)

    @property
    def stale_s(self) -> float:
        """For how long a new sample may be used: as the scenario says, or by the feed's own rate."""
        if self._stale_after or not self._gaps_s:
            return self._stale_after or FIRST_STALE_S
        usual_s, latest_s = median_low(self._gaps_s), list(self._gaps_s)[-2:]
        if math.isclose(latest_s[0], latest_s[-1], rel_tol=_SAME_GAP):  # two alike are a new rate, not two outages
            usual_s = max(usual_s, min(latest_s))
        return max(DEFAULT_STALE_S, _STALE_GAPS * usual_s)

    def is_in_doubt(self, now_s: float) -> bool:
        """Whether its only sample is still in use, though a fast source would have sent the next."""
        return self._may_be_slow and self._arrived_s is not None and now_s - self._arrived_s > self.stale_s

    @property
    def _may_be_slow(self) -> bool:
        return not (self._stale_after or self._gaps_s) and self._longest_gap_s > FIRST_STALE_S

    def sample(self, reading: Reading, now_s: float, age_s: float = 0.0) -> Sample:
        """The reading as a sample, whatever its stamp. Call it only on new evidence that the source is alive."""
        self._arrive(now_s)
        return self._converted(reading, age_s)

    def take(self, reading: Reading, now_s: float, retained: bool = False) -> Sample | None:
        """The sample, or None if the reading is repeated, out of order or too late to use."""
        if reading.stamp_s is None:
            return None if retained else self.sample(reading, now_s)  # nothing tells how old a retained message is
        delay_s = now_s - reading.stamp_s
        if retained:
            if self._last is not None or abs(delay_s) >= self.stale_s:
                return None
            self._last, self._offset_s = (reading, now_s), min(delay_s, 0.0)
            self._arrive(now_s - max(delay_s, 0.0))
            return self._converted(reading, max(delay_s, 0.0))
        if self._last is None:
            is_doubted = abs(delay_s) >= min(self.stale_s, _CLOCK_OFF_S)  # an old message, or a clock that is off
            is_doubted = is_doubted and not self._is_in_another_zone(reading, delay_s)
        else:
            last, arrived_s = self._last
            assert last.stamp_s is not None
            self._offset_s += _CLOCK_DRIFT * max(0.0, now_s - arrived_s)
            self._last = last, now_s
            self.repeats = self.repeats + 1 if repr(reading) == repr(last) else 0
            if self.repeats:
                return None
            if reading.stamp_s == last.stamp_s and reading.quality in ("bad", "stale"):
                return self.sample(reading, now_s)  # a value that turns bad often keeps its stamp
            is_doubted = reading.stamp_s < last.stamp_s or delay_s - self._offset_s >= self.stale_s
        if is_doubted:
            if not self._keeps_time(now_s, delay_s):
                return None
            self._follow_clock(delay_s)
        self._offset_s, self._last = min(self._offset_s, delay_s), (reading, now_s)
        self._doubted.clear()
        return self.sample(reading, now_s, delay_s - self._offset_s)

    def _converted(self, reading: Reading, age_s: float) -> Sample:
        value = number(reading.value)
        value = None if value is None else number(value * self._scale + self._shift)
        valid_s = self._longest_gap_s if self._may_be_slow else self.stale_s
        return Sample(self.name, value, reading.quality, round(valid_s - age_s, 3))

    def _is_in_another_zone(self, reading: Reading, delay_s: float) -> bool:
        """Only the very first reading may say so, since a stopped clock fits some zone every half hour."""
        fits = abs(delay_s) < _FARTHEST_ZONE_S and abs(math.remainder(delay_s, _ZONE_STEP_S)) <= _SAME_ZONE_S
        return fits and isinstance(reading.stamp_s, ZonelessStamp) and not self._doubted

    def _arrive(self, now_s: float) -> None:
        gap_s = math.inf if self._arrived_s is None else now_s - self._arrived_s
        if not 0 <= gap_s < _BURST_S:
            self._arrived_s = now_s
        elif gap_s >= _STREAM_S:
            self._longest_gap_s = 0.0
        if _BURST_S <= gap_s <= _LONGEST_GAP_S:
            self._gaps_s.append(gap_s)

    def _keeps_time(self, now_s: float, delay_s: float) -> bool:
        """Whether the refused readings come with a steady delay. Neither a backlog nor a stopped clock does."""
        if self._doubted and now_s - self._doubted[-1][0] < _BURST_S / 4:  # of a burst, the freshest tells most
            now_s, before_s = self._doubted.pop()
            delay_s = min(delay_s, before_s)
        self._doubted.append((now_s, delay_s))
        alike = [at_s for at_s, each_s in self._doubted if abs(each_s - delay_s) <= _SAME_OFFSET_S]
        return len(alike) >= _SAMPLES_TO_RESYNC and now_s - alike[0] > 1.25 * _SAME_OFFSET_S

    def _follow_clock(self, delay_s: float) -> None:
        self._offset_s = math.inf
        self._arrive(self._doubted[-2][0])  # the refused readings show the rate too
        if abs(delay_s) > _CLOCK_OFF_S:
            off = f"{abs(delay_s):.0f} s {'behind' if delay_s > 0 else 'ahead of'}"
            log.warning("The clock of the feed for %s is %s ours. We allow for it.", self.name, off)
