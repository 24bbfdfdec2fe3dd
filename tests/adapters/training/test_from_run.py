import gzip
import json
import logging
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import twin
from rig.command import twin_command
from rig.drills import drill_file
from rig.logs import fed
from rig.vat import vat_scenario
from twin import InputError
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.store import RunRecord
from twin.adapters.training.from_run import make_drill
from twin.scenario.site_clock import ClockSetting
from twin.simulation.result import named_series
from twin.training import load_drill, score
from twin.training.playing import play

FIXTURES = Path(__file__).parents[2] / "fixtures" / "v1"
EVERY_UNIT = {
    "version": 1,
    "title": "Source",
    "briefing": "Source",
    "duration": "8 min",
    "scenario": {
        "extends": "plant",
        "drop": ["events"],
        "events": [
            {
                "every": {"min": 50, "max": 90},
                "unit": "mill",
                "do": "stuck_flap",
                "mill": {"min": 1, "max": 4},
                "duration": 9,
            },
            {"at": 60, "unit": "scour", "do": "centrifuge_trip"},
            {"at": 200, "unit": "rinser", "do": "change_fabric", "fabric": {"one_of": ["twill", "poplin"]}},
            {"when": "rinser.speed_m_min < 35", "unit": "washer", "do": "open_lid"},
        ],
    },
    "objectives": [{"title": "Any", "respond_to": "any", "within": 60}],
    "model_answer": [{"on_alarm": "any", "do": "acknowledge"}],
}
ACTIONS = [
    {"at": 100, "unit": "rinser", "do": "set_mode", "mode": "manual"},
    {"at": 240, "unit": "scour", "do": "restart_centrifuge"},
    {"at": 300.123, "unit": "rinser", "do": "set", "inputs": {"speed_m_min": 30, "water_l_min": 80}},
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answer(*arguments):
    code, output, messages = twin_command(*arguments, "--json")
    assert code == 0, messages
    return json.loads(output)


def saved(name, data):
    Path(name).write_text(json.dumps(data))
    return name


def series_of(run, start_s=0):
    with RunRecord(run) as record:
        return named_series(record.columns, np.concatenate([*record.rows(round(start_s * 1000) + 1)]))


def verbs(entries):
    return [each.do for each in entries]


@pytest.fixture
def vat_run(tmp_path):
    answer("train", drill_file(tmp_path), "--actions", "model", "--out", "run")
    return "run"


def test_with_the_recorded_actions_it_gives_the_recorded_run_to_the_last_bit():
    actions = saved("actions.yaml", {"actions": ACTIONS})
    answer("train", saved("source.yaml", EVERY_UNIT), "--actions", actions, "--seed", 7, "--out", "run")
    made = answer("make-drill", "run", "--at", "0:02:03")
    assert "gives the readings of the record again" in " ".join(made["notes"])
    # Elsewhere, without the run, and on another seed.
    moved = shutil.move(made["path"], "moved.yaml")
    shutil.move("run", "gone")
    assert answer("train", moved, "--actions", "recorded", "--out", "again")["passed"]
    then, again = series_of("gone", 123), series_of("again")
    assert [name for name in again if not np.array_equal(again[name], then[name])] == []
    assert answer("replay", "again")["identical"] and "dropped_until_s" not in answer("export", "again")
    idle, _ = play(load_drill(moved), ())
    assert idle.series["scour.centrifuge_running"].max() == 0 and idle.series["rinser.speed_m_min"].min() > 35


def test_its_objectives_tell_what_was_done_from_doing_nothing(vat_run):
    made = make_drill(vat_run, "4 min", title="Mind:  the #1 “vat”")
    drill = load_drill(made.path)
    assert (drill.title, drill.start_s, drill.duration_s, drill.has_model_answer) == (
        "Mind: the #1 “vat”",
        240,
        360,
        False,
    )
    assert verbs(drill.recorded_answer) == ["acknowledge", "set_mode", "set"] and verbs(drill.scenario.events) == [
        "pour"
    ]
    assert [score(drill, play(drill, steps)[0]).passed for steps in (drill.model_answer, drill.model_answer[:1])] == [
        True,
        False,
    ]
    assert load_drill(made.path, duration="1 min").end_s == 300
    assert make_drill(vat_run, "4 min", title=drill.title).path != made.path


def test_a_real_run_gives_its_measured_upsets_and_says_what_is_not_known():
    events = [
        {"at": 400, "do": "change_fabric", "fabric": "twill"},
        {"at": 500, "do": "set", "inputs": {"speed_m_min": 45}},
        {"at": 600, "do": "set", "inputs": {"water_l_min": 80}},
        {"at": 700, "do": "stop", "duration": 60},
    ]
    plant = {"duration": "15 min", "units": {"rinser": {"controller": "manual"}}}
    truth = twin.simulate(plant | {"events": events}, seed=5).series
    tickets = [f"fabric_{name}" for name in ("weight_g_m2", "thickness_mm", "pickup_l_kg")]
    tags = [
        f"rinser.{tag}" for tag in (*tickets, "running", "speed_m_min", "water_l_min", "vessel1_conductivity_ms_cm")
    ]
    answer(
        "run",
        saved("real.yaml", fed(plant, Path("secret-log.csv").resolve(), truth, tags)),
        "--out",
        "run",
        "--no-report",
    )
    made = make_drill("run", 300)
    drill = load_drill(made.path)
    assert verbs(drill.scenario.events) == ["change_fabric", "set", "stop"] and not drill.scenario.feeds
    assert (
        verbs(drill.recorded_answer)[-1] == "restart" and "water_l_min" in drill.recorded_answer[1].arguments["inputs"]
    )
    assert "cannot be known" in " ".join(made.notes) and "secret-log" not in made.path.read_text(encoding="utf-8")
    played, rows = play(drill, drill.model_answer)[0].series, truth["time_s"] > 300
    for tag in ("rinser.vessel1_conductivity_ms_cm", "rinser.exit_ph"):
        assert played[tag] == pytest.approx(truth[tag][rows], rel=0.03)


@pytest.mark.parametrize("name", ["all-units", "lost-feed"])
def test_a_record_of_the_first_release_gives_a_drill_with_no_feed_in_it(name):
    Path("run.db").write_bytes(gzip.decompress((FIXTURES / name / "run.db.gz").read_bytes()))
    with RunRecord("run.db") as record:
        feeds, middle_s = record.info.scenario["feeds"], record.end_ms() / 2000
    made = make_drill("run.db", middle_s, "old.yaml", duration=30)
    drill = load_drill(made.path)
    assert score(drill, play(drill, drill.model_answer)[0]).passed and "Version 0.1.0 recorded" in " ".join(made.notes)
    everything = made.path.read_text(encoding="utf-8") + json.dumps(drill.scenario.state.snapshot)
    places = [feed["path"] for feed in feeds if "path" in feed]
    places += [tag["topic"] for feed in feeds for tag in feed["tags"].values() if "topic" in tag]
    assert places and not any(place in everything for place in places)


def test_an_instructors_fault_is_an_upset_and_the_drill_runs_without_the_users_files(tmp_path):
    (tmp_path / "mine").mkdir()
    shutil.copy(FIXTURES / "tank.py.txt", "mine/tank.py")
    units = {"tank": {"type": "mine/tank.py:Tank"}, "vat": vat_scenario()["units"]["vat"]}
    with Run(
        twin.load_scenario({"duration": 300, "units": units}), 0, RunOptions(out=Path("run"), report=False)
    ) as run:
        run.plant.run_until(100_000)
        run.plant.act("vat", "pour", {"amount": 20})
        run.plant.run_until(300_000)
    made = make_drill("run", 50, "out/mine.yaml")
    shutil.rmtree("mine")
    drill = load_drill(shutil.move(Path("out"), Path("elsewhere")) / "mine.yaml")
    assert [(event.do, event.at) for event in drill.scenario.events] == [("pour", "1 min 40.001 s")]
    assert drill.scenario.units["vat"].controller.name == "manual" and "stands in for it" in " ".join(made.notes)
    assert "type: tank.py:Tank" in Path("elsewhere/mine.yaml").read_text(encoding="utf-8").replace("'", "")
    assert score(drill, play(drill, drill.model_answer)[0]).passed


@pytest.fixture
def site_run():
    bearing = {"name": "TT-111", "unit": "°C", "range": [0, 120], "alarms": {"high": 75}}
    site = {"zone": "Asia/Kolkata", "start": "2026-06-15 00:02"}
    units = {"vat": vat_scenario()["units"]["vat"] | {"tags": {"bearing_c": bearing}}}
    with Run(
        twin.load_scenario({"duration": 300, "site": site, "units": units}),
        0,
        RunOptions(out=Path("run"), report=False),
    ) as run:
        run.plant.run_until(300_000)
    return "run"


def test_it_starts_at_a_time_of_day_and_never_guesses(site_run):
    for at, start_s in (("00:03", 60), ("2026-06-15 00:03:30", 90), ("00:06:00", 240), ("0:01:00", 60), ("3 min", 180)):
        assert load_drill(make_drill(site_run, at, duration=20).path).scenario.start_ms == start_s * 1000
    with pytest.raises(InputError, match='"3 min" for the plant time, or "2026-06-15 00:03:00" for the time of day'):
        make_drill(site_run, "00:03:00")
    with pytest.raises(InputError, match="which is 2026-06-15 00:02:00 to 2026-06-15 00:07:00, and not 14:00"):
        make_drill(site_run, "14:00")


def test_it_keeps_the_clock_that_a_live_feed_set_and_names_the_tags_that_it_lacks(site_run, monkeypatch):
    with RunRecord(site_run) as record:
        clock = record.site_clock()
    settings = (clock.setting(0), ClockSetting(30.0, clock.start.timestamp() + 3600, real=True))
    monkeypatch.setattr(RunRecord, "site_clock", lambda _: replace(clock, settings=settings))
    made = make_drill(site_run, "01:03", duration=20)
    scenario = load_drill(made.path).scenario
    assert scenario.clock.written(scenario.start_ms / 1000) == "2026-06-15 01:03:00"
    assert "no value and no alarm in the drill: TT-111." in " ".join(made.notes)


def test_it_survives_an_upgrade(vat_run, monkeypatch, caplog):
    path = make_drill(vat_run, 310).path
    before = play(drill := load_drill(path), drill.model_answer)[0].series["vat.level"]
    monkeypatch.setattr("twin.compatibility.release", lambda: "99.0")
    with caplog.at_level(logging.WARNING, "twin"):
        after = play(drill := load_drill(path), drill.model_answer)[0].series["vat.level"]
    assert after == pytest.approx(before) and before[0] > 90 and "with other code" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("drain_s: 500", "drain_s: 400", "so the change would be lost"),
        ("  data: |\n    eN", "  data: |\n    eX", "is damaged"),
        ("{at: 5 min, unit: vat, do: pour", "{at: 1 min, unit: vat, do: pour", "must be after the drill's start"),
        ("version: 2", "version: 1", "needs `version: 2`"),
    ],
)
def test_an_edit_that_would_be_lost_is_refused(vat_run, old, new, words):
    path = make_drill(vat_run, 240).path
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_drill(path)


def test_bad_requests_are_refused_and_write_nothing(vat_run):
    Path("mine.yaml").write_text("mine")
    for arguments, words in (
        (["--at", "1 h"], "The record holds 0:00:00 to 0:10:00"),
        (["--at", "soon"], "is not a time"),
        (["--at", 60, "--duration", "9 d"], "must be from 10 s to 24 h"),
        (["--at", 60, "--title", " "], "1 to 200 characters"),
        (["--at", 60, "--out", "mine.yaml"], "is left as it is"),
    ):
        code, _, messages = twin_command("make-drill", vat_run, *arguments)
        assert code == 2 and words in messages
    assert Path("mine.yaml").read_text() == "mine" and not Path("drills").exists()
