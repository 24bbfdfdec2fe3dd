"""A checked scenario. It still holds its ranges and choices; a seed settles them."""

import logging
from dataclasses import dataclass, field
from datetime import time
from typing import Any

from twin.errors import InputError
from twin.feed import Feed
from twin.parsing.document import Section, place_of, plain
from twin.parsing.draws import draw, nominal
from twin.parsing.validation import settlings, validate
from twin.scenario.conditions import Condition
from twin.scenario.estimator import EstimatorSettings
from twin.scenario.names import full_name
from twin.scenario.notify import NotifyRule
from twin.scenario.site import DEFAULT_CURRENCY, Site, SiteClock
from twin.scenario.state import SavedState
from twin.schema import Parameters, shipped
from twin.supply import DrawsSteadily, Serves
from twin.tags import Tag
from twin.unit import AnyUnit

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ControllerSpec:
    """Which controller has a unit."""

    name: str
    period_ms: int
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class UnitSpec:
    """One unit of the plant."""

    name: str
    type: str
    nominal: AnyUnit
    """The unit with every range at its middle: what controllers are told."""
    parameters: dict[str, Any]
    """Those of the plant as it is, with any changes of which controllers are not told."""
    inputs: dict[str, Any]
    controller: ControllerSpec
    untold_inputs: dict[str, Any] = field(default_factory=dict)

    def drawn(self, seed: int) -> tuple[AnyUnit, dict[str, float]]:
        """The unit and its first inputs, for this seed."""
        try:
            parameters = validate(self.nominal.Parameters, draw(self.parameters, seed, self.name, "parameters"))
        except InputError as error:
            raise InputError(f"Seed {seed} draws parameters of {self.name} that do not go together: {error}") from None
        given = draw(self.inputs | self.untold_inputs, seed, self.name, "inputs")
        unit = self.nominal.with_parameters(parameters).with_first_inputs(given)
        return unit, _with_defaults(unit, given)

    def limits_passed(self) -> list[str]:
        """The limits that the nominal duty passes or, if none, those that an end of a drawn range passes."""
        for given in settlings(self.inputs):
            unit = self.nominal.with_first_inputs(given)
            if passed := unit.limits_passed(_with_defaults(unit, given)):
                return passed
        return []


def _is_shipped(value: Any) -> bool:
    """Whether every key in it was written in one of our own scenarios."""
    if not isinstance(value, Section):
        return True
    ours = shipped("scenarios").resolve()
    return all(place.folder == ours for place in value.places.values()) and all(map(_is_shipped, value.values()))


def default_prices(unit: AnyUnit) -> list[str]:
    """The prices that the scenario leaves at the unit type's own figures."""
    prices = getattr(unit.parameters, "prices", None)
    if not isinstance(prices, Parameters):
        return []
    return [key for key, value in prices if value and key not in prices.model_fields_set]


def _with_defaults(unit: AnyUnit, given: dict[str, float]) -> dict[str, float]:
    return {name: tag.default for name, tag in unit.inputs.items()} | given


@dataclass(frozen=True, kw_only=True)
class EventSpec:
    """A source of events. `at`, `every` and the arguments may hold draws."""

    stream: str
    """The name of its random stream."""
    unit: str
    do: str
    arguments: dict[str, Any]
    at: Any = None
    every: Any = None
    daily: time | None = None
    when: Condition | None = None
    hold_ms: int = 0
    until_ms: int | None = None
    times: int | None = None


@dataclass(frozen=True)
class Connection:
    """A column of one unit that drives an input of another, as `value * gain + offset`."""

    unit: str
    column: str
    to_unit: str
    to_input: str
    gain: float
    offset: float
    delay_ms: int

    @property
    def target(self) -> str:
        return f"{self.to_unit}.{self.to_input}"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A plant, its controllers and what befalls it."""

    name: str
    description: str
    duration_ms: int
    record_ms: int
    ideal: bool
    units: dict[str, UnitSpec]
    events: tuple[EventSpec, ...]
    feeds: tuple[Feed, ...]
    estimator: EstimatorSettings | None
    """None if the model is not kept on the real data."""
    site: Site = field(default_factory=Site)
    connections: tuple[Connection, ...] = ()
    notify: tuple[NotifyRule, ...] = ()
    state: SavedState | None = field(default=None, repr=False)
    """Where it starts, if not at time 0."""
    source: Section = field(repr=False)
    """The file after `extends` and overrides, with the place of every key."""

    @property
    def document(self) -> dict[str, Any]:
        """The resolved scenario as JSON data, which `load_scenario` takes back."""
        return dict(plain(self.source))

    @property
    def start_ms(self) -> int:
        """The plant time at which it starts. `duration_ms` is that at which it ends."""
        return self.state.time_ms if self.state else 0

    @property
    def clock(self) -> SiteClock:
        """The site's date, time of day and shift at any plant time."""
        return self.site.clock

    @property
    def keeps_site_time(self) -> bool:
        """Whether the date and time of its start can matter."""
        return "site" in self.source or any(event.daily is not None for event in self.events)

    def full_name(self, name: str) -> str:
        """A site's name for a tag as `<unit>.<tag>`, keeping an ending such as `.measured`. Any other name stays."""
        return full_name(name, {unit: spec.nominal for unit, spec in self.units.items()})

    def fed_tags(self) -> dict[str, Tag]:
        """The declaration of every tag that has a feed, by `<unit>.<tag>`."""
        names = (name.partition(".") for feed in self.feeds for name in feed.tags)
        return {f"{unit}.{tag}": self.units[unit].nominal.tags[tag] for unit, _, tag in names}

    def warn_of_limits(self) -> None:
        """Logs a warning for each limit of the equipment that a unit's duty passes, and for prices left in AUD."""
        for name, spec in self.units.items():
            if left := default_prices(spec.nominal) if self.site.currency != DEFAULT_CURRENCY else ():
                logging.getLogger("twin").warning(
                    "%s: the costs of %s are not right in %s. Its default prices are assumed %s figures, and nothing "
                    "converts them. Under its `parameters`, give `prices`: %s.",
                    *(place_of(self.source, ("site", "currency")), name, self.site.currency, DEFAULT_CURRENCY),
                    ", ".join(left),
                )
            remedied = any(event.unit == name and event.do in spec.nominal.remedies for event in self.events)
            # Finding a limit takes the compiler, and the shipped units are known to pass none.
            if remedied or _is_shipped(self.source["units"]):
                continue
            for passed in spec.limits_passed() or self._overdrawn(spec):
                place = place_of(self.source, ("units", name, "inputs"))
                logging.getLogger("twin").warning("%s: %s cannot do its duty. %s", place, name, passed)

    def _overdrawn(self, spec: UnitSpec) -> list[str]:
        if not isinstance(spec.nominal, Serves):
            return []
        units = {name: each.nominal.with_first_inputs(nominal(each.inputs)) for name, each in self.units.items()}
        draws_l_h = {name: unit.hot_draw_l_h() for name, unit in units.items() if isinstance(unit, DrawsSteadily)}
        supplier = units[spec.name]
        return supplier.overdrawn(draws_l_h) if isinstance(supplier, Serves) else []

    def refuse_live_feeds(self) -> None:
        """For whatever runs faster than the wall clock."""
        for feed in self.feeds:
            if feed.live and any((fed.source or feed.source) == "real" for fed in feed.tags.values()):
                raise InputError(
                    f"{self.name} has a live {feed.type} feed, so it runs only as a live twin, such as that of "
                    "`twin up`. For a batch run or a trial, give the feed `source: simulated`."
                )
