"""All that a role can ask of the twin. It is called from the web server's threads, and filters by role."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from twin.engine.history import OF_THE_RUN, PlantEvent
from twin.errors import InputError, RunError, choices
from twin.kernel import Vector
from twin.parsing.times import clock as plant_time
from twin.scenario.names import home_of, site_names
from twin.simulation.look_ahead import look_ahead

from ..runs.live import LiveTwin, parse_speed
from ..runs.playback import Playback, RecordedRun
from ..store import RunRecord
from .description import offered_controllers
from .faults import coming_events, standing_faults
from .requests import ActionRequest, Backtrack, ClockRequest, LookAhead
from .roles import ForbiddenError, Role, on_panel, panel_columns, without_truth
from .state import panel_state, read_state

if TYPE_CHECKING:
    from ..training.live_attempt import LiveAttempt

_Answer = TypeVar("_Answer")

MOST_EVENTS = 1000
MOST_AUTOMATIC_SNAPSHOTS = 100
_FRESH_S = 0.2
_STATE_WAIT_S = 1.5
_PATIENCE_S = 150.0  # a controller that is starting may keep the plant waiting for two minutes


class BusyError(RunError):
    """Not now. The same request may succeed later."""


class ConsoleService:
    """It keeps nothing for a browser: each asks for the newest state, so one that stalls costs nothing."""

    def __init__(self, twin: LiveTwin, live_attempt: "LiveAttempt | None" = None) -> None:
        self.twin, self.live_attempt = twin, live_attempt
        self._panel = panel_columns(twin.run.scenario)
        self._state: dict[str, Any] | None = None
        self._read_at = -math.inf
        self._reading: Future[None] | None = None
        self._asking, self._looking, self._in_history = threading.Lock(), threading.Lock(), threading.Lock()
        self._trainee_did = live_attempt.trainee_did if live_attempt else set()

    def call(self, work: Callable[[], _Answer]) -> _Answer:
        """Has work done in the plant's thread."""
        future = self.twin.call(work)
        try:
            return future.result(_PATIENCE_S)
        except TimeoutError:
            if future.cancel():
                raise BusyError("The plant is waiting for a controller, and nothing was done. Try again.") from None
            return future.result()

    def change(self, work: Callable[[], _Answer]) -> _Answer:
        """Like `call`, and the next request sees what it did."""

        def changing() -> _Answer:
            try:
                return work()
            finally:
                self._read_at = -math.inf
                self.twin.run.commit()

        return self.call(changing)

    def state(self, role: Role) -> dict[str, Any]:
        """The newest state. However many ask, the plant is read at most five times a second."""
        with self._asking:
            if (self._reading is None or self._reading.done()) and time.monotonic() > self._read_at + _FRESH_S:
                self._reading = self.twin.call(self._read)
            reading = self._reading
        waiting = False
        try:
            assert reading is not None
            reading.result(_PATIENCE_S if self._state is None else _STATE_WAIT_S)
        except TimeoutError:
            waiting = True
        if self._state is None:
            raise BusyError("The plant is still starting. Try again.")
        state = self._state if role.monitors else panel_state(self._state, self.twin.run.scenario, self._panel)
        drill = self.live_attempt and self.live_attempt.view(role.instructs)
        return state | {"waiting": waiting, "drill": drill, "exercise": drill, "asking": [role.name, role.person]}

    def history(self, role: Role, names: Sequence[str], start_s: float, end_s: float, points: int) -> dict[str, Any]:
        ours = {name: self.twin.run.scenario.full_name(name) for name in names}
        for name in ours.values():
            tag = name.removesuffix(".real")
            seen = name in self._panel or (tag != name and not self._panel.isdisjoint((tag, f"{tag}.measured")))
            if not role.monitors and not seen:
                raise ForbiddenError(f"{name[:80]!r} is not on this role's panel.")
        # One at a time, so that many browsers together cannot take the processor from the plant.
        with self._in_history, self._record() as record:
            times, series = record.envelope(
                list(ours.values()), round(start_s * 1000), round(end_s * 1000), max(1, points // 2)
            )
        return {"time_s": times.tolist(), "series": {name: _with_nulls(series[ours[name]]) for name in ours}}

    def events(self, role: Role, after: int, whole: bool = False) -> list[dict[str, Any]]:
        # A script of release 0.1.0 has no name, and does not expect an event for each of its own steps.
        without = () if role.monitors and (whole or role.person) else OF_THE_RUN
        with self._record() as record:
            found = record.events(after, end_ms=self.twin.run.plant.time_ms, last=MOST_EVENTS, without=without)
            clock = record.site_clock() if found else None
        visible = ((stamp, event if role.monitors else self._for_trainee(event)) for stamp, _, event in found)
        return [
            {"id": str(stamp), **event.message(), "site_time": clock and clock.iso(event.time_s)}
            for stamp, event in visible
            if event is not None
        ]

    def act(self, role: Role, action: ActionRequest) -> float:
        """Does an action, and returns the plant time at which it was done."""
        units = self._checked(role, action)
        self._must_be_live()

        def act() -> float:
            plant = self.twin.run.plant
            if self.live_attempt is not None and not role.instructs:
                self.live_attempt.must_be_running()
            for unit in units:
                plant.act(unit, action.do, action.arguments, self._who(role))
                if not role.instructs:
                    self._trainee_did.add((plant.time_ms / 1000, unit, action.do))
                elif self.live_attempt is not None:
                    self.live_attempt.instructor_did(unit, action.do)
            return plant.time_ms / 1000

        return self.change(act)

    def set_clock(self, role: Role, clock: ClockRequest) -> None:
        speed = None if clock.speed is None else parse_speed(clock.speed)

        def set_clock() -> None:
            twin = self.twin
            was_paused, was_speed = twin.paused and not twin.stepping, twin.speed
            if clock.step is not None:
                twin.step(clock.step)
                self._log(role, "clock_changed", change=f"a step of {clock.step:g} s")
            elif clock.paused is not None:
                twin.set_paused(clock.paused)
                if clock.paused != was_paused:
                    self._log(role, "clock_changed", change="paused" if clock.paused else "running")
            if speed is not None:
                twin.set_speed(speed)
                if speed != was_speed:
                    self._log(role, "clock_changed", change="full speed" if speed == math.inf else f"speed {speed:g}×")

        self.change(set_clock)

    def look_ahead(self, role: Role, asked: LookAhead) -> dict[str, Any]:
        actions = [
            (unit, action.do, action.arguments) for action in asked.requests() for unit in self._checked(role, action)
        ]
        run = self.twin.run
        if not self._looking.acquire(blocking=False):
            raise BusyError("Another look-ahead is running. Try again when it has ended.")
        try:
            snapshot = self.call(lambda: run.plant.snapshot())

            def ahead(actions: Sequence[tuple[str, str, Mapping[str, Any]]]) -> dict[str, Any]:
                series = look_ahead(run.scenario, run.seed, snapshot, actions, asked.horizon)
                numbers = [name for name in series if not name.endswith(".source")]
                ours = {name: run.scenario.full_name(name) for name in ("time_s", *(asked.names or numbers))}
                for name in ours.values():
                    if name not in numbers:
                        raise InputError(f"{name[:80]!r} is not in a look-ahead. {choices(name, numbers)}")
                return {name: _with_nulls(series[ours[name]]) for name in ours}

            changed = ahead(actions)
            unchanged = ahead(()) if actions else dict(changed)
        finally:
            self._looking.release()
        del unchanged["time_s"]
        return {"time_s": changed.pop("time_s"), "series": changed, "unchanged": unchanged}

    def faults(self) -> dict[str, Any]:
        run = self.twin.run
        return self.call(lambda: {"standing": standing_faults(run.plant), "coming": coming_events(run.plant)})

    def snapshots(self) -> list[dict[str, Any]]:
        """Every named snapshot, and the newest automatic ones on the way to the present."""
        with self._record() as record:
            automatic = {point.mark.time_ms: point for point in record.saved_points() if point.label is None}
            points = [point for point in record.saved_points(surviving=False) if point.label is not None]
        points += list(automatic.values())[-MOST_AUTOMATIC_SNAPSHOTS:]
        return [{"id": point.id, "label": point.label, "time_s": point.mark.time_ms / 1000} for point in points]

    def save(self, role: Role, label: str) -> int:
        self._must_be_live()

        def save() -> int:
            self._log(role, "point_saved", label=label)  # first, so that going back to the point keeps it
            return self.twin.run.save(label)

        return self.call(save)

    def backtrack(self, role: Role, to: Backtrack) -> None:
        self._must_be_live()
        time_ms = None if to.time_s is None else round(to.time_s * 1000)

        def backtrack() -> None:
            left_s = self.twin.run.plant.time_ms / 1000
            self.twin.backtrack(snapshot=to.snapshot, time_ms=time_ms)
            self._log(role, "backtracked", left=plant_time(left_s))

        self.change(backtrack)

    def seek(self, time_s: float) -> None:
        playback = self._playback()
        self.change(lambda: playback.seek(round(time_s * 1000)))

    def take_over(self, role: Role) -> str:
        """Returns the folder of the new run."""
        playback = self._playback()

        def take_over() -> None:
            playback.take_over()
            self._log(role, "taken_over")

        self.change(take_over)
        return str(self.twin.run.folder)

    def drill(self) -> "LiveAttempt":
        if self.live_attempt is None:
            raise InputError("This is no drill. Start one with `twin train`.")
        return self.live_attempt

    def _who(self, role: Role) -> str:
        """A trainee who came in by a link has given a name in the briefing."""
        named = self.live_attempt.attempt_run.trainee if self.live_attempt and not role.instructs else None
        return role.person or named or role.name

    def _log(self, role: Role, verb: str, **details: str) -> None:
        if not isinstance(self.twin.run, RecordedRun):
            self.twin.log_action(verb, self._who(role), **details)

    def _playback(self) -> Playback:
        if not isinstance(self.twin, Playback):
            raise InputError("This is a live run and no replay. Backtrack to go back in it.")
        return self.twin

    def _must_be_live(self) -> None:
        if isinstance(self.twin.run, RecordedRun):
            raise InputError("This is a replay, so nothing can be changed. Take over first.")

    def _read(self) -> None:
        self._state, self._read_at = read_state(self.twin), time.monotonic()

    def _record(self) -> RunRecord:
        return RunRecord(self.twin.run.record_path)

    def _for_trainee(self, event: PlantEvent) -> PlantEvent | None:
        scenario = self.twin.run.scenario
        own = event.kind == "operation" and (event.time_s, event.unit, event.do) in self._trainee_did
        seen = replace(event, details=without_truth(scenario, event.unit, event.details))
        return seen if own or on_panel(scenario, event) else None

    def _checked(self, role: Role, action: ActionRequest) -> list[str]:
        """The units that an action is for, if the role may do it."""
        run, scenario = self.twin.run, self.twin.run.scenario
        if action.unit is not None:
            if action.unit not in scenario.units:
                raise InputError(f"{action.unit[:60]!r} is not a unit. {choices(action.unit, scenario.units)}")
            units = [action.unit]
        elif home := home_of(
            action.arguments, site_names({name: spec.nominal for name, spec in scenario.units.items()})
        ):
            units = [home]
        elif action.do == "acknowledge" and not action.arguments:
            units = list(scenario.units)
        elif action.do == "switch_source" and "tags" not in action.arguments and scenario.feeds:
            units = list(dict.fromkeys(name.partition(".")[0] for name in scenario.fed_tags()))
        else:
            raise InputError(f"unit: is missing. {choices('', scenario.units)}")
        if not all(role.may(scenario.units[unit].nominal, action.do) for unit in units):
            raise ForbiddenError(f"{action.do[:60]!r} is not one of the operator's actions.")
        if action.do == "switch_source" and not scenario.feeds:
            raise InputError("The scenario has no feeds. Add them under `feeds`.")
        if action.do == "swap_controller":
            name, offered = action.arguments.get("name"), offered_controllers(run, units[0])
            if not isinstance(name, str) or name not in offered:
                raise InputError(
                    f"name: {str(name)[:80]!r} is not on offer. {choices(name, offered)} "
                    "To use a file or a module, start the twin with it in the scenario or in --controller."
                )
        return units


def _with_nulls(values: Vector) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
