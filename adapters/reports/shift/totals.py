"""What each unit made and used over a span, against earlier shifts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from twin.compatibility import TOTALS_FROM_KPIS
from twin.errors import InputError
from twin.scenario.catalogue import catalogue
from twin.scenario.wording import display_of

from ...store import RunRecord
from ...store.rebuild import recorded_scenario
from .spans import Span

_MOST_DOUBT = 0.1
"""The share of a span that may lie in an outage or between two readings, if it is to be compared."""


class Rise(NamedTuple):
    """The rise of every total over a span, by `<unit>.<name>` and in the totals' own units."""

    span: Span
    totals: dict[str, float]
    interpolated_s: float
    """How far its two ends together lie from the nearest readings."""
    outage_s: float

    @property
    def doubt(self) -> str | None:
        """Why it is not compared, if it is not."""
        most_s = _MOST_DOUBT * self.span.hours * 3600
        return "outage" if self.outage_s > most_s else "few readings" if self.interpolated_s > most_s else None


@dataclass(frozen=True)
class Figure:
    """One total over a span, in the unit that the site displays. A value that has no meaning is None."""

    description: str
    kind: str
    unit: str
    total: float | None
    per_hour: float | None
    earlier_per_hour: float | None
    product_unit: str | None
    """The unit of `per_product`."""
    per_product: float | None
    earlier_per_product: float | None
    earlier_totals: list[float | None]
    """In each of the report's earlier shifts."""


class Totals:
    """Reads a record's totals at any time."""

    def __init__(self, record: RunRecord) -> None:
        self._record, self._outages = record, record.wall_clock().outages
        units = record.info.units
        if any("totals" not in unit for unit in units.values()):
            try:
                units = catalogue(recorded_scenario(record))
            except InputError:  # a plug-in that is gone
                units = record.info.units
        self.declared: dict[str, dict[str, Any]] = {name: unit.get("totals", {}) for name, unit in units.items()}

    def rise(self, span: Span) -> Rise:
        (first, first_s), (last, last_s) = self._at(span.start_s), self._at(span.end_s)
        outage_s = sum(max(0.0, min(end, span.end_s) - max(start, span.start_s)) for start, end in self._outages)
        return Rise(
            span, {name: last[name] - first[name] for name in last if name in first}, first_s + last_s, outage_s
        )

    def figures(self, own: Rise, earlier: Sequence[Rise]) -> dict[str, Figure]:
        """By `<unit>.<name>`. Only rates are compared, so that the length of a shift does not count."""
        fair, figures = comparable(own, earlier), {}
        for unit, declared in self.declared.items():
            product = next((name for name, each in declared.items() if each["kind"] == "production"), None)
            for name, each in declared.items():
                key, shown = f"{unit}.{name}", display_of(each)
                per = None if product is None or each["kind"] == "production" else display_of(declared[product])
                by, gain = f"{unit}.{product}", shown.gain / (per.gain if per else 1)
                figures[key] = Figure(
                    description=each["description"],
                    kind=each["kind"],
                    unit=shown.unit,
                    total=_total(own, key, shown.gain),
                    per_hour=_ratio([own], key, None, shown.gain),
                    earlier_per_hour=_ratio(fair, key, None, shown.gain),
                    product_unit=shown.unit + (f"/{per.unit}" if per.unit else " each") if per else None,
                    per_product=_ratio([own], key, by, gain) if per else None,
                    earlier_per_product=_ratio(fair, key, by, gain) if per else None,
                    earlier_totals=[_total(rise, key, shown.gain) for rise in earlier],
                )
        return figures

    def _at(self, time_s: float) -> tuple[dict[str, float], float]:
        """The totals at a time, on a straight line between two readings, and how far the nearer one is."""
        time_ms, record = round(time_s * 1000), self._record
        readings = {0: {f"{unit}.{name}": 0.0 for unit, declared in self.declared.items() for name in declared}}
        own = dict(record.readings("totals", time_ms))
        if min(own, default=time_ms + 1) > time_ms:  # an older release may have recorded this time
            readings |= {at: self._from_kpis(kpis, at / 1000) for at, kpis in record.readings("kpis", time_ms) if at}
        readings |= own
        before = max(at for at in readings if at <= time_ms)
        after = min((at for at in readings if at >= time_ms), default=before)
        share = (time_ms - before) / (after - before) if after > before else 0.0
        low, high = readings[before], readings[after]
        totals = {name: value + share * (high[name] - value) for name, value in low.items() if name in high}
        return totals, min(time_ms - before, abs(after - time_ms)) / 1000

    def _from_kpis(self, kpis: Mapping[str, float], time_s: float) -> dict[str, float]:
        totals = {}
        for unit, described in self._record.info.units.items():
            for name, factors in TOTALS_FROM_KPIS.get(described["type"], {}).items():
                value = 1.0
                for factor in factors:
                    # A ratio is left out of the KPIs while nothing has been made.
                    known = time_s / 3600 if factor == "hours" else kpis.get(f"{unit}.{factor}", 0.0)
                    value *= factor if isinstance(factor, float) else known
                totals[f"{unit}.{name}"] = value
        return totals


def comparable(own: Rise, earlier: Sequence[Rise]) -> list[Rise]:
    """The earlier shifts that a span may be compared with."""
    return [] if own.doubt else [each for each in earlier if each.span.whole and not each.doubt]


def _total(rise: Rise, key: str, gain: float) -> float | None:
    return gain * rise.totals[key] if key in rise.totals else None


def _ratio(rises: Sequence[Rise], key: str, by: str | None, gain: float) -> float | None:
    """A total over these spans together, for each hour or for each unit of another total."""
    known = [each for each in rises if key in each.totals and (by is None or by in each.totals)]
    whole = sum(each.span.hours if by is None else each.totals[by] for each in known)
    return gain * sum(each.totals[key] for each in known) / whole if whole > 1e-9 else None
