"""Earlier runs: the list, the console, the report, and two over each other."""

import csv
import re
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

import twin
from rig.docs import ROOT
from rig.live import live_twin
from rig.served_folder import Below, batch_run, served_folder
from rig.servers import wait_for
from twin.adapters.server import open_runs, runs, twin_process
from twin.adapters.server.assembly import assembled
from twin.adapters.store import RunRecord

OLD = ROOT / "tests/fixtures/v1"
WASHER = {"name": "wash", "units": {"washer": {"controller": "washer-p"}}}


def changed(record, statement):
    with closing(sqlite3.connect(record)) as database, database:
        database.execute(statement)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    home = folder / "runs"
    batch_run(home / "short", WASHER, duration="8 min")
    batch_run(home / "long", WASHER, 1, duration="16 min", controllers={"washer": "washer-pi"})
    batch_run(folder / "a bath, #1?", "bath-wash", duration="7 min")
    for name in ("old", "crashed", "newer", "gutted", "attempt"):
        (home / name).mkdir()
        shutil.copy(OLD / "run.db", home / name)
    changed(home / "crashed/run.db", """UPDATE meta SET value = '"running"' WHERE key = 'status'""")
    (home / "crashed/run.lock").touch()
    changed(home / "newer/run.db", "PRAGMA user_version = 99")
    changed(home / "gutted/run.db", "DELETE FROM meta")
    changed(home / "attempt/run.db", """INSERT INTO meta VALUES ('drill', '"cold-slug"')""")
    (home / "junk").mkdir()
    (home / "junk/run.db").write_text("Not a database.")
    batch_run(folder.parent / f"{folder.name}-outside", "bath-wash", duration=10)
    with served_folder(folder) as served:
        yield served


def listed(api, **query):
    return {run["name"]: run for run in api.get("runs", **query)["runs"]}


def test_every_run_is_listed_with_its_state_or_the_reason(served):
    found = listed(served.viewer)
    states = {name: found[name]["state"] for name in ("short", "a bath, #1?", "old", "crashed", "attempt")}
    assert list(states.values()) == ["finished", "finished", "stopped", "interrupted", "private"]
    for name, words in {"newer": "Upgrade", "gutted": "damaged", "junk": "cannot be opened"}.items():
        assert found[name]["state"] == "unreadable" and words in found[name]["problem"]
        assert words in served.viewer.send("GET", f"/runs/{name}/api/state")[1]["error"]
    assert (found["long"]["duration_s"], found["long"]["seed"], found["old"]["version"]) == (960, 1, "0.1.0")
    assert list(listed(served.viewer, search="BATH")) == ["a bath, #1?"]
    assert list(listed(served.viewer, offset=2, limit=3)) == list(found)[2:5]


def test_only_the_records_on_the_page_are_opened_and_only_once(tmp_path, monkeypatch):
    for number in range(300):
        (tmp_path / f"runs/{number}").mkdir(parents=True)
        (tmp_path / f"runs/{number}/run.db").symlink_to(OLD / "run.db")
    paths = []
    monkeypatch.setattr(runs, "RunRecord", lambda path: paths.append(path) or RunRecord(path))
    with served_folder(tmp_path) as served:
        assert [served.viewer.get("runs")["total"] for _ in range(3)] == [300] * 3
    assert len(paths) == 25


def test_a_run_that_another_process_writes_cannot_be_resumed(served):
    with live_twin(WASHER, served.folder / "runs/theirs", paused=True):
        assert listed(served.viewer)["theirs"]["state"] == "elsewhere"
        status, answer, _ = served.engineer.send("POST", "/api/runs/theirs/resume")
        assert status == 400 and "is writing it" in answer["error"]
    assert listed(served.viewer)["theirs"]["resumable"]
    for name, words in {"short": "batch run", "attempt": "drill"}.items():
        assert words in served.engineer.send("POST", f"/api/runs/{name}/resume")[1]["error"]


def test_each_person_has_their_own_clock_in_a_run_and_changes_nothing(served):
    before = (served.folder / "runs/old/run.db").read_bytes()
    viewer, engineer = Below(served.viewer, "/runs/old"), Below(served.engineer, "/runs/old")
    row = list(csv.DictReader((OLD / "series.csv").read_text().splitlines()))[5]
    viewer.post("seek", time_s=float(row["time_s"]))
    assert viewer.get("state")["values"]["washer.probe_temp_c"] == float(row["washer.probe_temp_c"])
    assert engineer.get("state")["time_s"] == 240 and engineer.get("plant")["home"] == "../../"
    assert viewer.send("POST", "/api/take-over")[0] == 403
    assert engineer.send("POST", "/api/actions", {"unit": "washer", "do": "open_lid"})[0] == 400
    assert (served.folder / "runs/old/run.db").read_bytes() == before


def test_a_drills_record_and_what_is_outside_the_folder_stay_shut(served):
    outside = f"{served.folder.name}-outside"
    for path in ("/runs/attempt/api/state", "/runs/attempt/report.html", "/api/comparison?a=old&b=attempt"):
        assert served.operator.send("GET", path)[0] == 403
    status, page, _ = served.trainee.send("GET", "/runs/old/", headers={"Accept": "text/html"})
    assert status == 403 and "Not for your role" in page and 'href="./../../"' in page
    assert Below(served.engineer, "/runs/attempt").get("state")["time_s"] == 240
    for name in (f"..%2F{outside}", f"..%2F..%2F{outside}", "..", "%00", "x" * 300, str(served.folder / "runs/old")):
        assert served.engineer.send("GET", f"/api/comparison?a=old&b={name}")[0] == 404
        assert served.engineer.send("GET", f"/runs/{name.strip('/')}/api/state")[0] == 404


def test_open_runs_are_bounded_and_idle_ones_close(served, tmp_path, monkeypatch):
    monkeypatch.setattr(open_runs, "MOST_OPEN", 1)
    monkeypatch.setattr(open_runs, "_LOOK_S", 0.01)
    shutil.copytree(served.folder / "runs/short", tmp_path / "short")
    with served_folder(tmp_path) as own:
        Below(own.viewer, "/runs/short").post("seek", time_s=60)
        status, answer, _ = own.operator.send("GET", "/runs/short/api/state")
        assert status == 503 and "limit" in answer["error"]
        monkeypatch.setattr(open_runs, "IDLE_S", 0.5)
        wait_for(lambda: own.operator.send("GET", "/runs/short/api/state")[0] == 200)


def test_a_take_over_and_a_resume_become_live_twins(served, tmp_path, started):
    for name in ("short", "crashed"):
        shutil.copytree(served.folder / "runs" / name, tmp_path / name)
    with served_folder(tmp_path) as own:
        replay = Below(own.engineer, "/runs/short")
        replay.post("seek", time_s=100)
        assert replay.post("take-over")["twin"] == "wash-takeover"
        assert own.engineer.post("runs/crashed/resume")["name"] == "first-format"
    with RunRecord(tmp_path / started[0].run) as record:
        assert (record.end_ms(), record.info.live, record.meta("pace")["paused"]) == (100_000, True, True)
    assert (started[1].run, started[1].by) == ("crashed", "Erin")

    orders = {
        "scenario": None,
        "speed": None,
        "options": {"broker": "mqtt://plant", "influx": "http://plant", "ports": []},
    }
    what_if, real = (twin_process._twin(tmp_path / each.run, orders, threading.Event()) for each in started)
    assert (what_if.run.options.broker, what_if.run.options.influx, what_if.paused) == ("embedded", None, True)
    assert (real.run.options.broker, real.run.options.influx) == ("mqtt://plant", "http://plant")


def test_a_run_without_a_report_gets_one_unless_it_never_ended(served):
    status, page, headers = served.viewer.send("GET", "/runs/a%20bath%2C%20%231%3F/report.html")
    assert status == 200 and "bath-wash" in page and "default-src 'none'" in headers["Content-Security-Policy"]
    assert served.viewer.send("GET", "/runs/crashed/report.html")[0] == 404


def test_runs_of_different_lengths_are_compared_as_far_as_both_have_run(served):
    found = served.viewer.get("comparison", a="short", b="long")
    assert found["kpis_at_s"] == [480, 480] and "washer.controller.name: washer-p in A, washer-pi in B" in str(found)
    assert all(words in str(found["cautions"]) for words in ("A lasts 0:08:00 and B 0:16:00", "seeds are 0 and 1"))
    first = twin.simulate(WASHER, duration=480)
    second = twin.simulate(WASHER, seed=1, duration=480, controllers={"washer": "washer-pi"})
    compared = [kpi for kpi in found["kpis"] if kpi["difference"] is not None]
    assert len(compared) > 3
    for kpi in compared:
        expected = first.kpis[kpi["name"]], second.kpis[kpi["name"]]
        assert [*kpi["values"], kpi["difference"]] == pytest.approx([*expected, expected[1] - expected[0]])
    drawn = served.viewer.get("comparison/history", a="short", b="long", names="washer.probe_temp_c")["runs"]
    assert [run["time_s"][-1] for run in drawn] == [480, 960]
    assert drawn[0]["series"]["washer.probe_temp_c"][-1] == first.series["washer.probe_temp_c"][-1]


def test_what_is_unlike_is_not_laid_over_each_other(served):
    found = served.viewer.get("comparison", a="short", b="a bath, #1?")
    assert "no tag in common" in str(found["cautions"]) and {kpi["difference"] for kpi in found["kpis"]} == {None}
    assert "0.1.0" in str(served.viewer.get("comparison", a="old", b="short")["cautions"])

    shutil.copytree(served.folder / "runs/short", served.folder / "runs/kelvin")
    tag = "'$.washer.tags.probe_temp_c.unit'"
    changed(
        served.folder / "runs/kelvin/run.db", f"UPDATE meta SET value = json_set(value, {tag}, 'K') WHERE key = 'units'"
    )
    drawn = served.viewer.get("comparison/history", a="short", b="kelvin", names="washer.probe_temp_c,washer.aim_c")
    assert [list(run["series"]) for run in drawn["runs"]] == [["washer.probe_temp_c", "washer.aim_c"], ["washer.aim_c"]]


def test_the_manual_has_every_route_of_twins_runs_and_trials(tmp_path):
    section = (ROOT / "docs/http-api.md").read_text("utf-8").split("## The routes of `twin serve`")[1].split("\n## ")[0]
    paths = assembled(tmp_path).app.openapi()["paths"]
    own = [path for path in paths if not re.match(r"/$|/join|/api/(class|training)", path)]
    spelled = {
        (verb.upper(), path.replace("{name}", "NAME").replace("{file}", "FILE")) for path in own for verb in paths[path]
    }
    assert set(re.findall(r"^\| `(GET|POST) (\S+)`", section, re.M)) == spelled
