"""Puts a drill together from a record, tries it, and writes it."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twin.engine.link import SilentLink
from twin.errors import InputError
from twin.parsing.document import MAX_BYTES, Place, parse
from twin.parsing.times import clock
from twin.scenario import Scenario
from twin.scenario.plugins import registered
from twin.simulation.plant import Plant
from twin.simulation.result import named_series
from twin.training import Drill, score
from twin.training.blind import ACKNOWLEDGE
from twin.training.drill import MAX_ROWS, checked_drill
from twin.training.drill_file import FORMAT_VERSION
from twin.training.performance import Performance
from twin.training.playing import play

from ...folders import slug
from ...store import RunRecord
from ...store.rebuild import recorded_scenario, state_at
from .limits import acknowledging, objectives_for, trends_for
from .moment import moment_ms, plant_ms
from .sequel import Order, Sequel
from .start import Start, start_of
from .writing import drill_text, time_text

DRILLS_FOLDER = Path("drills")
LONGEST_MS = 24 * 3_600_000

_USUAL_PERIODS, _USUAL_MS = 1200, (600_000, 7_200_000)
_SHORTEST_REST_MS = 120_000  # with less of the record left, the drill goes on past its end
_SAME = 1e-4  # of a tag's range
_MOST_NAMED = 3


class MadeDrill(NamedTuple):
    """What `make_drill` has written."""

    path: Path
    """The drill's file."""
    notes: list[str]
    """What the drill holds, what it leaves out, and how well it follows the record. They head the file too."""


def make_drill(
    run: str | os.PathLike[str],
    at: str | float,
    out: str | os.PathLike[str] | None = None,
    *,
    duration: str | float | None = None,
    title: str | None = None,
) -> MadeDrill:
    """Writes a drill that starts at a moment of a recorded run, and meets the upsets that followed.

    Parameters
    ----------
    run
        A run folder. The run may still be going on.
    at
        The plant time to start at, in seconds or as text such as `"2 h 10 min"` or `"2:10:00"`. If the run has a
        time of day, also such as `"14:10"` or `"2026-06-15 14:10"`.
    out
        A new file, or a folder for one. By default, the folder `drills`.
    duration
        The drill's length. By default, what followed, up to 2 h, or less for a fast unit.
    title
        What the trainee sees.

    Returns
    -------
    The file, and notes on what it holds.

    Raises
    ------
    InputError
        If the record does not hold that time, or the file exists or cannot be written.

    Examples
    --------
    >>> made = make_drill("runs/monday", "2 h 10 min", duration="1 h")
    >>> drill = load_drill(made.path)
    """
    if title is not None and not 0 < len(title := " ".join(title.split())) <= 200:
        raise InputError("The title must have 1 to 200 characters.")
    with RunRecord(run) as record:
        scenario, seed = recorded_scenario(record), record.info.seed
        start_ms, end_ms = _span_ms(record, scenario, at, duration)
        path = _free_path(out, f"{slug(title or scenario.name)[:60]}-{clock(start_ms / 1000)}")
        rebuilt = state_at(record, start_ms, scenario)
        start = start_of(scenario, seed, rebuilt.snapshot, record.site_clock())
        sequel = Sequel(scenario, start_ms, end_ms)
        unfed = replace(scenario, feeds=(), estimator=None)
        with Plant(unfed, seed, connect=lambda _, name, __: SilentLink(name)) as plant:
            sequel.add_scenario(plant, rebuilt.snapshot["sources"])
        sequel.add_journal(record.journal(rebuilt.mark.journal))
        series = _recorded_series(record, start_ms, end_ms)
        real = sequel.add_real_data(series) if series else []
        notes = [f"Made from the run {record.info.run}, from {clock(start_ms / 1000)} to {clock(end_ms / 1000)}."]
        notes += [*rebuilt.notes, *start.notes, *sequel.notes, *_gaps(record, start_ms, end_ms)]
    notes += _unknown(real, start.state.estimated) if real or start.state.estimated else []
    document = _document(start, sequel, title or f"A shift on the {', '.join(scenario.units)}"[:200], notes[0])
    drill = _loaded(document, path)
    recorded, idle = (play(drill, steps, seed)[0] for steps in (drill.model_answer, drill.model_answer[:1]))
    with Plant(drill.scenario, seed) as plant:
        document["objectives"] = objectives_for(drill, recorded, idle, plant.kpis())
    document["trends"] = trends_for(drill, recorded, idle)
    notes += [*_agreement(drill, recorded, series), _scores(_loaded(document, path), recorded, idle)]
    notes += _plug_ins(document, path.parent)
    _write(path, drill_text(document, notes).encode())
    return MadeDrill(path, notes)


def _span_ms(record: RunRecord, scenario: Scenario, at: str | float, duration: str | float | None) -> tuple[int, int]:
    last_ms = record.end_ms()
    start_ms = moment_ms(at, record.site_clock(), scenario.start_ms, last_ms, scenario.record_ms)
    if duration is not None:
        if not 10_000 <= (length_ms := plant_ms(duration)) <= LONGEST_MS:
            raise InputError(f"The duration must be from 10 s to {LONGEST_MS // 3_600_000} h.")
        return start_ms, start_ms + length_ms
    fastest_ms = min(spec.controller.period_ms for spec in scenario.units.values())
    usual_ms = min(max(_USUAL_PERIODS * fastest_ms, _USUAL_MS[0]), _USUAL_MS[1])
    return start_ms, min(
        last_ms, start_ms + usual_ms
    ) if last_ms - start_ms >= _SHORTEST_REST_MS else start_ms + usual_ms


def _recorded_series(record: RunRecord, start_ms: int, end_ms: int) -> dict[str, Any]:
    before = record.row_before(start_ms)
    chunks = [*([] if before is None else [before[np.newaxis]]), *record.rows(start_ms + 1, end_ms)]
    return named_series(record.columns, np.concatenate(chunks)) if chunks else {}


def _gaps(record: RunRecord, start_ms: int, end_ms: int) -> list[str]:
    gaps = [
        (first, last) for first, last in record.wall_clock().outages if first < end_ms / 1000 and last > start_ms / 1000
    ]
    gaps += [(start_ms / 1000, kept_s)] if (kept_s := record.dropped_until_s() or 0) > start_ms / 1000 else []
    gaps += [(record.end_ms() / 1000, end_ms / 1000)] if end_ms > record.end_ms() else []
    return [
        f"The record has no values from {clock(first)} to {clock(last)}, so only the scenario's events come then."
        for first, last in gaps
    ]


def _unknown(real: Sequence[str], estimated: Sequence[str]) -> list[str]:
    corrected = (
        f"The estimator had corrected that of {', '.join(estimated)}." if estimated else "No estimator corrected it."
    )
    return [
        f"This was a real plant, and the drill starts from the model's state. {corrected}",
        "Real production rates and set points that followed are upsets, as are the changes of material and the faults "
        "that the panel showed. Real moves of a controller's inputs are the recorded answer, and such a unit starts in "
        "manual. The record cannot tell whether a person or a controller made them.",
        "What no instrument showed directly cannot be known, and is not in the drill: a material that differed from "
        "its ticket, fouling, or a sensor that went wrong. Add it under `upsets` if you know of it.",
    ][: 3 if real else 1]


def _document(start: Start, sequel: Sequel, title: str, origin: str) -> dict[str, Any]:
    def timed(orders: list[Order]) -> list[dict[str, Any]]:
        return [{"at": time_text(time_ms)} | keys for time_ms, keys in sorted(orders, key=lambda each: each[0])]

    length_ms, scenario = sequel.end_ms - sequel.start_ms, dict(start.scenario)
    if length_ms // sequel.scenario.record_ms > MAX_ROWS:
        scenario["record_every"] = -(-length_ms // MAX_ROWS // 1000) or 1
    start.state.snapshot["sources"] |= sequel.sources
    speed = max(1, round(length_ms / 600_000))
    return {
        "version": FORMAT_VERSION,
        "title": title,
        "description": origin,
        "duration": time_text(length_ms),
        "speed": speed,
        "briefing": "You take over a running plant, just as it stands. Look at the panel and its alarms first. "
        "Keep the product in specification and the plant running, and waste nothing.",
        "scenario": scenario,
        "upsets": [*timed(sequel.upsets), *sequel.conditional],
        "objectives": [acknowledging(speed)],
        "trends": [],
        "recorded_answer": [ACKNOWLEDGE, *timed(sequel.actions)],
        "state": start.state.entry(),
    }


def _loaded(document: Mapping[str, Any], path: Path) -> Drill:
    """Through its text, so that what is tried is what will be read."""
    text = drill_text(document)
    if len(text.encode()) > 0.98 * MAX_BYTES:
        raise InputError("The drill would be over the limit of 1 MB. Give a shorter duration.")
    return checked_drill(parse(text, Place("The drill from this run", None, path.resolve().parent)), path.stem[:100])


def _agreement(drill: Drill, played: Performance, series: Mapping[str, Any]) -> list[str]:
    _, ours, theirs = np.intersect1d(played.series["time_s"], series.get("time_s", ()), return_indices=True)
    if not len(ours):
        return []
    differences = []
    for name, unit in drill.units.items():
        for tag in unit.tags.values():
            if tag.modelled and (column := f"{name}.{tag.name}.measured") in series:
                apart = played.series[column][ours] - series[column][theirs]
                error = float(np.sqrt(np.mean(np.nan_to_num(apart) ** 2)))
                words = f"{name}.{tag.name} by {error:.2g} {tag.unit}".strip()
                differences.append((error / (tag.high - tag.low or 1), words))
    named = [words for share, words in sorted(differences, reverse=True)[:_MOST_NAMED] if share > _SAME]
    if not named:
        return ["With the recorded answer, the drill gives the readings of the record again."]
    return [f"With the recorded answer, its readings differ from the record's. Most, as RMS: {', '.join(named)}."]


def _scores(drill: Drill, recorded: Performance, idle: Performance) -> str:
    then, unattended = score(drill, recorded), score(drill, idle)
    said = f"The recorded answer scores {then.score:g}, and doing nothing but acknowledge {unattended.score:g}."
    return said + " That passes too, so tighten the objectives or pick a harder moment." * unattended.passed


def _plug_ins(document: dict[str, Any], folder: Path) -> list[str]:
    """Puts the files of the user's own unit types beside the drill, which then names them without a path."""
    notes = []
    for name, unit in document["scenario"]["units"].items():
        if (kind := unit.get("type", name)) in registered("twin.units"):
            continue
        file, _, member = kind.rpartition(":")
        if not file.endswith(".py"):
            notes.append(f"The unit {name} needs the Python module {file}, wherever the drill is run.")
            continue
        copy, source = folder / Path(file).name, Path(file).read_bytes()
        for number in count(2):
            if not copy.exists() or copy.read_bytes() == source:
                break
            copy = folder / f"{Path(file).stem}_{number}.py"
        if not copy.exists():
            _write(copy, source)
        unit["type"] = f"{copy.name}:{member}"
        notes.append(f"The unit {name} is of your own type. Keep {copy.name} beside the drill.")
    return notes


def _free_path(out: str | os.PathLike[str] | None, stem: str) -> Path:
    given = DRILLS_FOLDER if out is None else Path(out).expanduser()
    try:
        if given.suffix and not given.is_dir():
            if given.exists():
                raise InputError(f"{given} exists, and is left as it is. Give a new file.")
            return given
        stem = re.sub("[: ]+", "-", stem)
        paths = (given / f"{stem}{f'-{number}' * (number > 1)}.yaml" for number in count(1))
        return next(path for path in paths if not path.exists())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write to {str(given)[:200]} ({error}). Give another place.") from None


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Give another place.") from None
