"""`twin init`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError

from ..output import results

app = typer.Typer()

_STARTERS = {"scenario.yaml": "scenario.yaml", "my_controller.py": "my_controller.py.tmpl", "drill.yaml": "drill.yaml"}


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write.")] = Path()) -> None:
    """Write a scenario, a controller and a drill to start from, and JSON Schemas for editors."""
    from twin.scenario.editor import scenario_schema
    from twin.schema import shipped
    from twin.training.editor import drill_schema

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, starter in _STARTERS.items():
            if (folder / name).exists():
                results.print(f"Kept your {folder / name}")
            else:
                (folder / name).write_bytes(shipped("starter", starter).read_bytes())
                results.print(f"Wrote {folder / name}")
        for name, schema in (("scenario.schema.json", scenario_schema()), ("drill.schema.json", drill_schema())):
            (folder / name).write_text(json.dumps(schema, indent=1), encoding="utf-8")
            results.print(f"Wrote {folder / name}")
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Give another folder.") from None
    results.print(f"\nNext: twin run {folder / 'scenario.yaml'}\n  or: twin train {folder / 'drill.yaml'} --alone")
