import logging
import tempfile
import tracemalloc

import numpy as np
import pytest

from twin.adapters.logfiles import read_log
from twin.errors import InputError

HEADER = "time_s;Level;Flow;Flow quality;Count\n"
WIDE = HEADER + "".join(
    f"{row};{'Err' if row % 97 == 5 else f'{row % 50},25'};{'' if row % 3 else row % 7};"
    f"{'Bad' if row % 11 == 0 else 'Good'};{1 + row % 9}.{row % 900 + 100}\n" + HEADER * (row == 700)
    for row in range(1500)
)
LONG = "tag,time,value\n" + "".join(
    f"{'ABC'[row % 3]}-101,2025-03-04 06:{row // 60:02}:{row % 60:02},{row % 13}.5\n" for row in range(1500)
)


def spill_soon(monkeypatch):
    monkeypatch.setattr("twin.adapters.logfiles.table._BATCH_CELLS", 1)
    monkeypatch.setattr("twin.adapters.logfiles.table._CELLS_IN_MEMORY", 500)
    monkeypatch.setattr("twin.adapters.logfiles.spill._FILE_BYTES", 10_000)


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
def test_a_log_on_disk_reads_as_one_in_memory(tmp_path, monkeypatch, text):
    (tmp_path / "log.csv").write_text(text)
    held = read_log(tmp_path / "log.csv")
    spill_soon(monkeypatch)
    spilt = read_log(tmp_path / "log.csv")
    assert (list(spilt.series), spilt.notes, len(spilt.series)) == (list(held.series), held.notes, 3)
    for name, series in spilt.series.items():
        assert not series.values.flags.owndata
        for part in ("time_s", "values", "good"):
            np.testing.assert_array_equal(getattr(series, part), getattr(held.series[name], part))


def test_a_long_log_is_not_held_in_memory(tmp_path, monkeypatch):
    table = np.column_stack([np.arange(4000), np.random.default_rng(0).uniform(10, 90, (4000, 25))])
    header = ",".join(["time_s", *(f"probe{number}" for number in range(25))])
    np.savetxt(tmp_path / "log.csv", table, "%.6g", ",", header=header, comments="")
    monkeypatch.setattr("twin.adapters.logfiles.table._CELLS_IN_MEMORY", 20_000)
    tracemalloc.start()
    try:
        log = read_log(tmp_path / "log.csv")
        assert log.find("probe24").values == pytest.approx(table[:, -1], abs=1e-4)
        with_log = tracemalloc.get_traced_memory()[0]
        del log
        assert with_log - tracemalloc.get_traced_memory()[0] < table.nbytes / 10
    finally:
        tracemalloc.stop()


def test_a_folder_that_cannot_take_the_log_is_named(tmp_path, monkeypatch):
    (tmp_path / "log.csv").write_text(WIDE)
    spill_soon(monkeypatch)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"log.csv: is too long .*gone cannot take it.*TMPDIR"):
        read_log(tmp_path / "log.csv")


def test_a_slow_read_tells_how_far_it_has_come(tmp_path, monkeypatch, caplog):
    (tmp_path / "log.csv").write_text(LONG)
    spill_soon(monkeypatch)
    monkeypatch.setattr("twin.adapters.logfiles.reader._TELL_EVERY_S", 0)
    with caplog.at_level(logging.INFO, "twin"):
        read_log(tmp_path / "log.csv")
    assert caplog.messages[1] == "Reading log.csv: 400 rows (26 %)."
