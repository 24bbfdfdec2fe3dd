from concurrent.futures import Future
from types import SimpleNamespace

from twin.adapters.server.classroom import seat
from twin.adapters.server.classroom.roster import Assignment


def test_a_count_from_before_the_class_page_was_opened_is_not_shown(monkeypatch):
    now, inbox = SimpleNamespace(s=0.0), []
    monkeypatch.setattr(seat, "time", SimpleNamespace(monotonic=lambda: now.s))

    def call(work):
        inbox.append((work, future := Future()))
        return future

    def serve():
        work, future = inbox.pop()
        future.set_result(work())

    attempt, reading = SimpleNamespace(twin=SimpleNamespace(call=call)), seat._Reading(lambda _: now.s, 1.0)
    assert reading.newest(attempt) is None
    serve()
    assert reading.newest(attempt) == 0.0
    now.s = 600.0
    assert reading.newest(attempt) is None
    serve()
    assert reading.newest(attempt) == 600.0


def test_a_seat_that_is_stopped_while_it_compiles_ends_quietly(tmp_path, monkeypatch):
    def stopped(*_):
        raise KeyboardInterrupt

    escaped = []
    monkeypatch.setattr(seat.Seat, "_serve", stopped)
    monkeypatch.setattr(seat.threading, "excepthook", escaped.append)
    own = seat.Seat("Ann", Assignment(folder="a", drill="d", title="D", seed=0), tmp_path, None)
    own.thread.join()
    assert not escaped and own.failure is None
