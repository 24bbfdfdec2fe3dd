import sqlite3
from contextlib import closing

import numpy as np
import pytest

import twin
from rig.live import live_twin
from rig.vat import vat_scenario
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.store import RunRecord
from twin.errors import RunError

NAMES = ["vat.level", "vat.level.measured", "vat.valve", "vat.level.real"]


def test_a_long_trend_from_the_extremes_keeps_each_spike_of_the_surviving_line(tmp_path):
    def spike(running, height):
        running.act("vat", "set", {"inputs": {"valve": height}})
        running.step(1)
        running.act("vat", "set", {"inputs": {"valve": 0}})

    with live_twin(vat_scenario("manual", record_every=1), tmp_path, paused=True) as running:
        running.step(1000)
        spike(running, 1.5)
        running.step(1020)
        spike(running, 2)
        running.step(500)
        running.call(lambda: running.live.backtrack(time_ms=2_010_000))
        running.step(3000)
    with RunRecord(tmp_path) as record:
        times, quick = record.envelope(NAMES, 300_500, buckets=20)
        assert record.envelope(NAMES, 1_000_000, 1_100_000)[0].tolist() == list(range(1000, 1101))
    with closing(sqlite3.connect(tmp_path / "run.db")) as database, database:
        assert database.execute("DELETE FROM extremes").rowcount == 2523 // 64 + 3000 // 64
    with RunRecord(tmp_path) as record:
        _, slow = record.envelope(NAMES, 300_500, buckets=20)
    assert (times[0], times[-1]) == (301, 5010) and (np.diff(times) >= 0).all() and len(times) < 80
    assert quick["vat.valve"].max() == 1.5 and times[quick["vat.valve"].argmax()] == pytest.approx(1001, abs=300)
    for name in NAMES:
        assert (quick[name].min(), quick[name].max()) == (slow[name].min(), slow[name].max())


def test_rows_whose_commit_failed_are_not_gathered_twice(tmp_path):
    with Run(
        twin.load_scenario(vat_scenario("manual", record_every=1)), 0, RunOptions(out=tmp_path, report=False)
    ) as run:
        run.plant.run_until(100_000)
        run.writer._database.execute(
            "CREATE TRIGGER full BEFORE INSERT ON extremes BEGIN SELECT RAISE(FAIL, 'full'); END"
        )
        with pytest.raises(RunError, match="full"):
            run.commit()
        run.writer._database.execute("DROP TRIGGER full")
    with closing(sqlite3.connect(tmp_path / "run.db")) as database:
        assert database.execute("SELECT first_ms, time_ms FROM extremes").fetchall() == [(0, 63_000)]
