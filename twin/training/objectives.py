"""What a drill asks of the trainee. Each objective earns all its points up to a limit, and none from `zero_at`."""

import math
from abc import abstractmethod
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from twin.engine.history import JournalEntry
from twin.parsing.validation import KeyFaultError, at_key
from twin.scenario.catalogue import COMMON_KPIS
from twin.scenario.conditions import find_column
from twin.schema import Seconds, Strict, fault
from twin.training.names import ANY_ALARM, Units, alarm_ids, check_name, event_ids, operator_words
from twin.training.performance import Performance, raised_alarm

_DEFAULT_MARGIN = 0.1

Words = Annotated[
    list[str],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]
"""A list of names, or one name by itself."""


class Finding(NamedTuple):
    """How an objective went."""

    credit: float
    """The share of its points, from 0 to 1."""
    text: str


class Objective(Strict):
    """What all kinds share."""

    id: str | None = Field(None, max_length=100, description="The name by which a cause changes its rule")
    title: str = Field(min_length=1, max_length=200, coerce_numbers_to_str=True, description="What the trainee is told")
    points: float = Field(10.0, gt=0, le=1000, description="Its weight. The points of all are scaled to 100")
    essential: bool = Field(False, description="Earning nothing here fails the attempt. In version 2, all are")

    @abstractmethod
    def check(self, units: Units, duration_s: float) -> None:
        """Raises `InputError` if it does not fit this plant."""

    @abstractmethod
    def rule(self, units: Units) -> str:
        """How it is judged, in words."""

    @abstractmethod
    def judge(self, performance: Performance, units: Units) -> Finding:
        """How it has gone so far."""

    def lost(self, performance: Performance, units: Units) -> bool:
        """Whether it is sure to earn nothing, whatever is still to come."""
        return False


class Keep(Objective):
    """Keep a tag in a band."""

    keep: str = Field(description="<unit>.<tag> for the true value, or with .measured for the reading")
    above: float | None = Field(None, description="The band's lower edge")
    below: float | None = Field(None, description="The band's upper edge")
    start: Seconds = Field(0.0, alias="from", description="When it begins to count")
    until: Seconds | None = Field(None, description="When it stops counting")
    only_while: str | None = Field(None, description="A tag. Time counts only while that is 0.5 or more")
    grace: Seconds = Field(0.0, description="The time outside the band that costs nothing")
    zero_at: Seconds | None = Field(None, description="The time outside that earns nothing. By default twice `grace`")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.above is None and self.below is None:
            raise fault("keep", "needs a band. Add `above`, `below` or both.")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise fault("above", f"must be less than `below` ({self.below:g}): the tag is kept above it. Swap them.")
        if self.until is not None and self.until <= self.start:
            raise fault("until", f"must be later than `from` ({span(self.start)}).")
        if self.zero_at is not None and self.zero_at < self.grace:
            raise fault("zero_at", f"must be at least `grace` ({span(self.grace)}).")
        return self

    def check(self, units: Units, duration_s: float) -> None:
        for key, name in (("keep", self.keep), ("only_while", self.only_while)):
            if name is not None:
                with at_key(key):
                    find_column(name, units)
        if self.start >= duration_s:
            raise KeyFaultError(f"must be before the drill's end at {span(duration_s)}.", ("from",))
        if self.grace >= (counted_s := min(self.until or math.inf, duration_s) - self.start):
            raise KeyFaultError(f"covers all the {span(counted_s)} that count, so nobody can miss this.", ("grace",))

    def rule(self, units: Units) -> str:
        unit, column = find_column(self.keep, units)
        tag = units[unit].tags[column.removesuffix(".measured")]
        edges = [
            f"{word} {tag.seen.shown(edge):g}"
            for word, edge in (("above", self.above), ("below", self.below))
            if edge is not None
        ]
        parts = [self.keep, tag.site_name and f"({tag.site_name})", " and ".join(edges), tag.seen.unit]
        parts += [f"from {span(self.start)}"] if self.start else []
        parts += [f"until {span(self.until)}"] if self.until else []
        parts += [f"while {self.only_while}"] if self.only_while else []
        return f"{' '.join(filter(None, parts))}. {slope(span(self.grace), span(self._zero_s), ' outside')}"

    def judge(self, performance: Performance, units: Units) -> Finding:
        outside_s = self.outside_s(performance)
        text = f"{span(outside_s)} outside" if outside_s else "never outside"
        return Finding(credit(outside_s, self.grace, self._zero_s), text)

    def outside_s(self, performance: Performance) -> float:
        """The time that counts against it so far."""
        series = performance.series
        values = series[self.keep][:-1]
        low, high = -math.inf if self.above is None else self.above, math.inf if self.below is None else self.below
        outside = (values < low) | (values > high)
        if self.only_while is not None:
            outside &= series[self.only_while][:-1] >= 0.5
        # A row stands for the time up to the next one.
        times = series["time_s"].clip(self.start, self.until or math.inf)
        return float((times[1:] - times[:-1])[outside].sum())

    def lost(self, performance: Performance, units: Units) -> bool:
        return not self.judge(performance, units).credit

    @property
    def _zero_s(self) -> float:
        return 2 * self.grace if self.zero_at is None else self.zero_at


class Respond(Objective):
    """Respond to an alarm or an event within a time."""

    respond_to: str = Field(description="An alarm's id, `any` for each alarm, or an event as <unit>.<verb>")
    responses: Words = Field(
        ["acknowledge"], alias="with", min_length=1, description="Actions, or inputs to set. Any one of them counts"
    )
    within: Seconds = Field(gt=0, description="The time that costs nothing")
    zero_at: Seconds | None = Field(None, description="The time that earns nothing. By default twice `within`")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.zero_at is not None and self.zero_at < self.within:
            raise fault("zero_at", f"must be at least `within` ({span(self.within)}).")
        return self

    def check(self, units: Units, duration_s: float) -> None:
        with at_key("respond_to"):
            check_name(self.respond_to, [ANY_ALARM, *alarm_ids(units), *event_ids(units)], "an alarm or an event")
        with at_key("with"):
            for response in self.responses:
                check_name(response, operator_words(units), "an operator's action or an input")

    def rule(self, units: Units) -> str:
        cue = "each alarm" if self.respond_to == ANY_ALARM else self.respond_to
        return f"{' or '.join(self.responses)} after {cue}. {slope(span(self.within), span(self._zero_s))}"

    def judge(self, performance: Performance, units: Units) -> Finding:
        each = dict.fromkeys(filter(None, map(raised_alarm, performance.events)))
        delays = []
        for cue in each if self.respond_to == ANY_ALARM else [self.respond_to]:
            # Only its first coming counts: a good response may well let an alarm come and go again.
            for cue_s in performance.times_of(cue)[:1]:
                done = (
                    action.time_ms / 1000 for action in performance.actions if self._answers(action, cue, cue in each)
                )
                delay_s = next((time_s - cue_s for time_s in done if time_s >= cue_s), math.inf)
                if delay_s < math.inf or performance.end_s - cue_s > self.within:
                    delays.append(delay_s)
        if not delays:
            return Finding(1.0, "no response was needed")
        earned = sum(credit(delay_s, self.within, self._zero_s) for delay_s in delays) / len(delays)
        if len(delays) > 1:
            return Finding(earned, f"{sum(delay_s <= self.within for delay_s in delays)} of {len(delays)} in time")
        return Finding(earned, "no response" if delays[0] == math.inf else f"after {span(delays[0])}")

    def _answers(self, action: JournalEntry, cue: str, is_alarm: bool) -> bool:
        if is_alarm and action.do in ("acknowledge", "shelve"):
            chosen = action.arguments.get("alarm")
            if chosen != cue and (chosen is not None or action.unit != cue.partition(".")[0]):
                return False
        words = [action.do, *(action.arguments["inputs"] if action.do == "set" else ())]
        return any(word in self.responses or f"{action.unit}.{word}" in self.responses for word in words)

    @property
    def _zero_s(self) -> float:
        return 2 * self.within if self.zero_at is None else self.zero_at


class Avoid(Objective):
    """Avoid a trip, another event or an alarm."""

    avoid: Words = Field(min_length=1, description="Events as <unit>.<verb>, or alarms' ids")
    at_most: int = Field(0, ge=0, le=10**6, description="How many cost nothing")
    zero_at: int | None = Field(None, le=10**6, description="How many earn nothing. By default one more")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.zero_at is not None and self.zero_at <= self.at_most:
            raise fault("zero_at", f"must be above `at_most` ({self.at_most}).")
        return self

    def check(self, units: Units, duration_s: float) -> None:
        with at_key("avoid"):
            for name in self.avoid:
                check_name(name, [*event_ids(units), *alarm_ids(units)], "an event or an alarm")

    def rule(self, units: Units) -> str:
        return f"Count of {' and '.join(self.avoid)}. {slope(str(self.at_most), str(self._zero))}"

    def judge(self, performance: Performance, units: Units) -> Finding:
        count = sum(len(performance.times_of(name)) for name in set(self.avoid))
        return Finding(credit(count, self.at_most, self._zero), {0: "never", 1: "once"}.get(count, f"{count} times"))

    def lost(self, performance: Performance, units: Units) -> bool:
        return not self.judge(performance, units).credit

    @property
    def _zero(self) -> int:
        return self.zero_at or self.at_most + 1


class Budget(Objective):
    """Stay in a budget, or reach a target."""

    budget: str = Field(description="A KPI as <unit>.<name>, taken at the drill's end")
    at_most: float | None = Field(None, description="The most that costs nothing")
    at_least: float | None = Field(None, description="The least that costs nothing")
    zero_at: float | None = Field(None, description="The value that earns nothing. By default 10 % past the limit")
    less: float = Field(0.0, description="Taken off first. For a total, its value at a saved start")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise fault("budget", "needs either `at_most` or `at_least`, and not both.")
        if self._sign * (self._zero - self._limit) < 0:
            side = "below `at_least`" if self.at_most is None else "above `at_most`"
            raise fault("zero_at", f"must be {side} ({self._limit:g}).")
        return self

    def check(self, units: Units, duration_s: float) -> None:
        with at_key("budget"):
            check_name(self.budget, list(_measures(units)), "a KPI")

    def rule(self, units: Units) -> str:
        limit, zero = (f"{value:g} {_measures(units)[self.budget]}".strip() for value in (self._limit, self._zero))
        what = f"{self.budget} since the start" if self.less else self.budget
        if self.at_most is None:
            return f"{what}. All points from {limit}, none at {zero}."
        return f"{what}. {slope(limit, zero)}"

    def judge(self, performance: Performance, units: Units) -> Finding:
        value = performance.kpis.get(self.budget)
        if value is None:
            return Finding(0.0, "nothing to measure")  # such as water for each kilogram, when none was made
        value -= self.less
        earned = credit(self._sign * value, self._sign * self._limit, self._sign * self._zero)
        shown = f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
        return Finding(earned, f"{shown} {_measures(units)[self.budget]}".strip())

    @property
    def _sign(self) -> int:
        return -1 if self.at_most is None else 1

    @property
    def _limit(self) -> float:
        return self.at_most or self.at_least or 0.0

    @property
    def _zero(self) -> float:
        return self._limit + self._sign * _DEFAULT_MARGIN * abs(self._limit) if self.zero_at is None else self.zero_at


def credit(value: float, limit: float, zero_at: float) -> float:
    """1 up to the limit, 0 from `zero_at`, and a straight line between."""
    if value <= limit:
        return 1.0
    return 0.0 if value >= zero_at else (zero_at - value) / (zero_at - limit)


def span(seconds: float) -> str:
    """A length of time in words, such as `4 min 30 s`."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    parts = [f"{count} {word}" for count, word in ((hours, "h"), (minute, "min"), (second, "s")) if count]
    return " ".join(parts) or f"{seconds:g} s"


def slope(limit: str, zero: str, what: str = "") -> str:
    return f"All points up to {limit}{what}, none " + ("beyond." if limit == zero else f"at {zero}.")


def _measures(units: Units) -> dict[str, str]:
    """Each KPI's unit of measure."""
    return {f"{name}.{kpi.name}": kpi.unit for name, unit in units.items() for kpi in (*unit.kpis, *COMMON_KPIS)}
