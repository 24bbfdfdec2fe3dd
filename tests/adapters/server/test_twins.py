"""Live twins as real processes, and what they survive."""

import json
import shutil
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from rig.command import twin_command
from rig.console import Api
from rig.served_folder import Below, kill_child, served_folder, twin_when
from rig.servers import free_port, listening, twin_process, wait_for
from twin.adapters.cli.declared import Start
from twin.adapters.cli.options import PlcPorts
from twin.adapters.folders import RUN_LOCK, locked
from twin.adapters.state_files import keep
from twin.adapters.store import RunRecord

WASHER = "name: wash\nunits: {washer: {controller: manual}}\n"
STARTED = {"by": "Ann", "at": "2026-01-01T00:00:00+00:00"}
OLD_RECORD = Path(__file__).parents[2] / "fixtures" / "v1" / "run.db"


def declared(folder, **options):
    return Start("wash.yaml", **options).declared(folder, PlcPorts())


def raise_and_acknowledge(api):
    """Leaves the lid open until that is an alarm. The acknowledgement is the last thing that is answered."""
    api.act("washer", "open_lid", duration=900)
    alarm = next(each["id"] for each in api.step(600)["alarms"] if "lid" in each["id"] and not each["acknowledged"])
    api.act("washer", "acknowledge", alarm=alarm)
    return alarm


def acknowledgements(api):
    return [(each["time_s"], each["by"]) for each in api.get("events")["events"] if each["do"] == "acknowledge"]


def test_a_killed_server_and_a_killed_twin_lose_nothing_that_was_answered(tmp_path):
    (tmp_path / "wash.yaml").write_text(WASHER)
    port = free_port()
    command = "--start", "wash.yaml", "--speed", "0.01", "--broker-port", 0, "--port", port, "--no-browser"
    with twin_process("serve", tmp_path, *command) as server:
        server.wait_for_output("is served")
        root = Api(port)
        root.post("clock", speed=60, paused=True)
        alarm = raise_and_acknowledge(root)
        kill_child(server.popen.pid, "twin_process")
        assert "signal 9" in twin_when(root, "wash", lambda twin: twin["failure"])["failure"]["message"]
        twin_when(root, "wash", "running")
        state = root.get("state")
        assert (state["paused"], state["speed"]) == (True, 60) and len(acknowledgements(root)) == 1
        assert {each["id"]: each["acknowledged"] for each in state["alarms"]}[alarm]

        code, _, message = twin_command("serve", tmp_path, "--port", 0, "--no-browser")
        assert code == 2 and "Another `twin serve`" in message
        root.step(400)
        raise_and_acknowledge(root)
        server.stop(signal.SIGKILL)
    wait_for(lambda: not listening(port))

    with served_folder(tmp_path, declared(tmp_path, speed="0.01", broker_port=0)) as served:
        twin = twin_when(served.viewer, "wash", "running")
        console = Below(served.operator, "/twins/wash")
        assert len(acknowledgements(console)) == 2 and console.get("state")["run"] == state["run"]
        assert twin["plant"]["time_s"] == state["time_s"] + 1000 and twin["plant"]["speed"] == 60
        assert [each["do"] for each in console.get("events")["events"]].count("resumed") == 2

        console.act("washer", "set_mode", mode="manual")
        assert console.get("events")["events"][-1]["by"] == "Omar" and console.get("plant")["home"] == "../../"
        fault = {"unit": "washer", "do": "sensor_fault", "tag": "probe_temp_c"}
        assert console.send("POST", "/api/actions", fault, {"Twin-Role": "engineer"})[0] == 403
        assert Below(served.trainee, "/twins/wash").send("GET", "/api/state")[0] == 403
        assert served.trainee.send("GET", "/api/state")[0] == 403
        assert served.viewer.get("runs")["runs"][0]["state"] == "live"
        assert "is live" in served.engineer.send("POST", "/api/twins", {"scenario": "wash.yaml"})[1]["error"]
    with RunRecord(tmp_path / "runs" / twin["run"]) as record:
        assert record.meta("status") == "stopped" and record.path.with_name("report.html").is_file()
    assert json.loads((tmp_path / "server/twins/wash.json").read_text())["running"]
    assert twin_command("replay", tmp_path / "runs" / twin["run"])[0] == 0


def test_a_record_of_the_first_release_waits_for_its_lock_and_says_what_was_not_carried_over(tmp_path):
    (tmp_path / "runs/old").mkdir(parents=True)
    shutil.copy(OLD_RECORD, tmp_path / "runs/old")
    with RunRecord(OLD_RECORD) as record:
        end_s = record.end_ms() / 1000
    name = "old"
    keep(tmp_path / "server/twins/old.json", 1, {"run": "runs/old", "title": name, **STARTED})
    with ExitStack() as serving:
        with locked(tmp_path / "runs/old" / RUN_LOCK, ""):
            api = serving.enter_context(served_folder(tmp_path)).engineer
            twin_when(api, name, "blocked")
            status, page, headers = api.send("GET", f"/twins/{name}/", headers={"Accept": "text/html"})
            assert (status, headers["Refresh"]) == (503, "2") and "waits for another process" in page
        twin = twin_when(api, name, "running")
        assert "Version 0.1.0 recorded this" in twin["carried_over"][0] and twin["plant"]["time_s"] >= end_s
        assert api.get("state")["time_s"] >= end_s and not twin["addresses"]["Broker"].endswith(":1883")
        api.post(f"twins/{name}/stop")
    with served_folder(tmp_path) as served:
        (twin,) = served.viewer.get("twins")["twins"]
        assert (twin["state"], twin["by"]) == ("stopped", "Erin")
        assert served.viewer.send("GET", "/api/state")[0] == 404
        served.engineer.post(f"twins/{name}/remove")
        assert served.viewer.get("twins")["twins"] == [] and served.viewer.get("runs")["runs"][0]["resumable"]


def test_a_twin_that_cannot_start_says_why_and_files_that_cannot_be_read_are_left(tmp_path):
    twins = tmp_path / "server/twins"
    twins.mkdir(parents=True)
    lost = {"version": 1, "run": "runs/gone", "title": "gone", **STARTED}
    for name, content in {"lost": json.dumps(lost), "newer": '{"version": 2}', "cut": '{"vers'}.items():
        (twins / f"{name}.json").write_text(content)
    with served_folder(tmp_path) as served:
        api = served.engineer
        assert "run.db does not exist" in twin_when(api, "lost", "failing")["failure"]["message"]
        assert api.send("GET", "/twins/lost/api/state")[0] == 503
        problems = {twin["name"]: twin.get("problem") for twin in api.get("twins")["twins"]}
        assert "Upgrade" in problems["newer"] and "damaged" in problems["cut"]
        assert api.send("POST", "/api/twins", {"scenario": "plant", "name": "newer"})[0] == 400
        api.post("twins/lost/stop")
        twin_when(api, "lost", "stopped")
    assert (twins / "newer.json").read_text() == '{"version": 2}'


def test_start_carries_on_its_run_until_it_asks_for_another_plant(tmp_path, started):
    def serve(text=WASHER, then=lambda _: None, **options):
        (tmp_path / "wash.yaml").write_text(text)
        started.clear()
        with served_folder(tmp_path, declared(tmp_path, **options)) as served:
            then(served.engineer)
        return started[0] if started else None

    first = serve()
    assert serve(f"# A comment.\n{WASHER}").run == first.run
    faster = serve(speed="60", then=lambda api: api.post("twins/wash/stop"))
    assert (faster.run, faster.speed) == (first.run, "60")
    assert serve() is None
    others = [serve(seed=1), serve(controller=["washer=washer-p"]), serve(WASHER + "record_every: 7 s\n")]
    assert len({first.run, *(each.run for each in others)}) == 4


def test_a_name_in_another_case_is_the_same_twin(tmp_path, started):
    with served_folder(tmp_path) as served:
        for name in ("Line-2", "line-2"):
            served.engineer.post("twins", scenario="bath-wash", name=name)
        assert [twin["name"] for twin in served.engineer.get("twins")["twins"]] == ["Line-2"]


def test_the_root_answers_for_no_twin_when_it_could_be_either(tmp_path, started):
    with served_folder(tmp_path) as served:
        for name in ("one", "two"):
            served.engineer.post("twins", scenario="bath-wash", name=name)
        status, answer, _ = served.engineer.send("POST", "/api/actions", {"unit": "bath", "do": "change_bath"})
        assert status == 404 and "2 twins are live" in answer["error"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["nowhere"], "is not a folder"),
        (["--speed", "5"], "--speed is for the twin of --start"),
        (["--start", "plant", "--speed", "fast"], "is not a speed"),
        (["--start", "plant", "--plant-id", "../up"], "cannot be a twin's name"),
        (["--start", "plnat"], "plant"),
        (["--broker", "http://"], "broker"),
        (["--influx", "nowhere:x"], "InfluxDB"),
        (["--host", "0.0.0.0"], "needs a token"),
    ],
)
def test_a_wrong_option_is_refused_at_once(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    code, _, message = twin_command("serve", "--port", 0, "--no-browser", *options)
    assert code == 2 and words in message
    assert not Path("runs").exists()
