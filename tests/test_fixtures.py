"""Files as format version 1 stored them. Every release must open them, so they are never rewritten."""

import json
import shutil
from pathlib import Path

import pytest

from rig.command import twin_command
from twin.adapters.store import RunRecord


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("fixtures") / "v1", tmp_path / "v1"))
    return Path()


def answer(*arguments):
    code, output, message = twin_command(*arguments, "--json")
    assert code == 0, message
    return json.loads(output)


def test_the_record_opens_whole(stored):
    answer("export", stored, "--out", "again.csv")
    assert Path("again.csv").read_text() == Path("series.csv").read_text()
    with RunRecord(stored) as record:
        verbs = [stamped.event.do for stamped in record.events()]
        assert verbs.count("cold_slug") == verbs.count("flush_pipe") == 1
        assert "before the lid" in [point.label for point in record.saved_points()]
        assert record.kpis()["washer.hot_water_l"] > 4


def test_the_scenario_runs(stored):
    summary = answer("run", "scenario.yaml", "--no-report")
    assert summary["duration_s"] == 240
    assert {"washer.cold_slug": 1, "washer.open_lid": 2, "washer.set": 1}.items() <= summary["event_counts"].items()


def test_the_drill_is_scored_and_the_attempt_is_still_there(stored):
    assert answer("train", "drill.yaml", "--actions", "model")["passed"]
    assert "Trainee" in json.dumps(answer("attempts"))
