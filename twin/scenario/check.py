"""The keys of a scenario file, and the checks that refuse a bad one before anything starts."""

import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal

from pydantic import Field

from twin.errors import InputError, choices
from twin.feed import Feed, Switch
from twin.parsing.document import Place, Section, located, plain
from twin.parsing.times import milliseconds
from twin.parsing.validation import KeyFaultError, refusal, settlings, validate, within
from twin.scenario.actions import check_controller, checked_action
from twin.scenario.conditions import find_column, parse_condition
from twin.scenario.connections import MAX_CONNECTIONS, ConnectionEntry, checked_connections, started
from twin.scenario.estimator import EstimatorSettings
from twin.scenario.layers import as_built, extend
from twin.scenario.model import FORMAT_VERSION, ControllerSpec, EventSpec, Scenario, UnitSpec
from twin.scenario.names import check_names, home_of, own_arguments, site_names, use_our_names, written_names
from twin.scenario.needs import check_fit
from twin.scenario.notify import MAX_RULES, NotifyRule, refuse_addresses
from twin.scenario.plugins import feed_type, registered, unit_type
from twin.scenario.site import Site, TimeOfDay
from twin.scenario.site_tags import Fitting, TagEntry
from twin.scenario.state import StateEntry, checked_state
from twin.schema import InputValues, Seconds, Strict
from twin.supply import Supplier
from twin.unit import AnyUnit

MAX_UNITS = 200
MAX_EVENTS = 10_000
MAX_FEEDS = 200
MAX_TAGS = 2000
SHORTEST_PERIOD_S = 0.01
SHORTEST_REPEAT_S = 0.1

_UNIT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_RESERVED = ("alarms", "events", "feeds", "kpis", "runs", "status", "units")  # paths, topics and InfluxDB use them


class ControllerEntry(Strict):
    """The controller of a unit."""

    misplaced_keys: ClassVar = {"*": "A controller's own settings go under `settings`."}
    name: str | None = Field(
        None, description="A registered name, file.py:Class, module:Class, file.fmu, manual or remote"
    )
    period: Seconds | None = Field(None, ge=SHORTEST_PERIOD_S, description="The time between its steps")
    settings: dict[str, Any] = Field(default_factory=dict)


class PlantEntry(Strict):
    """How the plant differs from what its controller is told."""

    misplaced_keys: ClassVar = {"*": "Its values go under `parameters` or `inputs`."}
    parameters: dict[str, Any] = Field(default_factory=dict)
    inputs: InputValues = Field(default_factory=dict, description="The first values of inputs")


class UnitEntry(Strict):
    """One unit of the plant."""

    misplaced_keys: ClassVar = {"*": "A unit's own values go under `parameters` or `inputs`."}
    type: str | None = Field(None, description="The unit type. By default, the unit's name")
    parameters: dict[str, Any] = Field(default_factory=dict)
    inputs: InputValues = Field(default_factory=dict, description="The first values of inputs")
    controller: ControllerEntry = ControllerEntry()
    plant: PlantEntry = PlantEntry()
    tags: dict[str, TagEntry] = Field(
        default_factory=dict, max_length=MAX_TAGS, description="The site's own names, ranges, instruments and alarms"
    )
    first_register: int | None = Field(
        None, alias="register", ge=0, le=64_536, description="Where its block of Modbus registers begins"
    )


class EventEntry(Strict):
    """When an event happens. All its other keys are the arguments of `do`."""

    unit: str
    do: str
    at: Seconds | None = Field(None, description="Its time or, with `every`, its first time")
    every: Seconds | None = Field(None, ge=SHORTEST_REPEAT_S, description="The time from one to the next")
    daily: TimeOfDay | None = Field(None, description="A time on the site's clock. It happens then on every day")
    when: str | None = Field(None, description="A condition. It fires each time that this becomes true")
    hold: Seconds = Field(0.0, alias="for", description="How long `when` must hold first")
    until: Seconds | None = Field(None, description="It does not happen after this time")
    times: int | None = Field(None, ge=1, description="The most times that it happens")
    id: str | None = Field(None, description="Names its random stream, so that edits around it shift nothing")


class ScenarioFile(Strict):
    """A Plant Twin scenario."""

    misplaced_keys: ClassVar = {
        "seed": "One scenario serves every seed. Give it with --seed.",
        "speed": "The pace changes no result. Give it with `twin up --speed`.",
        "controller": "Move it under its unit.",
        "tags": "Move it under its unit.",
        **dict.fromkeys(("zone", "start", "shifts", "currency", "display"), "Move it under `site`."),
    }
    version: int = FORMAT_VERSION
    name: str = Field("scenario", min_length=1, max_length=100, coerce_numbers_to_str=True)
    description: str = Field("", coerce_numbers_to_str=True)
    extends: str | None = Field(None, description="A shipped name or a file to build on")
    drop: list[str] = Field(
        default_factory=list, description="Units, `events`, `feeds`, `connections` or `notify` not to inherit"
    )
    duration: Seconds = Field(8 * 3600.0, ge=0.001)
    record_every: Seconds = Field(5.0, ge=SHORTEST_PERIOD_S)
    instruments: Literal["realistic", "ideal"] = "realistic"
    site: Site = Field(default_factory=Site)
    units: dict[str, UnitEntry] = Field(min_length=1, max_length=MAX_UNITS)
    events: list[dict[str, Any]] = Field(default_factory=list, max_length=MAX_EVENTS)
    feeds: list[dict[str, Any]] = Field(default_factory=list, max_length=MAX_FEEDS)
    connections: list[ConnectionEntry] = Field(default_factory=list, max_length=MAX_CONNECTIONS)
    notify: list[NotifyRule] = Field(default_factory=list, max_length=MAX_RULES)
    estimator: EstimatorSettings = Field(default_factory=EstimatorSettings)
    state: StateEntry | None = Field(None, description="The moment of a run at which it starts. A drill writes it")


EVENT_KEYS = {field.alias or name for name, field in EventEntry.model_fields.items()}


def check_version(layer: Section) -> None:
    """Refuses a file of a format that this release does not know."""
    version = layer.get("version", FORMAT_VERSION)
    if str(version) not in (str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
        problem = f"{version!r} is not a format that this release reads. Write `version: {FORMAT_VERSION}`, or upgrade."
        raise refusal(layer, ("version",), problem)
    layer.put("version", FORMAT_VERSION, layer.places.get("version", layer.place))


def check_scenario(document: Section, recorded: bool = False) -> Scenario:
    """The scenario that a resolved document describes. A recorded one may name files that are gone."""
    refuse_addresses(document)
    use_our_names(document, written_names(document))
    with within(document):
        file = validate(ScenarioFile, plain(document))
    units = {name: _unit(document, name, entry, file.site) for name, entry in file.units.items()}
    units |= {
        name: _with_plant(document, units[name], file.site)
        for name, entry in file.units.items()
        if entry.plant.model_fields_set
    }
    check_names(document, {name: spec.nominal for name, spec in units.items()})
    connections = checked_connections(document, file.connections, units)
    for name in dict.fromkeys(each.to_unit for each in connections):
        driven = {each.to_input: f"{each.unit}.{each.column}" for each in connections if each.to_unit == name}
        unit = units[name].nominal.fitted(Fitting(file.site, file.units[name].tags, driven))
        units[name] = replace(units[name], nominal=unit)
    units = started(units, connections)
    suppliers = [name for name, spec in units.items() if issubclass(spec.nominal.model.state, Supplier)]
    if len(suppliers) > 1:
        raise refusal(document, ("units", suppliers[1]), f"{suppliers[0]} already supplies the plant. Keep one.")
    nominal = {name: spec.nominal for name, spec in units.items()}
    streams: Counter[str] = Counter()
    events = [_event(document, index, nominal, streams) for index in range(len(file.events))]
    if not recorded:
        _check_controllers(document, units, events)
    for name, unit in nominal.items():
        own = located({"events": [{"unit": name, **step} for step in unit.sequence()]}, Place(f"{name}'s sequence"))
        events += [_event(own, index, nominal, streams, "sequence") for index in range(len(own["events"]))]
    feeds = _feeds(document, nominal, file.site, recorded)
    for index, event in enumerate(events[: len(file.events)]):
        with within(document, "events", index):
            for each in settlings(event.arguments) if event.do == "switch_source" else ():
                validate(Switch, each).chosen(event.unit, feeds)
    tags = [f"{name}.{tag}" for name, unit in nominal.items() for tag in unit.tags] if file.estimator.noise else []
    for name in file.estimator.noise if feeds else ():
        if name not in tags:
            raise refusal(document, ("estimator", "noise", name), f"is not a tag. {choices(name, tags)}")
    with within(document, "state"):
        end_ms = milliseconds(file.duration)
        state = None if file.state is None else checked_state(file.state, plain(document["units"]), end_ms)
    scenario = Scenario(
        name=file.name,
        description=file.description,
        duration_ms=end_ms,
        record_ms=milliseconds(file.record_every),
        ideal=file.instruments == "ideal",
        units=units,
        events=tuple(events),
        feeds=feeds,
        estimator=file.estimator if file.estimator.enabled else None,
        site=file.site,
        connections=connections,
        notify=tuple(file.notify),
        state=state,
        source=document,
    )
    start = None if recorded or not scenario.keeps_site_time else file_start(scenario)
    return scenario if start is None else starting(scenario, start)


def file_start(scenario: Scenario) -> datetime | None:
    """The date and time of plant time 0 by the first feed from a file that has dates."""
    declared = scenario.fed_tags()
    starts_s = (feed.start_s(declared) for feed in scenario.feeds)
    return next((datetime.fromtimestamp(each, UTC) for each in starts_s if each is not None), None)


def starting(scenario: Scenario, start: datetime) -> Scenario:
    """The scenario with this start written into it, so that its record and every replay have the same clock."""
    written = start.astimezone(scenario.clock.zone).isoformat(" ")
    source = extend(scenario.source, located({"site": {"start": written}}, scenario.source.place))
    return replace(scenario, site=validate(Site, plain(source["site"])), source=source)


def starting_now(scenario: Scenario) -> Scenario:
    """The scenario for a live run, which starts now unless a file feed says when."""
    if not scenario.keeps_site_time or file_start(scenario):
        return scenario
    return starting(scenario, datetime.now(UTC).replace(microsecond=0))


def _check_controllers(document: Section, units: dict[str, UnitSpec], events: list[EventSpec]) -> None:
    for name, spec in units.items():
        with within(document, "units", name, "controller"):
            check_controller(spec.controller.name, spec.controller.settings, spec.type)
            check_fit(spec, spec.controller.name, spec.controller.settings)
    for index, event in enumerate(events):
        with within(document, "events", index):
            for each in settlings(event.arguments) if event.do == "swap_controller" else ():
                check_controller(each["name"], each.get("settings", {}), units[event.unit].type)
                check_fit(units[event.unit], each["name"], each.get("settings", {}))


def _feeds(document: Section, units: dict[str, AnyUnit], site: Site, recorded: bool) -> tuple[Feed, ...]:
    feeds: list[Feed] = []
    for index, given in enumerate(plain(document.get("feeds", []))):
        with within(document, "feeds", index, "type"):
            if "type" not in given:
                raise InputError(f"is missing. {choices('', registered('twin.feeds'))}")
            kind = feed_type(str(given["type"]))
        if "zone" in kind.model_fields and "zone" in site.model_fields_set and given.get("zone") is None:
            given["zone"] = site.zone
        with within(document, "feeds", index):
            feed = validate(kind, given)
        declared = {}
        for name in feed.tags:
            with within(document, "feeds", index, "tags", name):
                unit, column = find_column(name, units)
                tag = declared[name] = units[unit].tags[column.removesuffix(".measured")]
                if column != tag.name or not (tag.instrument or tag.name in units[unit].inputs):
                    fed = [
                        f"{unit}.{each.name}"
                        for each in units[unit].tags.values()
                        if each.instrument or each.name in units[unit].inputs
                    ]
                    remedy = "If the site measures it, give it an `instrument` under the unit's `tags`."
                    raise InputError(f"is neither a measurement nor an input. {choices(name, fed)} {remedy}")
                if any(name in other.tags for other in feeds):
                    raise InputError("already has a feed. Keep one.")
        if not recorded:
            with within(document, "feeds", index):
                feed.check(declared)
        feeds.append(feed)
    return tuple(feeds)


def _unit(document: Section, name: str, entry: UnitEntry, site: Site) -> UnitSpec:
    here = ("units", name)
    if not _UNIT_NAME.fullmatch(name) or name in _RESERVED:
        problem = "is not a usable name. Start with a letter, use up to 40 letters, digits, _ and -, and avoid"
        raise refusal(document, here, f"{problem} {', '.join(_RESERVED)}.")
    with within(document, *here, "type"):
        kind = unit_type(entry.type or name)
    with within(document, *here, "parameters"):
        for key in entry.parameters.keys() - kind.Parameters.model_fields.keys():
            if key in kind(validate(kind.Parameters, {})).inputs:
                raise KeyFaultError("is an input, not a parameter. Move it under `inputs`.", (key,))
        nominal, *others = (kind(validate(kind.Parameters, each)) for each in settlings(entry.parameters))
        if any(list(other.tags) != list(nominal.tags) or other.sequence() != nominal.sequence() for other in others):
            raise InputError("a parameter that decides the unit's build or schedule cannot be drawn. Give one value.")
    with within(document, *here, "inputs"):
        nominal, *_ = [nominal.at_duty(inputs) for inputs in settlings(entry.inputs)]
    if entry.tags or site.model_fields_set & {"currency", "display"}:
        with within(document, *here):
            nominal = Fitting(site, entry.tags).checked(nominal)
            for inputs in settlings(entry.inputs):
                nominal.with_first_inputs(inputs).check_inputs(inputs, ("inputs",))
    chosen = entry.controller
    controller = ControllerSpec(
        chosen.name or kind.baseline, milliseconds(chosen.period or kind.period_s), chosen.settings
    )
    return UnitSpec(name, entry.type or name, nominal, entry.parameters, entry.inputs, controller)


def _with_plant(document: Section, told: UnitSpec, site: Site) -> UnitSpec:
    document = as_built(document)
    with within(document, "units", told.name):
        entry = validate(UnitEntry, plain(document["units"][told.name]))
    built = _unit(document, told.name, entry, site)
    if list(built.nominal.tags) != list(told.nominal.tags) or built.nominal.sequence() != told.nominal.sequence():
        problem = "would change the unit's tags or schedule, which a controller must know. Use `parameters`, or --set."
        raise refusal(document, ("units", told.name, "plant"), problem)
    inputs = {name: value for name, value in built.inputs.items() if told.inputs.get(name) != value}
    return replace(told, parameters=built.parameters, untold_inputs=inputs)


def _event(
    document: Section, index: int, units: dict[str, AnyUnit], streams: Counter[str], origin: str = "event"
) -> EventSpec:
    given = plain(document["events"][index])
    timing = {key: value for key, value in given.items() if key in EVENT_KEYS}
    arguments = {key: value for key, value in given.items() if key not in EVENT_KEYS}
    if "unit" not in timing and len(units) == 1:
        timing["unit"] = next(iter(units))
    elif "unit" not in timing and (home := home_of(arguments, site_names(units))):
        timing["unit"] = home
    with within(document, "events", index):
        for key in timing.keys() - {"at", "every"}:
            if isinstance(timing[key], dict):
                raise KeyFaultError("cannot be drawn. Give one value.", (key,))
        entry, *_ = (validate(EventEntry, each) for each in settlings(timing))
        if entry.unit not in units:
            raise KeyFaultError(f"{entry.unit!r} is not a unit here. {choices(entry.unit, units)}", ("unit",))
        arguments = own_arguments(units[entry.unit], arguments)
        for each in settlings(arguments) if entry.do != "switch_source" else ():  # checked once the feeds are known
            checked_action(units[entry.unit], entry.do, each)
        if entry.daily is not None:
            for key in timing.keys() & {"at", "every", "when"}:
                raise KeyFaultError("cannot go with `daily`, which gives the time already. Keep one.", (key,))
        elif (entry.when is None) == (entry.at is None and entry.every is None):
            raise InputError("needs a time (`at`, `every` or both) or a condition (`when`), and not both kinds.")
        if entry.hold and entry.when is None:
            raise KeyFaultError(
                "only has a meaning beside `when`. For how long a fault lasts, use `duration`.", ("for",)
            )
    with within(document, "events", index, "when"):
        condition = None if entry.when is None else parse_condition(entry.when, units, entry.unit)
    stream = f"{origin} {entry.unit} {entry.id or entry.do}"
    streams[stream] += 1
    return EventSpec(
        stream=f"{stream} {streams[stream]}",
        unit=entry.unit,
        do=entry.do,
        arguments=arguments,
        at=timing.get("at"),
        every=timing.get("every"),
        daily=entry.daily,
        when=condition,
        hold_ms=milliseconds(entry.hold),
        until_ms=None if entry.until is None else milliseconds(entry.until),
        times=entry.times,
    )
