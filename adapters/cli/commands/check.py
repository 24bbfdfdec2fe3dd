"""`twin check`."""

from typing import Annotated

import typer

from twin.times import clock

from .. import options
from ..output import print_json, quiet_stdout, results

app = typer.Typer()


@app.command()
def check(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A scenario or a drill: a file or a shipped name.")],
    duration: options.Duration = None,
    settings: options.Settings = None,
    controller: options.Controllers = None,
    as_json: options.Json = False,
) -> None:
    """Check a file without running it. With --json, print the scenario as resolved."""
    with quiet_stdout():
        scenario = options.scenario_from(file, duration, settings, controller)
    if as_json:
        print_json(scenario.document)
        return
    units = ", ".join(f"{name} ({spec.controller.name.rpartition(':')[2]})" for name, spec in scenario.units.items())
    events = len(scenario.source.get("events", ()))
    results.print(f"{file} is valid: {clock(scenario.duration_ms / 1000)} of {units}; lines of events: {events}.")
