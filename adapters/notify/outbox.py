"""What one recipient is to be told, and when. It does no I/O, and is given the time.

No alarm is queued. A message is made from the alarms as they stand when it is sent, so a late one is never stale.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from twin.alarms.handling import PRIORITIES
from twin.scenario.notify import NotifyRule

Alarm = Mapping[str, Any]
"""One of `Alarms.active` that is unacknowledged, with `first_s`: the plant time since which it has been so."""

CALM_S, GATHER_S = 5.0, 30.0
"""A message waits until nothing new has come for the first, and for the second at most."""
GAP_S = 30.0
FLOOD_S = 600.0
AGAIN_S = 3600.0
FIRST_RETRY_S, LONGEST_RETRY_S, GIVE_UP_S = 5.0, 900.0, 86_400.0
_MOST_RETURNS = 5


class News(NamedTuple):
    """What one message tells."""

    alarms: list[Alarm]
    returns: list[list[float]]
    """The plant time of the twin's last few returns, each with the seconds that it was away."""
    return_count: int


@dataclass
class Memory:
    """What outlives a restart. Times that end in `_at` are seconds since 1970."""

    told: dict[str, dict[str, Any]] = field(default_factory=dict)
    returns: list[list[float]] = field(default_factory=list)
    return_count: int = 0
    sent_at: float = 0.0
    return_sent_at: float = 0.0
    failing_at: float | None = None
    problem: str | None = None
    """Why the last delivery failed, until one succeeds."""


class Outbox:
    def __init__(self, rules: Sequence[NotifyRule], saved: Mapping[str, Any] | None = None) -> None:
        self.name, self._rules, self.memory = rules[0].to, rules, Memory(**(saved or {}))
        self.retry_at: float | None = None
        """When the message that has failed is tried again."""
        self._wait_s = 0.0
        self._seen: set[str] = set()
        self._first_at = self._last_at = 0.0

    def saved(self) -> dict[str, Any]:
        return asdict(self.memory)

    def came_back(self, time_s: float, away_s: float) -> None:
        self.memory.returns = [*self.memory.returns, [time_s, away_s]][-_MOST_RETURNS:]
        self.memory.return_count += 1

    def due(self, alarms: Sequence[Alarm], time_s: float, now: float) -> News | None:
        """What is to be sent now. Answer with `delivered` or `failed`."""
        memory = self.memory
        first_s = {alarm["id"]: alarm["first_s"] for alarm in alarms}
        memory.told = {name: told for name, told in memory.told.items() if first_s.get(name) == told["first_s"]}
        untold = [alarm for alarm in alarms if self._afters(alarm) and not self._knows(alarm, now)]
        ripe = any(
            time_s - each["first_s"] >= min(self._afters(each)) and not self._in_flood(each, now) for each in untold
        )
        if not ripe and not (memory.return_count and not _within(memory.return_sent_at, FLOOD_S, now)):
            self._seen, self._wait_s, self.retry_at, memory.failing_at = set(), 0.0, None, None
            return None
        if (seen := {"", *(alarm["id"] for alarm in untold)}) - self._seen:
            self._first_at, self._last_at = self._first_at if self._seen else now, now
            self._seen |= seen
        gathering = _within(self._last_at, CALM_S, now) and _within(self._first_at, GATHER_S, now)
        backing_off = self.retry_at is not None and _within(self.retry_at - self._wait_s, self._wait_s, now)
        if gathering or backing_off or _within(memory.sent_at, GAP_S, now):
            return None
        # Those that are not yet ripe go along, or each would bring a message of its own.
        return News(untold, memory.returns, memory.return_count)

    def delivered(self, news: News, now: float) -> None:
        self._settle(news, now)
        self.memory.sent_at, self.memory.problem = now, None

    def failed(self, news: News, problem: str, now: float) -> None:
        memory = self.memory
        memory.problem, memory.failing_at = problem, now if memory.failing_at is None else memory.failing_at
        # A receiver may take each message and fail to say so. That must not go on for ever.
        if now - memory.failing_at >= GIVE_UP_S:
            self._settle(news, now)
            return
        self._wait_s = min(max(2 * self._wait_s, FIRST_RETRY_S), LONGEST_RETRY_S)
        self.retry_at = now + self._wait_s

    def _settle(self, news: News, now: float) -> None:
        memory = self.memory
        for alarm in news.alarms:
            memory.told[alarm["id"]] = {"at": now, "rank": _rank(alarm)} | {
                key: alarm[key] for key in ("first_s", "since_s")
            }
        if news.return_count:
            memory.returns = [each for each in memory.returns if each not in news.returns]
            memory.return_count, memory.return_sent_at = memory.return_count - news.return_count, now
        self._seen, self._wait_s, self.retry_at, memory.failing_at = set(), 0.0, None, None

    def _afters(self, alarm: Alarm) -> list[float]:
        """Of the rules that want it. All want a lost feed, because the tag's own alarms are blind meanwhile."""
        rank = PRIORITIES.index(alarm["priority"])
        return [rule.after for rule in self._rules if is_lost_feed(alarm) or rank <= PRIORITIES.index(rule.priority)]

    def _knows(self, alarm: Alarm, now: float) -> bool:
        """One that has returned and come again is news after a while, even if nobody ever acknowledges it."""
        told = self.memory.told.get(alarm["id"])
        return told is not None and (told["since_s"] == alarm["since_s"] or _within(told["at"], AGAIN_S, now))

    def _in_flood(self, alarm: Alarm, now: float) -> bool:
        """Whether they were lately told of one that is as urgent, and is still unacknowledged."""
        ranks = [told["rank"] for told in self.memory.told.values() if _within(told["at"], FLOOD_S, now)]
        own = _rank(alarm)
        return None in ranks if own is None else any(rank is not None and rank <= own for rank in ranks)


def is_lost_feed(alarm: Alarm) -> bool:
    return bool(alarm["side"] == "feed" and alarm["active"])


def _rank(alarm: Alarm) -> int | None:
    """0 is the most urgent. A lost feed is news of another kind, and has none."""
    return None if is_lost_feed(alarm) else PRIORITIES.index(alarm["priority"])


def _within(since: float, span_s: float, now: float) -> bool:
    """False if the wall clock has been set back, so that nothing waits for it to catch up."""
    return 0 <= now - since < span_s
