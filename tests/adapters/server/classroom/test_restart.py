"""Two trainees sit one drill in the same way. The server is stopped twice while the second does."""

import json
import signal

from rig.classroom import class_in, class_process
from rig.command import twin_command
from rig.drills import drill_data, drill_file
from rig.servers import free_port
from rig.vat_controllers import FORGETFUL
from twin.adapters.training.attempts import AttemptStore

OBJECTIVES = [
    {"title": "Low", "keep": "vat.level", "below": 70, "zero_at": 900},
    {"title": "Thrifty", "budget": "vat.inflow", "at_most": 1, "zero_at": 2000},
    {"title": "Awake", "respond_to": "any", "within": 1, "zero_at": 300},
]


def first_part(trainee, desk):
    desk.step(100.5)
    trainee.console.act("vat", "set", inputs={"aim": 60})
    desk.act("vat", "set", inputs={"slow_valve": 0.02})
    desk.step(231.2)
    trainee.console.act("vat", "acknowledge")
    trainee.console.post("drill/hint")


def second_part(trainee, desk):
    desk.step(60.4)
    trainee.console.act("vat", "set", inputs={"aim": 20})
    desk.step(7.3)


def seen(trainee):
    state, events = trainee.console.get("state"), trainee.console.get("events")["events"]
    shown = [(event["time_s"], event["do"]) for event in events]
    return state["time_s"], state["values"], state["alarms"], state["drill"]["hints"], shown


def test_a_drill_goes_on_after_kill_and_sigterm_and_scores_as_without_them(tmp_path):
    scenario, port = drill_data()["scenario"] | {"record_every": 7}, free_port()
    del scenario["instruments"]
    scenario["units"]["vat"]["controller"] = FORGETFUL
    drill = drill_file(tmp_path, scenario=scenario, objectives=OBJECTIVES)
    with class_process(tmp_path, port) as (server, instructor):
        ana, ben, cy, _ = map(instructor.admit, ("Ana", "Ben", "Cy", "Di"))
        instructor.begin("vat-drill.yaml", "ana", "ben", "cy", seed=11)
        instructor.order("assign", "di", drill="vat-drill.yaml")
        before = instructor.wait_until("briefing", "di")
        for trainee, name in ((ana, "ana"), (ben, "ben")):
            first_part(trainee, instructor.console(name))
        at_the_kill = seen(ben)
        assert at_the_kill[2][0]["state"] == "acknowledged" and (100.5, "set") in at_the_kill[4]
        second_part(ana, instructor.console("ana"))
        instructor.order("unfreeze", "cy")
        instructor.order("end", "ana")
        instructor.console("ben").post("notes", text="Slow to look at the level.")
        server.kill()
    drill.write_text("What the file says by now changes nothing.")

    with class_process(tmp_path, port) as (server, instructor):
        instructor.wait_until("frozen", "ben", "cy")
        instructor.wait_until("ended", "ana")
        after = instructor.wait_until("briefing", "di")
        assert [line["seed"] for line in after.values()] == [line["seed"] for line in before.values()]
        assert seen(ben) == at_the_kill
        assert [note["text"] for note in instructor.console("ben").get("notes")["notes"]] == [
            "Slow to look at the level."
        ]
        assert (after["ben"]["waits_for"], after["cy"]["waits_for"]) == ("instructor", "trainee")
        for trainee in (ben, cy):
            trainee.console.post("drill/start")
        assert (ben.place["state"], cy.place["state"]) == ("frozen", "running")
        second_part(ben, instructor.console("ben"))
        assert server.stop(signal.SIGTERM) == 0 and "Traceback" not in server.output

    with class_in(tmp_path) as instructor:
        instructor.wait_until("frozen", "ben", "cy")
        instructor.order("end", "ben")
        lines = instructor.wait_until("ended", "ana", "ben")
        assert "Mind the vat" in instructor.get(f"training/debriefs/{lines['ana']['result']['id']}")
        instructor.wait_until("briefing", "di")
    calm, shaken = AttemptStore(tmp_path / "attempts").read()
    assert (calm.trainee, shaken.trainee, shaken.hints, shaken.backtracks) == ("Ana", "Ben", 1, 0)
    assert shaken.objectives == calm.objectives and shaken.score == calm.score
    assert all(0 < mark.earned < mark.points for mark in calm.objectives)
    assert {"Carried on after a restart of the server.", "Actions by the instructor: 1."} == set(shaken.changes)
    assert twin_command("replay", shaken.folder)[0] == 0


def test_an_attempt_that_was_kept_just_before_a_crash_counts_once(tmp_path):
    drill_file(tmp_path)
    with class_in(tmp_path) as instructor:
        instructor.admit("Ana")
        instructor.begin("vat-drill.yaml")
        instructor.order("end")
        score = instructor.wait_until("ended")["ana"]["result"]["score"]
    path = next(tmp_path.glob("server/seats/*/progress.json"))
    not_yet = {"phase": "running", "leaving": True, "endings": 0, "ending": None}
    path.write_text(json.dumps(json.loads(path.read_text()) | not_yet))
    with class_in(tmp_path) as instructor:
        instructor.wait_until("ended")
        assert [attempt["score"] for attempt in instructor.get("class/attempts")["attempts"]] == [score]


def test_a_restart_keeps_the_cause_that_the_seed_drew(tmp_path):
    causes = [
        {"name": "A bucket", "signs": "It jumps.", "upsets": [{"at": 100, "do": "pour", "amount": 5}]},
        {"name": "A barrel", "signs": "It leaps.", "upsets": [{"at": 100, "do": "pour", "amount": 400}]},
    ]
    drill_file(tmp_path, version=2, causes=causes)
    with class_in(tmp_path) as instructor:
        ana = instructor.admit("Ana")
        instructor.begin("vat-drill.yaml", seed=1)
        instructor.console("ana").step(50)
    with class_in(tmp_path) as instructor:
        ana.port = instructor.port
        assert instructor.wait_until("frozen")["ana"]["cause"] == "A barrel"
        assert instructor.console("ana").step(60)["values"]["vat.level"] > 400
        assert "barrel" not in json.dumps([ana.place, ana.console.get("state"), ana.console.get("plant")])
        instructor.order("end")
        instructor.wait_until("ended")
        assert "A barrel" in ana.console.get("debrief")
