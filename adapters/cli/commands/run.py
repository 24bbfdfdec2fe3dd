"""`twin run`."""

from typing import Annotated

import typer

from .. import options
from ..output import progress_bar, quiet_stdout, stop_signal
from ..summary import print_summary

app = typer.Typer()


@app.command()
@options.grouped
def run(
    scenario: options.ScenarioName = "plant",
    seed: options.Seed = 0,
    duration: options.Duration = None,
    settings: options.Settings = None,
    plant: options.Untold = None,
    controller: options.Controllers = None,
    as_json: options.Json = False,
    report: options.Report = True,
    broker_port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="PORT", help="The embedded broker's port. 0 takes any free one.")
    ] = 0,
    deadline: options.Deadline = None,
    *,
    outputs: options.Outputs,
    plc: options.PlcPorts,
) -> None:
    """Run a scenario as fast as possible. Controllers run in this process, unless you give --broker."""
    with quiet_stdout():
        resolved = options.scenario_from(scenario, duration, settings, controller, plant)
        from twin.scenario.needs import check_needs

        from ...runs.batch import run_batch
        from ...runs.run import Run

        check_needs(resolved)
        chosen = outputs.run_options(report=report, broker_port=broker_port, deadline_s=deadline, ports=plc.ports())
        with stop_signal() as stop, progress_bar(f"Running {resolved.name}") as progress:
            batch = Run(resolved, seed, chosen, stop=stop)
            summary = run_batch(batch, progress)
    print_summary(batch, as_json)
    if summary["status"] != "finished":
        raise typer.Exit(1)
