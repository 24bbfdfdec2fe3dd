"""Trials from a request: what it may name, and what a trial survives."""

import json
import os
import shutil

import pytest

from rig.docs import ROOT
from rig.served_folder import kill_child, served_folder
from rig.servers import wait_for
from twin.adapters.folders import TRIAL_LOCK, locked
from twin.adapters.server import trials

GATED = """
import pathlib, time
import twin

class Gated(twin.Controller):
    def step(self, observation):
        while not pathlib.Path(__file__).with_name("open").exists():
            time.sleep(0.02)
        return {"hot_duty": 1.0, "cold_duty": 0.0}

class Heir(Gated): ...
class Other: ...
"""
ASKED = {"scenario": "washer-homes", "controllers": ["washer-p", "washer-pi"], "runs": 2, "duration": "5 min"}


@pytest.fixture
def folder(tmp_path):
    served = tmp_path / "served"
    (served / "controllers").mkdir(parents=True)
    (served / "controllers/gated,period=1s.py").write_text(GATED)
    (served / "script.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (served / "mine.yaml").write_text("extends: washer-homes\ndescription: Mine\n")
    (served / "broken.yaml").write_text("units: [")
    (served / "compose.yml").write_text("services: {}\n")
    shutil.copy(ROOT / "config/starter/drill.yaml", served)
    (tmp_path / "outside.yaml").write_text("extends: washer-homes\n")
    (tmp_path / "outside.py").write_text(GATED)
    return served


def test_a_request_can_name_only_what_is_on_the_server(folder):
    outside = folder.parent / "outside"
    with served_folder(folder) as served:
        api = served.engineer
        own = {each["name"]: each["problem"] for each in api.get("scenarios")["scenarios"] if "." in each["name"]}
        assert own.keys() == {"mine.yaml", "broken.yaml"} and "line 1" in own["broken.yaml"]
        offered = api.get("controllers", scenario="mine.yaml")["units"]["washer"]
        assert [name.rpartition(":")[2] for name in offered if ":" in name] == ["Gated", "Heir"]
        assert "washer-pi" in offered and "mill-mpc" not in offered

        scenarios = "../outside.yaml", f"{outside}.yaml", "drill.yaml", "broken.yaml", "--help", {"units": {}}
        controllers = (
            f"{outside}.py:Gated",
            "../outside.py:Gated",
            "os:system",
            "washer-pi,gain=9",
            "script.py:X",
            "plc",
        )
        wrong = [{"scenario": each} for each in scenarios] + [
            {"controllers": ["washer-p", each]} for each in controllers
        ]
        wrong += [{"unit": "mill"}, {"runs": 10**6}, {"out": "/tmp"}, {"stress": "all"}, {"controllers": ["washer-p"]}]
        for change in wrong:
            assert api.send("POST", "/api/trials", ASKED | change)[0] == 400, change
        for change in [{"scenario": each} for each in scenarios] + [{"name": "../x"}, {"speed": "fast"}, {"seed": -1}]:
            assert api.send("POST", "/api/twins", {"scenario": "mine.yaml"} | change)[0] == 400, change
        assert served.operator.send("POST", "/api/trials", ASKED)[0] == 403
    assert not any(path.exists() for path in (folder.parent / "ran", folder / "trials", folder / "runs"))


def test_a_trial_is_bounded_cancelled_resumed_and_carried_on_after_a_stop_and_a_kill(folder, monkeypatch):
    monkeypatch.setattr(trials, "MOST_TRIALS", 1)
    gated = "controllers/gated,period=1s.py:Gated"
    with served_folder(folder) as served:
        api = served.engineer
        name = api.post("trials", **ASKED | {"controllers": ["washer-p", gated]})["name"]
        assert "limit" in api.send("POST", "/api/trials", ASKED)[1]["error"]
        api.post(f"trials/{name}/cancel")
        assert api.get(f"trials/{name}")["state"] == "cancelled"
    with served_folder(folder) as served:
        assert served.viewer.get("trials")["trials"][0]["state"] == "cancelled"
        served.engineer.post(f"trials/{name}/resume")
    with served_folder(folder) as served:
        api = served.viewer
        assert api.get(f"trials/{name}")["state"] == "running"
        kill_child(os.getpid(), "trial_process")
        assert 0 < wait_for(lambda: api.get(f"trials/{name}")["progress"]) < 1
        (folder / "controllers/open").touch()
        wait_for(lambda: api.get(f"trials/{name}")["state"] != "running")
        trial = api.get(f"trials/{name}")
        assert (trial["state"], trial["by"], trial["controllers"]) == ("finished", "Erin", ["washer-p", gated]), trial
        summary = api.send("GET", f"/trials/{name}/trial.json")[1]
        assert summary["failures"] == 0 and trial["outcomes"][0]["outcome"] == summary["outcomes"][0]["outcome"]
        assert trial["findings"][0]["text"].startswith(f"{gated} is")
        assert "washer-p" in api.send("GET", f"/trials/{name}/report.html")[1]
        for file in ("logbook.jsonl", "../../mine.yaml", "conditions/../report.html"):
            assert api.send("GET", f"/trials/{name}/{file}")[0] == 404


def test_trials_of_the_command_line_are_listed_as_they_stand(tmp_path):
    home = tmp_path / "trials"
    shutil.copytree(ROOT / "tests/fixtures/v1/trial", home / "old")
    files = {
        "cut/logbook.jsonl": "",
        "theirs/logbook.jsonl": "",
        "junk/trial.json": "[",
        "newer/trial.json": json.dumps({"version": 9}),
    }
    for name, text in files.items():
        (home / name).parent.mkdir()
        (home / name).write_text(text)
    with served_folder(tmp_path) as served, locked(home / "theirs" / TRIAL_LOCK, ""):
        states = {each["name"]: each["state"] for each in served.viewer.get("trials")["trials"]}
        assert states == {"old": "finished", "cut": "interrupted", "theirs": "elsewhere"} | dict.fromkeys(
            ("junk", "newer"), "unreadable"
        )
        assert served.viewer.get("trials/old")["findings"][0]["text"].startswith("washer-pi is")
        assert served.engineer.send("POST", "/api/trials/theirs/cancel")[0] == 400
