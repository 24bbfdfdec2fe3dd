"""The objective that puts a price on needless actions."""

import math
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from twin.alarms.actions import ALARM_VERBS
from twin.engine.history import JournalEntry
from twin.parsing.validation import at_key
from twin.scenario.conditions import Condition, parse_condition
from twin.scenario.names import site_names
from twin.schema import fault
from twin.training.names import Units, alarm_ids, check_name, event_ids, operator_words
from twin.training.objectives import Finding, Objective, Words, credit, slope, span
from twin.training.performance import Performance

_LEFT_IN_MANUAL = 0.1  # of the drill
_SAME_VALUE = 0.02
_MOST_NAMED = 3


class _Allowance(NamedTuple):
    word: str
    condition: Condition | None


class Restraint(Objective):
    """Do nothing that is not called for."""

    allow: Words = Field(
        max_length=100, description="The actions and inputs that are called for, each perhaps with `while CONDITION`"
    )
    after: str | None = Field(None, description="An event or an alarm. Before it comes, nothing is called for")
    at_most: int = Field(0, ge=0, le=10**6, description="How many needless actions cost nothing")
    zero_at: int | None = Field(None, le=10**6, description="How many earn nothing. By default two more")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self._zero <= self.at_most:
            raise fault("zero_at", f"must be above `at_most` ({self.at_most}).")
        return self

    def check(self, units: Units, duration_s: float) -> None:
        with at_key("allow"):
            for allowance in self._allowances(units):
                check_name(allowance.word, operator_words(units), "an operator's action or an input")
        if self.after is not None:
            with at_key("after"):
                check_name(self.after, [*event_ids(units), *alarm_ids(units)], "an event or an alarm")

    def rule(self, units: Units) -> str:
        allowed = f"Called for{f' after {self.after}' if self.after else ''}: {', '.join(self.allow)}."
        allowed = allowed if self.allow else "No action was called for."
        return f"{allowed} {slope(str(self.at_most), str(self._zero), ' needless')}"

    def judge(self, performance: Performance, units: Units) -> Finding:
        needless = self._needless(performance, units)
        more = len(needless) - _MOST_NAMED
        named = ", ".join(needless[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
        return Finding(credit(len(needless), self.at_most, self._zero), f"needless: {named}" if needless else "none")

    def lost(self, performance: Performance, units: Units) -> bool:
        return not self.judge(performance, units).credit

    def _needless(self, performance: Performance, units: Units) -> list[str]:
        allowances, series = self._allowances(units), performance.series
        own = {each.time_ms / 1000 for each in performance.actions if f"{each.unit}.{each.do}" == self.after}
        from_s = 0.0 if self.after is None else min(set(performance.times_of(self.after)) - own, default=math.inf)

        def called_for(action: JournalEntry, word: str, row: int) -> bool:
            # The row before counts too, since what the trainee saw may have just gone.
            return action.time_ms / 1000 >= from_s and any(
                each.condition is None or _held(each.condition, performance, range(max(row - 1, 0), row + 1))
                for each in allowances
                if each.word in (word, f"{action.unit}.{word}")
            )

        found: list[str] = []
        before: dict[str, float] = {}  # of the inputs that the trainee has moved
        taken: dict[str, float | None] = {}  # the units that they have in manual, with the time if it was needless
        spells: list[float] = []
        # What an instructor's own fault calls for is not known.
        end_s = min(performance.end_s, performance.injected_s)
        for action in performance.actions:
            time_s, unit, mode = action.time_ms / 1000, action.unit, action.arguments.get("mode")
            if action.do in ALARM_VERBS or time_s >= performance.injected_s:
                continue
            row = max(int(np.searchsorted(series["time_s"], time_s, "right")) - 1, 0)
            if action.do == "set":
                for name, value in action.arguments["inputs"].items():
                    full, present = f"{unit}.{name}", float(series[f"{unit}.{name}"][row])
                    if full in before and _is_same(float(value), before[full]):
                        del before[full]
                        continue
                    if not _is_same(float(value), present):
                        before.setdefault(full, present)
                    found += [] if called_for(action, name, row) else [f"{name} at {span(time_s)}"]
            elif action.do == "set_mode" and mode == "auto" and unit in taken:
                spells += [] if (since_s := taken.pop(unit)) is None else [time_s - since_s]
            else:
                wanted = called_for(action, action.do, row)
                found += [] if wanted else [f"{mode if action.do == 'set_mode' else action.do} at {span(time_s)}"]
                if action.do == "set_mode" and mode == "manual":
                    taken.setdefault(unit, None if wanted else time_s)
        spells += [end_s - since_s for since_s in taken.values() if since_s is not None]
        longest_s = _LEFT_IN_MANUAL * (performance.length_s or performance.end_s)
        return found + ["staying in manual" for spell_s in spells if spell_s > longest_s]

    def _allowances(self, units: Units) -> list[_Allowance]:
        allowances = []
        for text in self.allow:
            word, _, condition = " ".join(text.split()).partition(" while ")
            word = site_names(units).get(word, word)
            home = next(iter(units)) if len(units) == 1 else word.rpartition(".")[0] or None
            allowances.append(_Allowance(word, parse_condition(condition, units, home) if condition else None))
        return allowances

    @property
    def _zero(self) -> int:
        return self.at_most + 2 if self.zero_at is None else self.zero_at


def _held(condition: Condition, performance: Performance, rows: range) -> bool:
    series = performance.series
    return any(condition.holds(lambda unit, column: series[f"{unit}.{column}"][row]) for row in rows)  # noqa: B023


def _is_same(value: float, other: float) -> bool:
    return math.isclose(value, other, rel_tol=_SAME_VALUE)
