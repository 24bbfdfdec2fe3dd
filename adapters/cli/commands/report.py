"""`twin report`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..output import print_json, results

app = typer.Typer()


@app.command()
def report(
    run: options.RunFolder,
    shift: Annotated[
        str | None,
        typer.Option(metavar="WHICH", help="last, current, a shift's name, or a time within it. By default, last."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="TIME", help="The start: 06:00, '2026-06-15 06:00', or a plant time like 90min."
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="The end. By default, that of the record.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A new .html file, or a folder for it. By default, reports/ in the run's."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write the report of a shift or of any span, also while the run goes on."""
    from ...reports.shift import shift_report

    made = shift_report(run, shift, start=start, end=end)
    file = made.save(out)
    if as_json:
        print_json(made.to_dict() | {"report": str(file)})
    else:
        results.print(f"{made.title}: {made.span.hours:.3g} h{'' if made.span.whole else ', partial'}.\nWrote {file}")
