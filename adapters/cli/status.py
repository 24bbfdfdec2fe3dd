"""The live twin's status in the terminal."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.live import Live
from rich.table import Table
from rich.text import Text

from twin.engine.history import PlantEvent
from twin.parsing.times import clock

from ..figures import figure
from .output import messages

if TYPE_CHECKING:
    from ..runs.live import LiveTwin

_REDRAW_S = 0.5
_LOG_LINE_S = 30.0
_STYLES = {"alarm": "bold yellow", "control": "yellow", "upset": "cyan", "operation": "cyan", "process": ""}


@contextmanager
def terminal_status(twin: LiveTwin) -> Iterator[None]:
    """Prints events as they come, under them a table that is redrawn, and in a log a line now and then instead."""
    due = 0.0
    display = Live(console=messages, auto_refresh=False, transient=True, redirect_stdout=False)

    def redraw() -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        due = time.monotonic() + (_REDRAW_S if messages.is_terminal else _LOG_LINE_S)
        if messages.is_terminal:
            display.update(_table(twin), refresh=True)
        else:
            messages.print(_heading(twin))

    twin.watchers.append(redraw)
    twin.run.listeners.append(lambda event: _print_event(event, twin))
    if not messages.is_terminal:
        yield
        return
    with display:
        yield


def _print_event(event: PlantEvent, twin: LiveTwin) -> None:
    if event.kind in _STYLES:
        by = f" (by {event.by})" if event.by else ""
        # A switch of source is about to set the clock.
        site = twin.run.site_clock() if event.do != "switch_source" else None
        when = site.written(event.time_s, "%a %H:%M:%S") if site else clock(event.time_s)
        where = "plant" if event.of_the_run else event.unit
        messages.print(f"{when:>9}  {where}: {event.text}{by}", style=_STYLES[event.kind])


def _heading(twin: LiveTwin) -> str:
    run = twin.run
    speed = f"full speed ({figure(twin.pace, 2)}×)" if twin.speed == math.inf else f"{twin.speed:g}×"
    parts = [f"Plant time {clock(run.plant.time_ms / 1000)}", "paused" if twin.paused else speed]
    if site := run.site_clock():
        parts.insert(0, site.written(run.plant.time_ms / 1000))
    if run.bus is not None:
        parts.append("broker connected" if run.bus.connection.ready else "BROKER LOST")
    if run.streamer is not None:
        parts.append("InfluxDB up to date" if run.streamer.health().ok else "INFLUXDB BEHIND")
    return " · ".join(parts)


def _table(twin: LiveTwin) -> Table:
    plant = twin.run.plant
    table = Table(
        title=Text(f"\n{_heading(twin)}", "bold"),
        title_justify="left",
        box=None,
        show_header=False,
        pad_edge=False,
        expand=True,
    )
    table.add_column(style="bold", no_wrap=True)
    table.add_column(style="dim", no_wrap=True, max_width=24)
    table.add_column(ratio=1)
    for name, unit in list(plant.units.items())[: max(1, messages.height // 3)]:
        loop, readings = plant.loops[name], Text()
        for tag in (unit.unit.tags[each] for each in unit.unit.headline()):
            value = plant.read(name, tag.name)
            shown = figure(tag.seen.shown(value), 3) + (f"\u00a0{tag.display.unit}" if tag.display else "")
            if tag.states and 0 <= round(value) < len(tag.states):
                shown = tag.states[round(value)]
            readings.append(f"{tag.site_name or tag.name}\u00a0", "dim").append(f"{shown}  ")
        holder = (
            "manual"
            if loop.mode == "manual"
            else f"{unit.unit.baseline} (standing in)"
            if loop.handed_over
            else loop.name
        )
        table.add_row(name, holder.rpartition(":")[2], readings)
    return table
