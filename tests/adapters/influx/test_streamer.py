import signal
import threading

import psutil

from rig.command import twin_command
from rig.influx import InfluxTwo, row_count
from rig.live import live_twin
from rig.servers import PATIENCE_S, free_port, twin_process, wait_for
from rig.vat import vat_file, vat_scenario
from twin.adapters.influx import InfluxTarget
from twin.adapters.store import RunRecord


def follower():
    commands = {each: each.as_dict(["cmdline"])["cmdline"] or () for each in psutil.Process().children()}
    (process,) = [each for each, words in commands.items() if "twin.adapters.influx.follower" in words]
    return process


def test_an_outage_in_mid_run_loses_nothing_even_under_a_cap(influxd, tmp_path):
    with live_twin(vat_scenario(record_every=1), tmp_path, paused=True, influx=influxd.url, cap_bytes=1) as twin:
        twin.step(100)
        wait_for(lambda: influxd.count("vat") == 101, "the rows while the run goes on")
        influxd.stop()
        twin.step(300)
        wait_for(lambda: "Cannot reach InfluxDB" in twin.run.streamer.health().message, "word of the outage")
        assert not twin.run.streamer.health().ok
        twin.step(300)
        influxd.start()
        wait_for(lambda: twin.run.streamer.health().ok, "the recovery")
        wait_for(lambda: row_count(tmp_path) < 100, "the cap to drop what was sent")
        twin.step(300)
    assert [row["time_s"] for row in influxd.rows("SELECT time_s FROM vat")] == list(range(1001))


def test_a_server_that_hangs_does_not_hold_the_plant_and_a_killed_streamer_comes_back(tmp_path):
    asked, released = threading.Event(), threading.Event()

    def hang(lines):
        asked.set()
        released.wait(PATIENCE_S)

    with InfluxTwo(hang) as server, live_twin(vat_scenario(), tmp_path, paused=True, influx=server.url) as twin:
        twin.step(10)
        assert asked.wait(PATIENCE_S)
        twin.step(3000)
        assert not server.lines
        follower().kill()
        released.set()
    assert server.count("vat") == row_count(tmp_path) == 603


def test_a_backtrack_is_a_marked_branch_whose_alarms_stand_as_they_did_then(influxd, tmp_path):
    def high_alarm():
        return influxd.rows("SELECT last(state) FROM alarms WHERE alarm = 'vat.level.high'")[0]["last"]

    with live_twin(vat_scenario("manual"), tmp_path, paused=True, influx=influxd.url) as twin:
        twin.step(50)
        twin.act("vat", "pour", {"amount": 500})
        twin.step(50)
        wait_for(lambda: influxd.count("vat") == 21, "the first branch")
        assert high_alarm() == "unacknowledged"
        twin.call(lambda: twin.live.backtrack(time_ms=20_000))
        twin.step(30)
    assert high_alarm() == "normal"
    branches = influxd.rows("SELECT count(time_s) FROM vat GROUP BY branch")
    assert {row["branch"]: row["count"] for row in branches} == {"0": 21, "1": 6}
    marks = influxd.rows("SELECT time_s, \"do\" FROM events WHERE kind = 'run'")
    assert [(row["do"], row["time_s"]) for row in marks] == [("start", 0), ("branch", 20)]


def test_after_kill_9_export_sends_the_rest(influxd, tmp_path):
    run, quiet = tmp_path / "run", ("--no-browser", "--port", 0, "--broker-port", 0)
    scenario = vat_file(tmp_path, controller="manual")
    with twin_process("up", scenario, "--speed", 500, "--out", run, "--influx", influxd.url, *quiet) as twin:
        twin.wait_for_output("is up")
        name = InfluxTarget.parse(influxd.url, "twin").cursor_name
        with RunRecord(run) as record:
            wait_for(lambda: record.cursor(name), "the cursor")
            influxd.stop()
            before = record.stamps()[2]
            wait_for(lambda: record.stamps()[2] > before + 50, "rows that InfluxDB lacks")
        children = psutil.Process(twin.popen.pid).children()
        twin.stop(signal.SIGKILL)
    wait_for(lambda: not any(each.is_running() and each.status() != "zombie" for each in children), "no stray process")
    influxd.start()
    assert 0 < influxd.count("vat") < row_count(run)
    assert twin_command("export", run, "--influx", influxd.url, "--rest")[0] == 0
    assert influxd.count("vat") == row_count(run)


def test_a_run_ends_well_without_its_influxdb_and_says_how_to_send_it(tmp_path):
    url = f"http://127.0.0.1:{free_port()}"
    code, _, messages = twin_command(
        "run", vat_file(tmp_path), "--no-report", "--out", tmp_path / "run", "--influx", url
    )
    assert code == 0 and messages.count("Cannot reach InfluxDB") == 1
    assert f"twin export {tmp_path / 'run'} --influx {url} --influx-bucket twin --rest" in messages
