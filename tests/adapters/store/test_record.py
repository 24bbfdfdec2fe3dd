import resource
import sqlite3
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

import twin
from rig.servers import TWIN
from rig.vat import vat_file, vat_scenario
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.store import RecordWriter, RunRecord, StampedRow
from twin.simulation.result import named_series

SPIKE = [{"at": 3001, "do": "pour", "amount": 900}, {"at": 3002, "do": "pour", "amount": -850}]


def batch(folder, scenario, **options):
    return Run(twin.load_scenario(scenario), 0, RunOptions(out=folder, report=False, **options))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder, scenario = tmp_path_factory.mktemp("run"), vat_scenario(events=SPIKE, duration=9000, record_every=1)
    run_batch(batch(folder, scenario))
    with RunRecord(folder) as record:
        yield record, twin.simulate(scenario)


def test_the_record_holds_what_simulate_gives(recorded):
    record, result = recorded
    series = named_series(record.columns, np.concatenate(list(record.rows())))
    assert list(series) == list(result.series)
    assert all(np.array_equal(series[name], result.series[name]) for name in series)
    assert [each.event for each in record.events()] == result.events
    assert record.kpis() == result.kpis


def test_stamps_rise_strictly_in_plant_time_and_end_before_now(recorded):
    record, entries = recorded[0], []
    while more := record.since(entries[-1].stamp if entries else 0, 1000):
        entries += more
    stamps = [entry.stamp for entry in entries]
    of_rows = [entry.stamp for entry in entries if isinstance(entry, StampedRow)]
    assert stamps == sorted(set(stamps)) and stamps[-1] <= time.time_ns()
    assert len(of_rows) == 9001 and np.abs(np.diff(of_rows) - 10**9).max() < 100


def test_a_thinned_trend_keeps_its_peaks(recorded):
    record, result = recorded
    times, series = record.envelope(["vat.level"], buckets=50)
    assert len(times) < 130 and (np.diff(times) >= 0).all()
    assert series["vat.level"].max() == result.series["vat.level"].max() > 900


def test_a_cap_drops_old_rows_but_not_the_journal_or_what_is_not_yet_streamed(tmp_path):
    with batch(tmp_path, vat_scenario(duration=30_000, record_every=1)) as run, RunRecord(tmp_path) as record:
        run.plant.run_until(30_000_000)
        run.writer.commit()
        first, journal = record.stamps()[0], len(list(record.journal()))
        record.move_cursor("influx", first + 5000 * 10**9)
        run.writer.trim(1_500_000)
        assert record.span_ms() == (5_001_000, 30_000_000)
        record.move_cursor("influx", record.stamps()[1])
        run.writer.trim(1_500_000)
        assert 15_000_000 < record.span_ms()[0] < 30_000_000
        assert len(list(record.journal())) == journal == 6001


def test_what_is_no_record_or_is_of_a_newer_format_is_refused(tmp_path):
    with pytest.raises(twin.InputError, match="does not exist"):
        RunRecord(tmp_path)
    (tmp_path / "notes.db").write_text("not a database, " * 100)
    with pytest.raises(twin.InputError, match="cannot be opened as a run record"):
        RunRecord(tmp_path / "notes.db")
    run_batch(batch(tmp_path, vat_scenario(duration=5)))
    sqlite3.connect(tmp_path / "run.db").execute("PRAGMA user_version = 4").connection.close()
    with pytest.raises(twin.InputError, match=r"has format 4.*Upgrade"):
        RunRecord(tmp_path)


def test_a_full_disk_is_a_clear_failure_and_the_record_opens(tmp_path):
    scenario = vat_file(tmp_path, duration="30 d", record_every=1)
    twin.simulate(scenario, duration=1)  # so that no kernel is left to be written to the cache

    def shrink_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6_000_000, 6_000_000))

    command = [*TWIN, "run", scenario, "--out", tmp_path / "run"]
    done = subprocess.run(command, preexec_fn=shrink_the_disk, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 1 and "Free some disk space" in done.stderr and "Traceback" not in done.stderr
    with RunRecord(tmp_path / "run") as record:
        times = np.concatenate(list(record.rows()))[:, 0]
    assert len(times) > 1000 and np.array_equal(times, np.arange(len(times)))


def test_a_cap_keeps_the_very_next_row_after_the_cursor(tmp_path):
    run_batch(batch(tmp_path, vat_scenario(duration=100)))
    with RunRecord(tmp_path) as record, closing(RecordWriter(record.path, record.info, 0)) as writer:
        stamps = [each.stamp for each in record.since(0, 1000) if isinstance(each, StampedRow)]
        record.move_cursor("somewhere", stamps[5] - 1)
        assert writer.trim(1) and next(record.rows())[0, 0] == 25


def test_a_marks_own_row_and_journal_entry_lie_before_it(tmp_path):
    with batch(tmp_path, vat_scenario("manual")) as run:
        for time_ms in (7000, 12_000):
            run.plant.run_until(time_ms)
            run.plant.act("vat", "pour")
    with RunRecord(tmp_path) as record:
        assert next(record.rows(tip=record.mark_at(5000)))[:, 0].tolist() == [0, 5]
        assert [entry.time_ms for entry in record.journal(record.mark_at(7000).journal)] == [12_000]
