"""The dashboards' queries, in InfluxQL because all three majors of InfluxDB take it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.scenario.wording import display_of

from ..influx.names import ALARMS, EVENTS, KPIS, OF_THE_RUN, RUNS, identifier, literal
from .datasource import REFERENCE

Json = dict[str, Any]
Columns = Mapping[str, str]
"""Expressions by the name that a panel shows."""

MOST_COMPARED_ROWS = 20_000
_NEWEST = "ORDER BY time DESC LIMIT 500"
_RUN = '"run" =~ /^$run$/'
# Without a range, InfluxDB 3 lists only a day's tag values, and its Core edition may refuse to read so many files.
_HISTORY = "time > now() - $history"
_PLANT = '"plant" =~ /^$plant$/'


def over_time(unit: str, columns: Columns, gaps: bool = False) -> Json:
    """With `gaps`, a bin without data is null, which a plot needs to break its line."""
    return _binned(columns, f"{identifier(unit)} WHERE {_RUN}", "null" if gaps else "none")


def kpis_over_time(unit: str, columns: Columns) -> Json:
    return _binned(columns, f"{identifier(KPIS)} WHERE {_RUN}{_of(unit)}", "none")


def latest(unit: str, columns: Columns) -> Json:
    return _target(f"SELECT {_listed(columns)} FROM {identifier(unit)} WHERE {_RUN} AND $timeFilter")


def alarm_states(unit: str | None) -> Json:
    """Over the whole run, since an alarm can stand for longer than the time range."""
    columns = 'last("state") AS "State", "priority" AS "Priority", "time_s" AS "Plant time"'
    return _table(f'SELECT {columns} FROM {identifier(ALARMS)} WHERE {_RUN}{_of(unit)} AND {_HISTORY} GROUP BY "alarm"')


def event_log(unit: str | None) -> Json:
    columns = '"time_s" AS "Plant time", "unit" AS "Unit", "kind" AS "Kind", "text" AS "Event", "by" AS "By"'
    where = _events_of(unit, "\"kind\" != 'routine'")
    return _table(f"SELECT {columns} FROM {identifier(EVENTS)} WHERE {where} {_NEWEST}")


def run_list() -> Json:
    columns = 'last("to_ms") AS "to_ms", "from_ms", "seed", "controllers", "clock"'
    return _table(f'SELECT {columns} FROM {identifier(RUNS)} WHERE {_PLANT} AND {_HISTORY} GROUP BY "run", "plant"')


def against_plant_time(unit: str, value: str, variable: str, label: str) -> Json:
    """One run's rows, wherever the wall clock has put them."""
    span = '"time_s" >= $from_h * 3600 AND "time_s" <= $to_h * 3600'
    return _table(
        f'SELECT "time_s", {value} AS {identifier(label)} FROM {identifier(unit)} '
        f'WHERE "run" =~ /^${variable}$/ AND {span} AND {_HISTORY} LIMIT {MOST_COMPARED_ROWS}'
    )


def kpis_of_both(unit: str, columns: Columns) -> Json:
    runs = '("run" =~ /^$baseline$/ OR "run" =~ /^$other$/)'
    return _table(
        f'SELECT {_listed(columns)} FROM {identifier(KPIS)} WHERE {runs}{_of(unit)} AND {_HISTORY} GROUP BY "run"'
    )


def upsets(unit: str | None) -> Json:
    """The target of an annotation."""
    # Points that release 0.1.0 sent have no `meaning`.
    where = _events_of(unit, """("kind" = 'upset' OR "kind" = 'operation' OR "meaning" = 'trip' OR "do" = 'trip')""")
    return {
        "refId": "Marks",
        "query": f'SELECT "html", "kind", "unit" FROM {identifier(EVENTS)} WHERE {where} {_NEWEST}',
        "rawQuery": True,
        "fromAnnotations": True,
        "textEditor": True,
        "titleColumn": f"{EVENTS}.kind",
        "textColumn": "html",
        "tagsColumn": "unit",
    }


def plants(unit: str | None) -> str:
    return f'SHOW TAG VALUES FROM {identifier(unit or RUNS)} WITH KEY = "plant" WHERE {_HISTORY}'


def all_runs(unit: str | None = None, history: str = "$history") -> str:
    return f'SHOW TAG VALUES FROM {identifier(unit or RUNS)} WITH KEY = "run" WHERE time > now() - {history}'


def runs(unit: str | None) -> str:
    return f"{all_runs(unit)} AND {_PLANT}"


def call(function: str, field: str) -> str:
    return f"{function}({identifier(field)})"


def shown(expression: str, declared: Json) -> str:
    """A tag's or a KPI's value in the unit of measure that the site's people read. InfluxDB keeps the tag's own."""
    if not declared.get("display"):
        return expression
    display = display_of(declared)
    # Without an exponent, which not every version of InfluxQL reads.
    gain, offset = (np.format_float_positional(abs(each), trim="0") for each in (display.gain, display.offset))
    return f"({expression}) * {gain} {'-' if display.offset < 0 else '+'} {offset}"


def _binned(columns: Columns, source: str, fill: str) -> Json:
    return _target(f"SELECT {_listed(columns)} FROM {source} AND $timeFilter GROUP BY time($__interval) fill({fill})")


def _events_of(unit: str | None, condition: str) -> str:
    return f'{_RUN} AND ("kind" = {literal(OF_THE_RUN)} OR ({condition}{_of(unit)})) AND $timeFilter'


def _of(unit: str | None) -> str:
    return "" if unit is None else f' AND "unit" = {literal(unit)}'


def _listed(columns: Columns) -> str:
    return ", ".join(f"{expression} AS {identifier(name)}" for name, expression in columns.items())


def _target(query: str) -> Json:
    return {"datasource": REFERENCE, "rawQuery": True, "query": query, "resultFormat": "time_series", "alias": "$col"}


def _table(query: str) -> Json:
    return {"datasource": REFERENCE, "rawQuery": True, "query": query, "resultFormat": "table"}
