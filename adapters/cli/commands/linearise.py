"""`twin linearise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.parsing.times import clock

from .. import options
from ..output import messages, print_json, print_table, progress_bar, quiet_stdout, results

if TYPE_CHECKING:
    from twin.analysis.model import LinearModel

app = typer.Typer()


@app.command()
def linearise(
    scenario: options.ScenarioName,
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="The unit, if there is a choice.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Run to this plant time first. By default, 0.")] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="NAME", help="An input. May be repeated. By default, the controller's."),
    ] = None,
    outputs: Annotated[
        list[str] | None,
        typer.Option("--output", metavar="NAME", help="A tag, or TAG.measured. May be repeated."),
    ] = None,
    dt: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time between samples. By default, the control period.")
    ] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="TIME", help="The length of each step test. By default, until it settles.")
    ] = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    controller: options.Controllers = None,
    out: options.Out = None,
    report: options.Report = True,
    as_json: options.Json = False,
) -> None:
    """Give a unit's open-loop linear model, with its step responses, and check it against the plant."""
    import twin

    from ...folders import result_folder
    from ...reports.linear_report import FILES, HEADINGS, response_rows, write_linear_model

    if out is not None:
        result_folder(out, out, "", FILES)  # refused before the work, not after it
    with quiet_stdout(), progress_bar("Step tests") as progress:
        model = twin.linearise(
            scenario,
            unit,
            inputs=inputs or (),
            outputs=outputs or (),
            at=at,
            dt=dt,
            horizon=horizon,
            seed=seed,
            progress=progress,
            **options.changes_from(settings, controller),
        )
    if as_json:
        print_json(model.to_json())
    else:
        results.print(
            f"{model.unit} at {clock(model.time_s)}: {len(model.A)} states, one sample every {model.dt_s:g} s. "
            f"{model.verdict}\nOperating point: {_operating_point(model)}.\n"
        )
        print_table(HEADINGS, response_rows(model), right=(3, 4, 5))
        _print_pairing_and_notes(model)
    if out is not None or (report and not as_json):
        folder = result_folder(out, Path("models"), f"{model.scenario}-{model.unit}", FILES)
        messages.print(f"Written: {', '.join(map(str, write_linear_model(model, folder, report)))}")


def _operating_point(model: "LinearModel") -> str:
    names, values = [*model.inputs, *model.outputs], [*model.input_values, *model.output_values]
    return ", ".join(f"{name} = {value:.5g}" for name, value in zip(names, values, strict=True))


def _print_pairing_and_notes(model: "LinearModel") -> None:
    from ...reports.linear_report import pairing

    rows, why_not = pairing(model)
    if rows:
        results.print("\nRelative gain array")
        print_table(["", *model.inputs], rows, right=range(1, len(rows) + 1))
    elif why_not:
        results.print(f"\n{why_not}")
    for note in model.notes:
        results.print(f"\n{note}")
