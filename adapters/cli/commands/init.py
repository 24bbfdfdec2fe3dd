"""`twin init`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError

from ..output import results

app = typer.Typer()

_STARTERS = {"scenario.yaml": "scenario.yaml", "my_controller.py": "my_controller.py.tmpl"}
_SCHEMA = "scenario.schema.json"


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write.")] = Path()) -> None:
    """Write a scenario and a controller to start from, and a JSON Schema for editors."""
    from twin.scenario.editor import scenario_schema
    from twin.schema import shipped

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, starter in _STARTERS.items():
            if (folder / name).exists():
                results.print(f"Kept your {folder / name}")
            else:
                (folder / name).write_bytes(shipped("starter", starter).read_bytes())
                results.print(f"Wrote {folder / name}")
        (folder / _SCHEMA).write_text(json.dumps(scenario_schema(), indent=1), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Give another folder.") from None
    results.print(f"Wrote {folder / _SCHEMA}\n\nNext: twin run {folder / 'scenario.yaml'}")
