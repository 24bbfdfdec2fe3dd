"""Finds a scenario's file and follows its `extends`."""

import copyreg
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twin.errors import InputError, choices
from twin.parsing.document import Place, Section, located, plain, read_document
from twin.parsing.validation import refusal, within
from twin.scenario.check import check_scenario, check_version
from twin.scenario.layers import extend, override, tidy, untold
from twin.scenario.model import Scenario
from twin.schema import shipped

MAX_EXTENDS = 16

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def shipped_scenarios() -> dict[str, Path]:
    """The shipped scenarios' files by name."""
    return {path.stem: path for path in sorted(shipped("scenarios").glob("*.yaml"))}


def load_scenario(
    scenario: ScenarioSource = "plant",
    *,
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    controllers: Mapping[str, str | Mapping[str, Any]] | None = None,
    plant: Mapping[str, Any] | None = None,
    recorded: bool = False,
) -> Scenario:
    """Reads a scenario, applies changes to it, and checks it.

    Parameters
    ----------
    scenario
        A shipped name, a file, a mapping or a loaded scenario.
    duration
        Plant time, in seconds or as text such as `"2 h"`. By default, the scenario's.
    overrides
        Values by path, as `--set` takes them, such as `{"washer.aim_c": 40}`.
    controllers
        For each unit to change, a controller's name or `{"name": …, "period": …, "settings": …}`.
    plant
        As `overrides`, but only the plant changes. The controllers keep the old values.
    recorded
        True for the scenario of a stored run. The files that it names are then not looked at.

    Returns
    -------
    The checked scenario, which `simulate`, `trial` and `tune` accept.

    Raises
    ------
    InputError
        If it is missing or wrong. The message names the place and the remedy.
    """
    if isinstance(scenario, Scenario):
        if duration is None and not overrides and not controllers and not plant:
            return scenario
        document = scenario.source
    elif isinstance(scenario, Mapping):
        given = scenario if isinstance(scenario, Section) else located(plain(scenario), Place("the scenario"))
        document = _resolved(given, ())
    else:
        document = _read(_file(os.fspath(scenario), Path()), ())
    # Controllers come first, because a new one drops the old one's settings.
    for unit, choice in (controllers or {}).items():
        document = override(document, f"{unit}.controller", choice, f"--controller {unit}={choice}")
    for path, value in (overrides or {}).items():
        document = override(document, path, value, f"--set {path}={value}")
    for path, value in (plant or {}).items():
        document = untold(document, path, value, f"--plant {path}={value}")
    if duration is not None:
        document = override(document, "duration", duration, f"--duration {duration}")
    return check_scenario(document, recorded)


# Worker processes check the document again, so that no plug-in class has to travel.
copyreg.pickle(Scenario, lambda scenario: (load_scenario, (scenario.document,)))


def _file(name: str, folder: Path, extending: Path | None = None) -> Path:
    known = shipped_scenarios()
    try:
        path = folder / Path(name if extending is None else name.replace("\\", "/")).expanduser()
        if name in known and not path.is_file():
            return known[name]
        for candidate in (path, Path(f"{path}.yaml"), Path(f"{path}.yml")):
            if candidate.is_file() and (candidate == path or candidate.resolve() != extending):
                return candidate
    except (OSError, ValueError, RuntimeError):
        pass  # a name that no file can have is as missing as any other
    raise InputError(f"{name[:200]!r} is neither a file nor a shipped scenario. {choices(name, known)}")


def _read(path: Path, chain: tuple[Path, ...]) -> Section:
    layer = read_document(path)
    if layer.get("name") is None:
        layer.put("name", path.stem, layer.place)
    return _resolved(layer, (*chain, path.resolve()))


def _resolved(layer: Section, chain: tuple[Path, ...]) -> Section:
    check_version(layer)
    layer = tidy(layer)
    if "extends" not in layer:
        if "drop" in layer:
            raise refusal(layer, ("drop",), "only has a meaning beside `extends`. Remove it.")
        return layer
    with within(layer, "extends"):
        if not isinstance(layer["extends"], str):
            raise InputError("must be one shipped name or one file.")
        parent = _file(layer["extends"], layer.places["extends"].folder, chain[-1] if chain else None)
        if parent.resolve() in chain:
            circle = " → ".join(path.name for path in (*chain, parent))
            raise InputError(f"goes in a circle: {circle}. Remove one `extends`.")
        if len(chain) >= MAX_EXTENDS:
            raise InputError(f"goes through more than the limit of {MAX_EXTENDS} files.")
    base = _read(parent, chain)
    base.pop("description", None)
    return extend(base, layer)
