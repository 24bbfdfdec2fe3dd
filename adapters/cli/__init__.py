"""The `twin` command. Each module in `commands` brings its own, and imports what is slow only when it runs."""

import importlib
import logging
import os
import pkgutil
import sys
from typing import Annotated, Any

import typer

import twin
from twin.errors import InputError, TwinError

from . import commands
from .output import MessageHandler, messages
from .overview import GROUPS

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130
_SHOWN_LIMIT = 10**9


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"plant-twin {twin.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Plant Twin: a digital twin of wet processing plants. `twin COMMAND --help` shows a command's options."""


def application() -> typer.Typer:
    """The command line with every command."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)
    return app


def _in_groups(root: Any) -> Any:
    """Lists the commands as `GROUPS` does. One that is in no group comes under a plain heading."""
    for group, lines in GROUPS.items():
        for name, line in lines.items():
            command = root.commands[name] = root.commands.pop(name)
            command.rich_help_panel, command.short_help = group, line
    return root


def _with_plain_help(command: Any, parent: Any = None) -> Any:
    """A switch takes no value, so it shows no type. A limit that nobody will reach is not shown either."""
    context = typer.Context(command, parent, **command.context_settings)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
        if (getattr(parameter, "max", None) or 0) > _SHOWN_LIMIT:
            parameter._get_number_range_help_str = lambda: None  # Typer has no public way to hide it
    for each in getattr(command, "commands", {}).values():
        _with_plain_help(each, context)
    return command


def main(arguments: list[str] | None = None) -> None:
    """Runs the command line. An error that we raised on purpose is a message and an exit code, with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a pipe on Windows cannot take every unit's symbol
    log = logging.getLogger("twin")
    log.handlers, log.propagate = [MessageHandler()], False
    log.setLevel(logging.INFO)
    try:
        _with_plain_help(_in_groups(typer.main.get_command(application())))(arguments, prog_name="twin")
    except TwinError as error:
        if os.environ.get("TWIN_DEBUG"):
            raise
        messages.print("Error:", style="bold red", end=" ")
        messages.print("\n".join([str(error), *getattr(error, "__notes__", ())]))
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
