from twin.adapters.people import throttle
from twin.adapters.people.throttle import Throttle


def test_the_wait_doubles_up_to_five_minutes_and_is_forgotten():
    now = [0.0]
    brake, waits = Throttle(lambda: now[0]), []
    for _ in range(16):
        waits.append(brake.attempt("here", "Ana"))
        now[0] += waits[-1]
        assert not waits[-1] or brake.attempt("here", "ANA") == 0
    assert waits == [0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    assert (brake.attempt("there", "Ana"), brake.attempt("here", "Ben")) == (0, 0)
    now[0] += 3600
    assert [brake.attempt("here", "Ana") for _ in range(6)] == [0, 0, 0, 0, 0, 1]


def test_signing_in_with_ones_own_name_buys_no_guesses_at_others():
    brake, waits = Throttle(lambda: 0.0), []
    for count in range(31):
        if not brake.attempt("here", "own"):
            brake.succeeded("here", "own")
        waits.append(brake.attempt("here", f"name {count}"))
    assert waits == [0] * 30 + [1]


def test_its_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(throttle, "_MOST_COUNTS", 50)
    brake = Throttle()
    for count in range(200):
        brake.attempt(str(count), "x" * 1000)
    assert len(repr(brake._failures)) < 50 * 120
