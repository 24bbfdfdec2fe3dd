"""Finds unit types and controllers: by entry point, by `package.module:Class` or by `path/to/file.py:Class`."""

import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, cast, get_args, get_type_hints

from pydantic import Field, create_model

from twin.controller import Controller, Setting
from twin.errors import InputError, choices
from twin.feed import Feed
from twin.parsing.validation import validate
from twin.scenario.controller_files import FileController, FileControllerError
from twin.scenario.plc import PLC, Plc
from twin.schema import Strict
from twin.unit import AnyUnit, Unit

MANUAL, REMOTE = "manual", "remote"


@cache
def registered(group: str) -> dict[str, EntryPoint]:
    """The entry points of a group by name."""
    return {point.name: point for point in sorted(entry_points(group=group), key=lambda point: point.name)}


def unit_type(name: str) -> type[AnyUnit]:
    """The unit type of this name."""
    return cast(type[AnyUnit], _find(name, "twin.units", Unit, "unit type", ()))


def controller_type(name: str) -> type[Controller]:
    """The controller class of this name."""
    if is_controller_file(name):
        reader = registered("twin.controller_files")[name.rpartition(".")[2].lower()].load()
        return cast(type[Controller], reader(absolute(name, Path())))
    if name == PLC:
        return Plc
    if re.search(r",\s*\w+=[^:]*$", name):  # as `twin tune` prints it. A comma in a file's path has a colon after it
        raise InputError(
            f"{name!r}: only `twin trial` and `twin tune` take settings after a comma. Give the name alone. Put the "
            "settings under `settings` in the scenario, or give each with --set UNIT.controller.settings.NAME=VALUE. "
            "For `twin controller`, use --setting NAME=VALUE."
        )
    return cast(type[Controller], _find(name, "twin.controllers", Controller, "controller", (MANUAL, REMOTE, PLC)))


def is_controller_file(name: str) -> bool:
    """Whether this is the path of a controller in another format than Python, such as an FMU."""
    stem, _, ending = name.rpartition(".")
    return bool(stem) and ending.lower() in registered("twin.controller_files")


def feed_type(name: str) -> type[Feed]:
    """The feed type of this name."""
    return cast(type[Feed], _find(name, "twin.feeds", Feed, "feed type", ()))


def is_built_in(controller: str) -> bool:
    """Whether the controller ships with the product, so that its commands need no journal."""
    point = registered("twin.controllers").get(controller)
    return point is not None and point.module.startswith("twin.controllers.")


def suits(controller: str, unit_type: str) -> bool:
    """Whether a controller may have a unit of this type. A built-in one's name begins with the type that it is for."""
    shipped = unit_type in registered("twin.units")
    return not (is_built_in(controller) and shipped) or controller.startswith(f"{unit_type}-")


def anchored(name: str, folder: Path) -> str:
    """A plug-in's name with its file, if it has one, made absolute."""
    if is_controller_file(name):
        return str(absolute(name, folder))
    source, colon, attribute = name.rpartition(":")
    if not colon or not source.endswith(".py"):
        return name
    return f"{absolute(source, folder)}:{attribute}"


def absolute(path: str, folder: Path) -> Path:
    """A path from a scenario, which may have been written on Windows, as seen from the scenario's folder."""
    return (folder / Path(path.replace("\\", "/").replace("\0", "")).expanduser()).resolve()


def summary(plugin: type) -> str:
    """The first paragraph of a class's own docstring."""
    return " ".join((plugin.__doc__ or "").strip().split("\n\n")[0].split())


def declared_settings(controller: type[Controller]) -> dict[str, Setting]:
    """The `Setting` of each of a controller's settings that has one."""
    marks = {name: get_args(hint)[1:] for name, (hint, _) in _arguments(controller).items()}
    return {name: mark for name, found in marks.items() for mark in found if isinstance(mark, Setting)}


def checked_settings(controller: type[Controller], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with the defaults of those not given, as the controller's `__init__` takes them."""
    if issubclass(controller, FileController):
        settings = controller.flattened(settings)
    elif any(p.kind is p.VAR_KEYWORD for p in inspect.signature(controller).parameters.values()):
        return dict(settings)
    model = _settings_model(controller)
    checked = validate(model, dict(settings))
    return {str(field.alias): getattr(checked, name) for name, field in model.model_fields.items()}


def blame(error: BaseException) -> str:
    """An exception in a user's code, in one line with the place where it was raised."""
    if isinstance(error, FileControllerError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    ours = (str(Path(__file__).parents[1]), "<frozen", str(Path(importlib.__file__).parent))
    theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
    frame = next((frame for frame in reversed(theirs) if "site-packages" not in frame.filename), None)
    frame = frame or (theirs[-1] if theirs else None)
    detail = error.args[0] if isinstance(error, KeyError) and error.args else error
    return f"{type(error).__name__}: {detail}" + (f" ({frame.filename}, line {frame.lineno})" if frame else "")


def _arguments(controller: type[Controller]) -> dict[str, tuple[Any, Any]]:
    if issubclass(controller, FileController):
        return controller.arguments
    try:
        hints = get_type_hints(controller.__init__, include_extras=True)
    except NameError:
        hints = {}
    return {
        name: (hints.get(name, Any), ... if argument.default is argument.empty else argument.default)
        for name, argument in inspect.signature(controller).parameters.items()
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
    }


@lru_cache(maxsize=128)  # bounded, because a trial loads a controller's file afresh for each run
def _settings_model(controller: type[Controller]) -> type[Strict]:
    declared = declared_settings(controller)
    fields: dict[str, Any] = {}
    for number, (name, (hint, default)) in enumerate(_arguments(controller).items()):
        setting = declared.get(name, Setting(""))
        if hint is Any and isinstance(default, float):
            hint = float
        # By alias, because a setting may have a name that pydantic keeps for itself.
        fields[f"setting_{number}"] = (hint, Field(default, alias=name, ge=setting.low, le=setting.high))
    return create_model(controller.__name__, __base__=_Settings, **fields)


class _Settings(Strict, arbitrary_types_allowed=True):
    pass


def _find(name: str, group: str, base: type, what: str, also: tuple[str, ...]) -> Any:
    source, colon, attribute = name.rpartition(":")
    if name in registered(group):
        source, attribute = registered(group)[name].module, registered(group)[name].attr
    elif not colon:
        raise InputError(
            f"{name!r} is not a known {what}. {choices(name, [*registered(group), *also])} "
            "Name your own as path/to/file.py:Class or package.module:Class."
        )
    try:
        module = _file_module(Path(source).resolve()) if source.endswith(".py") else _named_module(source)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"the {what} {name} cannot be loaded. {blame(error)}") from error
    classes = {
        key: value
        for key, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, base) and value is not base
    }
    if attribute not in classes:
        raise InputError(
            f"{source} has no subclass of {base.__name__} named {attribute!r}. {choices(attribute, classes)}"
        )
    if inspect.isabstract(classes[attribute]):
        missing = ", ".join(sorted(vars(classes[attribute])["__abstractmethods__"]))
        raise InputError(f"the {what} {name} does not define {missing}. Add it.")
    return classes[attribute]


def _named_module(name: str) -> ModuleType:
    # The present folder comes last, so that a module there is found and can shadow nothing.
    if not name.startswith("twin.") and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(name)


def _file_module(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}. Check the path.")
    # A name of its own, so that a file called controllers.py shadows nothing, and an edited file loads afresh.
    name = "twin_plugin_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
