"""Answers that never look at the panel. Each is a list of steps by the clock, as a file of actions has them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from statistics import median_low
from typing import Any, NamedTuple

from twin.alarms.actions import ALARM_VERBS
from twin.engine.history import JournalEntry
from twin.errors import InputError
from twin.scenario.actions import checked_action
from twin.tags import Input
from twin.training.drill import Drill
from twin.training.names import ANY_ALARM, operator_verbs
from twin.training.objectives import span
from twin.training.performance import Performance

MOST_OF_A_KIND = 300
ACKNOWLEDGE = {"on_alarm": ANY_ALARM, "do": "acknowledge"}

_FACTORS = (0.5, 0.85, 1.2, 2.0)
_REPEATS = (24, 8, 3)  # in one drill
_MOST_COPIED = 30  # actions of a model answer


class BlindAnswer(NamedTuple):
    name: str
    steps: list[dict[str, Any]]
    """Each has `at`. Alarms are acknowledged besides."""

    @property
    def first_s(self) -> float:
        return float(min(step["at"] for step in self.steps))

    @property
    def actions(self) -> list[dict[str, Any]]:
        """What goes under `actions` in a file."""
        return [ACKNOWLEDGE, *self.steps]

    def joined(self, other: "BlindAnswer") -> "BlindAnswer":
        steps = self.steps + [step for step in other.steps if step not in self.steps]
        return BlindAnswer(f"{self.name}, and {other.name}", steps)


def blind_answers(drill: Drill, idle: Performance, model: Mapping[int, Performance]) -> list[BlindAnswer]:
    """What to search. `idle` gives the usual inputs, and `model` has the model answer's play by seed."""
    done = {
        seed: actions[:_MOST_COPIED]
        for seed, each in list(model.items())[: 2 * max(len(drill.causes), 1)]
        if (actions := [action for action in each.actions if action.do not in ALARM_VERBS])
    }
    # At once, and when the model answer usually acts, which is the best that a guess can do.
    usual = [median_low(actions[0].time_ms / 1000 for actions in done.values())] if done else []
    times = sorted({min(drill.start_s + 1, drill.end_s), *usual})
    kinds = (_in_manual(drill, times), _constant(drill, idle, times), _timed(drill, done), _copied(drill, done, times))
    answers = {answer.name: answer for kind in kinds for answer in _thinned(list(kind))}
    return list(answers.values())


def pairs_of(answers: Sequence[BlindAnswer]) -> list[BlindAnswer]:
    return [one.joined(other) for one, other in combinations(answers, 2)]


def _in_manual(drill: Drill, times: Sequence[float]) -> Iterator[BlindAnswer]:
    for time_s in times:
        for unit in drill.units:
            for mode in ("manual", "auto"):
                yield BlindAnswer(f"{unit} to {mode} at {span(time_s)}", [_mode(time_s, unit, mode)])


def _constant(drill: Drill, idle: Performance, times: Sequence[float]) -> Iterator[BlindAnswer]:
    inputs = [(name, tag) for name, unit in drill.units.items() for tag in unit.inputs.values() if not tag.driven_by]
    for unit, tag in inputs:
        for value in _levels(tag, float(idle.series[f"{unit}.{tag.name}"][0])):
            for time_s in times:
                name = f"{unit}.{tag.name} to {value:g} at {span(time_s)}"
                setting = {"at": time_s, "unit": unit, "do": "set", "inputs": {tag.name: value}}
                if tag.owner == "operator":
                    yield BlindAnswer(name, [setting])
                yield BlindAnswer(f"{name}, in manual", [_mode(time_s, unit, "manual"), setting])


def _levels(tag: Input, usual: float) -> list[float]:
    scale = usual or (tag.high - tag.low) / 100
    levels = [float(f"{scale * factor:.3g}") for factor in _FACTORS]
    return sorted({min(max(level, tag.low), tag.high) for level in (*levels, tag.low, tag.high)})


def _timed(drill: Drill, done: Mapping[int, Sequence[JournalEntry]]) -> Iterator[BlindAnswer]:
    operations: list[dict[str, Any]] = []
    for name, unit in drill.units.items():
        operations.append({"unit": name, "do": "set_mode", "mode": "auto"})
        for verb in operator_verbs(unit):
            try:
                checked_action(unit, verb, {})
            except InputError:
                continue  # it needs arguments, which only the model answer can give
            operations.append({"unit": name, "do": verb})
    operations += [_order(action) for actions in done.values() for action in actions if action.do != "set_mode"]
    for repeats in _REPEATS:
        period_s = max(round(drill.duration_s / repeats), 1)
        timer = {"at": min(drill.start_s + period_s, drill.end_s), "every": period_s}
        for each in operations:
            yield BlindAnswer(f"{_words(each)} every {span(period_s)}", [timer | each])
        plain = [timer | each for each in operations if each.keys() == {"unit", "do"}]
        if len(plain) > 1:
            yield BlindAnswer(f"all operations every {span(period_s)}", plain)


def _copied(drill: Drill, done: Mapping[int, Sequence[JournalEntry]], times: Sequence[float]) -> Iterator[BlindAnswer]:
    by_cause: dict[int, BlindAnswer] = {}
    for seed, actions in done.items() if drill.has_model_answer else ():
        name = f"the model answer of seed {seed}"
        steps = [{"at": action.time_ms / 1000} | _order(action) for action in actions]
        copy = BlindAnswer(f"{name} by the clock", steps)
        by_cause.setdefault(seed % max(len(drill.causes), 1), copy)
        yield copy
        for time_s in times:
            yield BlindAnswer(f"{name} all at {span(time_s)}", [step | {"at": time_s} for step in steps])
    yield from pairs_of(list(by_cause.values()))


def _mode(time_s: float, unit: str, mode: str) -> dict[str, Any]:
    return {"at": time_s, "unit": unit, "do": "set_mode", "mode": mode}


def _order(action: JournalEntry) -> dict[str, Any]:
    return {"unit": action.unit, "do": action.do, **action.arguments}


def _words(order: Mapping[str, Any]) -> str:
    values = order.get("inputs") or {key: value for key, value in order.items() if key not in ("unit", "do")}
    return " ".join([f"{order['unit']}.{order['do']}", *(f"{key}={value}" for key, value in values.items())])


def _thinned(answers: list[BlindAnswer]) -> list[BlindAnswer]:
    count = min(len(answers), MOST_OF_A_KIND)
    return [answers[index * len(answers) // count] for index in range(count)]
