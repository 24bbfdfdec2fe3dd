"""What happened in a drill, in order and in the panel's words."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from twin.history import JournalEntry, PlantEvent
from twin.scenario import Scenario
from twin.training.performance import Performance, raised_alarm
from twin.training.playing import Move

from ..figures import figure

MOST_ENTRIES = 300

Kind = Literal["upset", "alarm", "cleared", "plant", "action", "refused"]


class Entry(NamedTuple):
    time_s: float
    kind: Kind
    text: str


def timeline(scenario: Scenario, performance: Performance, refused: Sequence[Move] = ()) -> list[Entry]:
    """Upsets, alarms, what the plant did by itself, and the trainee's actions."""
    own = {(action.time_ms / 1000, action.unit, action.do) for action in performance.actions}
    entries = []
    for event in performance.events:
        kind = _kind(event)
        if kind is not None and (event.time_s, event.unit, event.do) not in own:
            entries.append(Entry(event.time_s, kind, _event_words(scenario, event)))
    entries += [Entry(each.time_ms / 1000, "action", action_words(scenario, each)) for each in performance.actions]
    entries += [
        Entry(move.action.time_ms / 1000, "refused", f"{action_words(scenario, move.action)}. {move.refusal}")
        for move in refused
    ]
    return sorted(entries, key=lambda entry: entry.time_s)


def action_words(scenario: Scenario, action: JournalEntry) -> str:
    return _event_words(scenario, PlantEvent(0.0, action.unit, action.do, "operation", action.arguments))


def _kind(event: PlantEvent) -> Kind | None:
    if event.kind == "alarm":
        return "alarm" if raised_alarm(event) else "cleared" if event.do in ("alarm_return", "handback") else None
    if event.kind == "routine":
        return None
    # An operation that the trainee did not do was done to them, by the drill or the instructor.
    return "upset" if event.kind in ("upset", "operation") else "plant"


def _event_words(scenario: Scenario, event: PlantEvent) -> str:
    tags, details = scenario.units[event.unit].nominal.tags, event.details
    if event.do == "set":
        words = "; ".join(
            f"{tags[name].description} to {figure(value)} {tags[name].unit}".strip()
            for name, value in details["inputs"].items()
        )
    elif event.do == "set_mode":
        words = f"To {details['mode']}"
    elif details.get("alarm"):
        _, name, side = (*details["alarm"].split("."), "")[:3]
        words = "Controller silent" if name not in tags else tags[name].description
        words += f": {side}" if name in tags and not tags[name].states else ""
        words = words if event.kind == "alarm" else f"{event.do} “{words}”"
    elif event.kind == "process" and details.get("tag") in tags:
        words = tags[details["tag"]].description
    else:
        words = event.text
    return (f"{event.unit}: " if len(scenario.units) > 1 else "") + words[:1].upper() + words[1:]
