"""What a served twin tells the home page."""

import sqlite3
import threading
from types import SimpleNamespace

from twin.adapters.server import twin_process

STATE = {"time_s": 0, "paused": False, "speed": 1, "pace": 1, "held": None, "alarms": [], "health": []}
STATE |= {"site_time": None, "shift": None}


def told(monkeypatch, *readings):
    """The messages, if each reading is a state or an error and takes six seconds."""
    left, stop, messages = list(readings), threading.Event(), []

    def state(_):
        if len(left) == 1:
            stop.set()
        if isinstance(reading := left.pop(0), Exception):
            raise reading
        return STATE | reading

    monkeypatch.setattr(twin_process, "_TELL_S", 0)
    monkeypatch.setattr(twin_process, "time", SimpleNamespace(monotonic=lambda: -6.0 * len(left)))
    service = SimpleNamespace(state=state, twin=SimpleNamespace(run=SimpleNamespace(stop=stop)))
    twin_process._tell_state(service, SimpleNamespace(tell=messages.append), {})
    return [each["plant"] for each in messages]


def test_a_reading_that_fails_is_logged_once_and_does_not_end_the_telling(monkeypatch, caplog):
    locked = sqlite3.OperationalError("database is locked")
    assert len(told(monkeypatch, locked, locked, {"waiting": False})) == 1
    assert caplog.text.count("database is locked") == 1


def test_a_plant_that_hangs_is_not_shown_as_healthy(monkeypatch):
    plants = told(monkeypatch, *({"waiting": each} for each in (False, True, True, False)))
    assert [[part["ok"] for part in each["health"]] for each in plants] == [[], [], [False], []]
