"""From a path to a log: rows, layout, times, columns, series."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from twin.errors import InputError

from .cells import kind_of
from .layout import extent, find_layout
from .limits import MAX_COLUMNS, MAX_TEXT_BYTES, MAX_WORKBOOK_BYTES, SHORTEN
from .log import Findings, Log, Series
from .options import LogOptions
from .packed import unpacked
from .parquet import SIGNATURE, parquet_rows
from .rows import Row, split_lines
from .signals import Gatherer
from .spill import Spill, release
from .table import Table
from .text import count_lines, text_lines
from .time_columns import TimeSource, find_time_sources, named_by_time_columns
from .timeline import note_timeless_rows, read_timeline
from .workbook import SIGNATURES, sheet_rows

_TOP_ROWS, _TOP_CELLS = 1000, 200_000
_TELL_EVERY_S = 3.0


@np.errstate(invalid="ignore", over="ignore")  # a cell may hold 1e999
def read_log(path: str | Path, options: LogOptions | None = None) -> Log:
    """Reads a data logger's file: CSV, TSV or other text, a workbook or Parquet, as it is or packed.

    Parameters
    ----------
    path
        The file.
    options
        What the file leaves open. By default, everything is found from the file.

    Returns
    -------
    The series by name, how the file was understood, and notes on all that was skipped or assumed.

    Raises
    ------
    InputError
        If the file cannot be read, is past a limit, or leaves something open that matters. The message names the key of
        `LogOptions` that settles it.

    Examples
    --------
    >>> log = read_log("monday.csv", LogOptions(day_first=True, zone="Europe/Berlin"))
    >>> names = list(log.series)
    """
    path, options, findings = Path(path), options or LogOptions(), Findings()
    try:
        with ExitStack() as files:
            files.callback(release)
            spill = files.enter_context(closing(Spill()))
            content = unpacked(_checked(path), options.member, findings, files)
            rows, separator = _open(_checked(content), options, findings, files)
            lines = count_lines(content) if separator else 0
            table, sources = _read_table(rows, lines, separator, options, findings, spill, _teller(path, lines))
            return _gather(path, table, sources, options, findings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None


def _teller(path: Path, lines: int) -> Callable[[int], None]:
    """Takes the number of rows read, and logs it every few seconds. So every command that reads a log shows it."""
    due_s = time.monotonic() + _TELL_EVERY_S

    def tell(rows: int) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + _TELL_EVERY_S
            share = f" ({100 * rows // lines} %)" if rows <= lines else ""
            logging.getLogger("twin").info("Reading %s: %s rows%s.", path.name, f"{rows:,}", share)

    return tell


def _checked(path: Path) -> Path:
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("is not a file. Give the path of one logger file.")
    if not size:
        raise InputError("is empty. Export it again.")
    with path.open("rb") as file:
        is_workbook = file.read(8).startswith(SIGNATURES)  # or a zip file, which has the same limit
    if size > (limit := MAX_WORKBOOK_BYTES if is_workbook else MAX_TEXT_BYTES):
        raise InputError(f"is {size / 1e6:,.0f} MB, past the limit of {limit / 1e6:,.0f} MB. {SHORTEN}")
    return path


def _open(path: Path, options: LogOptions, findings: Findings, files: ExitStack) -> tuple[Iterator[Row], str]:
    """The rows, and their separator, which is empty for a workbook and for Parquet."""
    with path.open("rb") as file:
        head = file.read(8)
    is_workbook = head.startswith(SIGNATURES)
    if head.startswith(SIGNATURE) and not head.decode("latin-1").isprintable():
        if options.sheet is not None:
            raise InputError("is Parquet, and has no sheets. Leave `sheet` out.")
        return files.enter_context(closing(parquet_rows(path, findings))), ""
    if not is_workbook:
        if options.sheet is not None:
            raise InputError("is text, and has no sheets. Leave `sheet` out.")
        lines = files.enter_context(closing(text_lines(path, options.encoding, findings)))
        return split_lines(lines, options.separator, findings)
    rows = sheet_rows(path, options.sheet, findings)
    top = _top(rows, 0)
    if max(map(extent, top), default=0) == 1 and not options.period:  # a CSV file that was pasted into one column
        return split_lines(("".join(row) + "\n" for row in chain(top, rows)), options.separator, findings)
    return chain(top, rows), ""


def _top(rows: Iterator[Row], above: int) -> list[Row]:
    """The first rows, from which the layout is judged."""
    top: list[Row] = []
    cells = 0
    for row in rows:
        if len(row) > MAX_COLUMNS and extent(row) > MAX_COLUMNS:
            raise InputError(f"row {len(top) + 1} has more than the limit of {MAX_COLUMNS:,} columns. {SHORTEN}")
        top.append(row)
        cells += len(row) * (len(top) > above)
        if len(top) >= above + _TOP_ROWS or cells > _TOP_CELLS:
            break
    return top


def _runs_across(top: list[Row]) -> bool:
    """Whether the first row has the times, and each other row is a series."""
    kinds = [[kind_of(cell) for cell in row[1 : extent(row)][:20]] for row in islice(filter(extent, top), 20)]
    if len(kinds) < 2 or len(kinds[0]) < 3 or set(kinds[0]) != {"stamp"}:
        return False
    return (
        all("number" in each and "stamp" not in each for each in kinds[1:])
        and kind_of(top[-1][0] if top[-1] else "") != "stamp"
    )


def _read_table(
    rows: Iterator[Row],
    lines: int,
    separator: str,
    options: LogOptions,
    findings: Findings,
    spill: Spill,
    progress: Callable[[int], None],
) -> tuple[Table, list[TimeSource]]:
    top = _top(rows, options.header_row or 0)
    if options.header_row is None and _runs_across(top):
        top += islice(rows, MAX_COLUMNS)
        rows = (list(cells) for cells in zip_longest(*filter(extent, top), fillvalue=""))
        top = _top(rows, 0)
        findings.note("Times run across the top, so rows are read as columns.")
    layout = find_layout(top, options.header_row, separator, findings)
    sources = find_time_sources(layout, options, findings)
    table = Table(named_by_time_columns(layout, sources), sources, options, spill)
    table.check_size(lines)
    table.read(chain(top[layout.start :], rows), findings, progress)
    marks = {mark for column in table.columns.values() for mark in column.decimals}
    for column in table.columns.values():
        column.settle_thousands(options.decimal, marks, separator, findings)
    if marks and separator:
        findings.understood["decimal"] = " and ".join("point" if mark == "." else "comma" for mark in sorted(marks))
    return table, sources


def _gather(path: Path, table: Table, sources: list[TimeSource], options: LogOptions, findings: Findings) -> Log:
    timelines = [read_timeline(table, source, options, findings) for source in sources]
    note_timeless_rows(table, timelines, findings)
    others = [at for at in table.columns if all(at not in source.all_columns for source in sources)]
    inner = (
        [max(each.columns) + 1 for each in sources[:-1]]
        if sources[0].follows
        else [min(each.columns) for each in sources[1:]]
    )
    edges = [0, *inner, len(table.headings)]
    gatherers = [
        Gatherer(table, [at for at in others if edges[block] <= at < edges[block + 1]], timeline, options, findings)
        for block, timeline in enumerate(timelines)
    ]
    zero_s = min(gatherer.first_s() for gatherer in gatherers)
    series: dict[str, Series] = {}
    for gatherer in gatherers:
        for each in gatherer.series(zero_s):
            name = each.name if each.name not in series else f"{each.name} ({len(series) + 1})"
            series[name] = replace(each, name=name)
    if not series:
        raise InputError(
            " ".join(
                ["has no numbers with a time. Check `time_column`, `separator` and `header_row`.", *findings.notes]
            )
        )
    return Log(path, series, timelines[0].moment(zero_s), findings.understood, tuple(findings.notes))
