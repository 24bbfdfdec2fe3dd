import json

import pytest

from rig.console import served
from rig.vat import vat_scenario
from twin.adapters.console import Role, training_roles
from twin.adapters.console.api import application

BIAS = {"unit": "vat", "do": "sensor_fault", "tag": "level", "fault": "bias", "size": -20}
TRAINEES = {"/api/plant", "/api/state", "/api/history", "/api/events", "/api/actions"}
TRAINEES |= {"/api/drill/start", "/api/drill/hint", "/api/drill/end", "/api/debrief", "/api/time-of-day"}


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """The instructor's and the trainee's client, after a hidden fault and with another to come."""
    events = [{"at": "1 h", "do": "leak"}]
    scenario = vat_scenario(name="lying-gauge", description="The gauge lies.", events=events)
    with served(scenario, tmp_path_factory.mktemp("run"), training_roles()) as running:
        instructor, trainee = running.apis
        instructor.post("actions", **BIAS)
        instructor.act("vat", "pour", amount=110)
        instructor.act("vat", "set", inputs={"aim": 61})
        instructor.step(20)
        trainee.act("vat", "set", inputs={"aim": 40})
        yield instructor, trainee, application(running.console.service).openapi()["paths"]


def test_the_instructor_sees_the_truth_the_faults_and_what_is_coming(room):
    instructor = room[0]
    values, faults = instructor.get("state")["values"], instructor.get("faults")
    assert values["vat.level"] - values["vat.level.measured"] == pytest.approx(20, abs=3)
    assert [(fault["tag"], fault["fault"]) for fault in faults["standing"]] == [("level", "bias")]
    assert faults["coming"] == [
        {"time_s": 3600, "unit": "vat", "do": "leak", "kind": "upset", "details": {}, "text": "Leak"}
    ]


def test_nothing_that_the_trainee_can_read_holds_the_truth(room):
    instructor, trainee, _ = room
    truth, panel = instructor.get("state"), trainee.get("state")
    measured = {f"vat.{tag}.measured" for tag in ("level", "lagged", "lab", "spilling")}
    assert panel["values"].keys() == measured | {"vat.valve", "vat.slow_valve", "vat.aim"}
    assert (panel["kpis"], bool(truth["kpis"])) == ({}, True)
    everything = json.dumps([panel, trainee.get("plant"), trainee.get("events")])
    for secret in (
        repr(truth["values"]["vat.level"]),
        "unseen",
        "sensor_fault",
        "bias",
        "pour",
        "leak",
        "lying",
        "lies",
    ):
        assert secret not in everything


def test_the_trainees_log_has_alarms_and_only_their_own_actions(room):
    events = room[1].get("events")["events"]
    assert "alarm" in {event["do"] for event in events}
    assert [event["text"] for event in events if event["kind"] in ("operation", "upset")] == ["Set aim to 40 L"]


def test_the_trainee_has_the_history_of_instruments_only(room):
    trainee = room[1]
    assert len(trainee.get("history", names="vat.level.measured,vat.level.real,vat.aim")["time_s"]) == 5
    for name in ("vat.level", "vat.unseen", "vat.aim,vat.level", "vat.unsen", "vat.unseen.real"):
        status, answer, _ = trainee.send("GET", f"/api/history?names={name}")
        assert (status, "Allowed" in answer["error"]) == (403, False)


@pytest.mark.parametrize(
    "verb",
    [
        "pour",
        "leak",
        "sensor_fault",
        "actuator_fault",
        "lose_controller",
        "change_parameters",
        "swap_controller",
        "pou",
    ],
)
def test_the_trainee_has_only_the_operators_actions(room, verb):
    status, answer, _ = room[1].send("POST", "/api/actions", {"unit": "vat", "do": verb})
    assert (status, "Allowed" in answer["error"]) == (403, False)


def test_every_other_route_refuses_the_trainee(room):
    _, trainee, paths = room
    allowed = TRAINEES | {path.replace("/drill/", "/exercise/") for path in TRAINEES}
    others = [(method.upper(), path) for path in paths.keys() - allowed - {"/"} for method in paths[path]]
    assert len(others) >= 8
    assert {route: trainee.send(*route)[0] for route in others} == dict.fromkeys(others, 403)


def test_a_trainee_alone_may_pause_but_still_sees_no_truth(tmp_path):
    with served(vat_scenario(), tmp_path, training_roles(alone=True)) as running:
        [trainee] = running.apis
        assert "vat.level" not in trainee.step(5)["values"]
        assert trainee.send("POST", "/api/backtrack", {"time_s": 0})[0] == 403


def test_a_user_who_is_a_trainee_does_not_reach_the_twin_of_twin_up(tmp_path):
    with served(vat_scenario(), tmp_path, [Role.named("trainee", "Cy", "a token")]) as running:
        routes = ("GET", "/api/state"), ("POST", "/api/actions", {"do": "acknowledge"}), ("GET", "/")
        answers = [running.api.send(*route) for route in routes]
    assert [status for status, *_ in answers] == [403] * 3
    assert "Sign out" in answers[-1][1]


def test_the_keys_of_the_first_release_stand_beside_the_new_ones(room):
    plant, state = room[1].get("plant"), room[1].get("state")
    assert plant["seat"] == plant["role"] == {"name": "trainee", "instructs": False, "paces": False}
    assert state["exercise"] == state["drill"]
