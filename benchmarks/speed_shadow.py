"""What it costs to shadow the whole plant, and a long log."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from speed_plant import recorded_run_s
from timing import Line, in_a_new_process, seconds, side_by_side

import twin
from twin.tags import Input

SHADOWED_S, ALONE_S, DAY_S = 3600, 8 * 3600, 86_400


def fed(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """The scenario with every instrument and input fed from a log, which a run with another seed writes at `path`."""
    columns = {
        f"{name}.{tag.name}": f"{name}.{tag.name}" + ("" if isinstance(tag, Input) else ".measured")
        for name, spec in twin.load_scenario(document).units.items()
        for tag in spec.nominal.tags.values()
        if tag.instrument or isinstance(tag, Input)
    }
    series = twin.simulate(document, seed=1).series
    table = np.column_stack([series[name] for name in ("time_s", *columns.values())])
    headings = [f"signal{number}" for number in range(len(columns))]
    np.savetxt(path, table, "%.10g", ",", header=",".join(["time_s", *headings]), comments="")
    tags = {name: {"column": heading} for name, heading in zip(columns, headings, strict=True)}
    return document | {"feeds": [{"type": "file", "path": str(path), "tags": tags}]}


def beside_the_plant() -> Iterator[Line]:
    plant = twin.load_scenario("plant").document
    with tempfile.TemporaryDirectory() as folder:
        shadowed = twin.load_scenario(fed(plant | {"duration": SHADOWED_S}, Path(folder) / "log.csv"))
        alone = twin.load_scenario(plant | {"duration": ALONE_S})
        twin.simulate(shadowed, duration=60)  # compiles
        shadow_s, alone_s = side_by_side(
            lambda: seconds(lambda: twin.simulate(shadowed)) / SHADOWED_S,
            lambda: seconds(lambda: twin.simulate(alone)) / ALONE_S,
            rounds=3,
        )
    yield Line(
        "`plant` with every tag fed every 5 s and 100 members, beside `plant` alone",
        f"{1 / shadow_s:,.0f} and {1 / alone_s:,.0f} times real time",
        f"{shadow_s / alone_s:.0f} times",
        "at most 60; toward 25",
        shadow_s <= 60 * alone_s,
    )


def long_log() -> Iterator[Line]:
    plant = twin.load_scenario("plant").document
    events = [event for event in plant["events"] if event["unit"] == "scour"]
    scour = plant | {"units": {"scour": plant["units"]["scour"]}, "events": events, "record_every": 30}
    with tempfile.TemporaryDirectory() as folder:
        short, day, days = (
            fed(scour | {"duration": duration_s}, Path(folder) / f"{duration_s}.csv") | {"events": []}
            for duration_s in (1800, DAY_S, 10 * DAY_S)
        )
        twin.simulate(short)  # compiles
        # Ten days average over the machine's quick and slow spells, so one day is averaged too, before and after.
        taken = [in_a_new_process(_read_and_run_s, each, short) for each in (day, day, days, day, day)]
        (days_s, days_mb), (day_s, day_mb) = taken.pop(2), np.mean(taken, axis=0)
    yield Line(
        f"Shadowing ten days of a scour's {len(day['feeds'][0]['tags'])} tags, logged every 30 s, beside one day",
        f"{days_s:.1f} s and {days_mb:.0f} MB beside {day_s:.1f} s and {day_mb:.0f} MB",
        f"{days_s / day_s:.1f} times; {100 * (days_mb / day_mb - 1):+.0f} % memory",
        "at most 11; +10 %",
        days_s <= 11 * day_s and days_mb <= 1.1 * day_mb,
    )


def _read_and_run_s(document: dict[str, Any], short: dict[str, Any]) -> float:
    recorded_run_s(short)
    return seconds(lambda: recorded_run_s(document))
