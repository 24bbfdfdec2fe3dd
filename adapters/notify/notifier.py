"""Joins a live twin to those whom its scenario's `notify` names."""

import logging
import math
import time
from datetime import datetime
from functools import partial
from typing import Any, Self, cast

from twin.alarms.handling import Alarms
from twin.engine.history import PlantEvent
from twin.parsing.times import clock
from twin.scenario.notify import NotifyRule, variable_of

from ..runs.live import LiveTwin
from ..store import RunRecord
from .delivery import OFF, Delivery, Message, in_use
from .outbox import Alarm, News, Outbox
from .wording import message

log = logging.getLogger("twin")

LOOK_S = 1.0
_STOP_S = 3.0
_META, _VERSION = "notifications", 1


class Notifier:
    """A context manager, for inside the run's. Making one checks the addresses, so make it before the run opens.

    Nothing notifies unless it is given one, so a batch run, trial, replay, look-ahead or drill never does.
    """

    def __init__(self, twin: LiveTwin) -> None:
        self._twin = twin
        self._rules: dict[str, list[NotifyRule]] = {}
        for rule in twin.run.scenario.notify:
            self._rules.setdefault(variable_of(rule.to), []).append(rule)
        self._in_use = in_use(self._rules)
        self._outboxes: dict[str, Outbox] = {}
        self._under_way: dict[str, tuple[News, Delivery]] = {}
        self._first_s: dict[str, float] = {}
        self._kept: dict[str, Any] = {}
        self._looked_at = -math.inf

    def __enter__(self) -> Self:
        twin = self._twin
        if self._rules:
            twin.checks.append(self._health)
        if self._in_use:
            with RunRecord(twin.run.record_path) as record:
                saved = record.meta(_META) or {}
            saved = saved if saved.get("version") == _VERSION else {"first_s": {}, "outboxes": {}}
            self._first_s = saved["first_s"]
            self._outboxes = {name: Outbox(self._rules[name], saved["outboxes"].get(name)) for name in self._in_use}
            twin.run.listeners.append(self._notice)
            twin.watchers.append(self._look)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        """A message that is under way gets a moment. If it is cut off, it is sent after the next start."""
        until = time.monotonic() + _STOP_S
        for _, delivery in self._under_way.values():
            delivery.done.wait(max(0.0, until - time.monotonic()))
        self._collect()
        for _, delivery in self._under_way.values():
            delivery.cancel()
        if self._outboxes and kind is None:
            self._keep()

    def _notice(self, event: PlantEvent) -> None:
        details = event.details
        if event.kind == "alarm" and "state" in details:
            # Not the alarm's own `since_s`, which one that chatters renews again and again.
            if details["state"] in ("unacknowledged", "returned"):
                self._first_s.setdefault(details["alarm"], event.time_s)
            else:
                self._first_s.pop(details["alarm"], None)
        elif event.do in ("outage", "resumed") and event.kind == "control" and event.unit == self._first_unit():
            for outbox in self._outboxes.values():
                outbox.came_back(event.time_s, details["duration"])
            self._looked_at = -math.inf

    def _look(self) -> None:
        if time.monotonic() < self._looked_at + LOOK_S:
            return
        self._looked_at = time.monotonic()
        self._collect()
        alarms, time_s = self._unacknowledged(), self._twin.run.plant.time_ms / 1000
        for variable, outbox in self._outboxes.items():
            if variable not in self._under_way and (news := outbox.due(alarms, time_s, time.time())):
                self._under_way[variable] = news, Delivery.of(variable, partial(self._message, news))
        self._keep()

    def _unacknowledged(self) -> list[Alarm]:
        plant = self._twin.run.plant
        standing = [each for each in cast(Alarms, plant.extensions[Alarms.name]).active() if not each["acknowledged"]]
        # A backtrack changes alarms without an event.
        known = {name: first_s for name, first_s in self._first_s.items() if first_s <= plant.time_ms / 1000}
        self._first_s = {each["id"]: known.get(each["id"], each["since_s"]) for each in standing}
        return [each | {"first_s": self._first_s[each["id"]]} for each in standing]

    def _collect(self) -> None:
        for variable, (news, delivery) in list(self._under_way.items()):
            if not delivery.done.is_set():
                continue
            del self._under_way[variable]
            outbox = self._outboxes[variable]
            if delivery.problem is None:
                outbox.delivered(news, time.time())
                log.info("A message has gone to %s.", outbox.name)
                continue
            if delivery.problem != outbox.memory.problem:
                log.warning("A message to %s has failed: %s.", outbox.name, delivery.problem)
            outbox.failed(news, delivery.problem, time.time())

    def _keep(self) -> None:
        outboxes = {variable: outbox.saved() for variable, outbox in self._outboxes.items()}
        memory = {"version": _VERSION, "first_s": dict(self._first_s), "outboxes": outboxes}
        if memory != self._kept:
            self._twin.run.commit()  # or a crash could leave it knowing of an alarm that the record has lost
            self._twin.run.writer.note(_META, memory)
            self._kept = memory

    def _message(self, news: News) -> Message:
        run = self._twin.run
        with RunRecord(run.record_path) as record:
            site = record.site_clock()

        def when(time_s: float) -> str:
            return f"plant time {clock(time_s)}" if site is None else site.written(time_s, "%Y-%m-%d %H:%M:%S %Z")

        return message(run.scenario.name, news, when, self._written(time.time()))

    def _health(self) -> dict[str, tuple[bool | None, str]]:
        said, failing = [], False
        for variable, rules in self._rules.items():
            outbox = self._outboxes.get(variable)
            if outbox is None:
                text = f"turned off, since its address is `{OFF}`"
            elif outbox.memory.problem is not None:
                again = (
                    f"It is tried again at {self._written(outbox.retry_at)}" if outbox.retry_at else "None waits now"
                )
                text, failing = f"the last message failed, because {outbox.memory.problem}. {again}", True
            elif variable in self._under_way:
                text = "a message is under way"
            else:
                sent_at = outbox.memory.sent_at
                text = f"the last message went at {self._written(sent_at)}" if sent_at else "nothing has been sent yet"
            said.append(f"To {rules[0].to}: {text}.")
        return {"Notifications": (not failing if self._outboxes else None, " ".join(said))}

    def _first_unit(self) -> str:
        return next(iter(self._twin.run.scenario.units))

    def _written(self, wall_s: float) -> str:
        return f"{datetime.fromtimestamp(wall_s, self._twin.run.scenario.clock.zone):%Y-%m-%d %H:%M:%S %Z}"
