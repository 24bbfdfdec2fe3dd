"""Two runs side by side. Only like is laid over like, and all that makes them unlike is said."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from twin.errors import InputError, choices
from twin.parsing.times import clock
from twin.scenario.catalogue import titled
from twin.scenario.wording import display_of

from ..store import RunRecord

MOST_TAGS = 8
_BUCKETS = 500
_MOST_DIFFERENCES = 12
_NOT_OF_THE_PLANT = ("name", "description", "duration", "version")

Pair = tuple[RunRecord, RunRecord]


def comparison(records: Pair) -> dict[str, Any]:
    """The answer to `GET /api/comparison`, less the runs themselves."""
    tags, kpi_ms = _merged(records, "tags"), _kpi_times(records)
    shared = [name for name, tag in tags.items() if all(tag["in"])]
    headline = [f"{name}.{tag}" for name, unit in records[0].info.units.items() for tag in unit["headline"][:2]]
    differences = list(_differences(records[0].info.scenario, records[1].info.scenario))
    more = len(differences) - _MOST_DIFFERENCES
    return {
        "cautions": list(_cautions(records, bool(shared), kpi_ms)),
        "differences": differences if more <= 0 else [*differences[:_MOST_DIFFERENCES], f"and {more} more"],
        "tags": [{"name": name, **_described(tag)} for name, tag in tags.items()],
        "suggested": ([name for name in headline if name in shared] or shared)[:4],
        "kpis_at_s": [None if time_ms is None else time_ms / 1000 for time_ms in kpi_ms],
        "kpis": list(_kpis(records, kpi_ms)),
    }


def overlaid(records: Pair, names: Sequence[str], start_ms: int, end_ms: int) -> list[dict[str, Any]]:
    """For each run, its `time_s` and those of the series that it has, in the first run's display units."""
    tags = _merged(records, "tags")
    if len(names) > MOST_TAGS:
        raise InputError(f"names: has more than the limit of {MOST_TAGS}. Choose fewer.")
    for name in names:
        if name not in tags:
            raise InputError(f"{name[:80]!r} is in neither run. {choices(name, tags)}")
    found = []
    for side, record in enumerate(records):
        times, series = record.envelope([name for name in names if tags[name]["in"][side]], start_ms, end_ms, _BUCKETS)
        shown = {name: display_of(tags[name]).shown(values).tolist() for name, values in series.items()}
        found.append({"time_s": times.tolist(), "series": {name: list(map(_number, shown[name])) for name in shown}})
    return found


def _merged(records: Pair, part: str) -> dict[str, dict[str, Any]]:
    """The tags or KPIs of both, each with `in`. One that means something else in the second run is the first's only."""
    merged: dict[str, dict[str, Any]] = {}
    for side, record in enumerate(records):
        for name, declared in _declared(record, part):
            entry = merged.setdefault(name, declared | {"in": [False, False]})
            entry["in"][side] = all(entry.get(key) == declared.get(key) for key in ("type", "unit", "states"))
    return merged


def _declared(record: RunRecord, part: str) -> Iterator[tuple[str, dict[str, Any]]]:
    columns = set(record.columns.numbers)
    for unit_name, unit in record.info.units.items():
        for own_name, own in unit[part].items():
            name, declared = f"{unit_name}.{own_name}", own | {"type": unit["type"]}
            if part == "kpis" or name in columns:
                yield name, declared
            if part == "tags" and f"{name}.measured" in columns:
                yield f"{name}.measured", declared | {"description": f"{own['description']} (measured)"}


def _described(declared: dict[str, Any]) -> dict[str, Any]:
    shown = {"description": titled(declared), "unit": display_of(declared).unit}
    return shown | {key: declared[key] for key in ("in", "states", "better") if key in declared}


def _kpi_times(records: Pair) -> list[int | None]:
    """The last times that both runs have reached. A total over eight hours says nothing beside one over two."""
    end_ms = min(record.end_ms() for record in records)

    def up_to(time_ms: int) -> list[int | None]:
        return [next((at for at, _ in each.readings("kpis", time_ms) if at <= time_ms), None) for each in records]

    last = up_to(end_ms)
    earlier = min(time_ms or 0 for time_ms in last)
    together = up_to(earlier)
    return together if together[0] == together[1] and earlier else last


def _kpis(records: Pair, times_ms: Sequence[int | None]) -> Iterator[dict[str, Any]]:
    found = [{} if at is None else record.kpis(at) for record, at in zip(records, times_ms, strict=True)]
    at_end = [record.kpis() for record in records]
    for name, kpi in _merged(records, "kpis").items():
        display = display_of(kpi)
        values, ends = (
            [
                _number(display.shown(own[name])) if name in own and has else None
                for own, has in zip(each, kpi["in"], strict=True)
            ]
            for each in (found, at_end)
        )
        first, second = values
        difference = None if first is None or second is None or times_ms[0] != times_ms[1] else second - first
        if any(value is not None for value in (*values, *ends)):
            yield {"name": name, **_described(kpi), "values": values, "difference": difference, "at_end": ends}


def _cautions(records: Pair, share_tags: bool, kpi_ms: Sequence[int | None]) -> Iterator[str]:
    first, second = (record.info for record in records)
    ends = [record.end_ms() / 1000 for record in records]
    if first.scenario["name"] != second.scenario["name"]:
        yield f"These are runs of different scenarios: {first.scenario['name']} and {second.scenario['name']}."
    if not share_tags:
        yield "They have no tag in common, so nothing can be compared."
    if ends[0] != ends[1]:
        yield f"A lasts {clock(ends[0])} and B {clock(ends[1])}. KPIs are compared only as far as both have run."
    if kpi_ms[0] != kpi_ms[1]:
        yield "They did not record KPIs at the same plant time, so no difference is given."
    if first.seed != second.seed:
        yield f"Their seeds are {first.seed} and {second.seed}, so a difference may be chance. A trial tells."
    if first.product_version != second.product_version:
        yield f"Versions {first.product_version} and {second.product_version} made them, and the models may differ."
    for letter, record in zip("AB", records, strict=True):
        if (dropped_s := record.dropped_until_s()) is not None:
            yield f"{letter} has no rows before {clock(dropped_s)}."
        if record.wall_clock().outages:
            yield f"{letter} has outages. Its lines have gaps there, and its KPIs for that time are the model's alone."


def _differences(first: Any, second: Any, path: str = "") -> Iterator[str]:
    """Where two scenarios differ. Only a unit's values are told: feeds have addresses, and events are yet to come."""
    if first == second or path in _NOT_OF_THE_PLANT:
        return
    if isinstance(first, dict) and isinstance(second, dict):
        for key in first | second:
            yield from _differences(first.get(key), second.get(key), f"{path}.{key}" if path else key)
    elif path.startswith("units.") and not any(isinstance(each, dict | list) for each in (first, second)):
        told = ("not given" if each is None else str(each)[-60:] for each in (first, second))
        yield "{}: {} in A, {} in B".format(path.removeprefix("units."), *told)
    else:
        yield path.removeprefix("units.") + (" (only in B)" if first is None else " (only in A)" * (second is None))


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None
