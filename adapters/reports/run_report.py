"""A run's `report.html`: KPIs, trends with upsets marked, the event log and the balances."""

from datetime import UTC, datetime
from typing import Any

from markupsafe import Markup

from twin.engine.history import PlantEvent
from twin.kernel import Vector
from twin.parsing.times import clock as elapsed
from twin.scenario.catalogue import as_shown, titled
from twin.scenario.site_clock import SiteClock
from twin.scenario.wording import display_of

from ..store import RunRecord
from .agreement import agreements, unit_agreement
from .page import render
from .plots import COLOURS, INK, inline_svg, mark_times_of_day, plot, time_scale

_MOST_PLOTS = 40
_MOST_MARKS = 26
_MOST_LOGGED = 300
_LOST = "#eed9ec"


def run_report(record: RunRecord, summary: dict[str, Any]) -> str:
    """The page for a record, with what its `kpis.json` holds."""
    info, kpis, clock = record.info, record.kpis(), record.site_clock()
    each = max(1, min(8, _MOST_PLOTS // len(info.units)))
    trends = {name: unit["trends"][:each] for name, unit in list(info.units.items())[:_MOST_PLOTS]}
    fed = [name for feed in info.scenario.get("feeds", ()) for name in feed["tags"]]
    wanted = [f"{name}.{tag}" for name in trends for trend in trends[name] for tag in trend["tags"]]
    compared = agreements(record)
    for name, own_trends in trends.items():
        tags = info.units[name]["tags"]
        added = [trend for trend in info.units[name]["trends"] if not tags[trend["tags"][0]].get("modelled", True)]
        own_trends += [trend for trend in added[:each] if trend not in own_trends]
        wanted += [f"{name}.{tag}" for trend in added[:each] for tag in trend["tags"]]
        # A real input is the model's too.
        measured = [tag for tag in _of(name, fed) if not tags[tag]["owner"] and tags[tag].get("modelled", True)]
        if any(f"{name}.{tag}" in compared for tag in measured):
            continue  # a corrected model always looks right beside its readings
        # Room is short, and the model takes exact readings, such as switches and tickets, as they are.
        measured.sort(key=lambda tag: (not tags[tag]["instrument"]["noise"], f"{name}.{tag}" not in wanted))
        shown = measured[: max(1, each // 2)]
        own_trends[:0] = [
            {"title": f"Real and model: {_named(tags, tag)}", "tags": [tag], "real": True} for tag in shown
        ]
        wanted += [f"{name}.{tag}{part}" for tag in shown for part in ("", ".measured", ".real")]
    times, series = record.envelope(list(dict.fromkeys(wanted)), buckets=450)
    events = [stamped.event for stamped in record.events()]
    units = []
    for name, unit in info.units.items():
        own = [event for event in events if event.unit == name]
        marked = [event for event in own if event.kind in ("upset", "operation") or event.meaning == "trip"]
        marks = dict(zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", marked, strict=False)) if len(marked) <= _MOST_MARKS else {}
        units.append(
            {
                **unit,
                "name": name,
                "fed": [_named(unit["tags"], tag) for tag in _of(name, fed)],
                "kpis": [
                    _kpi(kpi, unit["kpis"].get(kpi, {}), value)
                    for key, value in kpis.items()
                    if (kpi := key.removeprefix(f"{name}.")) != key
                ],
                "plots": [
                    _trend(name, unit, trend, times, series, marked, marks, _lost(own, trend["tags"], times[-1]), clock)
                    for trend in trends.get(name, ())
                    if len(times)
                ],
                "agreement": unit_agreement(name, unit["tags"], compared, (0, record.end_ms() / 1000), clock),
                "marks": marks,
                "unlettered": 0 if marks else len(marked),
            }
        )
    logged = [event for event in events if event.kind != "routine"]
    return render(
        "run.html",
        info=info,
        started=f"{datetime.fromtimestamp(info.started_ns / 1e9, clock.zone if clock else UTC):%Y-%m-%d %H:%M %Z}",
        site_clock=clock,
        when=clock.written if clock else elapsed,
        notes=record.notes(),
        duration_s=record.end_ms() / 1000,
        status=record.meta("status"),
        failure=record.meta("failure"),
        outages=[(start, min(end, record.end_ms() / 1000)) for start, end in record.wall_clock().outages],
        dropped_until_s=record.dropped_until_s(),
        carried_over=[event for event in events if event.do == "carried_over"],
        units=units,
        events=logged[:_MOST_LOGGED],
        unlisted=max(0, len(logged) - _MOST_LOGGED),
        balances=summary["balances"],
        corrections=summary.get("corrections", {}),
    )


def _kpi(name: str, declared: dict[str, Any], value: float) -> dict[str, Any]:
    display = display_of(declared)
    return {
        "name": name,
        "description": declared.get("description", ""),
        "unit": display.unit,
        "value": display.shown(value),
    }


def _named(tags: dict[str, Any], tag: str) -> str:
    return f"{tag} ({tags[tag]['site_name']})" if tags[tag].get("site_name") else tag


def _of(unit: str, names: list[str]) -> list[str]:
    return [name.partition(".")[2] for name in names if name.startswith(f"{unit}.")]


def _lost(events: list[PlantEvent], tags: list[str], end_s: float) -> list[tuple[float, float]]:
    """The start and the length of each time in which one of these tags had lost its feed."""
    spans, since_s = [], {}
    for event in events:
        if event.details.get("side") == "feed" and (tag := event.details["tag"]) in tags:
            if event.raises_alarm:
                since_s[tag] = event.time_s
            elif tag in since_s:
                spans.append((since_s.pop(tag), event.time_s))
    spans += [(start_s, end_s) for start_s in since_s.values()]
    return [(start_s, until_s - start_s) for start_s, until_s in spans]


def _trend(
    name: str,
    unit: dict[str, Any],
    trend: dict[str, Any],
    times: Vector,
    series: dict[str, Vector],
    marked: list[PlantEvent],
    marks: dict[str, PlantEvent],
    lost: list[tuple[float, float]],
    clock: SiteClock | None,
) -> dict[str, Any]:
    first, shown = as_shown(unit["tags"][trend["tags"][0]]), display_of(unit["tags"][trend["tags"][0]]).shown
    scale, label = time_scale(times[-1])
    with plot() as axes:
        for tag in trend["tags"]:
            axes.plot(times / scale, display_of(unit["tags"][tag]).shown(series[f"{name}.{tag}"]))
        if trend.get("real"):
            column = f"{name}.{trend['tags'][0]}"
            real = series[f"{column}.real"] > 0
            axes.plot(times[real] / scale, shown(series[f"{column}.measured"][real]), ".", markersize=3, zorder=1.5)
        axes.set(xlabel=label, ylabel=first["unit"], xlim=(times[0] / scale, max(times[-1], times[0] + 1) / scale))
        mark_times_of_day(axes, clock, scale)
        axes.locator_params(nbins=5, axis="y")
        if first["states"]:
            axes.set_yticks(range(len(first["states"])), first["states"])
        limits = axes.get_ylim()
        if first["normal"]:
            axes.axhspan(*first["normal"], color="#009e73", alpha=0.08, linewidth=0)
        if lost:
            spans = [(start_s / scale, length_s / scale) for start_s, length_s in lost]
            axes.broken_barh(spans, (limits[0], limits[1] - limits[0]), color=_LOST, linewidth=0, zorder=0)
        if marked:
            at = [event.time_s / scale for event in marked[:500]]
            axes.vlines(at, *limits, color=INK, linewidth=0.6, linestyle=(0, (3, 3)), alpha=0.7 if marks else 0.25)
        axes.set_ylim(limits)
        for letter, event in marks.items():
            axes.text(event.time_s / scale, 1.02, letter, transform=axes.get_xaxis_transform(), ha="center", size=7.5)
        svg: Markup = inline_svg(axes, trend["title"])
    legend = [(titled(unit["tags"][tag]), COLOURS[n % len(COLOURS)]) for n, tag in enumerate(trend["tags"])]
    if trend.get("real"):
        legend.append(("The real readings", COLOURS[1]))
    if lost:
        legend.append(("Shaded: the real feed was lost", _LOST))
    return {"title": trend["title"], "svg": svg, "legend": legend}
