"""A recorded run as CSV, and where it lies in time."""

import csv
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from twin.errors import InputError
from twin.parsing.text import as_cell

from ..folders import write_whole
from ..store import RunRecord
from .folder import SERIES_FILE, write_series


def export_csv(record: RunRecord, out: Path | None = None) -> Path:
    """Writes the surviving line, and returns the file. Only the run's own `series.csv` is ever replaced."""
    return _exported(record, out, SERIES_FILE, write_series)


def export_events(record: RunRecord, out: Path | None = None) -> Path:
    """The same for its events, with who did what, as `events.csv`."""
    return _exported(record, out, "events.csv", _write_events)


def _write_events(record: RunRecord, path: Path) -> None:
    clock = record.site_clock()
    # With a byte-order mark, or a spreadsheet would garble the accents of names.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.writer(file)
        table.writerow(("time_s", "site_time", "unit", "kind", "do", "text", "by"))
        for _, _, event in record.events():
            texts = map(as_cell, (event.unit, event.kind, event.do, event.text, event.by))
            table.writerow((event.time_s, clock and clock.iso(event.time_s), *texts))


def _exported(record: RunRecord, out: Path | None, name: str, write: Callable[[RunRecord, Path], None]) -> Path:
    own = record.path.with_name(name)
    path = own if out is None else out if out.suffix.lower() == ".csv" else out / name
    write_whole(path, own, lambda draft: write(record, draft))
    return path


def time_range(record: RunRecord) -> dict[str, Any]:
    """The `rows` of every branch, the whole seconds `from` and `to` around their stamps, and a `grafana_query`."""
    first, last, rows = record.stamps()
    if not rows:
        raise InputError(f"{record.path} holds no rows: the run ended before its first. There is nothing to export.")
    start_s, end_s = (first - 1) // 10**9, last // 10**9 + 1
    start, end = (f"{datetime.fromtimestamp(each, UTC):%Y-%m-%dT%H:%M:%SZ}" for each in (start_s, end_s))
    query = urlencode({"var-run": record.info.run, "from": start_s * 1000, "to": end_s * 1000})
    return {"rows": rows, "from": start, "to": end, "grafana_query": query}
