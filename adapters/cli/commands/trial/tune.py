"""`twin tune`."""

import json
from collections import Counter
from typing import Annotated, Any

import typer

from ... import options
from ...output import print_json, progress_bar, quiet_stdout, results
from . import shared


@options.grouped
def tune(
    controller: Annotated[
        str,
        typer.Option(
            "--controller",
            "-c",
            metavar="NAME",
            help="The controller to tune. Settings given here, as in `name,gain=0.1`, stay fixed.",
        ),
    ],
    scenario: options.ScenarioName = "plant",
    unit: shared.UnitName = None,
    kpi: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=WEIGHT]", help="What to improve. By default, the unit's own goal. May be repeated."
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=MARGIN]", help="A KPI that may get worse by MARGIN at most. May be repeated."),
    ] = None,
    guard: shared.Guards = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="SETTING=LOW:HIGH", help="Search only these settings. May be repeated."),
    ] = None,
    candidates: Annotated[int, typer.Option(metavar="N", help="How many sets of settings to try, at most.")] = 40,
    runs: Annotated[int, typer.Option(metavar="N", help="Runs for each candidate.")] = 20,
    test_runs: Annotated[int, typer.Option(metavar="N", help="Runs on new seeds, to test the best candidate.")] = 30,
    seed: Annotated[int, typer.Option(metavar="N", help="The first seed.")] = 1000,
    duration: options.Duration = None,
    settings: options.Settings = None,
    plant: options.Untold = None,
    out: options.Out = None,
    report: options.Report = True,
    as_json: options.Json = False,
    *,
    conditions: shared.Conditions,
) -> None:
    """Search for a controller's best settings, and then test them on seeds that the search did not use."""
    import twin

    from ....store.format import writing
    from ....trials import TrialFolder
    from .printing import print_trial

    folder = TrialFolder(out, report=report)
    ends: dict[str, Any] = {text.partition("=")[0].strip(): text.partition("=")[2].split(":") for text in ranges or ()}
    with quiet_stdout():
        resolved = options.scenario_from(scenario, duration, settings, plant=plant)
        folder.refuse_if_used()
        with shared.chosen_workers(conditions) as pool, progress_bar(f"Tuning on {resolved.name}") as progress:
            result = twin.tune(
                resolved,
                unit=unit,
                controller=controller,
                goal=kpi or (),
                keep=keep or (),
                guards=guard or (),
                ranges=ends,
                candidates=candidates,
                runs=runs,
                test_runs=test_runs,
                seed=seed,
                workers=pool,
                folder=folder,
                progress=progress,
                **conditions.arguments(),
            )
    assert folder.path is not None
    with writing(folder.path):
        (folder.path / "tune.json").write_text(json.dumps(result.summary(), indent=2) + "\n", encoding="utf-8")
    if as_json:
        print_json({**result.summary(), "folder": str(folder.path)})
        return
    goal = " and ".join(
        f"{'raise' if weight > 0 else 'lower'} {name}" + (f" (weight {abs(weight):g})" if len(result.goal) > 1 else "")
        for name, weight in result.goal.items()
    )
    seeds = f"seeds {result.seeds[0]} to {result.seeds[-1]}"
    results.print(f"Tried {len(result.candidates)} settings on {seeds}, to {goal}.")
    if failed := [each.failure for each in result.candidates if each.failure]:
        results.print(f"{len(failed)} of them failed. The first: {failed[0]}", style="red")
    if ruled_out := Counter(name for each in result.candidates for name in each.guards_not_kept):
        counts = ", ".join(f"{count} by {result.trial.plan.short(name)}" for name, count in ruled_out.most_common())
        results.print(f"Ruled out by the guards: {counts}.")
    for warning in result.warnings:
        results.print(warning, style="bold red")
    results.print(f"Best: -c {result.controller}")
    results.print(f"In a scenario: settings: {json.dumps(result.settings)}\n\nOn seeds that the search never saw:")
    print_trial(result.trial, folder)
