import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from twin import InputError
from twin.adapters.logfiles import LogOptions, read_log

SHAPES = Path(__file__).with_name("shapes.txt").read_text(encoding="utf-8").replace("⇥", "\t").split("\n== ")[1:]
SCRAPS = [
    *'",;\t\n\r\0 #-.:0é²',
    "",
    "NAN",
    "1e999",
    "1e308",
    "9" * 25,
    "Time",
    "Value",
    "2025-02-30",
    "25:61",
    "+99:99",
    "\n" * 3,
]
KEYS = [
    *[{}] * 6,
    {"period": 1},
    {"header_row": 0},
    {"header_row": 2},
    {"time_column": "2"},
    {"time_column": ["1", "2"]},
    {"time_column": ["1", "2", "3"]},
    {"tag_column": "1", "value_column": "3"},
    {"quality_column": "3", "decimal": ","},
    {"zone": "Europe/Berlin", "time_unit": "d"},
    {"separator": "space", "year_first": True},
]
EDITS = st.lists(st.tuples(st.integers(0, 600), st.integers(0, 30), st.sampled_from(SCRAPS)), max_size=4)


@settings(max_examples=200)
@given(st.sampled_from(SHAPES), EDITS, st.sampled_from(KEYS))
def test_a_damaged_file_gives_ordered_series_or_a_message(tmp_path, shape, edits, keys):
    text = shape.partition("\n")[2]
    for at, length, scrap in edits:
        at %= len(text) + 1
        text = text[:at] + scrap + text[at + length :]
    (tmp_path / "log").write_text(text, encoding="utf-8")
    try:
        log = read_log(tmp_path / "log", LogOptions(**keys))
    except InputError:
        return
    for series in log.series.values():
        assert (np.diff(series.time_s, prepend=0) >= 0).all() and log.find(log.shortest_name(series)) is series
        json.dumps(series.summary(), allow_nan=False)


@settings(max_examples=50)
@given(
    st.lists(st.floats(-5000, 5000).map(lambda value: round(value, 2)), min_size=2, max_size=8),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]),
    st.sampled_from(["", "Time,a\n", "A title\n\nTime,a\n,°C\n"]),
)
def test_what_is_written_is_read_back(tmp_path, values, marks, form, top):
    values = [value for value in values if value not in LogOptions().missing]
    moments = [datetime(2025, 5, 14, 23, 57) + timedelta(minutes=number) for number in range(len(values))]
    rows = [
        f"{at:{form}}{marks[0]}{str(value).replace('.', marks[1])}\n" for at, value in zip(moments, values, strict=True)
    ]
    (tmp_path / "log").write_text(top.replace(",", marks[0]) + "".join(rows), encoding="utf-8")
    (series,) = read_log(tmp_path / "log").series.values()
    assert list(series.values) == values and list(series.time_s) == [60 * number for number in range(len(values))]
