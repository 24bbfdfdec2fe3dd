"""A run with its folder: the plant, its record, and whatever it is connected to."""

import logging
import os
import sqlite3
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import twin
from twin.controller import UnitInfo
from twin.engine.clock import next_multiple
from twin.engine.compiling import Progress
from twin.engine.extension import Extension
from twin.engine.history import PlantEvent
from twin.engine.link import Link, LocalLink
from twin.errors import InputError, RunError
from twin.scenario import Scenario
from twin.scenario.catalogue import catalogue, unit_info
from twin.scenario.plc import NEEDS_A_SERVER, PLC
from twin.scenario.plugins import REMOTE
from twin.scenario.site_clock import SiteClock
from twin.simulation.plant import Plant

from ..folders import RUN_LOCK, locked, result_folder, slug
from ..mqtt.address import EMBEDDED
from ..mqtt.bus import PlantBus
from ..mqtt.embedded import broker_at
from ..mqtt.link import StoppedWaitingError
from ..mqtt.protocol import check_level
from ..plc.link import Patience, PlcLink, settings_of
from ..plc.ports import Ports
from ..plc.servers import Servers
from ..store import RECORD_FILE, RecordWriter, RunInfo, RunRecord
from ..store.rebuild import Rebuilt, edition_of
from ..store.wall_clock import ClockMark
from .folder import RUN_FILES, TOTALS_MS, summary_of, totals_of, write_results

if TYPE_CHECKING:
    from ..influx import InfluxTarget, Streamer

log = logging.getLogger("twin")

SLICE_S = 0.05
"""The wall time that the plant runs for before it looks up."""
_COMMIT_S = 0.25
_KPI_POINTS = 96


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Everything about a run that is not the scenario or the seed. None of it changes a result."""

    out: Path | None = None
    csv: bool = False
    report: bool = True
    broker: str | None = None
    """A URL or `embedded`. Without it, controllers run in this process."""
    broker_port: int | None = 0
    plant_id: str | None = None
    deadline_s: float | None = None
    influx: str | None = None
    influx_bucket: str | None = None
    """By default, `twin`."""
    influx_org: str | None = None
    """For when `TWIN_INFLUX_ORG` is not set."""
    cap_bytes: int | None = None
    ports: Ports | None = None
    """Where PLCs and SCADA are served."""


class Run:
    """A context manager. However its block ends, it leaves a complete folder and no process."""

    plant: Plant

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        options: RunOptions,
        *,
        live: bool = False,
        extensions: Callable[["Run"], Iterable[Extension]] = lambda _: (),
        stop: threading.Event | None = None,
    ) -> None:
        """`attachments` makes fresh ones for each plant that the run builds."""
        self.scenario, self.seed, self.options, self.live = scenario, seed, options, live
        self.stop = stop or threading.Event()
        self.bus: PlantBus | None = None
        self.servers = Servers(scenario, options.ports) if options.ports else None
        self.streamer: Streamer | None = None
        self.listeners: list[Callable[[PlantEvent], None]] = []
        """Called with every event, in the plant's thread."""
        self.on_bus: Callable[[PlantEvent], bool] = lambda _: True
        """Whether an event may be published."""
        self.show_compiling: Callable[[Progress], None] = lambda _: None
        """Told how far the compiler is, if the cache lacks something when the run opens."""
        self.drill: str | None = None
        """The drill that it is an attempt at. Such a record is not for everyone to see."""
        self.summary: dict[str, Any] = {}
        """What `kpis.json` holds, once the run has ended."""
        self._extensions = extensions
        self.has_dropped_rows = False
        self.ended_ns: int | None = None
        """For a run that is resumed, the wall time at which its record ended."""
        self._resumed: tuple[RunInfo, Rebuilt] | None = None
        self.last_note = 0
        """The id of the last note that was added since the run was opened."""
        self._site_clock: tuple[SiteClock | None] | None = None
        self._stack = ExitStack()
        self._slice_ms = 1000
        self._commit_at = 0.0
        self._kpis_ms = self._totals_ms = 0
        self._totals_every_ms = TOTALS_MS if live else max(scenario.record_ms, TOTALS_MS)
        self._kpis_every_ms = 60_000 if live else max(scenario.record_ms, scenario.duration_ms // _KPI_POINTS)

    def resuming(self, info: RunInfo, start: Rebuilt, ended_ns: int | None = None) -> Self:
        """Makes this carry on the record in `options.out`, from a point in it."""
        self._resumed, self.ended_ns = (info, start), ended_ns
        return self

    @property
    def resumed(self) -> bool:
        return self._resumed is not None

    @property
    def is_reached_by_others(self) -> bool:
        """Whether a controller or a gateway may have to find its broker."""
        remote = any(spec.controller.name == REMOTE for spec in self.scenario.units.values())
        return remote or any(feed.live for feed in self.scenario.feeds)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._open(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        stopped = isinstance(error, StoppedWaitingError | KeyboardInterrupt)
        with self._stack:
            try:
                self._finish(None if stopped else error)
            except RunError:
                if error is None or stopped:
                    raise
        if error is not None and not stopped:
            # Asked of the record itself: with a full disk, it ends before the plant did.
            with suppress(InputError, sqlite3.Error), RunRecord(self.record_path) as record:
                kept = f"The record up to {span[1] / 1000:g} s is" if (span := record.span_ms()) else "No rows are"
                error.add_note(f"{kept} kept in {self.folder}.")
        return stopped

    def advance(self, until_ms: int) -> None:
        """Runs toward a plant time for about one slice of wall time, and sees to the bus and the record."""
        plant, began = self.plant, time.monotonic()
        start_ms, kpis_due_ms = plant.time_ms, (plant.time_ms // self._kpis_every_ms + 1) * self._kpis_every_ms
        end_ms = min(until_ms, start_ms + self._slice_ms, kpis_due_ms)
        for due_ms in range(next_multiple(start_ms, self._totals_every_ms), end_ms + 1, self._totals_every_ms):
            plant.run_until(due_ms)
            self.record_totals()
        plant.run_until(end_ms)
        took_s, covered_ms = time.monotonic() - began, plant.time_ms - start_ms
        if took_s > SLICE_S or covered_ms == self._slice_ms:
            self._slice_ms = max(10, min(4 * self._slice_ms, int(covered_ms * SLICE_S / max(took_s, 1e-6))))
        if plant.time_ms == kpis_due_ms:
            self._record_kpis()
        self.tend()

    def tend(self) -> None:
        """Keeps the bus alive and the record current. Call it often, also while the plant stands still."""
        if self.bus is not None:
            self.bus.poll()
            self._record_bus_reports()
        if self.servers is not None:
            self.servers.tend(self.plant)
        if time.monotonic() >= self._commit_at:
            self._commit_at = time.monotonic() + _COMMIT_S
            self.writer.commit()
            if self.options.cap_bytes and self.writer.trim(self.options.cap_bytes) and not self.has_dropped_rows:
                self.has_dropped_rows = True
                log.warning("The record has reached --cap, so its oldest rows are now dropped. Events and alarms stay.")

    @property
    def branch_number(self) -> int:
        """The record's branch that the plant is in."""
        return self.writer.branch

    def commit(self) -> None:
        """Lets readers of the record see all that has happened so far."""
        self.writer.commit()

    def record_totals(self) -> None:
        """Notes what each unit has made and used up to now."""
        if self.plant.time_ms != self._totals_ms:
            self._totals_ms = self.plant.time_ms
            self.writer.totals(self._totals_ms, totals_of(self.plant))

    def site_clock(self) -> SiteClock | None:
        """The time of day, as `RunRecord.site_clock` gives it. It is the same object until it may have changed."""
        if self._site_clock is None:
            self.commit()
            with RunRecord(self.record_path) as record:
                self._site_clock = (record.site_clock(),)
        return self._site_clock[0]

    def mark_clock(self, mark: ClockMark) -> None:
        """Ties plant time to wall time in the record."""
        self.writer.clock(mark)
        if any(feed.live for feed in self.scenario.feeds):
            self._site_clock = None

    def add_note(self, by: str, role: str, unit: str | None, text: str) -> int:
        """Keeps a person's note at the present time, and returns its id."""
        self.record_totals()  # a report reaches as far as the totals do
        self.last_note = self.writer.add_note(self.plant.time_ms, by, role, unit, text)
        return self.last_note

    def save(self, label: str | None = None) -> int:
        """Keeps a snapshot in the record, and returns its id."""
        return self.writer.snapshot(self.plant.snapshot(), label)

    def branch(self, start: Rebuilt, reason: str) -> None:
        """Goes on from an earlier state, in a new branch of the record."""
        plant = self._new_plant(start.snapshot)
        self.record_totals()
        self.plant.close()
        self.plant, self._kpis_ms, self._totals_ms = plant, -1, -1
        self.writer.fork(start.mark, reason)
        self._site_clock = None
        self._say(start.notes)
        self._record_kpis()
        self.record_totals()
        self.save()

    def _open(self, stack: ExitStack) -> None:
        scenario, options = self.scenario, self.options
        info, start = self._resumed or (self._describe(), None)
        self.info = info
        target = None
        if options.influx:
            from ..influx import InfluxTarget, Streamer

            bucket = "twin" if options.influx_bucket is None else options.influx_bucket
            target = InfluxTarget.parse(options.influx, bucket)
            if options.influx_org and not os.environ.get("TWIN_INFLUX_ORG"):
                target = replace(target, org=options.influx_org)
        for spec in scenario.units.values():
            if spec.controller.name == REMOTE and not options.broker:
                raise InputError(f"The controller of {spec.name} is `remote`, which needs a bus. Give --broker.")
            if spec.controller.name == PLC:
                self._servers_for(spec.name, spec.controller.settings)
        files = () if self._resumed else RUN_FILES
        if options.out is not None:
            result_folder(options.out, Path(), "", files)
        # Compiled first: a bus that falls silent for that long would look dead.
        Plant.warm(scenario, self.seed, show=self.show_compiling, stopping=self.stop.is_set)
        if self.servers is not None:
            stack.enter_context(self.servers)
        if options.broker:
            address = stack.enter_context(broker_at(options.broker, options.broker_port))
            bus = self.bus = PlantBus(address, info.plant, info.run, live=self.live, deadline_s=options.deadline_s)
            bus.stopping = self.stop.is_set
            if self._resumed:
                # A resumed run keeps its id, so it must not repeat a seq. No exchange takes under 10 µs.
                bus.first_seq = (time.time_ns() - info.started_ns) // 10_000
            bus.open()
            stack.callback(bus.close)
            for spec in scenario.units.values():
                bus.describe(unit_info(spec), spec.controller.name, spec.controller.settings)
        self.folder = result_folder(options.out, Path("runs"), scenario.name, files)
        self.record_path = self.folder / RECORD_FILE
        refusal = f"A twin is running in {self.folder}. Stop it, or use another folder."
        stack.enter_context(locked(self.folder / RUN_LOCK, refusal))
        self.writer = RecordWriter(self.record_path, info, scenario.duration_ms, self._pass_on)
        stack.callback(self.writer.close)
        self.plant = self._new_plant(start.snapshot if start else None)
        stack.callback(lambda: self.plant.close())
        if start is not None:
            self.writer.fork(start.mark, "resume")
        units = info.units if start is None else catalogue(scenario)
        self.writer.edition(edition_of(self.plant.units), self.plant.columns, units)
        self.writer.note("addresses", self._addresses(target))
        if self.drill is not None:
            self.writer.note("drill", self.drill)
        if start is not None:
            self.info = replace(info, product_version=twin.__version__)
            self.writer.note("status", "running")
            self.writer.note("failure", None)
            self._say(start.notes)
            self.save()
        self.record_totals()
        if target is not None:
            self.streamer = Streamer(target, self.record_path)
            self.streamer.start()
            stack.callback(self.streamer.finish)
        self._began = time.monotonic()

    def _addresses(self, target: "InfluxTarget | None") -> dict[str, Any]:
        """What a resume needs to reach the same servers. Passwords and tokens stay in the environment."""
        own: dict[str, Any] = {}
        if self.bus is not None and self.options.broker != EMBEDDED:
            own["broker"] = str(self.bus.address)
        elif self.bus is not None:
            # The port matters only if others were told of it.
            known = self.options.broker_port or self.is_reached_by_others
            own = {"broker": EMBEDDED, "broker_port": self.bus.address.port if known else self.options.broker_port}
        if self.servers is not None:
            own["ports"] = self.servers.options()
        if target is not None:
            own |= {"influx": target.url, "influx_bucket": target.bucket, "influx_org": target.org}
        return own

    def _say(self, notes: list[str]) -> None:
        """Tells what could not be carried over, on the terminal and among the events."""
        for note in notes:
            log.warning("%s", note)
            unit = (
                note.partition(":")[0] if note.partition(":")[0] in self.plant.units else next(iter(self.plant.units))
            )
            self.plant.report(unit, "carried_over", "control", {"message": note})
        self.plant.flush()

    def _describe(self) -> RunInfo:
        return RunInfo(
            run=new_run_id(),
            plant=check_level(self.options.plant_id or slug(self.scenario.name), "a plant's id"),
            seed=self.seed,
            product_version=twin.__version__,
            started_ns=time.time_ns(),
            live=self.live,
            transport="bus" if self.options.broker else "local",
            scenario=self.scenario.document,
            units=catalogue(self.scenario),
        )

    def _new_plant(self, snapshot: Mapping[str, Any] | None) -> Plant:
        extensions = list(self._extensions(self))
        return Plant(
            self.scenario, self.seed, sink=self.writer, connect=self._connect, extensions=extensions, snapshot=snapshot
        )

    def _connect(self, unit: UnitInfo, name: str, settings: Mapping[str, Any]) -> Link:
        if name != PLC:
            return (LocalLink if self.bus is None else self.bus.connect)(unit, name, settings)
        patience = Patience(self.live, self.options.deadline_s, self._while_waiting)
        link = PlcLink(self._servers_for(unit.name, settings).panel, unit, settings, patience)
        if self.bus is not None:
            self.bus.describe(unit, name, settings).dismiss()
        return link

    def _servers_for(self, unit: str, settings: Mapping[str, Any]) -> Servers:
        if self.servers is None:
            raise InputError(f"The controller of {unit} {NEEDS_A_SERVER}")
        settings_of(unit, settings, self.live)
        return self.servers

    def _while_waiting(self) -> None:
        if self.stop.is_set():
            raise StoppedWaitingError("Stopped while waiting for the PLC.")
        if self.bus is not None:
            self.bus.poll()

    def _pass_on(self, event: PlantEvent) -> None:
        # The bus has already told of its own troubles.
        if self.bus is not None and event.do not in ("command_refused", "controller_failed") and self.on_bus(event):
            self.bus.publish_event(event)
        if event.do == "switch_source":
            self._site_clock = None
        for listener in self.listeners:
            listener(event)

    def _record_bus_reports(self) -> None:
        if self.bus is not None and self.bus.reports:
            for unit, verb, details in self.bus.reports:
                self.plant.report(unit, verb, "control", details)
            self.bus.reports.clear()
            self.plant.flush()

    def _record_kpis(self) -> None:
        if self.plant.time_ms != self._kpis_ms:
            self._kpis_ms = self.plant.time_ms
            self.writer.kpis(self._kpis_ms, self.plant.kpis())

    def _finish(self, error: BaseException | None) -> None:
        plant = self.plant
        self._record_bus_reports()
        plant.flush()
        if error is None:
            plant.finish()
        status = "failed" if error else "stopped" if self.stop.is_set() else "finished"
        self.summary = summary_of(plant, self.info.run, status, time.monotonic() - self._began)
        self._record_kpis()
        self.record_totals()
        self.writer.commit()
        self.writer.note("status", status)
        self.writer.note("failure", None if error is None else str(error) or type(error).__name__)
        write_results(self.record_path, self.summary, csv=self.options.csv, report=self.options.report)


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:6]}"
