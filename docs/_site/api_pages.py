"""Fills the pages of docs/api/ from the docstrings.

A page lists names in tables. In the site each name links to its docstring, which follows the table. A row is either a
module and the names to import from it, or a function and the types of its results, which nobody imports.
"""

import pkgutil
import re
import sys
from pathlib import Path

from docstrings import entry
from sphinx.application import Sphinx

_TABLE = re.compile(r"(?:^\|.*\n)+", re.M)
_IMPORTS = re.compile(r"^(\| `(twin[\w.]*)` \| )([^|]*)", re.M)
_RESULT = re.compile(r"`(twin\.[\w.]+):(\w+)`")
_NAME = re.compile(r"`(\w+)`")

# Classes that users get from us, or subclass, and never call.
NEVER_CALLED = {"LinearModel", "Result", "ShiftReport", "Simulation", "Unit", "Variables", "BackgroundListener"}
# Members that only Plant Twin itself uses.
INTERNAL = {
    "Alarm": "side limit",
    "Announcement": "named",
    "FedTag": "scaling",
    "Feed": "tracks",
    "Input": "site_name display modelled driven_by",
    "Kpi": "display seen",
    "LinearModel": "input_tags output_tags",
    "Log": "shortest_name",
    "PlantEvent": "raises_alarm",
    "TrialResult": "add missing by_kpi",
    "Parameters": "stage_counts numbers",
    "Rinser": "hot_draw_l_h",
    "RinserParameters": "by_compartment steam_by_vessel_kw transfer_units vessel_starts profile",
    "MillParameters": "size build carrier_to",
    "Scour": "hot_draw_l_h",
    "Simulation": "run_until",
    "Struct": "over offset",
    "Tag": "site_name display modelled seen announcement field",
    "Total": "display",
    "TrialFolder": "runs_kept refuse_if_used",
    "Unit": "fitting fitted tag_name check_inputs fill_constants at_duty books",
}
_OF_EVERY_MODEL = ["misplaced_keys"]
_UNITS_AS_CALCULATORS = {"Scour", "Rinser"}


def _entry(module: str, name: str, is_imported: bool) -> str:
    found = pkgutil.resolve_name(f"{module}:{name}")
    hidden = [*INTERNAL.get(name, "").split(), *_OF_EVERY_MODEL]
    if name in _UNITS_AS_CALCULATORS:  # what they declare is on the page of `Unit`
        hidden += pkgutil.resolve_name("twin.unit:Unit").__annotations__
    text = entry(module if is_imported else "", name, found, hidden, is_imported and name not in NEVER_CALLED)
    return f"````{{eval-rst}}\n{text}\n````"


def _with_entries(table: re.Match[str]) -> str:
    entries = []

    def imported(row: re.Match[str]) -> str:
        entries.extend(_entry(row[2], name, True) for name in _NAME.findall(row[3]))
        return row[1] + _NAME.sub(lambda name: f"{{py:obj}}`~{row[2]}.{name[1]}`", row[3])

    def returned(result: re.Match[str]) -> str:
        entries.append(_entry(result[1], result[2], False))
        return f"{{py:obj}}`{result[2]}`"

    linked = _RESULT.sub(returned, _IMPORTS.sub(imported, table[0]))
    return "\n\n".join([linked, *entries]) + "\n"


def _on_read(app: Sphinx, name: str, source: list[str]) -> None:
    if name.startswith("api/"):
        source[0] = _TABLE.sub(_with_entries, source[0])
        # So that a changed docstring shows in the next build.
        for module, loaded in list(sys.modules.items()):
            if module.partition(".")[0] == "twin" and (file := getattr(loaded, "__file__", None)):
                app.env.note_dependency(Path(file))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _on_read)
    return {"parallel_read_safe": True}
