import csv
import io
import json
import shutil
import threading
from pathlib import Path

import pytest

from rig.classroom import class_in
from rig.command import twin_command
from rig.drills import drill_data, drill_file
from rig.servers import wait_for
from rig.vat_controllers import FAULTY, HANGING
from twin.adapters.server.classroom import seat, turns

V1 = Path(__file__).parents[3] / "fixtures" / "v1"


@pytest.fixture
def instructor(tmp_path):
    drill_file(tmp_path)
    with class_in(tmp_path) as instructor:
        yield instructor


def refusal(instructor, verb, **body):
    status, answer, _ = instructor.send("POST", f"/api/class/{verb}", body)
    assert status in (400, 404), answer
    return answer["error"]


def seat_threads():
    return [thread.name for thread in threading.enumerate() if thread.name.startswith("seat ")]


def test_a_drill_goes_to_some_or_all_with_one_seed_or_one_each(instructor):
    assert "Nobody has joined" in refusal(instructor, "assign", drill="vat-drill.yaml")
    for name in ("Ana", "Ben", "Cy"):
        instructor.admit(name)

    def seeds(*seats, **options):
        instructor.order("assign", *seats, drill="vat-drill.yaml", **options)
        return [line.get("seed") for line in instructor.lines().values()]

    assert seeds("ana", "cy", seed=0) == [0, None, 0]
    assert len(set(seeds())) == 3 and len(set(seeds(same_seed=True))) == 1
    instructor.wait_until("briefing")
    instructor.order("start", "ben")
    assert "Still in a drill: Ben" in refusal(instructor, "assign", drill="vat-drill.yaml")
    assert seeds(seed=7, replace=True) == [7, 7, 7]
    assert "neither shipped nor in the folder" in refusal(instructor, "assign", drill=str(V1 / "drill.yaml"))
    assert "Nobody has the seat" in refusal(instructor, "freeze", seats=["ana", "zoe"])
    instructor.order("dismiss")
    wait_for(lambda: not seat_threads(), "the seats' release")
    assert instructor.get("class/attempts")["attempts"] == []


def test_freezing_holds_those_at_work_and_those_who_have_yet_to_start(instructor):
    ana, ben, _ = map(instructor.admit, ("Ana", "Ben", "Cy"))
    instructor.order("assign", "ana", "ben", drill="vat-drill.yaml")
    instructor.wait_until("briefing", "ana", "ben")
    ana.console.post("drill/start")
    assert instructor.order("freeze") == {"refused": {"cy": "No drill is assigned."}}
    instructor.order("unfreeze", "ben")
    assert ben.console.get("state")["paused"] and ben.place["state"] == "briefing"
    instructor.order("freeze", "ben")
    for trainee in (ana, ben):
        trainee.console.post("drill/start")
        assert trainee.place["state"] == "frozen"
    instructor.order("unfreeze", "ben")
    assert [line["state"] for line in instructor.lines().values()] == ["frozen", "running", "waiting"]
    assert [line["connected"] for line in instructor.lines().values()] == [True, True, False]
    for name, change in (("ana", "paused"), ("ben", "running")):
        (logged,) = instructor.console(name).get("events", all=True)["events"]
        assert (logged["details"], logged["by"]) == ({"change": change}, "engineer")
    instructor.console("ana").post("clock", paused=False)
    assert ana.console.get("state")["drill"]["waits_for"] is None


def test_a_class_from_the_upset_to_the_table_of_passes(instructor, tmp_path, monkeypatch):
    ana, ben = instructor.admit("=Ana()"), instructor.admit("Ben")
    instructor.admit("Cy")
    instructor.begin("vat-drill.yaml", "ana", "ben", seed=3)
    ana.console.act("vat", "set", inputs={"valve": 0})
    ana.console.post("drill/hint")
    upset = {"unit": "vat", "do": "pour", "amount": 400}
    assert instructor.order("upset", "ben", "cy", action=upset) == {"refused": {"cy": "No drill is assigned."}}
    instructor.console("ben").step(150)
    wait_for(lambda: (line := instructor.lines()["ben"])["unacknowledged"] == 2 and line["score"], "Ben's line")
    assert instructor.lines()["ben"]["score"] == pytest.approx(75, abs=1)
    assert (instructor.lines()["ben"]["time_s"], instructor.lines()["ana"]["hints"]) == (150, 1)

    instructor.order("end", "ana", "ben")
    lines = instructor.wait_until("ended", "ana", "ben")
    assert (lines["ana"]["result"]["score"], lines["ana"]["result"]["comparable"]) == (93, True)
    assert (lines["ben"]["result"]["passed"], lines["ben"]["result"]["comparable"]) == (False, False)
    assert "has ended" in instructor.order("upset", "ana", action=upset)["refused"]["ana"]

    (own,) = ana.get("training/attempts")["attempts"]
    debrief = f"/api/training/debriefs/{own['id']}"
    assert own["title"] == "Mind the vat" and "seed" not in own and ben.send("GET", debrief)[0] == 404
    assert ana.send("GET", debrief)[1] == instructor.send("GET", debrief)[1] == ana.console.get("debrief")
    assert "=Ana()" in ana.console.get("debrief") and "Actions by the instructor: 1" in ben.console.get("debrief")

    rows = list(csv.reader(io.StringIO(instructor.get("class/passes.csv").removeprefix("\ufeff"))))
    assert rows[0] == ["trainee", "vat-drill passed", "vat-drill best", "vat-drill attempts"]
    assert rows[1:] == [["'=Ana()", "True", "93.0", "1"], ["Ben", "False", "0.0", "1"], ["Cy", "", "", ""]]
    tried = [row["drills"]["vat-drill"] for row in instructor.get("class/passes")["trainees"][:2]]
    assert [each["comparable"] for each in tried] == [True, False]
    twin_command("attempts", "--attempts", tmp_path / "attempts", "--csv", tmp_path / "all.csv")
    assert instructor.get("class/attempts.csv") == (tmp_path / "all.csv").read_bytes().decode()

    monkeypatch.setattr(seat, "RELEASE_S", 0.0)
    wait_for(lambda: not seat_threads(), "the seats' release")
    assert ana.place["result"]["score"] == 93 and ana.console.send("GET", "/api/state")[0] == 410
    assert ana.send("GET", debrief)[0] == 200


def test_a_seat_that_fails_stops_no_other(instructor, tmp_path):
    faulty = drill_data()
    faulty["scenario"]["units"]["vat"]["controller"] = FAULTY
    (tmp_path / "faulty.yaml").write_text(json.dumps(faulty))
    ana, ben = instructor.admit("Ana"), instructor.admit("Ben")
    instructor.begin("faulty.yaml", "ana")
    instructor.begin("vat-drill.yaml", "ben")
    instructor.console("ana").post("clock", step=60)
    assert "ZeroDivisionError" in instructor.wait_until("failed", "ana")["ana"]["failure"]
    assert "failure" not in ana.place
    assert instructor.order("unfreeze") == {"refused": {"ana": "The drill has stopped with a fault."}}
    wait_for(lambda: ben.console.get("state")["time_s"] > 0, "Ben's plant")
    instructor.begin("vat-drill.yaml", "ana")


def test_a_controller_that_hangs_as_its_drill_ends_holds_up_no_other_seat(instructor, tmp_path, monkeypatch):
    hanging = drill_data()
    hanging["scenario"]["units"]["vat"]["controller"] = {"name": HANGING, "settings": {"until": str(tmp_path / "go")}}
    (tmp_path / "hanging.yaml").write_text(json.dumps(hanging))
    instructor.admit("Ana"), instructor.admit("Ben")
    instructor.begin("hanging.yaml", "ana")
    monkeypatch.setattr(turns, "LONGEST_TURN_S", 0.1)
    try:
        instructor.order("end", "ana")
        assert "Still being scored" in refusal(instructor, "withdraw", seats=["ana"])
        instructor.begin("vat-drill.yaml", "ben")
        monkeypatch.setattr(seat, "SILENT_S", 0.1)
        assert "may hang" in instructor.wait_until("failed", "ana")["ana"]["failure"]
        instructor.order("withdraw", "ana")
    finally:
        (tmp_path / "go").touch()


def test_an_attempt_that_cannot_be_kept_is_kept_when_the_seat_is_reopened(instructor, tmp_path):
    instructor.admit("Ana")
    instructor.begin("vat-drill.yaml")
    (tmp_path / "attempts").rmdir()
    (tmp_path / "attempts").touch()
    instructor.order("end")
    assert "Cannot write" in instructor.wait_until("failed")["ana"]["failure"]
    (tmp_path / "attempts").unlink()
    instructor.order("reopen")
    instructor.wait_until("ended")
    assert len(instructor.get("class/attempts")["attempts"]) == 1


def test_a_drill_and_an_attempt_of_the_first_release_are_part_of_the_class(instructor, tmp_path):
    shutil.copytree(V1 / "attempts", tmp_path / "attempts")
    shutil.copy(V1 / "drill.yaml", tmp_path / "old.yaml")
    (old,) = instructor.get("class/attempts")["attempts"]
    assert old["drill"] in instructor.get("class/passes")["drills"]
    assert "moved or deleted" in instructor.send("GET", f"/api/training/debriefs/{old['id']}")[1]["error"]
    instructor.admit("Ana")
    instructor.begin("old.yaml")
    instructor.order("end")
    instructor.wait_until("ended")
    assert len(instructor.get("class/attempts")["attempts"]) == 2
