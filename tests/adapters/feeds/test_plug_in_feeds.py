"""The two feed types of the manual, as printed."""

import socket
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

import twin
from rig.command import twin_command
from rig.docs import examples
from twin.calibration import calibrate

PAGE, TAG = "docs/feed-types.md", "utilities.tank_temp_c"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The scenarios and their plug-ins. The working folder is the one above it."""
    monkeypatch.chdir(tmp_path)
    (made := tmp_path / "site").mkdir()
    names = "historian.py", "lines.py", "stored.yaml", "live.yaml"
    for name, text in zip(names, examples(PAGE, "python") + examples(PAGE, "yaml"), strict=True):
        (made / name).write_text(text, encoding="utf-8")
    return made


def store(rows):
    with closing(sqlite3.connect("plant.db")) as database, database:
        database.execute("CREATE TABLE readings(time_s, name, value)")
        database.executemany("INSERT INTO readings VALUES (?, 'TT-101', ?)", rows)


def test_stored_readings_are_converted_and_a_gap_is_alarmed_and_the_run_replays_without_them(folder, tmp_path):
    store([(time_s, "n/a" if time_s == 100 else 140) for time_s in range(0, 300, 10)])
    result = twin.simulate(folder / "stored.yaml")
    assert result.series[f"{TAG}.measured"][10] == pytest.approx(60)
    lost = [each.time_s for each in result.events if each.do == "alarm" and each.details.get("side") == "feed"]
    assert lost == [100, 350]
    assert twin_command("run", folder / "stored.yaml", "--out", "stored", "--no-report")[0] == 0
    (tmp_path / "plant.db").unlink()
    assert twin_command("replay", "stored")[0] == 0


def test_stored_readings_serve_a_calibration(folder):
    cooling = {"utilities.heater_kw": 0, "utilities.start": "aim", "utilities.loss_kw_k": 10}
    series = twin.simulate({"units": {"utilities": {}}}, duration=600, overrides=cooling).series
    store(zip(series["time_s"].tolist(), (np.asarray(series[TAG]) * 1.8 + 32).tolist(), strict=True))
    fitted = calibrate(
        folder / "stored.yaml", ["utilities.loss_kw_k=0..50"], overrides=cooling | {"utilities.loss_kw_k": 2}, workers=1
    )
    assert fitted.parameters["utilities.loss_kw_k"].value == pytest.approx(10, rel=0.1)


def test_a_missing_database_and_a_wrong_unit_are_refused(folder):
    with pytest.raises(twin.InputError, match="no database"):
        twin.load_scenario(folder / "stored.yaml")
    (folder / "live.yaml").write_text(examples(PAGE, "yaml")[1].replace("degF", "kg"), encoding="utf-8")
    with pytest.raises(twin.InputError, match="unit"):
        twin.load_scenario(folder / "live.yaml")


def test_the_live_feed_converts_what_arrives_and_connects_again(folder):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        text = examples(PAGE, "yaml")[1].replace("4001", str(server.getsockname()[1]))
        (folder / "live.yaml").write_text(text, encoding="utf-8")
        scenario = twin.load_scenario(folder / "live.yaml")
        with closing(scenario.feeds[0].listen(scenario.fed_tags(), None)) as listener:
            for line, expected in ((b"TT-101 140\r\n", pytest.approx(60)), (b"FT-7 1\nTT-101 nan\n", None)):
                with server.accept()[0] as link:
                    link.sendall(line)
                deadline = time.monotonic() + 60
                while not (samples := listener.take()) and time.monotonic() < deadline:
                    time.sleep(0.01)
                assert [(each.tag, each.value) for each in samples] == [(TAG, expected)]
