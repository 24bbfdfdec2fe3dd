"""The state of a recorded run at any time: the snapshot before it, run on through the journal."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import twin
from twin.controller import Observation, UnitInfo
from twin.engine.link import Connect, Link, LocalLink, SilentLink
from twin.engine.running import RunningUnit
from twin.errors import InputError
from twin.parsing.times import clock
from twin.scenario import Scenario, load_scenario
from twin.scenario.plugins import is_built_in
from twin.simulation.carry_over import carry_over, first_layout, layout_of
from twin.simulation.plant import Plant

from .entries import Mark
from .reader import RunRecord


class FollowingLink(LocalLink):
    """A built-in controller that sees all and moves nothing, so that its memory is right when it gets the unit."""

    def exchange(self, observation: Observation) -> Mapping[str, float]:
        super().exchange(observation)
        return {}

    def alarms(self) -> None:
        """The journal has them."""


class Rebuilt(NamedTuple):
    """A snapshot for today's code, and its place in the record."""

    snapshot: dict[str, Any]
    mark: Mark
    notes: list[str]
    """What was not carried over, if other code recorded that time."""


class _ForgivingPlant(Plant):
    """Meets a journal that other equations made, so an action may find that what it acted on is not there."""

    refused = 0

    def perform(self, unit: str, verb: str, arguments: Mapping[str, Any], by: str | None = None) -> None:
        try:
            super().perform(unit, verb, arguments, by)
        except InputError:
            self.refused += 1


def recorded_scenario(record: RunRecord) -> Scenario:
    """The run's scenario. Its controllers' files need not exist any more."""
    return load_scenario(record.info.scenario, recorded=True)


def replaying(record: RunRecord, following: bool = False) -> Connect:
    """Links for meeting a record's journal again. With `following`, a snapshot has built-in controllers' memory."""

    def connect(unit: UnitInfo, name: str, settings: Mapping[str, Any]) -> Link:
        if is_built_in(name) and record.info.transport != "bus":
            return LocalLink(unit, name, settings)
        return FollowingLink(unit, name, settings) if following and is_built_in(name) else SilentLink(name)

    return connect


def edition_of(units: Mapping[str, RunningUnit]) -> dict[str, Any]:
    """The code that runs these units, as far as a record needs to know it."""
    return {"version": twin.__version__, "layouts": {name: layout_of(unit) for name, unit in units.items()}}


def current_edition(record: RunRecord, scenario: Scenario) -> dict[str, Any]:
    """The edition with which the recorded scenario would run now."""
    seed, specs = record.info.seed, scenario.units
    return edition_of({name: RunningUnit(specs[name], seed, scenario.ideal, lambda _: None) for name in specs})


def is_current(record: RunRecord, scenario: Scenario) -> bool:
    """Whether today's code made all of the record, so that running it again gives what it holds."""
    return not record.meta("earlier") and record.meta("edition") == current_edition(record, scenario)


def snapshot_of(record: RunRecord, number: int, scenario: Scenario) -> Rebuilt:
    """One of the record's snapshots, on any branch."""
    state = record.snapshot(number)
    mark = next(point.mark for point in record.saved_points(surviving=False) if point.id == number)
    edition = record.edition(mark.branch)
    if edition == current_edition(record, scenario):
        return Rebuilt(state, mark, [])
    layouts = edition.get("layouts") or {
        name: first_layout(
            spec.type, edition["units"][name]["tags"], [tag.name for tag in spec.nominal.tags.values() if tag.announces]
        )
        for name, spec in scenario.units.items()
    }
    state, notes = carry_over(scenario, record.info.seed, state, layouts, connect=replaying(record), journal=())
    return Rebuilt(state, mark, [_made_by(edition), *notes])


def state_at(record: RunRecord, time_ms: int, scenario: Scenario) -> Rebuilt:
    """A snapshot of the surviving line at this time."""
    mark = record.mark_at(time_ms)
    earlier = [point for point in record.saved_points() if point.mark.time_ms <= time_ms]
    start, (_, from_ms, _, after), notes = None, Mark(0, 0, 0, 0), list[str]()
    if earlier:
        start, (_, from_ms, _, after), notes = snapshot_of(record, earlier[-1].id, scenario)
        if (from_ms, after) == (time_ms, mark.journal):
            return Rebuilt(start, mark, notes)
    elif (edition := record.edition(0)) != current_edition(record, scenario):
        notes = [_made_by(edition)]
    journal, connect = record.journal(after, mark), replaying(record, following=True)
    kind = _ForgivingPlant if notes else Plant
    with kind(scenario, record.info.seed, connect=connect, snapshot=start, journal=journal) as plant:
        plant.run_until(time_ms)
        if isinstance(plant, _ForgivingPlant):
            notes.append(f"Today's equations ran from {clock(from_ms / 1000)} to {clock(time_ms / 1000)}.")
            notes += [f"Actions in that time that no longer applied: {plant.refused}."] if plant.refused else []
        return Rebuilt(plant.snapshot(), mark, notes)


def _made_by(edition: Mapping[str, Any]) -> str:
    if edition["version"] == twin.__version__:
        return "The units' code has changed since this was recorded."
    return f"Version {edition['version']} recorded this, and version {twin.__version__} goes on."
