"""The drill file, and the checks that refuse a bad one before anything starts."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from twin.errors import InputError, choices
from twin.parsing.document import Section, located, place_of, plain, read_document
from twin.parsing.draws import extremes
from twin.parsing.times import MAX_SECONDS, milliseconds, seconds
from twin.parsing.validation import KeyFaultError, refusal, validate, within
from twin.scenario import Scenario, load_scenario
from twin.scenario.conditions import find_column
from twin.scenario.plugins import REMOTE
from twin.schema import shipped
from twin.training.drill_file import DrillFile, Hint, check_drill_version
from twin.training.names import Units
from twin.training.objective_kinds import checked_objective
from twin.training.objectives import Keep, Objective, span
from twin.training.steps import Step, checked_steps

USUAL_WALL_S = 600.0
MAX_WALL_S = 8 * 3600.0
MAX_ROWS = 20_000
LEVELS = ("easy", "medium", "hard")

_ONLY_IN_DRILLS = ("briefing", "objectives", "model_answer", "pass_mark")
_SEEN_BY_THE_TRAINEE = ("id", "title", "points", "essential")


@dataclass(frozen=True, kw_only=True)
class Cause:
    """One of the things that may be going on in a drill, and what it makes of the drill's own parts."""

    name: str
    signs: str
    scenario: Scenario
    objectives: tuple[Objective, ...]
    hints: tuple[Hint, ...]
    trends: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Drill:
    """A checked drill. Its scenario has the upsets among its events, and after `for_seed` those of a cause too."""

    name: str
    title: str
    description: str
    level: str
    scenario: Scenario
    speed: float
    briefing: str
    objectives: tuple[Objective, ...]
    hints: tuple[Hint, ...]
    pass_mark: float
    model_answer: tuple[Step, ...]
    """The recorded answer, if there is no other."""
    lesson: str
    trends: tuple[str, ...]
    """The tags that the debrief plots: those to keep in a band, then the file's."""
    document: dict[str, Any]
    """The whole file as JSON data, with its scenario resolved."""
    edition: int = 1
    recorded_answer: tuple[Step, ...] | None = None
    causes: tuple[Cause, ...] = ()
    cause: Cause | None = None
    """The one that `for_seed` has picked."""

    @property
    def start_s(self) -> float:
        """The plant time at which it starts."""
        return self.scenario.start_ms / 1000

    @property
    def end_s(self) -> float:
        return self.scenario.duration_ms / 1000

    @property
    def duration_s(self) -> float:
        return (self.scenario.duration_ms - self.scenario.start_ms) / 1000

    @property
    def units(self) -> Units:
        return {name: spec.nominal for name, spec in self.scenario.units.items()}

    @property
    def has_model_answer(self) -> bool:
        """False while the recorded answer stands in for one."""
        return self.model_answer is not self.recorded_answer

    def for_seed(self, seed: int) -> "Drill":
        """The drill with this seed's cause. Seeds take the causes in turn, so any run of seeds covers them evenly."""
        if not self.causes:
            return self
        cause = self.causes[seed % len(self.causes)]
        return replace(
            self,
            cause=cause,
            scenario=cause.scenario,
            objectives=cause.objectives,
            hints=cause.hints,
            trends=cause.trends,
        )


def shipped_drills() -> dict[str, Path]:
    """The shipped drills' files by name."""
    return {path.stem: path for path in sorted(shipped("drills").glob("*.yaml"))}


def drill_summaries() -> list[dict[str, Any]]:
    """The shipped drills, from easy to hard."""
    files = {name: read_document(path) for name, path in shipped_drills().items()}
    entries = [
        {"name": name, "level": file["level"], "description": file["description"]} for name, file in files.items()
    ]
    return sorted(entries, key=lambda entry: LEVELS.index(entry["level"]))


def is_drill(name: str) -> bool:
    """Whether a shipped name or a file is meant as a drill, and not as a scenario."""
    path = _find(name)
    return path is not None and not read_document(path).keys().isdisjoint(_ONLY_IN_DRILLS)


def load_drill(
    drill: str | os.PathLike[str],
    *,
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    controllers: Mapping[str, str | Mapping[str, Any]] | None = None,
) -> Drill:
    """Reads a drill and checks it.

    Parameters
    ----------
    drill
        A shipped name or a file.
    duration, overrides, controllers
        Changes to its scenario, as for `twin.load_scenario`.

    Returns
    -------
    The checked drill, for `play` and `score`.

    Raises
    ------
    InputError
        If it is missing or wrong, or is a scenario and no drill.
    """
    name = os.fspath(drill)
    if (path := _find(name)) is None:
        raise InputError(f"{name[:200]!r} is neither a file nor a shipped drill. {choices(name, shipped_drills())}")
    document = read_document(path)
    if document.keys().isdisjoint(_ONLY_IN_DRILLS) and not document.keys().isdisjoint(("units", "extends")):
        raise InputError(f"{path}: is a scenario and no drill. Name it under `scenario` in a drill: see `twin init`.")
    return checked_drill(document, path.stem[:100], duration, overrides=overrides, controllers=controllers)


def checked_drill(document: Section, name: str, duration: str | float | None = None, **changes: Any) -> Drill:
    """The drill that a document describes. `name` is for one that has none, and `changes` are for its scenario."""
    for key in [key for key, value in document.items() if value is None and key in DrillFile.model_fields]:
        del document[key]
    check_drill_version(document)
    with within(document):
        file = validate(DrillFile, plain(document))
        if file.model_answer is None and file.recorded_answer is None:
            raise KeyFaultError("is missing. Add the steps that a good operator would take.", ("model_answer",))
    name = file.name or name
    written = _with_upsets(_scenario(document, name), document, "upsets")
    speed = file.speed or max(1.0, round((written.duration_ms - written.start_ms) / 1000 / USUAL_WALL_S))
    if duration is not None and written.start_ms:
        duration = written.start_ms / 1000 + seconds(duration)
    scenario = load_scenario(written, duration=duration, **changes)
    _check_playable(document, scenario, speed)
    units, end_s = {unit: spec.nominal for unit, spec in scenario.units.items()}, written.duration_ms / 1000
    objectives = []
    for index, given in enumerate(file.objectives):
        with within(document, "objectives", index):
            objectives.append(checked_objective(given, units, end_s, file.version))
            if objectives[-1].id is not None and objectives[-1].id in [each.id for each in objectives[:-1]]:
                raise KeyFaultError("is also that of an objective above. Give each its own.", ("id",))
    recorded = None if file.recorded_answer is None else checked_steps(document, "recorded_answer", written)
    resolved = {key: value for key, value in plain(document).items() if key not in ("upsets", "duration", "state")}
    drill = Drill(
        name=name,
        edition=file.edition,
        title=file.title,
        description=file.description,
        level=file.level,
        scenario=scenario,
        speed=speed,
        briefing=file.briefing.strip(),
        objectives=tuple(objectives),
        hints=tuple(file.hints),
        pass_mark=file.pass_mark,
        model_answer=checked_steps(document, "model_answer", scenario, speed) if file.model_answer else recorded or (),
        recorded_answer=recorded,
        lesson=file.lesson.strip(),
        trends=_trends(objectives, _named_trends(document, file.trends, scenario)),
        document=resolved | {"name": name, "speed": speed, "scenario": scenario.document},
    )
    return replace(drill, causes=tuple(_cause(drill, document, file, n, end_s) for n in range(len(file.causes))))


def _cause(drill: Drill, document: Section, file: DrillFile, index: int, end_s: float) -> Cause:
    entry, here, objectives = file.causes[index], ("causes", index), list(drill.objectives)
    if entry.name in [each.name for each in file.causes[:index]]:
        raise refusal(document, (*here, "name"), "is also that of a cause above. Give each its own.")
    if (entry.last_hint is None) != (file.causes[0].last_hint is None):
        raise refusal(document, here, "give every cause a `last_hint`, or none. The number of hints would tell.")
    places = {each.id: place for place, each in enumerate(objectives) if each.id is not None}
    for name, rule in entry.rules.items():
        with within(document, *here, "rules", name):
            if name not in places:
                raise InputError(f"is not the `id` of an objective. {choices(name, places)}")
            for key in rule.keys() & _SEEN_BY_THE_TRAINEE:
                raise KeyFaultError("must be the same for every cause, or it would give this one away.", (key,))
            given = {key: value for key, value in (file.objectives[places[name]] | rule).items() if value is not None}
            try:
                objectives[places[name]] = checked_objective(given, drill.units, end_s, file.version)
            except KeyFaultError as error:
                key = str(error.path[0]) if error.path else ""
                if key in rule or key not in given:
                    raise
                # The author did not write this key here, and would look for it in vain.
                raise InputError(
                    f"keeps `{key}: {given[key]}` from the objective, which does not fit this cause. "
                    f"Give `{key}` another value here, or remove it with `{key}: null`."
                ) from None
    last = [] if entry.last_hint is None else [Hint(text=entry.last_hint, cost=file.last_hint_cost)]
    own = _named_trends(document, entry.trends, drill.scenario, *here)
    return Cause(
        name=entry.name,
        signs=entry.signs.strip(),
        scenario=_with_upsets(drill.scenario, document["causes"][index], f"causes.{index + 1}.upsets"),
        objectives=tuple(objectives),
        hints=(*drill.hints, *last),
        trends=_trends(objectives, [*own, *_named_trends(document, file.trends, drill.scenario)]),
    )


def _named_trends(document: Section, tags: Sequence[str], scenario: Scenario, *path: str | int) -> list[str]:
    for index, tag in enumerate(tags):
        with within(document, *path, "trends", index):
            find_column(tag, {name: spec.nominal for name, spec in scenario.units.items()})
    return [scenario.full_name(tag) for tag in tags]


def _trends(objectives: Sequence[Objective], named: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*(each.keep for each in objectives if isinstance(each, Keep)), *named]))


def _find(name: str) -> Path | None:
    try:
        path = Path(name).expanduser()
        for candidate in (path, shipped_drills().get(name), Path(f"{path}.yaml"), Path(f"{path}.yml")):
            if candidate is not None and candidate.is_file():
                return candidate
    except (OSError, ValueError, RuntimeError):
        pass  # a name that no file can have is as missing as any other
    return None


def _scenario(document: Section, name: str) -> Scenario:
    """The drill's scenario, without its upsets. A fault in it is named by the drill's own keys."""
    given, place = document["scenario"], document.places["scenario"]
    if not isinstance(given, str | Section):
        raise refusal(document, ("scenario",), "must be a shipped name, a file, or a scenario's `key: value` pairs.")
    layer: Section = located({"extends": given.replace("\\", "/")} if isinstance(given, str) else dict(given), place)
    layer.places |= getattr(given, "places", {})
    layer.put("name", name, place)
    try:
        if "state" in document:
            layer.put("state", document["state"], document.places["state"])
        if "duration" in document:
            # The length counts from the start, which only the checked scenario knows.
            layer.put("duration", MAX_SECONDS, document.places["duration"])
            start_s = load_scenario(layer).start_ms / 1000 if "state" in layer else 0
            layer["duration"] = start_s + seconds(document["duration"]) if start_s else document["duration"]
        return load_scenario(layer)
    except InputError as error:
        raise InputError(str(error).replace(f"{place}: extends:", f"{place}: scenario:", 1)) from None


def _with_upsets(base: Scenario, holder: Section, path: str) -> Scenario:
    """The scenario with the `upsets` of the drill or of a cause. `path` names them in an error."""
    inherited, upsets = base.source.get("events", []), holder.get("upsets") or []
    source, place = Section(base.source.place), holder.places.get("upsets", holder.place)
    source.update(base.source)
    source.places |= base.source.places
    source.put("events", [*inherited, *upsets], place)
    try:
        scenario = load_scenario(source)
    except InputError as error:
        # Events are counted within their file, and the drill's may hold some of the scenario's own.
        own = sum(place_of(source, ("events", index)).source == place.source for index in range(len(inherited)))
        message = re.sub(r": events\.(\d+)", lambda n: f": {path}.{int(n[1]) - own}", str(error), count=1)
        raise InputError(message) from None
    for number, event in enumerate(scenario.events[len(inherited) :][: len(upsets)] if base.state else (), 1):
        if event.at is not None and min(map(milliseconds, extremes(event.at))) <= base.start_ms:
            problem = f"must be after the drill's start, at a plant time of {span(base.start_ms / 1000)}."
            raise InputError(f"{upsets[number - 1].places['at']}: {path}.{number}.at: {problem}")
    return scenario


def _check_playable(document: Section, scenario: Scenario, speed: float) -> None:
    if any(feed.live for feed in scenario.feeds):
        raise refusal(document, ("scenario",), "has a live feed, and a drill must repeat exactly. Add `drop: feeds`.")
    if any(spec.controller.name == REMOTE for spec in scenario.units.values()):
        raise refusal(document, ("scenario",), "has a `remote` controller, which the debrief cannot rerun. Name one.")
    length_ms = scenario.duration_ms - scenario.start_ms
    if length_ms / 1000 / speed > MAX_WALL_S:
        problem = f"makes the drill last over the limit of {MAX_WALL_S / 3600:g} h. Raise it, or shorten `duration`."
        raise refusal(document, ("speed",), problem)
    if length_ms // scenario.record_ms > MAX_ROWS:
        problem = f"gives more than the limit of {MAX_ROWS:,} rows. Shorten it, or lengthen `record_every`."
        raise refusal(document, ("duration",), problem)
