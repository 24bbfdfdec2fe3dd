"""`twin export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from twin.errors import InputError

from .. import options
from ..output import print_json, progress_bar, results

app = typer.Typer()


@app.command()
def export(
    run: options.RunFolder,
    csv: Annotated[bool, typer.Option("--csv", help="Write series.csv. This is the default without --influx.")] = False,
    events: Annotated[bool, typer.Option("--events", help="Write events.csv, with who did what.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A new .csv file, or a folder for it. By default, the run's.")
    ] = None,
    influx: options.Influx = None,
    influx_bucket: options.InfluxBucket = "twin",
    rest: Annotated[bool, typer.Option("--rest", help="Send only what was not yet streamed to this bucket.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a run as CSV, or send it to InfluxDB."""
    from ...influx import InfluxTarget
    from ...runs.export import export_csv, export_events, time_range
    from ...store import RunRecord

    target = InfluxTarget.parse(influx, influx_bucket) if influx else None
    if rest and target is None:
        raise InputError("--rest is for InfluxDB. Give --influx too.")
    if csv and events and out and out.suffix.lower() == ".csv":
        raise InputError("--csv and --events write two files. Give --out a folder.")
    with RunRecord(run) as record:
        done: dict[str, Any] = {"run": record.info.run, "plant": record.info.plant, **time_range(record)}
        said = []
        if dropped_s := record.dropped_until_s():
            done["dropped_until_s"] = dropped_s
            said.append(f"The rows before {dropped_s:g} s were dropped by --cap.")
        if events:
            done["events"] = str(export_events(record, out))
            said.append(f"Wrote {done['events']}")
        if csv or (not events and (out or target is None)):
            done["csv"] = str(export_csv(record, out))
            said.append(f"Wrote {done['csv']}")
        if target is not None:
            from ...influx.backfill import backfill

            with progress_bar("Sending") as progress:
                backfill(record, target, rest=rest, progress=progress)
            done |= {"influx": target.url, "bucket": target.bucket}
            said.append(f"InfluxDB at {target} has the run's {done['rows']:,} rows, its events and its KPIs.")
    if as_json:
        print_json(done)
        return
    results.print("\n".join(said))
    results.print(f"Run {done['run']} lies from {done['from']} to {done['to']}.")
    if target is not None:
        results.print(f"In Grafana, add this to a dashboard's address: ?{done['grafana_query']}")
