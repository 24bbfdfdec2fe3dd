"""A model answer or a file of actions: steps that use only what a trainee can see and do."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import Field

from twin.alarms.actions import ALARM_VERBS, LONGEST_SHELF_S, Choice
from twin.errors import InputError, choices
from twin.parsing.document import Section, plain, read_document
from twin.parsing.times import milliseconds
from twin.parsing.validation import KeyFaultError, at_key, validate, within
from twin.scenario import Scenario
from twin.scenario.actions import actions_of, checked_action
from twin.scenario.check import check_version
from twin.scenario.conditions import Comparison, Condition, parse_condition
from twin.scenario.names import own_arguments, with_our_names
from twin.schema import Seconds, Strict
from twin.training.names import ANY_ALARM, Units, alarm_ids, check_name, operator_verbs
from twin.training.objectives import span

MAX_STEPS = 1000
MAX_REPEATS = 10_000
REACTION_S = 5.0
"""The least wall time in which a person notices something and acts on it."""
NEXT_ACTION_S = 3.0
"""The least wall time from one of a person's actions to the next."""

_CUES = ("at", "every", "when", "on_alarm")


class StepEntry(Strict):
    """One action and its cue. Without a cue it follows the step above. All other keys are the arguments of `do`."""

    do: str = Field(description="One of the operator's actions")
    unit: str | None = Field(None, description="Needed if the plant has several")
    on_alarm: str | None = Field(None, description="An alarm's id, or `any`")
    when: str | None = Field(None, description="A condition on readings and inputs")
    hold: Seconds = Field(0.0, alias="for", description="How long `when` must hold first")
    at: Seconds | None = Field(None, description="A plant time. Not in a model answer")
    every: Seconds | None = Field(None, ge=1, description="The time from one to the next. Not in a model answer")
    after: Seconds | None = Field(None, description="Plant time from the cue to the action")
    times: int | None = Field(None, ge=1, le=MAX_REPEATS, description="The most times that it is done")
    why: str = Field("", max_length=1000, coerce_numbers_to_str=True, description="The reason, for the debrief")


class AlarmShelving(Choice):
    duration: Seconds = Field(1800.0, ge=1, le=LONGEST_SHELF_S)


class ActionsFile(Strict):
    """What someone does in a drill."""

    version: int = 1
    actions: list[dict[str, Any]] | None = Field(max_length=MAX_STEPS)


STEP_KEYS = {field.alias or name for name, field in StepEntry.model_fields.items()}


@dataclass(frozen=True, kw_only=True)
class Step:
    """A checked step."""

    unit: str | None
    """None for an action on the alarms of every unit."""
    do: str
    arguments: dict[str, Any]
    on_alarm: str | None = None
    when: Condition | None = None
    hold_ms: int = 0
    at_ms: int | None = None
    every_ms: int | None = None
    after_ms: int = 0
    times: int | None = None
    why: str = ""

    @property
    def follows(self) -> bool:
        """Whether its cue is the step above."""
        return self.on_alarm is None and self.when is None and self.at_ms is None


def load_actions(path: str | os.PathLike[str], scenario: Scenario) -> tuple[Step, ...]:
    """Reads a file of actions, as `twin train --actions` does.

    Parameters
    ----------
    path
        The YAML file.
    scenario
        The drill's scenario, `drill.scenario`. The names in the file are checked against it.

    Returns
    -------
    The steps, for `play`.

    Raises
    ------
    InputError
        If the file cannot be read, or a step is wrong.
    """
    document = read_document(Path(path), "Write `actions:`, and under it steps like `- {at: 5 min, do: acknowledge}`.")
    check_version(document)
    with within(document):
        validate(ActionsFile, plain(document))
    return checked_steps(document, "actions", scenario)


def checked_steps(document: Section, key: str, scenario: Scenario, speed: float | None = None) -> tuple[Step, ...]:
    """The steps under a key. With a `speed` they are a model answer, which a person must be able to match."""
    units = {name: spec.nominal for name, spec in scenario.units.items()}
    steps: list[Step] = []
    for index, written in enumerate(plain(document[key]) or ()):
        with within(document, key, index):
            given = with_our_names(written, ("on_alarm", "alarm"), units)
            own = {name: value for name, value in given.items() if name in STEP_KEYS}
            entry = validate(StepEntry, own | {"why": own.get("why") or ""})
            step = _step(entry, {name: value for name, value in given.items() if name not in STEP_KEYS}, units)
            if step.follows and not steps:
                cues = _CUES if speed is None else _CUES[2:]
                raise InputError(f"the first step needs a cue. Add one of {', '.join(cues)}.")
            if step.at_ms is not None and entry.at is None:
                step = replace(step, at_ms=scenario.start_ms + step.at_ms)
            if step.at_ms is not None and step.at_ms < scenario.start_ms:
                raise KeyFaultError(f"is before the drill's start at {span(scenario.start_ms / 1000)}.", ("at",))
            if step.at_ms is not None and step.at_ms > scenario.duration_ms:
                raise KeyFaultError(f"is after the drill's end at {span(scenario.duration_ms / 1000)}.", ("at",))
            length_ms = scenario.duration_ms - scenario.start_ms
            if step.every_ms is not None and not step.times and length_ms > MAX_REPEATS * step.every_ms:
                raise KeyFaultError(f"repeats more than the limit of {MAX_REPEATS:,} times. Lengthen it.", ("every",))
            steps.append(step if speed is None else _human(entry, step, speed))
    return tuple(steps)


def _step(entry: StepEntry, arguments: dict[str, Any], units: Units) -> Step:
    timed = entry.at is not None or entry.every is not None
    if timed + (entry.when is not None) + (entry.on_alarm is not None) > 1:
        raise InputError("has more than one cue. Keep a time (`at`, `every`), `when` or `on_alarm`.")
    if entry.hold and entry.when is None:
        raise KeyFaultError("only has a meaning beside `when`. To wait before acting, use `after`.", ("for",))
    if entry.on_alarm is not None:
        with at_key("on_alarm"):
            check_name(entry.on_alarm, [ANY_ALARM, *alarm_ids(units)], "an alarm")
    unit = _checked_unit(entry, arguments, units)
    with at_key("when"):
        when = None if entry.when is None else _as_seen(parse_condition(entry.when, units, unit), units)
    first_s = entry.every if entry.at is None else entry.at
    return Step(
        unit=unit,
        do=entry.do,
        arguments=arguments if unit is None else own_arguments(units[unit], arguments),
        on_alarm=entry.on_alarm,
        when=when,
        hold_ms=milliseconds(entry.hold),
        at_ms=None if first_s is None else milliseconds(first_s),
        every_ms=None if entry.every is None else milliseconds(entry.every),
        after_ms=milliseconds(entry.after or 0),
        times=entry.times,
        why=entry.why,
    )


def _checked_unit(entry: StepEntry, arguments: dict[str, Any], units: Units) -> str | None:
    """The unit that the action is for, once the action is known to be an operator's and to fit it."""
    unit = next(iter(units)) if entry.unit is None and len(units) == 1 else entry.unit
    if unit is not None and unit not in units:
        raise KeyFaultError(f"{unit[:60]!r} is not a unit here. {choices(unit, units)}", ("unit",))
    if entry.do in ALARM_VERBS:
        form = AlarmShelving if entry.do == "shelve" else Choice
        _check_keys(arguments, form)
        alarm = validate(form, arguments).alarm
        if alarm is None:
            return unit
        with at_key("alarm"):
            check_name(alarm, alarm_ids(units if unit is None else {unit: units[unit]}), "an alarm")
        return alarm.partition(".")[0]
    if unit is None:
        raise KeyFaultError(f"is missing. {choices('', units)}", ("unit",))
    if entry.do not in (allowed := operator_verbs(units[unit])):
        what = "is not in a trainee's power" if entry.do in actions_of(units[unit]) else "cannot be done to this unit"
        raise KeyFaultError(f"{entry.do[:60]!r} {what}. {choices(entry.do, allowed)}", ("do",))
    _check_keys(arguments, actions_of(units[unit])[entry.do])
    checked_action(units[unit], entry.do, arguments)
    return unit


def _check_keys(arguments: dict[str, Any], form: type[Strict]) -> None:
    """A stray key may be a slip for one of the step's own, which the action's form would not suggest."""
    for key in arguments:
        if key not in form.model_fields:
            raise KeyFaultError(f"is not a known key. {choices(key, [*form.model_fields, *sorted(STEP_KEYS)])}", (key,))


def _as_seen(condition: Condition, units: Units) -> Condition:
    """The condition on what the panel shows: a tag stands for its instrument's reading."""

    def seen(part: Comparison) -> Comparison:
        unit, name = units[part.unit], part.column.removesuffix(".measured")
        if unit.tags[name].instrument:
            return replace(part, column=f"{name}.measured")
        if name not in unit.inputs:
            panel = [each for each, tag in unit.tags.items() if tag.instrument or each in unit.inputs]
            raise InputError(
                f"{part.unit}.{name} has no instrument, so a trainee cannot see it. {choices(name, panel)}"
            )
        return part

    return Condition(tuple(tuple(map(seen, alternative)) for alternative in condition.alternatives))


def _human(entry: StepEntry, step: Step, speed: float) -> Step:
    if step.at_ms is not None:
        problem = "a model answer cannot go by the clock, for a trainee does not know what is coming."
        raise KeyFaultError(f"{problem} Use `on_alarm` or `when`.", ("every" if entry.at is None else "at",))
    wall_s = NEXT_ACTION_S if step.follows else REACTION_S
    if step.do == "set":
        wall_s += NEXT_ACTION_S * (len(step.arguments["inputs"]) - 1)  # each value is typed by itself
    least_ms = round(wall_s * speed * 1000)
    if entry.after is not None and step.after_ms < least_ms:
        problem = f"is quicker than a person, who needs {wall_s:g} s. At speed {speed:g}, give at least"
        raise KeyFaultError(f"{problem} {span(-(-least_ms // 1000))}.", ("after",))
    return replace(step, after_ms=max(step.after_ms, least_ms))
