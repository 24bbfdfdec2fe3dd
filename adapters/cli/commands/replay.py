"""`twin replay`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import twin
from twin.errors import RunError

from .. import options
from ..output import messages, print_json, progress_bar, quiet_stdout, results, stop_signal
from ..summary import print_summary

if TYPE_CHECKING:
    from ...store import RunRecord

app = typer.Typer()


@app.command()
@options.grouped
def replay(
    run: options.RunFolder,
    console: Annotated[
        bool, typer.Option("--console", help="Open the run in the console, to look through it and take over.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the replay's own results, or for a take-over.")
    ] = None,
    csv: options.Csv = False,
    as_json: options.Json = False,
    speed: options.Speed = None,
    *,
    serving: options.Serving,
    plc: options.PlcPorts,
) -> None:
    """Run a recorded run again, manual actions and backtracks included, and check it against its record."""
    from ...runs.live import DEFAULT_SPEED, parse_speed
    from ...runs.playback import Playback, RecordedRun
    from ...runs.run import RunOptions
    from ...store import RunRecord

    pace = DEFAULT_SPEED if speed is None else parse_speed(speed)
    with RunRecord(run) as record:
        if (made_by := record.info.product_version) != twin.__version__ and not console:
            messages.print(f"Warning: {run} was made by version {made_by}, so this one may differ.", style="yellow")
        if not console:
            _check(record, out, csv, as_json)
            return
        from ..serving import serve_playback

        with quiet_stdout(), stop_signal() as stop:
            playback = Playback(RecordedRun(record, stop), RunOptions(out=out, csv=csv, ports=plc.ports()), pace)
            serve_playback(playback, serving)
    if playback.recorded is None:
        print_summary(playback.run, as_json)


def _check(record: "RunRecord", out: Path | None, csv: bool, as_json: bool) -> None:
    from ...runs.replay import Replay

    with quiet_stdout(), progress_bar("Replaying") as progress:
        again = Replay(record)
        folder = again.write(out, csv) if out or csv else None
        verdict = again.check(progress)
    if as_json:
        found = asdict(verdict)
        print_json(
            {**found.pop("summary"), "identical": not verdict.difference, **found, "folder": folder and str(folder)}
        )
    elif not verdict.difference:
        counts = f"rows {verdict.rows}, events {verdict.events}, manual actions {verdict.actions}"
        results.print(f"Identical to the record: {counts}, branches {verdict.branches}.")
    if folder:
        messages.print(f"Results: {folder}")
    if verdict.difference:
        raise RunError(
            f"The replay differs from the record. {verdict.difference} A replay is exact only with the version, "
            "the plug-ins and the machine that made the record."
        )
