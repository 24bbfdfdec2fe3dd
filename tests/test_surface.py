"""Pins the public surface. Run as a script, it adds what is new to surface.txt, and never removes a line."""

import importlib
import inspect
import re
from pathlib import Path

import typer
from pydantic import BaseModel

import twin
from twin.adapters.cli import application
from twin.scenario import reference, shipped_scenarios
from twin.scenario.plugins import registered
from twin.training import shipped_drills

PINNED = Path(__file__).with_name("surface.txt")
DOCS = Path(__file__).parents[1] / "docs"


def documented():
    pages = "".join(path.read_text(encoding="utf-8") for path in (DOCS / "compatibility.md", *DOCS.glob("api/*.md")))
    rows = re.findall(r"^\| `(twin[\w.]*)` \| (.*?) \|", pages, re.M)
    return [(module, name) for module, names in rows for name in re.findall(r"\w+", names)]


def python_names():
    for module, name in documented():
        found = getattr(importlib.import_module(module), name)
        plain = inspect.isfunction(found) or (inspect.isclass(found) and inspect.isfunction(found.__init__))
        if name in ("Simulation", "LinearModel"):
            arguments = ()  # users get these from a function, and never make one
        elif inspect.isclass(found) and issubclass(found, BaseModel):
            arguments = found.model_fields  # its signature changes when it is first used
        else:
            arguments = inspect.signature(found).parameters if plain else ()
        yield f"python {module}.{name}", list(arguments)


def commands(command, path):
    yield path, [option for parameter in command.params for option in parameter.opts + parameter.secondary_opts]
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{path} {name}")


def shipped_names():
    yield "scenarios", shipped_scenarios()
    yield "drills", shipped_drills()
    for name in registered("twin.controllers"):
        yield f"controller {name}", [entry["name"] for entry in reference.settings(name)]
    for name in registered("twin.units"):
        unit = twin.load_scenario({"units": {name: {}}}).units[name].nominal
        for listing in (reference.parameters, reference.materials, reference.tags, reference.events, reference.kpis):
            yield f"{name} {listing.__name__}", [entry["name"] for entry in listing(unit)]


def routes():
    # The console's own tests hold this table to the server.
    listed = re.findall(r"^\| `(GET|POST) (/\S+)` \|", (DOCS / "http-api.md").read_text(encoding="utf-8"), re.M)
    listed += [(verb, path.replace("/drill/", "/exercise/")) for verb, path in listed]
    for method in ("GET", "POST"):
        yield method, [path for verb, path in listed if verb == method]


def surface():
    groups = *python_names(), *commands(typer.main.get_command(application()), "twin"), *shipped_names(), *routes()
    return {(owner, member) for owner, members in groups for member in ("", *members)}


def pinned():
    lines = (line.partition(":") for line in PINNED.read_text(encoding="utf-8").splitlines())
    return {(owner, member) for owner, _, members in lines for member in ("", *members.split())}


def test_nothing_public_is_lost_and_nothing_is_added_by_accident():
    now, before = surface(), pinned()
    assert not before - now, "Users rely on these."
    assert not now - before, "If these are meant to stay for ever, run: python -P tests/test_surface.py"


def test_the_package_exports_just_what_is_documented():
    assert sorted(twin.__all__) == sorted(name for module, name in documented() if module == "twin")


if __name__ == "__main__":
    members = {}
    for owner, member in sorted(surface() | pinned()):
        members.setdefault(owner, []).append(member)
    PINNED.write_text("".join(f"{owner}:{' '.join(each)}\n" for owner, each in members.items()), encoding="utf-8")
