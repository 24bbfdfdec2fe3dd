"""The `site` section of a scenario: its clock and shifts, its currency, and the units in which people read values."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, time
from functools import cache
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from twin.errors import InputError, choices
from twin.parsing.measures import convert
from twin.scenario.site_clock import SiteClock as SiteClock
from twin.schema import Strict, fault
from twin.tags import Display

DEFAULT_CURRENCY = "AUD"
DEFAULT_START = datetime(2026, 1, 1)

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DIFFERENCE = "K"  # a tag in kelvin is a difference of temperatures


def time_of_day(value: object) -> time:
    """A time on the wall clock, written like `06:00`."""
    found = _TIME_OF_DAY.fullmatch("00:00" if value == "24:00" else str(value).strip())
    if found is None:
        raise InputError(f'{str(value)[:40]!r} is not a time of day. Write it like "06:00" or "22:30".')
    return time(*(int(part or 0) for part in found.groups()))  # type: ignore[arg-type]


def _moment(value: object) -> datetime:
    text = re.sub(r" (\d:)", r" 0\1", " ".join(str(value).split()))
    try:
        moment = datetime.fromisoformat(text.replace("/", "-"))  # only with the year first, which leaves no doubt
    except ValueError:
        raise InputError(f"{str(value)[:40]!r} is not a date and time. Write it like 2026-06-15 06:00.") from None
    if not 1970 < moment.year < 2200:
        raise InputError("must be in the years 1971 to 2199. Write it like 2026-06-15 06:00.")
    return moment


TimeOfDay = Annotated[time, BeforeValidator(time_of_day), WithJsonSchema({"type": "string", "examples": ["06:00"]})]
_Moment = Annotated[
    datetime, BeforeValidator(_moment), WithJsonSchema({"type": "string", "examples": ["2026-06-15 06:00"]})
]


class Site(Strict):
    """Where the plant stands, and how its people read the time and their numbers."""

    zone: str = Field("UTC", description="Its time zone, such as Australia/Brisbane")
    start: _Moment | None = Field(None, description="The date and time at which a batch run starts")
    shifts: dict[str, TimeOfDay] = Field(default_factory=dict, max_length=24, description="When each shift begins")
    currency: str = Field(DEFAULT_CURRENCY, description="The currency of all prices and costs, such as INR")
    display: dict[str, str] = Field(
        default_factory=dict, max_length=100, description="For a unit of measure, the one that people see instead"
    )

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        wanted = name.strip().replace(" ", "_").lower()
        if wanted == "utc":
            return "UTC"
        if wanted not in _zones():
            towns = [zone for key, zone in _zones().items() if key.endswith(f"/{wanted}")]
            hint = choices(towns[0] if towns else name, _zones().values()).partition("Allowed:")[0]
            if len(wanted) <= 4 and not towns:  # IST is spelt nearly as MST is, and lies half a world away
                hint = ""
            raise InputError(f"{name[:60]!r} is not a time zone. {hint}Write it like Australia/Brisbane or UTC.")
        return _zones()[wanted]

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", code.strip()):
            raise InputError(f"{code[:40]!r} is not a currency. Write its three letters, like INR, EUR or USD.")
        return code.strip().upper()

    @field_validator("shifts")
    @classmethod
    def _distinct_shifts(cls, shifts: dict[str, time]) -> dict[str, time]:
        first: dict[time, str] = {}
        for name, begins in shifts.items():
            if first.setdefault(begins, name) != name:
                raise fault(name, f"begins at the same time as {first[begins]}. Give each shift its own time.")
        return shifts

    @field_validator("display")
    @classmethod
    def _convertible(cls, display: dict[str, str]) -> dict[str, str]:
        for ours, theirs in display.items():
            try:
                convert(ours, theirs)
            except InputError as error:
                raise fault(ours, f"cannot be shown in {theirs[:40]!r}: {error}") from None
        return display

    @model_validator(mode="after")
    def _start_exists(self) -> Self:
        if self.start is not None and self.start.tzinfo is None:
            early, late = (self.start.replace(tzinfo=ZoneInfo(self.zone), fold=fold) for fold in (0, 1))
            if early.utcoffset() != late.utcoffset():
                raise fault(
                    "start",
                    f"is skipped or comes twice in {self.zone}, because the clocks change then. "
                    f"Choose another time, or add the offset, like {early.isoformat(' ', 'minutes')}.",
                )
        return self

    @property
    def clock(self) -> SiteClock:
        """The site's wall clock against plant time."""
        zone, start = ZoneInfo(self.zone), self.start or DEFAULT_START
        return SiteClock(start.replace(tzinfo=start.tzinfo or zone).astimezone(UTC), zone, self.shifts)

    def display_of(self, unit: str) -> Display | None:
        """How people see a value that has this unit of measure, or None if they see it as it is."""
        chosen = self._chosen(unit)
        if unit == _DIFFERENCE:
            chosen = chosen or self._chosen("°C")
        if chosen is None or chosen == unit:
            return None
        gain, offset = convert(unit, chosen)
        return Display(chosen, gain, 0.0 if unit == _DIFFERENCE else offset)

    def _chosen(self, unit: str) -> str | None:
        spellings = (theirs for ours, theirs in self.display.items() if _is_same_unit(ours, unit))
        return self.display.get(unit) or next(spellings, None)


def site_clock_of(document: Mapping[str, Any]) -> SiteClock:
    """The clock of a scenario as a record keeps it, without loading its units."""
    return Site.model_validate({**document.get("site", {}), "display": {}}).clock


def zone_of(document: Mapping[str, Any]) -> str | None:
    """The name of its time zone, or None if it has no `site`."""
    return site_clock_of(document).zone.key if "site" in document else None


@cache
def _zones() -> dict[str, str]:
    # `localtime` is whatever the machine is set to, so a run with it could not be repeated elsewhere.
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime"})}


@cache
def _is_same_unit(one: str, other: str) -> bool:
    try:
        return bool(other) and convert(one, other) == (1.0, 0.0)
    except InputError:
        return False
