import csv

import pytest

from rig.command import twin_command
from rig.console import Api, served
from rig.live import resumed_twin
from rig.vat import vat_scenario
from twin.adapters.console import Console, Role
from twin.adapters.influx.lines import LineFormat
from twin.adapters.reports.run_report import run_report
from twin.adapters.runs.replay import Replay
from twin.adapters.store import RunRecord

ANA, BEN = '=Ána <b>"Silva"', "Ben"
DONE = [
    ("pour", BEN),
    ("clock_changed", BEN),
    ("set", ANA),
    ("acknowledge", ANA),
    ("point_saved", BEN),
    ("backtracked", BEN),
    ("clock_changed", "engineer"),
]


def work(folder, people):
    """A paused twin, after the things in `DONE`."""
    roles = [Role.named(name, person, f"token {place}") for place, (name, person) in enumerate(people)]
    with served(vat_scenario(), folder, roles) as running:
        ben, ana, script = running.apis
        ben.act("vat", "pour", amount=110)
        ben.step(20)
        ana.act("vat", "set", inputs={"aim": 40})
        ana.post("actions", do="acknowledge")
        point = ben.post("snapshots", label="before")["id"]
        ben.step(5)
        ben.post("backtrack", snapshot=point)
        script.post("clock", speed=3, paused=True)
        running.shown = ana.get("events")["events"], ana.get("state")["alarms"]
        running.of_a_script = [script.get("events", **query)["events"] for query in ({}, {"all": "true"})]
    return running


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    return work(tmp_path_factory.mktemp("run"), [("engineer", BEN), ("operator", ANA), ("engineer", None)])


def test_the_event_list_and_the_alarm_list_say_who(worked):
    events, alarms = worked.shown
    assert list(dict.fromkeys((event["do"], event["by"]) for event in events if event["by"])) == DONE
    assert {event["by"] for event in events if event["do"] == "alarm"} == {None}
    assert {alarm["by"] for alarm in alarms} == {ANA}
    assert [event["text"] for event in events[-2:]] == ["Went back from 0:00:25", "Clock: speed 3×"]
    assert {event["unit"] for event in events if event["kind"] == "control"} == {None}


def test_a_script_without_a_name_gets_the_clocks_events_only_if_it_asks(worked):
    usual, whole = worked.of_a_script
    assert (whole, usual) == (worked.shown[0], [event for event in whole if event["kind"] != "control"])


def test_reports_exports_and_influxdb_say_who_as_text(worked, tmp_path):
    with RunRecord(worked.run.folder) as record:
        assert "by <bdi>=Ána &lt;b&gt;&#34;Silva&#34;</bdi>" in run_report(record, worked.run.summary)
        lines = LineFormat(record, 0).lines(record.since(0, 1000))
    assert any("do=set," in line and r'by="=Ána <b>\"Silva\""' in line for line in lines)
    assert twin_command("export", worked.run.folder, "--events", "--out", tmp_path)[0] == 0
    with (tmp_path / "events.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["by"] for row in csv.DictReader(file) if row["do"] == "set"} == {f"'{ANA}"}


def test_names_change_neither_the_replay_nor_the_results(worked, tmp_path):
    with RunRecord(worked.run.folder) as record:
        assert Replay(record).check().difference is None
    nameless = work(tmp_path, [("engineer", None)] * 3).run.summary
    for key in ("kpis", "event_counts"):
        assert worked.run.summary[key] == nameless[key]
    assert "vat.clock_changed" not in nameless["event_counts"]


def test_a_twin_that_comes_back_knows_who_shelved_an_alarm_since_its_last_snapshot(tmp_path):
    with served(vat_scenario(), tmp_path, [Role.named("engineer", BEN, "token")]) as running:
        running.api.act("vat", "pour", amount=110)
        alarm = next(each["id"] for each in running.api.step(2)["alarms"] if each["active"])
        running.api.act("vat", "shelve", alarm=alarm, duration="1 h")
    with resumed_twin(tmp_path, paused=True) as running, Console(running.live, [Role.named("engineer")], port=0) as web:
        api = Api(web.port)
        assert {each["id"]: each["by"] for each in api.get("state")["alarms"]}[alarm] == BEN
        api.act("vat", "unshelve", alarm=alarm)
        assert {each["id"]: each["by"] for each in api.get("state")["alarms"]}[alarm] is None
