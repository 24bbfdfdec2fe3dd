"""Writes docs/reference/ from the units' and controllers' declarations, and docs/commands.md from the commands."""

import inspect
import re
from pathlib import Path

import typer

import twin
from twin.adapters.cli import application
from twin.adapters.cli.overview import GROUPS
from twin.scenario import reference
from twin.scenario.actions import COMMON_ACTIONS
from twin.scenario.plugins import registered, suits, summary

FOLDER = Path(__file__).with_name("reference")

COMMANDS_INTRODUCTION = """# Commands

This page lists every command with its options. `twin COMMAND --help` prints the same text, and
`twin --version` the version. `make docs` writes this page from the commands.

- A TIME is a number of seconds, or has a unit, like `90s`, `5min` or `"1 h 30 min"`.
- With `--json`, standard output holds one JSON value and nothing else. Messages go to standard error.
- Some options can come from a variable. [Environment variables](environment.md) lists those, and the passwords.

## Exit codes

| Code | Meaning |
|--:|---|
| 0 | Done |
| 1 | Something failed while running, or `twin run` was stopped early |
| 2 | A file or an option is wrong. The message names the cause and the remedy |
| 130 | Interrupted. A live twin that is already running stops cleanly instead, with 0 |

A check that fails also exits with 1. These are `twin replay`, `twin doctor`,
`twin trial --fail-if-worse` and `twin train --verify`.
"""


def table(title, entries):
    if not entries:
        return ""
    keys = [key for key in entries[0] if any(entry[key] for entry in entries)]
    rows = [[key.capitalize() for key in keys], ["---"] * len(keys)]
    rows += [
        [f"`{entry[key]}`" if key == "name" else entry[key].replace("|", "\\|") for key in keys] for entry in entries
    ]
    return f"\n## {title}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def as_in_a_scenario(tag):
    """A scenario's keys for an instrument's times have no `_s`, and readers copy them from here."""
    return tag | {"instrument": re.sub(r"_s ([^,]+)", r" \1 s", tag["instrument"])}


def page(name):
    unit = twin.load_scenario({"units": {name: {}}}).units[name].nominal
    controllers = [each for each in registered("twin.controllers") if suits(each, name)]
    return "".join(
        [
            f"# Reference: `{name}`\n\n{summary(type(unit))} [The model](../models/{name}.md) has its equations.\n\n",
            f"Its grid is {unit.grid_s:g} s, its control period {unit.period_s:g} s, ",
            f"and its baseline `{unit.baseline}`. ",
            "Instruments, alarm limits and the first values of inputs are all assumed. `make docs` writes this page.\n",
            table("Parameters", reference.parameters(unit)),
            table("Materials", reference.materials(unit)),
            table("Tags", [as_in_a_scenario(entry) for entry in reference.tags(unit)]),
            table("Events", [entry for entry in reference.events(unit) if entry["name"] not in COMMON_ACTIONS]),
            table("KPIs", reference.kpis(unit)),
            table("Alarms", reference.alarms(unit)),
            *(table(f"Settings of `{each}`", reference.settings(each)) for each in controllers),
        ]
    )


def option_row(option):
    is_argument, is_switch = not option.opts[0].startswith("-"), getattr(option, "is_flag", False)
    written = ", ".join(f"`{each}`" for each in (*option.opts, *option.secondary_opts))
    if is_argument:
        written = f"`{option.metavar or option.name.upper()}`"
    elif not is_switch:
        written = f"{written[:-1]} {option.metavar or option.name.upper()}`"
    notes = [option.help]
    if option.required:
        notes.append("Required.")
    elif is_switch:
        notes += ["On by default."] if option.default else []
    elif option.default is not None and "By default" not in option.help:
        notes.append(f"By default `{option.default}`.")
    variable = f"`{option.envvar}`" if option.envvar else ""
    return [cell.replace("|", "\\|") for cell in (written, " ".join(notes), variable)]


def command_section(command, path):
    text = inspect.cleandoc(command.help)
    if hasattr(command, "commands"):
        inner = (command_section(each, f"{path} {name}") for name, each in command.commands.items())
        return f"\n### {path}\n\n{text}\n" + "".join(inner)
    arguments = [each for each in command.params if not each.opts[0].startswith("-")]
    names = [(each.metavar or each.name.upper(), each.required) for each in arguments]
    usage = " ".join([path, *(name if needed or "[" in name else f"[{name}]" for name, needed in names), "[OPTIONS]"])
    shown = arguments + [each for each in command.params if each not in arguments and not each.hidden]
    rows = [["Argument or option", "Meaning", "Variable"], ["---"] * 3, *map(option_row, shown)]
    width = 3 if any(each.envvar for each in shown) else 2
    listed = "".join(f"| {' | '.join(row[:width])} |\n" for row in rows)
    return f"\n{'#' * (len(path.split()) + 1)} {path}\n\n{text}\n\n```text\n{usage}\n```\n\n{listed}"


def commands_page():
    commands = typer.main.get_command(application()).commands
    parts = [COMMANDS_INTRODUCTION, "\n## Which command\n\n| To | Use | What it does |\n|---|---|---|\n"]
    for group, lines in GROUPS.items():
        for position, (name, line) in enumerate(lines.items()):
            parts.append(f"| {'' if position else group} | [`{name}`](#twin-{name}) | {line} |\n")
    for group, lines in GROUPS.items():
        parts += [f"\n## {group}\n", *(command_section(commands[name], f"twin {name}") for name in lines)]
    return "".join(parts)


def pages():
    units = {FOLDER / f"{name}.md": page(name) for name in registered("twin.units")}
    return units | {FOLDER.with_name("commands.md"): commands_page()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
