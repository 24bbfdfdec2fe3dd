from rig.live import live_twin
from rig.servers import wait_for
from rig.vat import vat_scenario
from twin.adapters.runs.shift_watch import ShiftWatch


def test_a_report_that_fails_without_a_message_shows_in_the_health(tmp_path, monkeypatch):
    def fail(*_):
        raise AssertionError

    monkeypatch.setattr(ShiftWatch, "_write", fail)
    with live_twin(vat_scenario("manual"), tmp_path, paused=True) as running:
        shifts = ShiftWatch(running.run)
        running.call(shifts.watch)
        ok, message = wait_for(shifts.health)["Shift reports"]
        shifts.close()
    assert ok is False and "AssertionError" in message
