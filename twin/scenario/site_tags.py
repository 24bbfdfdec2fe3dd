"""A unit's `tags` section: the site's own names, ranges, instruments and alarms, laid over what the type declares."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from twin.errors import InputError, choices
from twin.parsing.validation import KeyFaultError
from twin.scenario.model import default_prices
from twin.scenario.site import DEFAULT_CURRENCY, Site
from twin.scenario.wording import capital, label
from twin.schema import Seconds, Strict
from twin.tags import Alarm, Input, Instrument, Tag
from twin.unit import AnyUnit

MAX_SAMPLES_UNDER_WAY = 1000

_NEW_TAG = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,59}")
_RESERVED = ("time", "time_s", "controller", "measured", "run", "plant", "unit", "branch")  # columns and ids use them
_OFF = ("none", "off", "no", "false")
_NEW_DEADBAND = 0.01  # of the range


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise InputError(f"must go from low to high, but goes from {pair[0]:g} to {pair[1]:g}. Put the lower first.")
    return pair


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("must be two numbers, the low end and the high end, like [0, 4].")
    return value


def _one_line(text: str) -> str:
    text = " ".join(text.split())
    if not text or any(unicodedata.category(each) in ("Cc", "Cs") for each in text):
        raise InputError("must be text that can be printed, and not empty.")
    return text


def is_off(value: Any) -> bool:
    """Whether it is one of the ways to write `off`."""
    return value is False or (isinstance(value, str) and value.strip().lower() in _OFF)


_Span = Annotated[tuple[float, float], BeforeValidator(_pair), AfterValidator(_rising)]
_Text = Annotated[str, Field(max_length=300, coerce_numbers_to_str=True), AfterValidator(_one_line)]


class _Switchable(Strict):
    @classmethod
    def expand(cls, data: Any) -> Any:
        # Keys that are laid over an inherited `off` come with it as their `like`.
        if isinstance(data, Mapping) and is_off(data.get("like")):
            return {key: value for key, value in data.items() if key != "like"}
        return data


class InstrumentEntry(_Switchable):
    """How the site measures a tag, or `none`. A key that is left out keeps the unit type's value."""

    noise: float | None = Field(None, ge=0, description="The standard deviation of a sample, in the tag's unit")
    drift: float | None = Field(None, ge=0, description="That of an offset that wanders from hour to hour")
    resolution: float | None = Field(None, ge=0, description="The step to which a reading is rounded")
    lag: Seconds | None = Field(None, description="The time constant of its lag")
    period: Seconds | None = Field(None, description="The time between samples")
    delay: Seconds | None = Field(None, description="How late a sample is known, as from a laboratory")


class AlarmEntry(_Switchable):
    """One alarm, or only its limit, or `off`. A key that is left out keeps the unit type's value."""

    limit: float | None = Field(None, description="In the tag's unit")
    priority: Literal["low", "medium", "high"] | None = None
    deadband: float | None = Field(None, ge=0, description="How far the reading must come back to clear it")
    delay: Seconds | None = Field(None, description="How long the reading must stay past the limit")
    cause: _Text | None = None
    consequence: _Text | None = None
    action: _Text | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        if data is True or (isinstance(data, str) and data.lower() in ("on", "yes")):
            raise InputError(
                "must be a limit, `off`, or keys like {limit: 3.8}. To keep the usual alarm, leave it out."
            )
        return {"limit": data} if isinstance(data, int | float | str) else super().expand(data)


class AlarmsEntry(_Switchable):
    """A tag's alarms, or `off`."""

    high: AlarmEntry | None = None
    low: AlarmEntry | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        data = super().expand(data)
        # A key that is left empty must not switch an alarm off.
        return {side: each for side, each in data.items() if each is not None} if isinstance(data, Mapping) else data

    @field_validator("high", "low", mode="before")
    @classmethod
    def _off(cls, value: Any) -> Any:
        return None if is_off(value) else value


class TagEntry(Strict):
    """What the site says of one tag. One with a `unit` that the model lacks is added."""

    name: _Text | None = Field(None, max_length=60, description="The site's own name, such as LT-101")
    description: _Text | None = None
    unit: str | None = Field(None, max_length=40, description="The unit of measure of a tag that is not in the model")
    range: _Span | None = Field(None, description="What a display spans. For an input, its limits")
    normal: _Span | None = Field(None, description="The band of normal operation")
    instrument: InstrumentEntry | None = None
    alarms: AlarmsEntry | None = None
    address: int | None = Field(
        None, alias="register", ge=0, le=65_534, description="The first of its two Modbus registers, counted from 0"
    )

    @classmethod
    def expand(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("instrument"), str) and not is_off(data["instrument"]):
            raise InputError("`instrument` must be `none`, or keys like {noise: 0.03, period: 2 s}.")
        return {} if data is None else data

    @field_validator("instrument", "alarms", mode="before")
    @classmethod
    def _off(cls, value: Any) -> Any:
        return None if is_off(value) else {} if value is None else value

    @field_validator("name", mode="before")
    @classmethod
    def _as_written(cls, value: Any) -> Any:
        if isinstance(value, float):  # such as 10.10 or 21E101
            raise InputError(f"is read as the number {value:g}. Put it in quotes.")
        return value

    def removes(self, key: str) -> bool:
        """Whether it switches `instrument` or `alarms` off."""
        return key in self.model_fields_set and getattr(self, key) is None


@dataclass(frozen=True)
class Fitting:
    """All that a site changes in one unit's declarations. Calling it makes those changes."""

    site: Site
    entries: Mapping[str, TagEntry]
    driven: Mapping[str, str] = field(default_factory=dict)
    """For each input that a connection drives, the tag that drives it."""

    def checked(self, unit: AnyUnit) -> AnyUnit:
        """The unit with these changes, unless they contradict it.

        Only the nominal unit is checked. Ranges follow the parameters, which a seed or a fit may move a little.
        """
        fitted = unit.fitted(self)
        for name, entry in self.entries.items():
            try:
                _check_limits(fitted.tags[name], entry)
                if name in unit.inputs and entry.range:
                    _check_input(unit.inputs[name], *entry.range, name in unit.first_inputs)
            except KeyFaultError as error:
                raise KeyFaultError(error.problem, ("tags", name, *error.path)) from None
        return fitted

    def __call__(self, unit: AnyUnit) -> None:
        tags = dict(unit.tags)
        for name, entry in self.entries.items():
            try:
                tags[name] = _changed(tags.get(name) or _added(name, entry, unit), entry, unit.grid_s)
            except KeyFaultError as error:
                raise KeyFaultError(error.problem, ("tags", name, *error.path)) from None
        for name, source in self.driven.items():
            tags[name] = replace(unit.inputs[name], **vars(tags[name]) | {"owner": "operator", "driven_by": source})
        doubt = ""
        if self.site.currency != DEFAULT_CURRENCY and default_prices(unit):
            doubt = f". Not right in {self.site.currency}: some prices are still our assumed {DEFAULT_CURRENCY} figures"

        def priced(figure: Any) -> Any:
            description = figure.description + doubt * (DEFAULT_CURRENCY in figure.unit)
            return self._for_people(replace(figure, description=description))

        vars(unit).pop("inputs", None)
        vars(unit).update(
            tags={name: self._for_people(tag) for name, tag in tags.items()},
            kpis=tuple(map(priced, unit.kpis)),
            totals=tuple(map(priced, unit.totals)),
            fitting=self,
        )

    def _for_people(self, declared: Any) -> Any:
        unit = re.sub(rf"\b{DEFAULT_CURRENCY}\b", self.site.currency, declared.unit)
        return replace(declared, unit=unit, display=self.site.display_of(unit))


def _added(name: str, entry: TagEntry, unit: AnyUnit) -> Tag:
    if entry.unit is None:
        remedy = "To add a tag that is not in the model, give its `unit` and `range`."
        raise KeyFaultError(f"is not a tag of this unit. {choices(name, unit.tags)} {remedy}")
    if not _NEW_TAG.fullmatch(name) or name in _RESERVED or name in unit.Parameters.model_fields:
        raise KeyFaultError(
            "is not a usable name for a new tag. Start with a letter, use up to 60 letters, digits and _, and avoid "
            f"the names of parameters and {', '.join(_RESERVED)}. The site's own name goes under `name`."
        )
    if entry.range is None:
        raise KeyFaultError("is missing. A tag that is not in the model needs one, like [0, 120].", ("range",))
    if "instrument" in entry.model_fields_set:
        raise KeyFaultError("cannot be simulated, because the tag is not in the model. Remove it.", ("instrument",))
    description = capital(label(name, entry.unit))
    return Tag(name, entry.unit.strip(), description, *entry.range, instrument=Instrument(), modelled=False)


def _changed(tag: Tag, entry: TagEntry, grid_s: float) -> Tag:
    if entry.unit is not None and entry.unit.strip() != tag.unit:
        raise KeyFaultError(
            f"cannot be changed: the model gives this tag in {tag.unit or 'no unit'}. To see it in another, use "
            "`site.display`. To feed it in another, give `unit` or `scale` in the feed.",
            ("unit",),
        )
    tag = replace(tag, site_name=entry.name, description=entry.description or tag.description)
    if entry.range is not None:
        tag = _ranged(tag, *entry.range)
    if entry.removes("instrument"):
        tag = replace(tag, instrument=None, alarms=() if tag.instrument else tag.alarms)
    elif entry.instrument is not None:
        tag = replace(tag, instrument=_instrument(tag.instrument or Instrument(), entry.instrument, grid_s))
    if entry.removes("alarms"):
        tag = replace(tag, alarms=())
    elif entry.alarms is not None:
        tag = replace(tag, alarms=_alarms(tag, entry.alarms))
    if entry.normal is None and tag.normal and (entry.range or entry.alarms):
        # The type's normal band must not reach past the site's range or limits.
        low = max(tag.normal[0], tag.low, *(each.limit for each in tag.alarms if each.side == "low"))
        high = min(tag.normal[1], tag.high, *(each.limit for each in tag.alarms if each.side == "high"))
        return replace(tag, normal=(low, high) if low < high else None)
    return replace(tag, normal=entry.normal or tag.normal)


def _ranged(tag: Tag, low: float, high: float) -> Tag:
    if not isinstance(tag, Input):
        return replace(tag, low=low, high=high)
    low, high = max(low, tag.low), min(high, tag.high)
    return replace(tag, low=low, high=high, default=min(max(tag.default, low), high))


def _check_input(tag: Input, low: float, high: float, has_first_value: bool) -> None:
    if low < tag.low or high > tag.high:
        allowed = f"{tag.low:g} to {tag.high:g} {tag.unit}".strip()
        problem = f"gives this input's limits, which must lie within the model's {allowed}. Narrow it."
        raise KeyFaultError(problem, ("range",))
    if not has_first_value and not low <= tag.default <= high:
        problem = f"leaves out the input's first value, {tag.default:g}. Widen it, or give another under `inputs`."
        raise KeyFaultError(problem, ("range",))


def _check_limits(tag: Tag, entry: TagEntry) -> None:
    span = f"{tag.low:g} to {tag.high:g} {tag.unit}".strip()
    if entry.normal and (entry.normal[0] < tag.low or entry.normal[1] > tag.high):
        problem = f"reaches outside the range, {span}. Give it in the tag's own unit, or widen `range`."
        raise KeyFaultError(problem, ("normal",))
    limits = {alarm.side: alarm.limit for alarm in tag.alarms}
    for side, limit in limits.items():
        deadband = getattr(getattr(entry.alarms, side, None), "deadband", None)
        if deadband and not tag.low <= (limit - deadband if side == "high" else limit + deadband) <= tag.high:
            problem = f"would clear the alarm only outside the range, {span}. Give less, in the tag's own unit."
            raise KeyFaultError(problem, ("alarms", side, "deadband"))
    for side in [side for side in limits if getattr(getattr(entry.alarms, side, None), "limit", None) is not None]:
        if not tag.low <= limits[side] <= tag.high:
            problem = f"{limits[side]:g} is outside the range, {span}. Give it in the tag's own unit, or widen `range`."
            raise KeyFaultError(problem, ("alarms", side, "limit"))
        if len(limits) == 2 and limits["low"] >= limits["high"]:
            raise KeyFaultError(
                f"the low limit, {limits['low']:g}, is not below the high limit, {limits['high']:g}. "
                "Move one of them, or switch one `off`.",
                ("alarms", side),
            )


def _instrument(base: Instrument, entry: InstrumentEntry, grid_s: float) -> Instrument:
    given = entry.model_dump(exclude_none=True)
    instrument = replace(base, **{key if hasattr(base, key) else f"{key}_s": value for key, value in given.items()})
    if instrument.delay_s and instrument.period_s < grid_s:
        instrument = replace(instrument, period_s=grid_s)
    if instrument.delay_s > MAX_SAMPLES_UNDER_WAY * instrument.period_s:
        problem = f"is more than the limit of {MAX_SAMPLES_UNDER_WAY} periods. Give a longer `period`."
        raise KeyFaultError(problem, ("instrument", "delay"))
    return instrument


def _alarms(tag: Tag, entry: AlarmsEntry) -> tuple[Alarm, ...]:
    alarms = {alarm.side: alarm for alarm in tag.alarms}
    sides = [side for side in ("high", "low") if side in entry.model_fields_set]
    for side in sides:
        if (given := getattr(entry, side)) is None:
            alarms.pop(side, None)
        else:
            alarms[side] = _alarm(tag, side, alarms.get(side), given)
    return tuple(alarms.values())


def _alarm(tag: Tag, side: str, base: Alarm | None, entry: AlarmEntry) -> Alarm:
    changes = entry.model_dump(exclude_none=True, exclude={"limit", "delay"})
    if entry.delay is not None:
        changes["delay_s"] = entry.delay
    if entry.limit is not None:
        changes["above" if side == "high" else "below"] = entry.limit
    if base is not None:
        return replace(base, **changes)
    if entry.limit is None:
        raise KeyFaultError(f"is missing. The tag has no {side} alarm yet, so give it.", ("alarms", side, "limit"))
    plain: dict[str, Any] = {
        "deadband": _NEW_DEADBAND * (tag.high - tag.low),
        "cause": f"The reading is {'above' if side == 'high' else 'below'} the site's limit.",
        "consequence": "The site has not said what follows.",
        "action": "Follow the site's procedure.",
    }
    return Alarm(**plain | changes)
