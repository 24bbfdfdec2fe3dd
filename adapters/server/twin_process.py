"""A live twin as a child of `twin serve`. It starts its run, or carries it on if there is a record already."""

import json
import logging
import math
import threading
import time
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from twin.children import Parent
from twin.engine.history import PlantEvent
from twin.errors import TwinError
from twin.scenario import load_scenario
from twin.scenario.check import starting_now

from ..console import Role
from ..console.api import application
from ..console.server import WebServer
from ..console.service import ConsoleService
from ..folders import RUN_LOCK, is_locked
from ..mqtt.address import EMBEDDED
from ..notify.notifier import Notifier
from ..plc.ports import Ports
from ..runs.folder import REPORT_FILE, clear_false_start
from ..runs.live import DEFAULT_SPEED, FASTEST, LiveTwin, parse_speed
from ..runs.resume import resumed_run
from ..runs.run import Run, RunOptions
from ..store import RECORD_FILE, RunRecord
from ..store.format import connect
from .mounts import served_state

log = logging.getLogger("twin")

STOP_S = 100.0
"""How long it may take to stop: a week's results take a while to write, and so may the last rows to InfluxDB."""
PACE, WHAT_IF, CARRIED_OVER, _STARTED_AT = "pace", "what_if", "carried_over", "started_at"
"""Entries of the record's `meta`."""
_TELL_S = 1.0
_LOOK_S = 0.2
_SHOWN = ("time_s", "site_time", "shift", "paused", "speed", "pace", "held", "waiting")
_OLD_S = 10.0
_STUCK = {
    "name": "Plant",
    "ok": False,
    "message": "It does not answer, so its values are old. A controller may hang.",
}


class ServedTwin(LiveTwin):
    """Keeps its speed and its pause in the record, so that it comes back as it was."""

    def __init__(self, run: Run, ordered: str | None, pace: dict[str, Any]) -> None:
        """A speed that is `ordered` anew counts, and otherwise that of `pace`."""
        self._ordered = ordered or pace.get("ordered")
        is_new = ordered is not None and ordered != pace.get("ordered")
        super().__init__(run, parse_speed(str(ordered) if is_new else pace.get("speed", DEFAULT_SPEED)))
        self.paused = pace.get("paused", False)
        self.stopped_by: str | None = None
        self.is_what_if = False
        """A take-over must not pass for the plant: it keeps off the server's broker and InfluxDB, and calls nobody."""

    def set_speed(self, speed: float) -> None:
        super().set_speed(speed)
        self.keep_pace()

    def set_paused(self, paused: bool) -> None:
        super().set_paused(paused)
        self.keep_pace()

    def keep_pace(self) -> None:
        speed = "max" if self.speed == math.inf else self.speed
        self.run.writer.note(PACE, {"speed": speed, "paused": self.paused, "ordered": self._ordered})


def main() -> None:
    parent, stop, up, ended = Parent(), threading.Event(), threading.Event(), threading.Event()
    orders, twin = parent.orders, None
    logging.basicConfig(format=f"{orders['name']}: %(message)s")
    log.setLevel(logging.INFO)

    def orphaned() -> None:
        """The server is gone. Its successor will be waiting for the record, so the report is left to that."""
        if up.is_set() and twin is not None:
            if not stop.is_set():
                twin.run.options = replace(twin.run.options, report=False)
            stop.set()
            ended.wait(STOP_S)

    def listen() -> None:
        by = json.loads(parent.lines.get())
        if twin is not None:
            twin.stopped_by = by
        stop.set()

    parent.watch(orphaned)
    threading.Thread(target=listen, daemon=True).start()
    folder = Path(orders["folder"], orders["run"])
    if is_locked(folder / RUN_LOCK):
        parent.tell({"blocked": True})
        while is_locked(folder / RUN_LOCK):
            time.sleep(_LOOK_S)
        parent.tell({"blocked": False})
    try:
        twin = _twin(folder, orders, stop)
        _leave_the_usual_port(twin.run)
        _serve(twin, parent, up)
    finally:
        ended.set()


def _twin(folder: Path, orders: dict[str, Any], stop: threading.Event) -> ServedTwin:
    options = RunOptions(**orders["options"] | {"ports": Ports.parse(*orders["options"]["ports"])})
    if orders["scenario"] is not None and not _has_begun(folder / RECORD_FILE):
        clear_false_start(folder)
        options = replace(options, out=folder, broker=options.broker or EMBEDDED, plant_id=orders["name"])
        run = Run(starting_now(load_scenario(orders["scenario"])), orders["seed"], options, live=True, stop=stop)
        return ServedTwin(run, orders["speed"], {})
    with RunRecord(folder) as record:
        # A run of `twin up` has only its clock, where a pause looks like full speed.
        speeds = [mark.speed for mark in record.wall_clock().marks if record.meta("edition") and mark.speed <= FASTEST]
        pace = record.meta(PACE) or {"speed": speeds[-1] if speeds else DEFAULT_SPEED}
        is_what_if = bool(record.meta(WHAT_IF))
    if is_what_if:
        options = replace(options, broker=None, influx=None)
    twin = ServedTwin(resumed_run(folder, options, None, stop), orders["speed"], pace)
    twin.is_what_if = is_what_if
    return twin


def _leave_the_usual_port(run: Run) -> None:
    """Twins come back in any order. One that nobody connects to must not take the port of one that a gateway feeds."""
    if run.options.broker_port is None and not run.is_reached_by_others:
        run.options = replace(run.options, broker_port=0)


def _has_begun(path: Path) -> bool:
    """A start that was cut short may leave a record with nothing in it, which cannot be resumed."""
    if not path.exists():
        return False
    with closing(connect(path, write=False)) as database:
        return any(database.execute(f"SELECT 1 FROM {table}").fetchone() for table in ("samples", "snapshots"))


def _serve(twin: ServedTwin, parent: Parent, up: threading.Event) -> None:
    run, notes = twin.run, list[str]()

    def note(event: PlantEvent) -> None:
        if event.do == CARRIED_OVER:
            notes.append(event.details["message"])

    run.listeners.append(note)
    notifier = nullcontext() if twin.is_what_if else Notifier(twin)
    service = ConsoleService(twin)
    web = WebServer(
        _below_home(application(service), Path(parent.orders["folder"])),
        [],
        port=0,
        server_secret=parent.orders["secret"],
    )
    with closing(web), run, web:
        (run.folder / REPORT_FILE).unlink(missing_ok=True)  # it tells of an earlier stop
        twin.keep_pace()
        if notes:
            run.writer.note(CARRIED_OVER, notes)
        with RunRecord(run.record_path) as record:
            facts = {"port": web.port, WHAT_IF: twin.is_what_if, CARRIED_OVER: record.meta(CARRIED_OVER) or []}
            if record.meta(_STARTED_AT) != parent.orders["at"]:  # else it has come back by itself
                twin.log_action("twin_started", parent.orders["by"])
                run.commit()
                run.writer.note(_STARTED_AT, parent.orders["at"])
        facts["addresses"] = ({"Broker": str(run.bus.address)} if run.bus else {}) | {
            server.name: server.url for server in (run.servers.servers if run.servers else ())
        }
        up.set()
        threading.Thread(target=_tell_state, args=(service, parent, facts), daemon=True).start()
        with notifier:
            twin.serve()
        if twin.stopped_by is not None:
            twin.log_action("twin_stopped", twin.stopped_by)


def _tell_state(service: ConsoleService, parent: Parent, facts: dict[str, Any]) -> None:
    """In a thread of its own, so that a server that stalls cannot hold up the plant."""
    role, stop, read_at, fault = Role.named("engineer"), service.twin.run.stop, time.monotonic(), ""
    while not stop.is_set():
        try:
            state = service.state(role)
        except Exception as error:  # noqa: BLE001 - the next reading may succeed
            if not isinstance(error, TwinError) and fault != (fault := repr(error)):
                log.warning("Its state cannot be read: %s", fault)
        else:
            read_at = read_at if state["waiting"] else time.monotonic()
            parent.tell({"up": facts, "plant": _overview(state, time.monotonic() - read_at)})
        stop.wait(_TELL_S)


def _overview(state: dict[str, Any], age_s: float) -> dict[str, Any]:
    """What the home page shows of a state."""
    standing = [alarm for alarm in state["alarms"] if alarm["state"] != "shelved"]
    waiting = [alarm for alarm in standing if not alarm["acknowledged"]]
    worst = (waiting or standing or [{"priority": None}])[0]["priority"]
    alarms = {"standing": len(standing), "unacknowledged": len(waiting), "priority": worst}
    health = [*state["health"], *([_STUCK] if age_s > _OLD_S else [])]
    return {key: state[key] for key in _SHOWN} | {"alarms": alarms, "health": health}


def _below_home(app: ASGIApp, folder: Path) -> ASGIApp:
    async def below_home(scope: Scope, receive: Receive, send: Send) -> None:
        scope["state"] |= served_state(folder)
        await app(scope, receive, send)

    return below_home


if __name__ == "__main__":
    main()
