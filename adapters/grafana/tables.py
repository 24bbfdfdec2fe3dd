"""The panels that are lists: alarms, events, runs, and the KPIs of two runs."""

from collections.abc import Sequence

from . import queries
from .display import PRIORITY_COLOURS, measure, override
from .panels import kpi_label, kpi_meanings, panel
from .queries import Json, call

_WITHOUT_TIME = {"id": "organize", "options": {"excludeByName": {"Time": True}}}
_PLANT_TIME = override("Plant time", {"unit": "dthms", "custom.width": 110})


def alarms(unit: str | None) -> Json:
    """Every alarm that is not normal, of one unit or of all."""
    colours = {priority: {"color": colour} for priority, colour in PRIORITY_COLOURS.items()}
    priority = {"mappings": [{"type": "value", "options": colours}], "custom.cellOptions": {"type": "color-background"}}
    table = _table(
        "Standing alarms",
        (12, 8),
        queries.alarm_states(unit),
        [
            _PLANT_TIME,
            override("Priority", {**priority, "custom.width": 90}),
            override("alarm", {"displayName": "Alarm"}),
        ],
        "Alarms as they stand at the run's end, whatever the time range. The times are those of the last change.",
    )
    table["fieldConfig"]["defaults"]["noValue"] = "None"
    normal = {"fieldName": "State", "config": {"id": "equal", "options": {"value": "normal"}}}
    table["transformations"] = [
        {"id": "filterByValue", "options": {"type": "exclude", "match": "any", "filters": [normal]}},
        {"id": "sortBy", "options": {"sort": [{"field": "Time", "desc": True}]}},
    ]
    return table


def events(unit: str | None) -> Json:
    narrow = [override(name, {"custom.width": 90}) for name in ("Unit", "Kind", "By")]
    return _table("Events", (12, 8), queries.event_log(unit), [_PLANT_TIME, *narrow])


def runs(overview_uid: str) -> Json:
    """The runs, each a link to the overview at its own time range."""
    choice = "var-run=${__data.fields.run}&from=${__data.fields.from_ms}&to=${__data.fields.to_ms}"
    link = {"title": "Show the whole run", "url": f"/d/{overview_uid}?{choice}"}
    hidden = {"custom.hideFrom": {"viz": True, "legend": False, "tooltip": False}, "custom.hidden": True}
    overrides = [override("run", {"links": [link]}), override("from_ms", hidden), override("to_ms", hidden)]
    table = _table("Runs", (24, 7), queries.run_list(), overrides, "Click a run to see the whole of it.")
    table["transformations"] = [_WITHOUT_TIME, {"id": "sortBy", "options": {"sort": [{"field": "run", "desc": True}]}}]
    return table


def kpis_of_both(name: str, unit: Json) -> Json:
    columns = {kpi_label(kpi): queries.shown(call("last", kpi), about) for kpi, about in unit["kpis"].items()}
    overrides = [override(kpi_label(kpi), measure(about)) for kpi, about in unit["kpis"].items()]
    table = _table(f"KPIs of {name}", (24, 5), queries.kpis_of_both(name, columns), overrides, kpi_meanings(unit))
    table["transformations"] = [_WITHOUT_TIME]
    return table


def _table(title: str, size: tuple[int, int], target: Json, overrides: Sequence[Json], description: str = "") -> Json:
    return panel(
        "table",
        title,
        size,
        [target],
        options={"showHeader": True, "cellHeight": "sm"},
        defaults={"custom": {"align": "auto", "cellOptions": {"type": "auto"}, "inspect": False}},
        overrides=overrides,
        description=description,
    )
