"""`twin inspect`: how a logger file is read, or what an address offers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from twin.errors import InputError

from ...figures import figure
from ..options import Json
from ..output import print_json, printable, results

if TYPE_CHECKING:
    from ...logfiles import Log, Series

app = typer.Typer()

_LISTED_SERIES = 60
_WHAT = "CSV or other text, a workbook or Parquet, which may be packed. Or mqtt://, opc.tcp:// or modbus://host:port."


def _key(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Keys that settle what the file leaves open")


def _of_address(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="For an address")


def _switch(flags: str, text: str) -> Any:
    return Option(flags, help=text, rich_help_panel="Keys that settle what the file leaves open")


@app.command()
def inspect(
    file: Annotated[str, Argument(metavar="FILE|ADDRESS", help=_WHAT)],
    encoding: Annotated[str | None, _key("NAME", "The text's encoding, like utf-8, cp1252 or shift_jis.")] = None,
    separator: Annotated[
        str | None, _key("CHAR", "Between columns: a character, or tab, semicolon, bar, comma or space.")
    ] = None,
    decimal: Annotated[str | None, _key("MARK", "The decimal mark: point or comma.")] = None,
    sheet: Annotated[str | None, _key("NAME", "A workbook's sheet.")] = None,
    member: Annotated[str | None, _key("NAME", "Which file of an archive.")] = None,
    header_row: Annotated[int | None, _key("N", "The row of column names. 0 if there is none.")] = None,
    time_column: Annotated[
        list[str] | None, _key("COLUMN", "The column of times. Give it twice for a date and a time.")
    ] = None,
    time_unit: Annotated[
        str | None, _key("UNIT", "The unit of times that are numbers: ns, us, ms, s, min, h or d.")
    ] = None,
    period: Annotated[str | None, _key("TIME", "The time between rows, for a file without times.")] = None,
    day_first: Annotated[bool | None, _switch("--day-first/--month-first", "How to read 03/04/2025.")] = None,
    year_first: Annotated[bool | None, _switch("--year-first/--year-last", "How to read 25/04/03.")] = None,
    zone: Annotated[str | None, _key("NAME", "The time zone, like Europe/Berlin, UTC or +02:00.")] = None,
    tag_column: Annotated[list[str] | None, _key("COLUMN", "The column that names each row's tag, or `none`.")] = None,
    value_column: Annotated[list[str] | None, _key("COLUMN", "A column of values. May be repeated.")] = None,
    quality_column: Annotated[
        str | None, _key("COLUMN", "The column that gives each row's quality, or `none`.")
    ] = None,
    good: Annotated[list[str] | None, _key("WORD", "A word or code for good quality. May be repeated.")] = None,
    missing: Annotated[
        list[float] | None, _key("NUMBER", "A number that stands for no reading. May be repeated.")
    ] = None,
    topic: Annotated[str | None, _of_address("FILTER", "MQTT: the topics to listen to. By default, all.")] = None,
    listen: Annotated[str | None, _of_address("TIME", "MQTT: how long to listen. By default, 5 to 15 s.")] = None,
    node: Annotated[str | None, _of_address("ID", "OPC UA: where to start. By default, Objects.")] = None,
    security: Annotated[str | None, _of_address("MODE", "OPC UA: none, sign or encrypt.")] = None,
    device: Annotated[int | None, _of_address("N", "Modbus: the unit identifier. By default, 1.")] = None,
    table: Annotated[str | None, _of_address("NAME", "Modbus: holding, input, coil or discrete.")] = None,
    registers: Annotated[str | None, _of_address("RANGE", "Modbus: the addresses. By default, 0-99.")] = None,
    timeout: Annotated[str | None, _of_address("TIME", "How long an answer may take. By default, 10 s.")] = None,
    as_json: Json = False,
) -> None:
    """Show what a logger file or a server holds, and print a `feeds:` block to paste into a scenario."""
    given = {
        key: value for key, value in locals().items() if value not in (None, []) and key not in ("file", "as_json")
    }
    if "://" in file:
        from ..inspect_address import inspect_address

        inspect_address(file, given, as_json)
    else:
        _inspect_file(Path(file), given, as_json)


def _inspect_file(file: Path, given: dict[str, Any], as_json: bool) -> None:
    from pydantic import ValidationError

    from ...feeds.suggestion import feeds_block
    from ...logfiles import LogOptions, read_log

    keys = {key: given[key] for key in LogOptions.model_fields if key in given}
    if others := [key for key in given if key not in keys]:
        raise InputError(f"{_flag(others[0])} applies only to an address, such as mqtt://host:1883.")
    try:
        log = read_log(file, LogOptions(**keys))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{_flag(str(fault['loc'][0]))}: {fault['msg'].removeprefix('Value error, ')}") from None
    except InputError as error:
        if named := [key for key in LogOptions.model_fields if f"`{key}`" in str(error)]:
            flags = ["--day-first or --month-first" if key == "day_first" else _flag(key) for key in named]
            error.add_note(f"On the command line: {', '.join(flags)}.")
        raise
    if as_json:
        print_json(_as_json(log, feeds_block(log, keys)))
    else:
        _show(log, feeds_block(log, keys))


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _as_json(log: Log, block: str) -> dict[str, Any]:
    return {
        "series": {
            name: {**series.summary(), "bad": int((~series.good).sum()), "unit": series.unit}
            for name, series in log.series.items()
        },
        "start": log.start.isoformat() if log.start else None,
        "understood": log.understood,
        "notes": log.notes,
        "feeds": block,
    }


def _show(log: Log, block: str) -> None:
    start = log.start.isoformat(sep=" ") if log.start else "not known"
    for name, text in {"file": str(log.path), **log.understood, "start": start}.items():
        results.print(f"{name.capitalize():<11}{printable(text)}")
    results.print()
    rows = [_row(series) for series in list(log.series.values())[:_LISTED_SERIES]]
    rows.insert(0, ["Good", "Bad", "Min", "Mean", "Max", "Span", "Unit", "Series"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *numbers, unit, name in rows:  # not a rich table, which would fold the long names that people copy
        results.print("  ".join([*map(str.rjust, numbers, widths), unit.ljust(widths[-2]), name]))
    if len(log.series) > _LISTED_SERIES:
        results.print(f"… and {len(log.series) - _LISTED_SERIES:,} more, which --json lists.")
    if log.notes:
        results.print("\nNotes", style="bold")
        for note in log.notes:
            results.print(f"- {printable(note)}")
    results.print()
    results.print(block)


def _row(series: Series) -> list[str]:
    from twin.parsing.times import clock

    values, span_s = series.values[series.good], series.summary()["span_s"] or 0.0
    numbers = [figure(float(each)) for each in (values.min(), values.mean(), values.max())] if len(values) else [""] * 3
    span = clock(span_s) if span_s >= 60 else f"{figure(span_s)} s"
    counts = [f"{len(values):,}", f"{len(series.values) - len(values):,}"]
    return [*counts, *numbers, span, printable(series.unit or ""), printable(series.name)]
