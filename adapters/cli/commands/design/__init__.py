"""`twin design`."""

from pathlib import Path
from typing import Annotated

import typer

from ... import options

app = typer.Typer()


# A question's options depend on the unit type, so they arrive among the words, and so does the request for help.
@app.command(context_settings={"ignore_unknown_options": True}, add_help_option=False)
def design(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="UNIT [QUESTION] [SCENARIO]",
            help="A unit or unit type. With no QUESTION, you get every answer that needs no data file.",
            show_default=False,
        ),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option("--scenario", metavar="SCENARIO", help="Take the unit's parameters from this scenario."),
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the answer, as .png, .svg or .pdf.")] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="The headings to take from a file of samples.")
    ] = None,
    read: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="How to read that file, like decimal=comma.")
    ] = None,
    wants_help: Annotated[bool, typer.Option("--help", "-h", help="Show this, or a unit's questions.")] = False,
) -> None:
    """Answer a design question, such as a size. `twin design UNIT --help` lists the questions and their options."""
    if not words:
        typer.echo(context.get_help())
        raise typer.Exit(0 if wants_help else 2)
    from .answers import Request, print_answers, print_questions

    request = Request.parse(words, scenario, settings or [])
    if wants_help:
        print_questions(request)
    else:
        print_answers(request.answers(columns, read or [], plot), as_json)
