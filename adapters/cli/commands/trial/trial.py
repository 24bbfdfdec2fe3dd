"""`twin trial`."""

from typing import Annotated

import typer

from ... import options
from ...output import print_json, progress_bar, quiet_stdout
from . import shared


@options.grouped
def trial(
    scenario: options.ScenarioName = "plant",
    unit: shared.UnitName = None,
    controller: Annotated[
        list[str] | None,
        typer.Option(
            "--controller",
            "-c",
            metavar="NAME",
            help="A controller: a name, `file.py:Class` or `name,gain=0.1`. Give two or more, the baseline first.",
        ),
    ] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Runs for each controller.")] = 30,
    seed: Annotated[int, typer.Option(metavar="N", help="The first seed.")] = 0,
    kpi: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Compare only these KPIs. The first decides the outcome. May be repeated."),
    ] = None,
    guard: shared.Guards = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=A,B,C", help="Repeat the trial for each value, set as with --plant. May be repeated."
        ),
    ] = None,
    stress: Annotated[
        bool, typer.Option("--stress", help="Repeat the trial under each of the unit's hard conditions.")
    ] = False,
    only_stress: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="As --stress, but only this one. May be repeated.")
    ] = None,
    fail_if_worse: Annotated[
        bool, typer.Option("--fail-if-worse", help="Exit with 1 if a controller is disqualified, or worse on any KPI.")
    ] = False,
    duration: options.Duration = None,
    settings: options.Settings = None,
    plant: options.Untold = None,
    broker: options.Broker = None,
    plant_id: options.PlantId = None,
    out: options.Out = None,
    report: options.Report = True,
    csv: Annotated[bool, typer.Option("--csv", hidden=True, help="runs.csv is always written.")] = False,
    as_json: options.Json = False,
    *,
    conditions: shared.Conditions,
    plc: options.PlcPorts,
) -> None:
    """Compare controllers on the same upsets, noise and parameters. To resume a trial, give the same --out."""
    import twin

    from ....plc.trial import PlcBus
    from ....trials import Broker, TrialFolder
    from .printing import print_trial

    ports, bus = plc.ports(), Broker(broker, plant_id) if broker else None
    folder = TrialFolder(out, report=report)
    with quiet_stdout(), shared.telling_how_to_resume(folder):
        resolved = options.scenario_from(scenario, duration, settings, plant=plant)
        with shared.chosen_workers(conditions) as pool, progress_bar(f"Trial on {resolved.name}") as progress:
            result = twin.trial(
                resolved,
                unit=unit,
                controllers=controller or [],
                runs=runs,
                seed=seed,
                kpis=kpi or (),
                guards=guard or (),
                sweep=sweep or (),
                stress=only_stress or stress,
                workers=pool,
                folder=folder,
                bus=PlcBus(ports, bus) if ports else bus,
                progress=progress,
                **conditions.arguments(),
            )
    if as_json:
        print_json({**result.summary(), "folder": str(folder.path)})
    else:
        print_trial(result, folder)
    if fail_if_worse and result.worse:
        raise typer.Exit(1)
