"""A plant in memory, to step, change, read and fork."""

import copy
import inspect
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from twin.controller import Controller
from twin.engine.history import MemorySink
from twin.engine.link import Connect, LocalLink
from twin.errors import InputError, RunError, choices
from twin.parsing.times import milliseconds
from twin.scenario import Scenario
from twin.scenario.actions import checked_action
from twin.scenario.load import ScenarioSource, load_scenario
from twin.scenario.plugins import REMOTE
from twin.simulation.links import Links
from twin.simulation.plant import Plant
from twin.simulation.result import Result, named_series

MAX_NUMBERS_IN_MEMORY = 250_000_000

ControllerChoices = Mapping[str, str | Mapping[str, Any] | Controller | type[Controller]]


def start(
    scenario: ScenarioSource = "plant",
    *,
    seed: int = 0,
    controllers: ControllerChoices | None = None,
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    plant: Mapping[str, Any] | None = None,
) -> "Simulation":
    """Starts a scenario in this process, and leaves it at time 0 for you to step.

    Parameters
    ----------
    scenario, seed, controllers, duration, overrides, plant
        As for `simulate`.

    Returns
    -------
    The simulation, after all that happens at time 0.

    Raises
    ------
    InputError
        If the scenario is wrong, or has a live feed.
    RunError
        If the first instant fails.

    Examples
    --------
    >>> plant = start("rinser-shift", seed=1)
    >>> plant.advance("30 min")
    >>> plant.time_s
    1800.0
    """
    named: dict[str, Any] = dict(controllers or {})
    given: dict[str, Controller] = {}
    for unit, choice in named.items():
        if isinstance(choice, Controller) or (inspect.isclass(choice) and issubclass(choice, Controller)):
            given[unit], named[unit] = choice if isinstance(choice, Controller) else choice(), REMOTE
    resolved = load_scenario(scenario, duration=duration, overrides=overrides, controllers=named, plant=plant)
    resolved.refuse_live_feeds()
    resolved.warn_of_limits()
    return Simulation(resolved, seed, given=given)


class Simulation:
    """A run that you advance step by step. `twin.start` makes one.

    `simulation["rinser.exit_ph"]` is a tag's true value now, and `simulation["rinser.exit_ph.measured"]` is what its
    instrument reads. Reading, forking and the length of the steps change no result.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        *,
        given: Mapping[str, Controller] | None = None,
        connect: Connect = LocalLink,
        snapshot: Mapping[str, Any] | None = None,
        recording: bool = True,
        links: Links | None = None,
    ) -> None:
        self._links = links or Links(connect, given or {})
        self.history = MemorySink() if recording else None
        self.engine = Plant(scenario, seed, sink=self.history, connect=self._links.connect, snapshot=snapshot)
        self._ended: str | None = None
        self._warned: set[str] = set()
        try:
            self.engine.run_until(self.engine.time_ms)
        except BaseException:
            self.close()
            raise

    def __repr__(self) -> str:
        return f"<Simulation of {self.engine.scenario.name} at {self.time_s:g} s, seed {self.engine.seed}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        return self.fork()

    def __copy__(self) -> "Simulation":
        return self.fork()

    def __iter__(self) -> Iterator[str]:
        return iter(self.engine.columns.numbers)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.engine.scenario.full_name(name) in self.engine.columns.numbers

    def __getitem__(self, name: str) -> float:
        engine = self.engine
        full = engine.scenario.full_name(str(name))
        unit, _, column = full.partition(".")
        if unit in engine.units and column in engine.units[unit].wiring.columns:
            return engine.read(unit, column)
        if full not in engine.columns.numbers:
            raise _NoSuchTagError(f"{name!r:.80} is not a tag of this plant. {choices(full, engine.columns.numbers)}")
        return float(engine.row()[engine.columns.numbers.index(full)])

    @property
    def time_s(self) -> float:
        """Plant time since the start, in seconds."""
        return self.engine.time_ms / 1000

    @property
    def kpis(self) -> dict[str, float]:
        """The KPIs from time 0 until now, by `<unit>.<kpi>`. One that has no meaning yet is left out."""
        return self.engine.kpis()

    def advance(self, duration: str | float | None = None) -> None:
        """Runs on, with the scenario's controllers and events.

        Parameters
        ----------
        duration
            Plant time, in seconds or as text such as `"30 min"`. It may pass the scenario's end. By default, to it.

        Raises
        ------
        InputError
            If it is not a time, or the series would not fit in memory.
        RunError
            If the run fails, or has failed or been closed.
        """
        now_ms = self.engine.time_ms
        end_ms = max(now_ms, self.engine.scenario.duration_ms)
        if duration is not None:
            end_ms = now_ms + plant_ms(duration, "The time to advance")
        self.run_until(end_ms)

    def run_until(self, time_ms: int) -> None:
        """As `advance`, to a time on the plant's own clock. Internal, as `engine` and `history` are."""
        engine = self.engine
        rows = len(self.history.rows) + (time_ms - engine.time_ms) // engine.scenario.record_ms if self.history else 0
        if rows * len(engine.columns.numbers) > MAX_NUMBERS_IN_MEMORY:
            raise InputError(
                f"The series would pass the limit of {MAX_NUMBERS_IN_MEMORY:,} numbers in memory. "
                "Lengthen `record_every`, or use `twin run`, which writes to disk."
            )
        with self._running():
            engine.run_until(time_ms)

    def set(self, inputs: Mapping[str, float]) -> None:
        """Commands inputs now. Each follows as fast as its actuator lets it.

        Parameters
        ----------
        inputs
            Values by `<unit>.<input>` or by the site's name, each in its input's unit.

        Raises
        ------
        InputError
            If a name or a value is wrong. Then none is set.
        """
        engine = self.engine
        if not isinstance(inputs, Mapping):
            raise InputError('`set` takes values by name, such as {"rinser.speed_m_min": 45}.')
        by_unit: dict[str, dict[str, Any]] = {}
        known = [f"{unit}.{name}" for unit, running in engine.units.items() for name in running.unit.inputs]
        for given, value in inputs.items():
            full = engine.scenario.full_name(str(given))
            unit, _, name = full.partition(".")
            if full not in known:
                is_parameter = unit in engine.units and name in engine.units[unit].unit.Parameters.model_fields
                remedy = f'It is a parameter: use do("{unit}", "change_parameters", parameters={{…}}).'
                raise InputError(f"{given!r:.80} is not an input. {remedy if is_parameter else choices(full, known)}")
            by_unit.setdefault(unit, {})[name] = _plain(value)
        for unit, values in by_unit.items():
            checked_action(engine.units[unit].unit, "set", {"inputs": values})
        for unit, values in by_unit.items():
            self.do(unit, "set", inputs=values)
            self._warn_of_overruling(unit, values)

    def do(self, unit: str, action: str, /, **arguments: Any) -> None:
        """Does now what an event of a scenario would.

        Parameters
        ----------
        unit
            The unit's name.
        action
            The event's `do`, such as `steam_loss` or `set_mode`.
        **arguments
            Its other keys.

        Raises
        ------
        InputError
            If the action is wrong, or the plant refuses it. Then nothing has changed.
        """
        self._check_running()
        self.engine.act(unit, action, _plain(arguments))

    def fork(self) -> "Simulation":
        """An independent copy, with copies of the controllers. It meets the same upsets and noise.

        Raises
        ------
        InputError
            If a controller can be neither restored nor copied.
        """
        self._check_running()
        engine, saved = self.engine, self.engine.snapshot()
        links = self._links.forked(engine.loops, saved["loops"])
        other = Simulation(engine.scenario, engine.seed, snapshot=saved, recording=bool(self.history), links=links)
        if self.history and other.history:
            other.history.rows[:0] = self.history.rows  # a row never changes, so both can have it
            other.history.events[:0] = copy.deepcopy(self.history.events)
        other._warned |= self._warned
        return other

    def result(self) -> Result:
        """The run from time 0 until now, as `twin.simulate` gives it. The simulation can go on afterwards."""
        engine, history = self.engine, self.history or MemorySink()
        rows = history.rows
        if not rows or rows[-1][0] < self.time_s:
            rows = [*rows, engine.row()]
        return Result(
            series=named_series(engine.columns, np.array(rows), engine.scenario.fed_tags()),
            events=list(history.events),
            kpis=engine.kpis(),
            balances=engine.balances(),
            event_counts=dict(engine.event_counts),
            seed=engine.seed,
            corrections=engine.corrections(),
            duration_s=self.time_s,
            clock=engine.scenario.clock if engine.scenario.keeps_site_time else None,
        )

    def close(self) -> None:
        """Lets go of its controllers and files. It can still be read. A `with` block closes it too."""
        self._ended = self._ended or "it is closed"
        self.engine.close()

    def _check_running(self) -> None:
        if self._ended:
            raise RunError(f"This simulation cannot go on, because {self._ended}. Start anew, or use an earlier fork.")

    @contextmanager
    def _running(self) -> Iterator[None]:
        # A process that has raised is gone from the clock, and the plant would run on without it.
        self._check_running()
        try:
            yield
        except BaseException:
            self._ended = f"it failed or was interrupted at {self.time_s:g} s"
            raise

    def _warn_of_overruling(self, unit: str, inputs: Mapping[str, float]) -> None:
        loop, declared = self.engine.loops[unit], self.engine.units[unit].unit.inputs
        theirs = [name for name in inputs if declared[name].owner == "controller"]
        if theirs and loop.link is not None and loop.mode == "auto" and unit not in self._warned:
            self._warned.add(unit)
            logging.getLogger("twin").warning(
                '%s may set %s again at its next step. To keep your value, first do("%s", "set_mode", mode="manual").',
                *(loop.link.name, ", ".join(theirs), unit),
            )


class _NoSuchTagError(InputError, KeyError):
    """Either kind of handler catches it."""

    __str__ = InputError.__str__


def plant_ms(time: Any, what: str) -> int:
    """A time that a caller gave, in milliseconds."""
    try:
        return milliseconds(_plain(time))
    except ValueError as error:
        raise InputError(f"{what}: {error}") from None


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, since that is what a user's calculation gives."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
