"""The scenarios, drills and controllers that a request may name. A name is looked up here, and never used as a path."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from twin.errors import InputError, choices
from twin.parsing.document import read_document
from twin.scenario import Scenario, UnitSpec, load_scenario, shipped_scenarios
from twin.scenario.plc import PLC
from twin.scenario.plugins import MANUAL, REMOTE, is_controller_file, registered, suits
from twin.training.drill import is_drill, shipped_drills

from .listing import children, stamp_of

_LARGEST_SOURCE_BYTES = 1_000_000


class Offer(NamedTuple):
    """A YAML file."""

    path: Path
    kind: str | None
    """`scenarios`, `drills`, or None if it is something else."""
    description: str
    problem: str | None = None


class Catalogue:
    """The shipped ones by name, and the folder's own by their path in it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def scenarios(self) -> dict[str, Offer]:
        """A file that cannot be read is among them, with the reason."""
        return self._offers("scenarios", shipped_scenarios())

    def drills(self) -> dict[str, Path]:
        return {name: offer.path for name, offer in self._offers("drills", shipped_drills()).items()}

    def scenario(self, name: str, duration_s: float | None = None) -> Scenario:
        offers = self.scenarios()
        if name not in offers:
            raise InputError(f"scenario: {name[:80]!r} is not on this server. {choices(name, offers)}")
        return load_scenario(offers[name].path, duration=duration_s)

    def controllers(self, spec: UnitSpec) -> dict[str, dict[str, Any]]:
        """The arms that a trial of this unit may have. The scenario's own comes first, with its settings."""
        own, found = spec.controller, {}
        if own.name not in (REMOTE, PLC):
            found[self._name(Path(own.name))] = {"name": own.name, "settings": own.settings}
        names = [name for name in registered("twin.controllers") if suits(name, spec.type)]
        for path in self._files("controllers"):
            names += [str(path)] if is_controller_file(path.name) else []
            names += [f"{path}:{each}" for each in _controller_classes(path, stamp_of(path))]
        for name in (*names, MANUAL):
            found.setdefault(self._name(Path(name)), {"name": name})
        return {label: arm | {"label": label} for label, arm in found.items()}

    def _offers(self, kind: str, shipped: dict[str, Path]) -> dict[str, Offer]:
        own = {self._name(path): path for path in self._files(kind) if path.suffix.lower() in (".yaml", ".yml")}
        offers = {name: _offer(path, stamp_of(path)) for name, path in (own | shipped).items()}
        return {name: offer for name, offer in offers.items() if offer.kind == kind}

    def _files(self, subfolder: str) -> Iterator[Path]:
        for parent in (self._folder, self._folder / subfolder):
            yield from (path for path in sorted(children(parent)) if path.is_file())

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix() if path.is_relative_to(self._folder) else path.name


@lru_cache(maxsize=1024)
def _offer(path: Path, _stamp: object) -> Offer:
    try:
        document = read_document(path)
        is_scenario = not document.keys().isdisjoint(("units", "extends"))
        kind = "drills" if is_drill(str(path)) else "scenarios" if is_scenario else None
    except InputError as error:
        return Offer(path, "scenarios", "", str(error))
    return Offer(path, kind, str(document.get("description") or ""))


@lru_cache(maxsize=1024)
def _controller_classes(path: Path, _stamp: object) -> list[str]:
    """Read from the source, so that a script that merely lies in the folder is never run."""
    found: list[str] = []
    with suppress(OSError, SyntaxError, ValueError, RecursionError):
        if path.suffix == ".py" and path.stat().st_size <= _LARGEST_SOURCE_BYTES:
            for node in ast.parse(path.read_bytes()).body:
                bases = [ast.unparse(base).rpartition(".")[2] for base in getattr(node, "bases", ())]
                if isinstance(node, ast.ClassDef) and any(each == "Controller" or each in found for each in bases):
                    found.append(node.name)
    return [name for name in found if not name.startswith("_")]
