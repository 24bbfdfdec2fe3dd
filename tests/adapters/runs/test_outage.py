"""What really happened stays, and an outage shows."""

import csv
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import paho.mqtt.publish as mqtt
import pytest

import twin
from rig.console import Api, served
from rig.influx import InfluxTwo
from rig.live import live_twin, resumed_twin
from rig.servers import Mosquitto, free_port, twin_process, wait_for
from rig.vat import vat_file, vat_scenario
from twin.adapters.console.state import read_state
from twin.adapters.runs import timekeeper
from twin.adapters.runs.export import export_csv
from twin.adapters.store import RunRecord
from twin.feed import Sample

FED = {"controller": "manual", "estimator": False, "record_every": 1}


def feeds(source="real", stale_after=30):
    return [{"type": "mqtt", "source": source, "tags": {"vat.level": {"topic": "level", "stale_after": stale_after}}}]


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def sleep_machine(monkeypatch):
    """Moves the wall clock on and leaves the monotonic one, as a suspended machine does."""
    real, slept = time.time_ns, []
    monkeypatch.setattr(time, "time_ns", lambda: real() + round(sum(slept) * 1e9))
    return slept.append


def deliver(running, value):
    running.call(lambda: running.run.plant.extensions["feeds"].deliver([Sample("vat.level", value, "good", 30.0)]))


def level(running):
    return running.call(lambda: running.run.plant.extensions["feeds"].overview()[0])


def now_ms(running):
    return running.call(lambda: running.run.plant.time_ms)


def wall_error_s(running):
    def error():
        running.run.commit()
        with RunRecord(running.run.record_path) as record:
            return float(record.wall_clock().wall_s((running.run.plant.time_ms + 1) / 1000)) - time.time_ns() / 1e9

    return running.call(error)


def test_after_kill_9_the_twin_is_back_on_its_own_servers_and_the_outage_shows(tmp_path, mosquitto):
    folder, port = tmp_path / "run", free_port()
    scenario, serving = vat_file(tmp_path, feeds=feeds(stale_after=2), **FED), ("--no-browser", "--port", port)
    api = Api(port)

    def published():
        mqtt.single("level", "42.5", hostname="127.0.0.1", port=mosquitto.port)
        return api.get("state")["feeds"][0]["source"] == "real"

    with InfluxTwo() as influx:
        servers = ("--broker", mosquitto.url, "--influx", influx.url)
        with twin_process("up", scenario, *serving, *servers, "--out", folder) as up:
            up.wait_for_output("Record")
            wait_for(published, "a real value")
            api.post("clock")
        killed = time.time()
        wait_for(lambda: time.time() > killed + 3, "the sample to grow old")
        with twin_process("up", "--resume", folder, *serving) as up:
            up.wait_for_output("Record")
            state = api.get("state")
            assert state["feeds"][0]["quality"] == "stale" and state["feeds"][0]["age_s"] > 3
            wait_for(published, "a real value again")
            assert any(each["text"].startswith("Outage") for each in api.get("events")["events"])
            assert None in api.get("history", names="vat.level")["series"]["vat.level"]
            assert up.stop() == 0
    assert any("do=outage" in line for line in influx.lines)
    assert "<b>Outage.</b>" in (folder / "report.html").read_text()
    with RunRecord(folder) as record:
        assert influx.count("vat") == record.stamps()[2]
        assert record.wall_clock().outages[0][1] - record.wall_clock().outages[0][0] > 3


@pytest.mark.parametrize("how", ["stopped", "suspended"])
def test_plant_time_keeps_step_with_the_real_plant_and_the_gap_has_no_rows(tmp_path, mosquitto, sleep_machine, how):
    def check(running):
        assert 600 <= running.wait_for_event("outage").details["duration"] < 700
        assert level(running)["quality"] == "stale" and level(running)["age_s"] >= 599
        assert abs(wall_error_s(running)) < 5

    folder = tmp_path / "run"
    with live_twin(vat_scenario(feeds=feeds(), **FED), folder, broker=mosquitto.url) as running:
        deliver(running, 42.5)
        if how == "suspended":
            running.call(lambda: sleep_machine(600))
            check(running)
    if how == "stopped":
        sleep_machine(600)
        with resumed_twin(folder) as running:
            check(running)
    with RunRecord(folder) as record:
        ((start, end),), clock = record.wall_clock().outages, record.wall_clock()
        (lost,) = [each for each in record.events() if each.event.raises_alarm]
        assert (
            lost.stamp / 1e9 == pytest.approx(clock.wall_s(lost.event.time_s), abs=1)
            and start < lost.event.time_s < end
        )
        times, series = record.envelope(["vat.level"], buckets=1)
        assert times[np.isnan(series["vat.level"])].tolist() == [start + 0.001]
        rows = list(csv.DictReader(export_csv(record).read_text().splitlines()))
    assert not [row for row in rows if start < float(row["time_s"]) < end]
    assert [float(row["outage_s"]) for row in rows if float(row["outage_s"])] == [pytest.approx(end - start)]


@pytest.mark.parametrize("source", ["real", "simulated"])
def test_old_samples_are_stale_also_if_plant_time_skips_the_outage(
    tmp_path, mosquitto, sleep_machine, monkeypatch, source
):
    with live_twin(vat_scenario(feeds=feeds(source), **FED), tmp_path / "run", 1, broker=mosquitto.url) as running:
        deliver(running, 42.5)
    sleep_machine(86_400)
    monkeypatch.setattr(timekeeper, "CATCH_UP_S", 0)
    with resumed_twin(tmp_path / "run", 1) as running:
        assert level(running)["quality"] == "stale" and now_ms(running) < 600_000
        assert abs(wall_error_s(running)) < 5


def test_times_of_day_hold_across_pauses_speeds_and_a_backtrack(tmp_path, sleep_machine):
    began = time.time()
    with live_twin(vat_scenario("manual"), tmp_path, paused=True) as running:
        running.step(100)
        running.call(lambda: sleep_machine(1000))
        running.step(100)
        running.call(lambda: running.live.backtrack(time_ms=150_000))
        running.call(lambda: sleep_machine(2000))
        running.call(lambda: (running.live.set_speed(1000), running.live.set_paused(False)))
        wait_for(lambda: now_ms(running) > 400_000, "the plant")
        running.call(lambda: sleep_machine(4000))
        end_ms = now_ms(running) + 2_000_000
        wait_for(lambda: now_ms(running) > end_ms, "the plant")
    with RunRecord(tmp_path) as record:
        clock, rows = record.wall_clock(), [each for each in record.since(0, 10**6) if hasattr(each, "row")]
    assert clock.wall_s([100, 101, 150, 151, end_ms / 1000]) - began == pytest.approx(
        [0, 1000, 1000, 3000, 7000], abs=60
    )
    errors = [abs(clock.wall_s(each.row[0]) - each.stamp / 1e9) for each in rows if each.branch == 1]
    assert np.median(errors) < 1.5 and not clock.outages
    assert (clock.time_s(began - 1), clock.time_s(began + 500), clock.time_s(began + 2000)) == (None, 100, 150)
    assert clock.time_s(began + 1e6) == rows[-1].row[0]


def test_no_way_back_hides_real_data_its_alarms_or_their_acknowledgement(tmp_path, mosquitto):
    def refused(**where):
        with pytest.raises(twin.InputError, match="would hide what really happened"):
            running.call(lambda: running.live.backtrack(**where))

    scenario = vat_scenario(feeds=feeds("simulated"), **FED)
    with live_twin(scenario, tmp_path / "run", paused=True, broker=mosquitto.url) as running:
        running.step(20)
        abandoned = running.call(lambda: running.run.save("abandoned"))
        running.call(lambda: running.live.backtrack(time_ms=10_000))
        before = running.call(lambda: running.run.save("before"))
        running.act("vat", "switch_source", {"source": "real"})
        deliver(running, 90.0)
        running.call(lambda: running.run.plant.run_until(running.run.plant.time_ms + 15_000))
        running.act("vat", "switch_source", {"source": "simulated"})
        running.step(10)
        unseen_ms = now_ms(running)
        running.step(10)
        running.act("vat", "acknowledge", {"alarm": "vat.level.high"})
        seen_ms = now_ms(running)
        running.step(10)
        for where in ({"time_ms": 0}, {"time_ms": unseen_ms}, {"snapshot": before}, {"snapshot": abandoned}):
            refused(**where)
        running.call(lambda: running.live.backtrack(time_ms=seen_ms))
    with resumed_twin(tmp_path / "run", paused=True) as running:
        refused(time_ms=unseen_ms)
    with RunRecord(tmp_path / "run") as record:
        verbs = [each.event.do for each in record.events() if each.event.details.get("alarm") == "vat.level.high"]
    assert verbs == ["alarm", "alarm_return", "acknowledge"]


def test_a_resume_takes_other_addresses_if_told_and_the_record_has_no_secret(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setenv("TWIN_MQTT_PASSWORD", "broker-secret")
    monkeypatch.setenv("TWIN_INFLUX_TOKEN", "influx-secret")
    folder, url = tmp_path / "run", mosquitto.url.replace("//", "//ann@")
    with InfluxTwo() as influx:
        with live_twin(vat_scenario("manual"), folder, paused=True, broker=url, influx=influx.url, influx_bucket="a"):
            pass
        with resumed_twin(folder, paused=True) as running:
            assert (str(running.run.bus.address), running.run.streamer.target.bucket) == (url, "a")
    assert b"-secret" not in (folder / "run.db").read_bytes()
    with resumed_twin(folder, paused=True, broker="embedded", influx="none") as running:
        assert running.run.bus.address.port != mosquitto.port and running.run.streamer is None


def test_a_cap_says_what_it_has_dropped(tmp_path):
    with served(vat_scenario("manual", record_every=1), tmp_path, cap_bytes=1) as running:
        running.api.step(500)
        wait_for(lambda: "--cap" in str(running.api.get("state")["health"]), "word of the cap")
    with RunRecord(tmp_path) as record:
        assert record.dropped_until_s() == next(record.rows())[0, 0] > 0


def test_a_backtrack_does_not_make_an_old_sample_fresh_again(tmp_path, mosquitto):
    with live_twin(
        vat_scenario(feeds=feeds("simulated"), **FED), tmp_path, paused=True, broker=mosquitto.url
    ) as running:
        deliver(running, 42)
        running.step(100)
        running.call(lambda: running.live.backtrack(time_ms=5000))
        running.act("vat", "switch_source", {"source": "real"})
        (line,) = running.call(lambda: running.run.plant.extensions["feeds"].overview())
    assert (line["source"], line["quality"]) == ("simulated", "stale")


def test_a_backtrack_finds_the_controller_as_it_was_then(tmp_path, mosquitto):
    def silent():
        return running.api.get("state")["units"]["vat"]["silent"]

    with served(vat_scenario("remote"), tmp_path / "run", broker=mosquitto.url, deadline_s=0.05) as running:
        running.api.step(30)
        saved = running.call(lambda: running.run.save("silent"))
        assert silent()
        for where in ({"snapshot": saved}, {"time_s": 22}):
            running.api.post("backtrack", **where)
            assert running.call(lambda: running.run.plant.loops["vat"].handed_over) and silent()
        running.api.act("vat", "swap_controller", name="manual")
        assert not silent()
        running.api.post("backtrack", time_s=3)
        assert not silent()


def test_a_daily_event_comes_at_its_real_time_though_the_clock_has_jumped(tmp_path, mosquitto):
    now = datetime.now(UTC)
    event = {"daily": f"{now + timedelta(hours=1):%H:%M}", "unit": "vat", "do": "set", "inputs": {"valve": 0.1}}
    scenario = vat_scenario(feeds=feeds(), site={"start": "2026-06-15 00:00"}, events=[event], **FED)
    with live_twin(scenario, tmp_path / "run", broker=mosquitto.url) as running:
        wait_for(lambda: now_ms(running) > 0, "the plant to run")
        due = running.call(lambda: running.run.site_clock().at(running.run.plant.sources[0].due_ms / 1000))
    assert abs(due - (now + timedelta(hours=1)).replace(second=0, microsecond=0)) < timedelta(seconds=3)


def test_a_lost_feed_is_a_fault_in_the_health_also_once_it_is_acknowledged(tmp_path, mosquitto):
    def health():
        return {part["name"]: part["ok"] for part in running.call(lambda: read_state(running.live))["health"]}

    with live_twin(vat_scenario(feeds=feeds(), **FED), tmp_path / "run", broker=mosquitto.url) as running:
        deliver(running, 42.0)
        assert health()["Feeds"] is True
        running.call(lambda: running.run.plant.extensions["feeds"].deliver([Sample("vat.level", 42.0, "bad", 30.0)]))
        wait_for(lambda: health()["Feeds"] is False, "the fault")
        running.act("vat", "acknowledge", {"alarm": "vat.level.feed"})
        assert health()["Feeds"] is False
