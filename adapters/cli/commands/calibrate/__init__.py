"""`twin calibrate`."""

from itertools import count
from typing import Annotated

import typer

from ... import options
from ...output import messages, quiet_stdout

app = typer.Typer()


@app.command()
def calibrate(
    scenario: options.ScenarioName,
    fit: Annotated[
        list[str],
        typer.Option(metavar="PATH", help="A number to fit, as --set names it. PATH=LOW..HIGH limits it."),
    ],
    more: Annotated[list[str] | None, typer.Argument(metavar="[PATH]...", help="More numbers to fit.")] = None,
    log: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A further log to fit too: a file with the same columns, or a scenario."),
    ] = None,
    holdout: Annotated[
        float,
        typer.Option(
            min=0,
            max=0.9,
            metavar="SHARE",
            help="The share at the end of each log that tests the fit, and is not fitted.",
        ),
    ] = 0.25,
    settings: options.Settings = None,
    controller: options.Controllers = None,
    duration: options.Duration = None,
    seed: options.Seed = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes that run the model. By default, up to one for each core.")
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Fit parameters to the logged data in a scenario's feeds. Write a report and a calibrated scenario."""
    paths = [path for word in (*fit, *(more or ())) for path in word.split(",") if path.strip()]
    with quiet_stdout():
        resolved = options.scenario_from(scenario, None, settings, controller)
        from twin import calibration
        from twin.calibration.logs import is_data_file

        from ....calibration_folder import refuse_taken, save_calibration
        from .printing import print_calibration

        refuse_taken(out)
        logs = [
            each if is_data_file(each) else options.scenario_from(each, None, settings, controller)
            for each in log or ()
        ]
        with messages.status("Fitting") as status:
            runs = count(1)
            result = calibration.calibrate(
                resolved,
                paths,
                logs=logs,
                holdout=holdout,
                seed=seed,
                duration=duration,
                workers=workers,
                progress=lambda: status.update(f"Fitting: run {next(runs):,} of the model"),
            )
        folder = save_calibration(result, scenario, out)
    print_calibration(result, folder, as_json)
