import json
import re
import socket

import pytest

from rig.console import served
from rig.docs import ROOT
from rig.vat import FILL, vat_scenario
from twin.adapters.console import server, service
from twin.adapters.console.api import application
from twin.adapters.store import RunRecord


@pytest.fixture
def vat(tmp_path):
    with served(vat_scenario(), tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    """A twin for requests that must change nothing."""
    with served(vat_scenario(), tmp_path_factory.mktemp("run")) as running:
        yield running
        assert journal(running) == []
        assert running.api.get("state")["time_s"] == 0


def journal(running):
    running.call(running.run.commit)
    with RunRecord(running.run.folder) as record:
        return [(entry.time_ms, entry.do, entry.arguments) for entry in record.journal() if entry.do != "command"]


def test_an_action_shows_in_the_state_the_events_the_history_and_the_journal(vat):
    before = vat.api.step(10)["values"]["vat.level"]
    assert vat.api.act("vat", "pour", amount=30) == {"time_s": 10}
    assert vat.api.get("state")["values"]["vat.level"] == pytest.approx(before + 30)
    [event] = vat.api.get("events")["events"]
    assert (event["time_s"], event["kind"], event["text"]) == (10, "upset", "Pour: amount 30")
    assert vat.api.get("events", after=event["id"]) == {"events": []}
    vat.api.step(10)
    history = vat.api.get("history", names="vat.level,vat.level.real", start_s=10)
    assert history["time_s"] == [10, 15, 20]
    assert history["series"]["vat.level"][0] == before < 25 < history["series"]["vat.level"][1]
    assert history["series"]["vat.level.real"] == [0, 0, 0]
    assert journal(vat) == [(10_000, "pour", {"amount": 30})]


def test_only_the_newest_events_are_sent(vat, monkeypatch):
    monkeypatch.setattr(service, "MOST_EVENTS", 2)
    for amount in (1, 2, 3):
        vat.api.act("vat", "pour", amount=amount)
    assert [event["details"]["amount"] for event in vat.api.get("events")["events"]] == [2, 3]


@pytest.mark.parametrize(
    ("route", "body", "status", "words"),
    [
        ("actions", {"unit": "vta", "do": "pour"}, 400, "Did you mean 'vat'"),
        ("actions", {"unit": "vat", "do": "puor"}, 400, "Did you mean 'pour'"),
        ("actions", {"do": "pour"}, 400, "unit: is missing"),
        ("actions", {"unit": ["vat"], "do": "pour"}, 400, "as text"),
        ("actions", {"unit": "vat", "do": "set", "inputs": {"aim": 500}}, 400, "from 0 to 100"),
        ("actions", {"unit": "vat", "do": "pour", "amount": -5}, 400, "not that much"),
        ("actions", {"unit": "vat", "do": "switch_source", "source": "real"}, 400, "no feeds"),
        ("actions", b'{"unit": "vat", "do": "pour", "amount": NaN}', 400, "not valid JSON"),
        ("actions", b"[" * 5000, 400, "not valid JSON"),
        ("actions", b'{"a": ' + b"[" * 20 + b"]" * 20 + b"}", 400, "nested"),
        ("actions", b"[]", 400, "JSON object"),
        ("actions", b" " * 70_000, 413, "limit of 65536"),
        ("clock", {"speed": "warp", "paused": False}, 400, "not a speed"),
        ("clock", {"pause": True}, 400, "Did you mean 'paused'"),
        ("snapshots", b'{"label": "\\ud800"}', 400, "not valid JSON"),
        ("backtrack", {}, 400, "one of"),
        ("backtrack", {"time_s": 99}, 400, "from 0 to 0"),
        ("backtrack", {"snapshot": 99}, 400, "no snapshot 99"),
        ("look-ahead", {"horizon": "9 h"}, 400, "at most"),
        ("seek", {"time_s": 0}, 400, "no replay"),
        ("history?names=vat.levle", None, 400, "Did you mean 'vat.level'"),
        ("history?names=vat.level&start_s=nan", None, 400, "start_s"),
        ("nothing", None, 404, "Not Found"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_refused_with_its_cause(untouched, route, body, status, words):
    found, answer, _ = untouched.api.send("GET" if body is None else "POST", f"/api/{route}", body)
    assert (found, words in answer["error"]) == (status, True), answer


def test_a_request_cannot_have_a_file_or_a_module_loaded(untouched, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "stray.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    for name in (f"{tmp_path / 'stray.py'}:Stray", "stray:Stray"):
        swap = {"unit": "vat", "do": "swap_controller", "name": name}
        for route, body in (("actions", swap), ("look-ahead", {"actions": [swap]})):
            status, answer, _ = untouched.api.send("POST", f"/api/{route}", body)
            assert (status, "not on offer" in answer["error"]) == (400, True)
    assert not (tmp_path / "ran").exists()


def test_the_scenarios_own_controller_can_be_swapped_back_in(vat):
    for name in ("manual", FILL):
        vat.api.act("vat", "swap_controller", name=name)
        assert vat.api.get("state")["units"]["vat"]["controller"] == name


def test_a_look_ahead_foretells_the_plant_and_leaves_it_alone(vat):
    now, pour = vat.api.step(60), {"unit": "vat", "do": "pour", "amount": 20}
    ahead = vat.api.post("look-ahead", actions=[pour], horizon="3 min", names=["vat.level"])
    assert vat.api.get("state")["values"] == now["values"]
    assert journal(vat) == []
    assert ahead["series"]["vat.level"][1] - ahead["unchanged"]["vat.level"][1] == pytest.approx(20, abs=0.5)
    vat.api.post("actions", **pour)
    assert (ahead["time_s"][-1], ahead["series"]["vat.level"][-1]) == (240, vat.api.step(180)["values"]["vat.level"])


@pytest.mark.parametrize("broker", [None, "embedded"])
def test_going_back_and_repeating_the_actions_gives_identical_values(tmp_path, broker):
    scenario = {"units": {"rinser": {"type": "rinser", "controller": "rinser-pi"}}}
    with served(scenario, tmp_path, broker=broker, deadline_s=100) as running:
        api = running.api

        def play():
            api.act("rinser", "change_fabric", fabric="twill")
            return api.step(200)["values"]

        api.act("rinser", "set", inputs={"speed_m_min": 55})
        api.step(100)
        saved = api.post("snapshots", label="Before the twill")["id"]
        api.step(50)
        first = play()
        api.post("backtrack", time_s=150)
        assert play() == first
        api.post("backtrack", snapshot=saved)
        assert [event["do"] for event in api.get("events")["events"] if event["kind"] == "upset"] == []
        api.step(50)
        assert play() == first
        assert {"id": saved, "label": "Before the twill", "time_s": 100} in api.get("snapshots")["snapshots"]


def test_going_back_to_the_present_keeps_what_was_just_done(vat):
    vat.api.step(10)
    vat.api.post("snapshots", label="now")
    vat.api.act("vat", "pour", amount=30)
    vat.api.post("backtrack", time_s=10)
    assert vat.api.get("state")["values"]["vat.level"] > 30


def test_browsers_that_stall_do_not_hold_the_plant_and_many_share_one_reading(vat, monkeypatch):
    stalled = [socket.create_connection(("127.0.0.1", vat.console.port)) for _ in range(4)]
    try:
        for connection in stalled[:2]:  # asks for much, and reads nothing
            connection.sendall(b"GET /static/vendor/uPlot.esm.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)
        for connection in stalled[2:]:  # never ends its request
            connection.sendall(b"POST /api/actions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n{")
        assert vat.api.step(600)["time_s"] == 600
    finally:
        for connection in stalled:
            connection.close()
    readings, read = [], service.read_state
    monkeypatch.setattr(service, "_FRESH_S", 1e9)
    monkeypatch.setattr(service, "read_state", lambda twin: readings.append(1) or read(twin))
    vat.api.act("vat", "pour")
    assert len({json.dumps(vat.api.get("state")["values"]) for _ in range(20)}) == len(readings) == 1


def test_a_taken_default_port_gives_way_but_one_that_was_asked_for_does_not(untouched, monkeypatch):
    taken, roles = untouched.console.port, untouched.console.roles
    monkeypatch.setattr(server, "DEFAULT_PORT", taken)
    with server.Console(untouched.live, roles) as second:
        assert second.port != taken
    with pytest.raises(server.InputError, match=f"Port {taken} is taken"):
        server.Console(untouched.live, roles, port=taken)


def test_the_manual_has_every_route_and_no_other(untouched):
    own = (ROOT / "docs/http-api.md").read_text("utf-8").partition("## The routes of `twin serve`")[0]
    documented = re.findall(r"^\| `(GET|POST) (/api/[\w/-]+)", own, re.M)
    paths = application(untouched.console.service).openapi()["paths"]
    documented += [(method, path.replace("/drill/", "/exercise/")) for method, path in documented]
    assert set(documented) == {(method.upper(), path) for path in paths.keys() - {"/"} for method in paths[path]}
