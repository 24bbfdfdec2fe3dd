"""Events and alarms in the words of the panel. Console, reports, terminal, bus and dashboards all take them from here.

It works on plain data, so a record is worded from its own catalogue, without the unit types that made it.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any, Self

from twin.scenario.actions import COMMON_ACTIONS
from twin.tags import Announcement, Display, Meaning
from twin.unit import Action, AnyUnit

_ALARM_CHANGES = {
    "alarm": "",
    "alarm_return": "Back to normal: ",
    "acknowledge": "Acknowledged: ",
    "shelve": "Shelved: ",
    "unshelve": "Unshelved: ",
}
_SIDES = {"feed": ": real feed lost", "disagree": ": model and sensor disagree", "frozen": ": sensor frozen"}
_TIMES = {"duration": "for", "over": "over", "delay": "delay", "taken": "taken"}
_OF_THE_ALARM_LIST = ("alarm", "state", "priority")
_SPELLINGS = {"%": "pct", "°c": "c", "°": "deg", "³": "3", "²": "2", "/": " per "}
_USUAL_UNITS = (
    *("L", "m³", "kg", "g", "m", "mm", "m²", "s", "%", "°C", "K", "kW", "kWh", "1/m", "1/s", "1/h", "m/s", "m/min"),
    *("L/min", "L/h", "m³/h", "kg/min", "kg/h", "t/h", "g/L", "mg/L", "mmol/L", "kg/m³", "g/m²", "L/kg", "kg/kg"),
    *("W/K", "kW/K", "kWh/m³", "m²/s", "m³/kg"),
)
_PART_OF_A_UNIT = re.compile(r"per|[kmu]?(g|l|m[23]?|mol|n|j|wh?|pa|s)|kgf|t|h|k|pct|bar")


def describe_action(action: type[Action]) -> dict[str, Any]:
    """An action's `meaning` and `wording`, and the `defaults` that the wording may need."""
    defaults = {name: each.default for name, each in action.model_fields.items()}
    plain = {name: value for name, value in defaults.items() if isinstance(value, str | int | float)}
    return {"meaning": action.meaning, "wording": action.wording, "defaults": plain}


def describe_events(unit: AnyUnit) -> dict[str, dict[str, Any]]:
    """The unit's own events, and those that its tags announce, by verb."""
    announced = [tag.announcement for tag in unit.tags.values() if tag.announcement]
    described = {each.name: {"meaning": each.meaning, "wording": each.wording} for each in announced}
    return described | {verb: describe_action(action) for verb, action in unit.events.items()}


_COMMON = {verb: describe_action(action) for verb, action in COMMON_ACTIONS.items()} | {
    "controller_lost": {"wording": "Controller {controller} is silent"},
    "handover": {"wording": "Controller {controller} is silent, so the baseline takes over"},
    "outage": {"wording": "Outage: the twin was not running for {duration}"},
    "resumed": {"wording": "Resumed after {duration}"},
    "clock_changed": {"wording": "Clock: {change}"},
    "point_saved": {"wording": "Starting point saved: {label}"},
    "backtracked": {"wording": "Went back from {left}"},
    "taken_over": {"wording": "Taken over from a replay"},
    "twin_started": {"wording": "Twin started"},
    "twin_stopped": {"wording": "Twin stopped"},
    "carried_over": {"wording": "Carried over. {message}"},
    "estimator_restarted": {"wording": "The estimator starts afresh, as its saved state does not fit this model"},
    "handback": {"wording": "Controller {controller} is in charge again"},
}


@dataclass(frozen=True)
class Wording:
    """Words one unit's events. `tags` and `events` are as in its catalogue, and either may be empty."""

    tags: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    events: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, unit: AnyUnit) -> Self:
        tags = {name: vars(tag) | {"display": tag.display and asdict(tag.display)} for name, tag in unit.tags.items()}
        return cls(tags, describe_events(unit))

    def meaning(self, verb: str) -> Meaning | None:
        return self.events[verb]["meaning"] if verb in self.events else Announcement.named(verb).meaning

    def alarm(self, tag: str, side: str, value: float | None = None) -> str:
        """An alarm's title, such as "Bowl 1 temp low" or "Centrifuge: tripped"."""
        if not tag:
            return "Controller silent"
        if tag == "controller" and tag not in self.tags:
            return f"Controller: {words(side)}"
        states = self.tags.get(tag, {}).get("states")
        if not states or side in _SIDES:
            return capital(self._label(tag)) + _SIDES.get(side, f" {side}")
        head, _, last = tag.rpartition("_")
        subject = capital(words(head if head and last in states else tag))  # not "Centrifuge running: tripped"
        subject += self._site_name(tag)
        state = dict(enumerate(states)).get(
            side == "high" if len(states) == 2 else -1 if value is None else round(value)
        )
        return f"{subject}: {state}" if state else subject

    def event(self, verb: str, details: Mapping[str, Any]) -> str:
        """An event's declared wording, or else its verb, and then every argument that this leaves unsaid."""
        hidden = ("first_out", *(_OF_THE_ALARM_LIST if "alarm" in details else ()))
        rest = {name: value for name, value in details.items() if name not in hidden and value is not None}
        if verb == "acknowledge" and not details.get("alarm"):
            return "Acknowledged: all alarms"
        if verb in _ALARM_CHANGES and isinstance(details.get("alarm"), str):
            return _ALARM_CHANGES[verb] + self._alarm_event(verb, details["alarm"], rest)
        declared = _COMMON.get(verb) or self.events.get(verb, {})
        values = {**declared.get("defaults", {}), **rest}
        about = self.tags.get(str(values.get("tag")), {})
        values["tag_unit"] = display_of(about).unit
        if verb == "sensor_fault" and isinstance(values.get("size"), int | float):
            values["size"] *= display_of(about).gain if about.get("display") else 1
        for key in ("value", "expected") if verb == "enter_result" and about.get("display") else ():
            values |= {key: display_of(about).shown(values[key])} if isinstance(values.get(key), int | float) else {}
        if verb == "enter_result":
            values |= {key: display_of(about).shown(values[key]) for key in values.keys() & {"value", "expected"}}
        if verb == "clamped" and self.tags.get(tag := rest.get("input", ""), {}).get("display"):
            asked, limit = (self._shown(tag, rest.get(key)) for key in ("value", "limit"))
            return f"Clamped: {self._label(tag)}, value {asked}, limit {limit}"
        case, template = _case(declared.get("wording"), values)
        named = re.findall(r"\{(\w+)\}", template)
        if not template or not values.keys() >= set(named):
            case, template, named = "", words(verb), []
        heading = re.sub(r"\{(\w+)\}", lambda found: self._value(found[1], values.get(found[1])), template)
        said = self._arguments({name: value for name, value in rest.items() if name not in (case, *named)})
        return capital(" ".join(heading.split())) + (f": {said}" if said else "")

    def _alarm_event(self, verb: str, alarm: str, rest: Mapping[str, Any]) -> str:
        tag, _, side = alarm.partition(".")[2].rpartition(".")
        value, about = rest.get("value") if verb == "alarm" else None, self.tags.get(tag, {})
        text = self.alarm(tag, side, value)
        if value is not None and side == "disagree":  # a difference, so a display's offset does not apply
            text += f", by {_plain(value * display_of(about).gain)} {display_of(about).unit}".rstrip()
        elif value is not None and not about.get("states"):
            text += f", {self._shown(tag, value)}"
        return text + (f" ({rest['message']})" if rest.get("message") else "")

    def _arguments(self, arguments: Mapping[str, Any]) -> str:
        said = []
        for name, value in arguments.items():
            if value is None or value == {}:
                continue
            title = _TIMES.get(name) or self._quantity(name)[0]
            is_bare = isinstance(value, dict | str) and name not in _TIMES
            said.append(("" if is_bare else f"{title} ") + self._value(name, value))
        return ", ".join(said)

    def _value(self, name: str, value: Any) -> str:
        if isinstance(value, dict) and name == "inputs":
            return ", ".join(f"{self._label(tag)} to {self._shown(tag, each)}" for tag, each in value.items())
        if isinstance(value, dict):
            return self._arguments(value)
        if isinstance(value, str):
            return self._label(value) if value in self.tags else value
        if name in _TIMES and isinstance(value, int | float):
            seconds = round(value) if value >= 10 else value
            size, unit = next(
                (each for each in ((3600, "h"), (60, "min")) if seconds and not seconds % each[0]), (1, "s")
            )
            return f"{_plain(seconds / size)} {unit}"
        unit = self._quantity(name)[1]
        alike = next((tag for tag in self.tags.values() if tag.get("display") and tag["unit"] == unit), None)
        if alike and isinstance(value, int | float):
            value, unit = display_of(alike).shown(value), display_of(alike).unit
        return f"{_plain(value)} {unit}".strip()

    def _quantity(self, name: str) -> tuple[str, str]:
        return quantity(name, (tag.get("unit", "") for tag in self.tags.values()))

    def _shown(self, tag: str, value: Any) -> str:
        about = self.tags.get(tag, {"unit": ""})
        states = {str(code): state for code, state in enumerate(about.get("states", ()))}
        display = display_of(about)
        seen = display.shown(value) if about.get("display") and isinstance(value, int | float) else value
        return str(states.get(_plain(value)) or f"{_plain(seen)} {display.unit}".strip())

    def _label(self, tag: str) -> str:
        return label(tag, self.tags.get(tag, {}).get("unit", "")) + self._site_name(tag)

    def _site_name(self, tag: str) -> str:
        name = self.tags.get(tag, {}).get("site_name")
        return f" ({name})" if name else ""


def display_of(described: Mapping[str, Any]) -> Display:
    """How people read a tag or a KPI of a catalogue, whether or not the site chose a unit of measure for it."""
    return Display(**described["display"]) if described.get("display") else Display(described.get("unit", ""))


def capital(text: str) -> str:
    return text if text.startswith("pH") else text[:1].upper() + text[1:]


def words(name: str) -> str:
    """`bowl1_temp` as "bowl 1 temp"."""
    return re.sub(r"\bph\b", "pH", re.sub(r"(?<=[a-z])(?=\d)", " ", name).replace("_", " "))


@lru_cache(maxsize=4096)
def label(name: str, unit: str) -> str:
    """A tag's name in words, without its unit of measure."""
    spelled, parts = _spelled(unit), name.split("_")
    while len(parts) > 1 and unit != "pH" and parts[-1] in spelled:
        parts.pop()
    return words("_".join(parts))


def quantity(name: str, declared: Iterable[str]) -> tuple[str, str]:
    """An argument in words, and the unit of measure that ends its name: `caustic_g_l` gives "caustic" and "g/L".

    That is a unit which the tags have `declared`, or a usual one. A name whose unit is not known in whole gives none.
    """
    parts, endings = name.split("_"), dict[tuple[str, ...], str]()
    for unit in (*_USUAL_UNITS, *sorted(set(declared) - {"", "pH"})):
        spelled = tuple(_spelled(unit))
        short = tuple(part for part in spelled if part != "per")
        endings |= {spelled[1:]: unit} if unit.startswith("1/") else {spelled: unit, short: unit}
    for start in range(1, len(parts)):
        if (ending := tuple(parts[start:])) in endings:
            if start > 1 and _PART_OF_A_UNIT.fullmatch(parts[start - 1]):
                break
            return words("_".join(parts[:start])), endings[ending]
    return words(name).replace("per m 3", "per m³"), ""


def _case(wording: str | Mapping[str, str] | None, values: Mapping[str, Any]) -> tuple[str, str]:
    """The argument that chose the template, if any did, and the template."""
    for condition, template in wording.items() if isinstance(wording, Mapping) else [("", wording or "")]:
        name, _, wanted = condition.partition("=")
        if not condition or _plain(values.get(name)) == wanted:
            return name, template
    return "", ""


def _spelled(unit: str) -> list[str]:
    """A unit of measure as the words that a name may have for it: "kg/m³" gives kg, per and m3."""
    return re.split(r"\W+", re.sub("|".join(_SPELLINGS), lambda sign: _SPELLINGS[sign[0]], unit.lower()))


def _plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    return str(value)
