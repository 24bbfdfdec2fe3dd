"""The engine: units, control loops and events on one clock."""

import copy
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from twin.engine.clock import CONTROL, END, OUTSIDE, RECORD, Due, Process, next_multiple
from twin.engine.compiling import compile_ahead
from twin.engine.connections import Connections
from twin.engine.coupling import Coupling
from twin.engine.driver import WHOLE_STEPS
from twin.engine.effects import take_effect
from twin.engine.equipment import Equipment
from twin.engine.extension import Extension
from twin.engine.history import SET_CLOCK, JournalEntry, PlantEvent, Sink
from twin.engine.link import Connect, LocalLink
from twin.engine.loop import Loop
from twin.engine.rows import RowReader
from twin.engine.running import RunningUnit
from twin.engine.sources import EventSource
from twin.errors import InputError, choices
from twin.kernel import Vector
from twin.parsing.validation import validate
from twin.scenario import Scenario
from twin.scenario.actions import SwapController, check_controller, checked_action
from twin.scenario.names import own_arguments
from twin.scenario.needs import lack_error, lacking_instruments

SNAPSHOT_VERSION = 1


class Engine(Equipment):
    """One run of a scenario. It is a function of the scenario, the seed and the journal, and of nothing else.

    Without a `sink` no rows are taken. With a `snapshot` it carries on from there. With a `journal` it meets those
    outside inputs again; `connect` must then give silent links for controllers whose commands are in it.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        *,
        sink: Sink | None = None,
        connect: Connect = LocalLink,
        extensions: Sequence[Extension] = (),
        snapshot: Mapping[str, Any] | None = None,
        journal: Iterable[JournalEntry] | None = None,
    ) -> None:
        self._done_ms: int = snapshot["time_ms"] if snapshot else -1
        super().__init__(scenario, seed, max(self._done_ms, 0), sink or Sink(), replaying=journal is not None)
        self.loops = {
            name: Loop(self, spec, CONTROL + position, connect)
            for position, (name, spec) in enumerate(scenario.units.items())
        }
        self.sources = [
            EventSource(self, spec, position, self.perform) for position, spec in enumerate(scenario.events)
        ]
        extensions = [*extensions, Connections()] if scenario.connections else extensions
        self.extensions = {each.name: each for each in extensions}
        self._listeners += [each.notice for each in extensions]
        self._verbs = {verb: each for each in self.extensions.values() for verb in (*each.verbs, *each.own_verbs)}
        self._coupling = Coupling(self.units.values())
        try:
            self._open(snapshot)
            self._rows = RowReader(self.units, self.extensions.values())
            self.columns = self._rows.columns
            self._sink.begin(self.columns)
        except BaseException:
            self.close()
            raise
        for process in self._processes(sink is not None, journal or ()):
            self.env.process(process)

    @staticmethod
    def warm(scenario: Scenario, seed: int = 0, **watching: Any) -> None:
        """Compiles, or loads from the cache, all that the scenario's units need. `watching` is for `compile_ahead`."""
        compile_ahead(scenario, **watching)
        for spec in {spec.type: spec for spec in scenario.units.values()}.values():
            RunningUnit(spec, seed, scenario.ideal, lambda _: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run_until(self, time_ms: int) -> None:
        """Runs through everything that happens up to and at this time."""
        # After a restore, the journal may still have entries for the snapshot's own instant.
        if time_ms > self._done_ms or (self.replaying and self.env.peek() == time_ms):
            self.env.run(Due(self.env, time_ms, END))
            self._done_ms = time_ms
        self.flush()

    def finish(self) -> None:
        """Takes the last row, if the present time is not one at which a row was due."""
        if self._done_ms == self.time_ms and self._done_ms % self.scenario.record_ms:
            self._sink.row(self._done_ms, self.row())

    def act(self, unit: str, verb: str, arguments: Mapping[str, Any] | None = None, by: str | None = None) -> None:
        """Does something from outside, now, and journals it. An `InputError` means that nothing changed."""
        if unit not in self.units:
            raise InputError(f"{unit[:60]!r} is not a unit of this plant. {choices(unit, self.units)}")
        if verb in self._verbs and verb in self._verbs[verb].own_verbs:
            raise InputError(f"{verb} is the twin's own, and cannot be asked for.")
        arguments = own_arguments(self.units[unit].unit, arguments or {})
        if verb == "swap_controller":
            swap = validate(SwapController, arguments)
            check_controller(swap.name, swap.settings, self.scenario.units[unit].type)
            if lacking := lacking_instruments(self.scenario.units[unit], swap.name, swap.settings):
                raise lack_error(swap.name, lacking)
        if isinstance(arguments.get("alarm"), str):
            arguments["alarm"] = self.scenario.full_name(arguments["alarm"])
        self.run_until(self.time_ms)
        self.perform(unit, verb, arguments, by)
        self.write_journal(OUTSIDE, unit, verb, arguments, by)
        self.flush()

    def follow_clock(self, lead_ms: int) -> None:
        """Has `daily` events keep to a time of day that is this far ahead of the scenario's, and journals a change."""
        if any(source.is_off(lead_ms) for source in self.sources):
            self.run_until(self.time_ms)
            self._set_clock(lead_ms)
            self.write_journal(OUTSIDE, next(iter(self.units)), SET_CLOCK, {"lead_ms": lead_ms})
            self.flush()

    def perform(self, unit: str, verb: str, arguments: Mapping[str, Any], by: str | None = None) -> None:
        """Does something without journalling it, as the scenario's own events do."""
        arguments = own_arguments(self.units[unit].unit, arguments)
        if verb in self._verbs:
            self._doing = verb, by
            try:
                self._verbs[verb].perform(unit, verb, arguments)
            finally:
                self._doing = "", None
            return
        action = checked_action(self.units[unit].unit, verb, arguments)
        # Caught up first, so that the log has the cause before what it sets off, and after what came earlier.
        self.units[unit].advance(self.time_ms, WHOLE_STEPS)
        position = len(self._pending)
        take_effect(action, self.units[unit], self.loops[unit], self.time_ms)
        if action.kind is not None:
            given = {name: _as_used(value, getattr(action, name, None)) for name, value in arguments.items()}
            event = PlantEvent(self.time_ms / 1000, unit, verb, action.kind, json.loads(json.dumps(given)), by=by)
            self._pending.insert(position, event)

    def row(self) -> Vector:
        """Every column now."""
        return self._rows.read(self.time_ms)

    def kpis(self) -> dict[str, float]:
        """The KPIs so far, by `<unit>.<name>`."""
        now = self.time_ms
        own = {f"{name}.{kpi}": value for name, unit in self.units.items() for kpi, value in unit.kpis(now).items()}
        return own | {name: value for each in self.extensions.values() for name, value in each.kpis().items()}

    def balances(self) -> dict[str, float]:
        """The relative error of every balance, by `<unit>.<name>`."""
        now = self.time_ms
        return {
            f"{name}.{balance}": e for name, unit in self.units.items() for balance, e in unit.balances(now).items()
        }

    def corrections(self) -> dict[str, float]:
        """What the estimator and changes of parameters have added to each balance they touched, in its own unit."""
        return {
            f"{name}.{balance}": c for name, unit in self.units.items() for balance, c in unit.corrections.items() if c
        }

    def snapshot(self) -> dict[str, Any]:
        """The whole state as JSON data, which shares nothing with the plant."""
        self.run_until(self.time_ms)
        saved = {
            "version": SNAPSHOT_VERSION,
            "time_ms": self.time_ms,
            "units": {name: unit.snapshot() for name, unit in self.units.items()},
            "loops": {name: loop.snapshot() for name, loop in self.loops.items()},
            "sources": {source.spec.stream: source.snapshot() for source in self.sources},
            "attachments": {name: each.snapshot() for name, each in self.extensions.items()},
            "event_counts": self.event_counts,
        }
        return dict(json.loads(json.dumps(saved, default=lambda value: value.tolist())))

    def close(self) -> None:
        """Lets go of the controllers and extensions."""
        for loop in self.loops.values():
            loop.close()
        for extension in self.extensions.values():
            extension.close()

    def _open(self, snapshot: Mapping[str, Any] | None) -> None:
        for extension in self.extensions.values():
            extension.attach(self, self.loops)
        if snapshot is None:
            if self._coupling.supplier:
                self._coupling.connect()
            for name, unit in self.units.items():
                unit.start()
                self.loops[name].open()
            return
        if snapshot.get("version") != SNAPSHOT_VERSION or snapshot["units"].keys() != self.units.keys():
            raise InputError("The snapshot is of another scenario, or of a newer release. Use the one that made it.")
        for name, unit in self.units.items():
            unit.restore(snapshot["units"][name])
            self.loops[name].restore(snapshot["loops"][name])
        for source in self.sources:
            source.restore(snapshot["sources"].get(source.spec.stream) or source.missed(self._done_ms))
        for name in self.extensions.keys() & snapshot["attachments"].keys():
            self.extensions[name].restore(snapshot["attachments"][name])
        self.event_counts.update(snapshot["event_counts"])

    def _set_clock(self, lead_ms: int) -> None:
        for source in self.sources:
            if source.is_off(lead_ms):
                self.env.process(source.follow(lead_ms))

    def _processes(self, recording: bool, journal: Iterable[JournalEntry]) -> list[Process]:
        after_ms = self._done_ms
        processes = [source.run(after_ms) for source in self.sources]
        processes += [loop.run(after_ms) for loop in self.loops.values()]
        processes += [process for each in self.extensions.values() for process in each.processes(after_ms)]
        processes.append(self._replay(journal))
        if self._coupling.supplier:
            processes.append(self._coupling.run(self.env, after_ms))
        if recording:
            processes.append(self._record(after_ms))
        return processes

    def _record(self, after_ms: int) -> Process:
        time_ms = next_multiple(after_ms, self.scenario.record_ms)
        while True:
            yield Due(self.env, time_ms, RECORD)
            row = self._rows.read(time_ms)
            self._hand_on()
            self._sink.row(time_ms, row)
            time_ms += self.scenario.record_ms

    def _replay(self, journal: Iterable[JournalEntry]) -> Process:
        for entry in journal:
            yield Due(self.env, entry.time_ms, entry.rank)
            if entry.rank == OUTSIDE:
                self.flush()
            if entry.do == "command":
                self.units[entry.unit].advance(entry.time_ms)
                self.loops[entry.unit].apply(entry.arguments)
            elif entry.do == SET_CLOCK:
                self._set_clock(entry.arguments["lead_ms"])
            elif entry.do == "report":
                self.loops[entry.unit].follow(entry.arguments["do"], entry.arguments["details"])
                self.notice(PlantEvent(entry.time_ms / 1000, entry.unit, **copy.deepcopy(entry.arguments)))
            else:
                self.perform(entry.unit, entry.do, entry.arguments, entry.by)
            self._sink.journal(entry)
            if entry.rank == OUTSIDE:
                self.flush()


def _as_used(given: Any, used: Any) -> Any:
    """An argument for the log: a drawn count and quoted inputs as the numbers taken, anything else as given."""
    if isinstance(given, dict) and isinstance(used, dict):
        return used
    return used if isinstance(given, float) and isinstance(used, int) else given
