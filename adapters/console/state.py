"""The plant at one instant. It is read in the plant's thread, and then cut down to what a role may see."""

import math
from collections.abc import Collection, Mapping
from typing import Any, cast

from twin.alarms.handling import Alarms
from twin.feeds.switchboard import Switchboard
from twin.scenario import Scenario
from twin.scenario.site_clock import SiteClock
from twin.simulation.plant import Plant
from twin.tags import QUALITIES

from ..runs.live import LiveTwin
from ..runs.playback import RecordedRun
from .roles import without_truth

_STORED = "Another version made it, so it is shown from its stored rows. Standing faults are only among the events."
_CLOCK_LASTS_S = 30 * 86_400  # a browser's table of the clock reaches only so far ahead
_ON_EVERY_PANEL = ("run", "branch", "time_s", "paused", "stepping", "speed", "pace", "held", "units", "sources")


def read_state(twin: LiveTwin) -> dict[str, Any]:
    """The answer to `GET /api/state`, which shares nothing with the plant."""
    run, plant = twin.run, twin.run.plant
    row, columns = plant.row().tolist(), plant.columns
    codes = zip(columns.statuses, row[len(columns.numbers) :], strict=True)
    statuses = [(name, int(code)) for name, code in codes if not math.isnan(code)]
    values = zip(columns.numbers[1:], row[1:], strict=False)
    alarms = cast(Alarms, plant.extensions[Alarms.name]).active()
    board = cast(Switchboard | None, plant.extensions.get(Switchboard.name))
    feeds, open_loops = (board.overview(), board.open_loops()) if board else ([], [])
    units = {name: _unit(plant, name, alarms, feeds) | {"open_loop": name in open_loops} for name in plant.units}
    return {
        "run": run.info.run,
        "branch": run.branch_number,
        "time_s": plant.time_ms / 1000,
        **_site_time(run.site_clock(), plant.time_ms / 1000),
        "last_note": run.last_note,
        "paused": twin.paused,
        "stepping": twin.stepping,
        "speed": "max" if twin.speed == math.inf else twin.speed,
        "pace": twin.pace,
        "held": twin.held,
        "values": {name: None if math.isnan(value) else value for name, value in values},
        "sources": {
            name: {"source": "real" if code & 1 else "simulated", "quality": QUALITIES[code // 2]}
            for name, code in statuses
            if code
        },
        "units": units,
        "alarms": alarms,
        "feeds": feeds,
        "kpis": {name: value for name, value in plant.kpis().items() if math.isfinite(value)},
        "health": _health(twin, units, _feed_health(feeds, alarms)),
    }


def panel_state(state: Mapping[str, Any], scenario: Scenario, columns: Collection[str]) -> dict[str, Any]:
    """What is left of the state for a role that has only the instruments."""
    return {
        **{key: state[key] for key in (*_ON_EVERY_PANEL, "site_time", "shift", "clock_version")},
        "values": {name: value for name, value in state["values"].items() if name in columns},
        "alarms": [without_truth(scenario, alarm["unit"], alarm) for alarm in state["alarms"]],
        "feeds": [],
        "kpis": {},
        "health": [each | {"message": ""} for each in state["health"]],
    }


def _site_time(clock: SiteClock | None, time_s: float) -> dict[str, Any]:
    if clock is None:
        return {"site_time": None, "shift": None, "clock_version": "0"}
    shift = clock.shift(time_s)
    return {
        "site_time": clock.at(time_s).isoformat(timespec="seconds"),
        "shift": shift.name if shift else None,
        "clock_version": f"{hash((clock.settings, time_s // _CLOCK_LASTS_S)):x}",
    }


def _unit(plant: Plant, name: str, alarms: list[dict[str, Any]], feeds: list[dict[str, Any]]) -> dict[str, Any]:
    running, loop = plant.units[name], plant.loops[name]
    inputs = running.unit.inputs
    from_plant = [feed["tag"] for feed in feeds if (feed["unit"], feed["switched_to"]) == (name, "real")]
    return {
        "mode": loop.mode,
        "controller": loop.name,
        "silent": any(alarm["id"] == f"{name}.controller" and alarm["active"] for alarm in alarms),
        "stand_in": running.unit.baseline if loop.handed_over else None,
        "commanded": {tag: float(running.block.numbers[running.wiring.commanded(tag)]) for tag in inputs},
        "advice": [tag for tag in from_plant if tag in inputs],
    }


def _feed_health(feeds: list[dict[str, Any]], alarms: list[dict[str, Any]]) -> dict[str, tuple[bool | None, str]]:
    """A lost feed is a fault for as long as it lasts, also once its alarm is acknowledged or shelved."""
    real = [f"{feed['unit']}.{feed['tag']}" for feed in feeds if feed["switched_to"] == "real"]
    active = {alarm["id"] for alarm in alarms if alarm["active"]}
    lost = [name for name in real if f"{name}.feed" in active]
    named = ", ".join(lost[:5]) + (f" and {len(lost) - 5} more" if len(lost) > 5 else "")
    return {"Feeds": (not lost, f"No good data for {named}." if lost else "None is lost.")} if real else {}


def _health(
    twin: LiveTwin, units: Mapping[str, Mapping[str, Any]], of_feeds: Mapping[str, tuple[bool | None, str]]
) -> list[dict[str, Any]]:
    """`ok` is None for a part that is not in use."""
    run = twin.run
    silent = ", ".join(name for name, unit in units.items() if unit["silent"])
    parts: dict[str, tuple[bool | None, str]] = {
        "Broker": (None, "Not in use: the controllers run in the twin's own process."),
        "Controllers": (not silent, f"Silent: {silent}." if silent else "All answer."),
        "InfluxDB": (None, "Not in use. Give --influx to stream to it."),
    }
    if isinstance(run, RecordedRun):
        unused = dict.fromkeys(parts, "Not in use in a replay.") | ({"Record": _STORED} if run.stored else {})
        return [{"name": name, "ok": None, "message": message} for name, message in unused.items()]
    parts |= of_feeds
    if run.has_dropped_rows:
        parts["Record"] = True, "It has reached --cap, so its oldest rows are dropped. Events and alarms stay."
    if run.bus is not None:
        ready = run.bus.connection.ready
        parts["Broker"] = ready, f"Connected to {run.bus.address}." if ready else f"{run.bus.address} is not reachable."
    if run.streamer is not None:
        parts["InfluxDB"] = run.streamer.health()
    if run.servers is not None:
        parts |= run.servers.health()
    for check in twin.checks:
        parts |= check()
    return [{"name": name, "ok": ok, "message": message} for name, (ok, message) in parts.items()]
