import unicodedata
from pathlib import Path

import pytest

from twin.adapters.logfiles import read_log

SHAPES = Path(__file__).with_name("shapes.txt").read_text(encoding="utf-8").replace("⇥", "\t").split("\n== ")[1:]
READINGS = [41.5, 42.25, 43], [7, 8.5, 6]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.partition(" |")[0])
def test_each_makers_shape_gives_the_same_readings(tmp_path, shape):
    title, _, text = shape.partition("\n")
    _, start, *names = (part.strip() for part in title.split("|"))
    (tmp_path / "log").write_text(text + "\n", encoding="utf-8")
    log = read_log(tmp_path / "log")
    assert len(log.series) == len(names), list(log.series)
    for (name, _, unit), readings in zip((each.partition("@") for each in names), READINGS, strict=False):
        series = log.find(name)
        assert list(series.values[series.good]) == readings
        assert list(series.time_s[series.good]) == [0, 60, 120]
        assert unicodedata.normalize("NFKC", series.unit or "") == unit
    assert str(log.start or "") == start
