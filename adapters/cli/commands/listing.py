"""`twin list`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.errors import InputError, choices

from .. import options
from ..output import print_json, print_table

if TYPE_CHECKING:
    from twin.scenario import Scenario

app = typer.Typer()

_OF_A_UNIT = {
    "tags": "What a unit measures, models and takes as inputs, as in `twin list tags washer`",
    "parameters": "What a scenario can say about a unit",
    "materials": "Named sets of parameters, such as wools and fabrics",
    "events": "What can be done to a unit",
    "kpis": "What a run is judged by",
    "alarms": "Limits, with their causes and remedies",
}
_LISTS = {
    "scenarios": "The shipped scenarios",
    "drills": "The shipped drills",
    "controllers": "The registered controllers",
    "settings": "A controller's settings, as in `twin list settings washer-p`",
    "units": "The unit types",
    **_OF_A_UNIT,
    "registers": "The Modbus addresses of a scenario's measurements and inputs",
}
_JSON_ONLY = ("settings", "instrument")


@app.command("list")
def list_(
    what: Annotated[str | None, typer.Argument(metavar="WHAT", help=", ".join(_LISTS))] = None,
    of: Annotated[
        str | None,
        typer.Argument(metavar="OF", help="A scenario or unit type, by default `plant`. For `settings`, a controller."),
    ] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the registers as CSV, for import.")] = False,
) -> None:
    """List scenarios, drills, controllers, tags, parameters and more."""
    if as_csv:
        from ...plc.registers import write_csv

        if what != "registers" or as_json:
            raise InputError("--csv is for `twin list registers`, without --json.")
        write_csv(sys.stdout, _scenario(of))
        return
    entries = _entries(what, of)
    if as_json:
        print_json(entries)
    elif entries:
        keys = [key for key in dict.fromkeys(key for entry in entries for key in entry) if key not in _JSON_ONLY]
        rows = [[str(entry.get(key, "")) for key in keys] for entry in entries]
        print_table([key.replace("_", " ").capitalize() for key in keys], rows)


def _scenario(of: str | None) -> "Scenario":
    from twin.scenario import load_scenario
    from twin.scenario.plugins import registered

    return load_scenario({"units": {of: {}}} if of in registered("twin.units") else of or "plant")


def _entries(what: str | None, of: str | None) -> list[dict[str, Any]]:
    from twin.scenario import reference
    from twin.scenario.plugins import registered

    if what is None:
        return [{"name": name, "description": description} for name, description in _LISTS.items()]
    if what in _OF_A_UNIT:
        return [
            {**entry, "name": entry["name"] if what == "materials" else f"{name}.{entry['name']}"}
            for name, spec in _scenario(of).units.items()
            for entry in getattr(reference, what)(spec.nominal)
        ]
    if what == "registers":
        from ...plc.registers import register_list

        return register_list(_scenario(of))
    if what == "settings":
        if of is None:
            raise InputError(
                f"Name a controller, like `twin list settings washer-p`. {choices('', registered('twin.controllers'))}"
            )
        return reference.settings(of)
    if what == "drills":
        from twin.training.drill import drill_summaries

        return drill_summaries()
    listers = {"scenarios": reference.scenarios, "controllers": reference.controllers, "units": reference.unit_types}
    if what not in listers:
        raise InputError(f"{what!r} cannot be listed. {choices(what, _LISTS)}")
    return listers[what]()
