"""`twin check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from twin.parsing.times import clock

from .. import options
from ..output import print_json, quiet_stdout, results

if TYPE_CHECKING:
    from twin.scenario import Scenario

app = typer.Typer()


@app.command()
def check(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A scenario or a drill: a file or a shipped name.")],
    duration: options.Duration = None,
    settings: options.Settings = None,
    controller: options.Controllers = None,
    as_json: options.Json = False,
) -> None:
    """Check a file without running it. With --json, print it as resolved."""
    from twin.scenario.needs import check_needs
    from twin.training.drill import is_drill, load_drill

    if is_drill(file):
        with quiet_stdout():
            drill = load_drill(file, duration=duration, **options.changes_from(settings, controller))
            for seed in range(len(drill.causes) or 1):
                check_needs(drill.for_seed(seed).scenario)
        if as_json:
            print_json(drill.document)
            return
        results.print(
            f"{file} is a valid drill: {clock(drill.duration_s)} of {', '.join(drill.scenario.units)}, which takes "
            f"{clock(drill.duration_s / drill.speed)} at speed {drill.speed:g}; objectives: {len(drill.objectives)}.\n"
            f"To see whether it is fair: twin train {file} --verify 12"
        )
        return
    with quiet_stdout():
        scenario = options.scenario_from(file, duration, settings, controller)
        check_needs(scenario)
    if as_json:
        print_json(scenario.document)
        return
    units = ", ".join(f"{name} ({spec.controller.name.rpartition(':')[2]})" for name, spec in scenario.units.items())
    events = len(scenario.source.get("events", ()))
    listed = f"; entries under `events`: {events}" if events else ""
    results.print(f"{file} is valid: {clock(scenario.duration_ms / 1000)} of {units}{listed}.")
    for note in _site_notes(scenario):
        results.print(note)


def _site_notes(scenario: "Scenario") -> list[str]:
    """The site's clock, added tags that nothing feeds, and alarms that a narrower range has left behind."""
    from ...store.time_of_day import live_tags

    notes = []
    if "real" in live_tags(scenario.document).values():
        notes.append(f"With its live feed, it runs until you stop it, on the real time in {scenario.site.zone}.")
    elif scenario.keeps_site_time:
        assumed = ". That is assumed: give `site.start`" if scenario.site.start is None else ""
        notes.append(f"A batch run starts at {scenario.clock.at(0):%Y-%m-%d %H:%M}, {scenario.site.zone}{assumed}.")
    fed = scenario.fed_tags()
    added = [
        f"{name}.{tag.name}"
        for name, spec in scenario.units.items()
        for tag in spec.nominal.tags.values()
        if not tag.modelled
    ]
    if unfed := [name for name in added if name not in fed]:
        notes.append(f"Not in the model and without a feed, so without a value: {', '.join(unfed)}.")
    for name, spec in scenario.units.items():
        notes += [
            f"The {alarm.side} alarm of {name}.{tag.name} is at {alarm.limit:g}, outside its range. Give your own."
            for tag in spec.nominal.tags.values()
            for alarm in tag.alarms
            if not tag.low <= alarm.limit <= tag.high
        ]
    return notes
