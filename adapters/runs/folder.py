"""What a run's folder holds beside its record."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from twin.simulation.result import named_series, write_csv

from ..state_files import replace_text, replacing
from ..store import RECORD_FILE, RunRecord
from ..store.format import writing

if TYPE_CHECKING:
    from twin.simulation.plant import Plant

KPIS_FILE, REPORT_FILE, SERIES_FILE = "kpis.json", "report.html", "series.csv"
RUN_FILES = RECORD_FILE, KPIS_FILE, REPORT_FILE, SERIES_FILE
KPIS_VERSION = 1
TOTALS_MS = 60_000
"""How often the totals are recorded."""


def summary_of(plant: "Plant", run: str, status: str, wall_s: float) -> dict[str, Any]:
    """What `kpis.json` holds."""
    return {
        "version": KPIS_VERSION,
        "run": run,
        "scenario": plant.scenario.name,
        "status": status,
        "seed": plant.seed,
        "duration_s": plant.time_ms / 1000,
        "wall_s": wall_s,
        "kpis": plant.kpis(),
        "balances": plant.balances(),
        "corrections": plant.corrections(),
        "event_counts": dict(plant.event_counts),
    }


def totals_of(plant: "Plant") -> dict[str, float]:
    """What has been made and used so far, by `<unit>.<name>`."""
    totals: dict[str, float] = {}
    for name, running in plant.units.items():
        if running.unit.totals:
            state = running.variables(running.view(plant.time_ms), plant.time_ms).state
            totals |= {f"{name}.{total.name}": float(total.read(state)) for total in running.unit.totals}
    return {name: value for name, value in totals.items() if math.isfinite(value)}


def clear_false_start(folder: Path) -> None:
    """Deletes what is left of a run whose start was cut short, so that it can begin again in the same folder."""
    for name in (*RUN_FILES, f"{RECORD_FILE}-wal", f"{RECORD_FILE}-shm"):
        (folder / name).unlink(missing_ok=True)


def write_results(record_path: Path, summary: dict[str, Any], *, csv: bool, report: bool) -> None:
    """Writes the files beside a record."""
    folder = record_path.parent
    with RunRecord(record_path) as record, writing(folder):
        replace_text(folder / KPIS_FILE, json.dumps(summary, indent=2) + "\n")
        if csv or (folder / SERIES_FILE).exists():
            with replacing(folder / SERIES_FILE) as draft:
                write_series(record, draft)
        if report:
            from ..reports.run_report import run_report

            replace_text(folder / REPORT_FILE, run_report(record, summary))


def write_series(record: RunRecord, path: Path) -> None:
    """Writes the surviving line as CSV."""
    with path.open("w", encoding="utf-8", newline="") as file:
        # A record of format 1 gives the file that release 0.1.0 gave.
        write_csv(file, _series(record), record.site_clock() if record.meta("edition") else None)


def _series(record: RunRecord) -> Iterator[dict[str, NDArray[Any]]]:
    outages, before_s = record.wall_clock().outages, -1.0
    fed = {name for feed in record.info.scenario.get("feeds", ()) for name in feed["tags"]}
    if record.meta("edition") is None:
        fed.clear()  # a record of format 1 gives the file that release 0.1.0 gave
    for chunk in record.rows():
        missing = np.isnan(chunk[0])
        series = named_series(record.columns, np.nan_to_num(chunk), fed)
        if missing.any():
            # A chunk lies in one branch, so a column is missing from all of it or from none.
            names = np.array([*record.columns.numbers, *(f"{name}.source" for name in record.columns.statuses)])
            series |= {name: np.full(len(chunk), "") for name in names[missing].tolist() if name in series}
        if outages:
            times = chunk[:, 0]
            previous, before_s = np.append(before_s, times[:-1]), times[-1]
            gaps = [np.where((previous <= start) & (start < times), end - start, 0.0) for start, end in outages]
            series["outage_s"] = np.sum(gaps, axis=0).round(3)
        yield series
