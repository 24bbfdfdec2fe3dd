"""Lays one scenario over another: a file over the one that it `extends`, and options over both."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from twin.errors import InputError, choices
from twin.parsing.document import MAX_DEPTH, Place, Section, located, parse, plain
from twin.parsing.draws import is_draw, nominal
from twin.parsing.validation import refusal, validate, within
from twin.scenario.names import SiteNames, resolve, written_names
from twin.scenario.plugins import absolute, anchored, unit_type
from twin.scenario.site_tags import TagEntry
from twin.scenario.tag_layers import aligned

_TOP_KEYS = ("name", "description", "duration", "record_every", "instruments", "estimator", "site")
_LISTS = ("events", "feeds", "connections", "notify")
_UNIT_KEYS = ("parameters", "inputs", "controller", "tags", "plant")


def tidy(layer: Section) -> Section:
    """Spells out shorthands, drops keys left empty, and makes the paths of plug-ins absolute."""
    _drop_empty(layer, (*_TOP_KEYS, "extends", "drop", "units", *_LISTS))
    units, events, feeds = layer.get("units"), layer.get("events"), layer.get("feeds")
    for name, unit in units.items() if isinstance(units, Section) else ():
        if unit is None:
            units[name] = Section(units.places[name])  # type: ignore[index,union-attr]
        elif isinstance(unit, Section):
            _drop_empty(unit, _UNIT_KEYS)
            _anchor(unit, "type")
            if isinstance(unit.get("controller"), str):
                unit["controller"] = located({"name": unit["controller"]}, unit.places["controller"])
            if isinstance(unit.get("controller"), Section):
                _drop_empty(unit["controller"], ("settings", "period"))
                _anchor(unit["controller"], "name")
    if isinstance(layer.get("site"), Section):
        _drop_empty(layer["site"], tuple(layer["site"]))
    for event in events if isinstance(events, list) else ():
        if isinstance(event, Section) and event.get("do") == "swap_controller":
            _anchor(event, "name")
    for feed in feeds if isinstance(feeds, list) else ():
        if not isinstance(feed, Section):
            continue
        _anchor(feed, "type")
        if feed.get("type") == "file" and isinstance(feed.get("path"), str):
            feed["path"] = str(absolute(feed["path"], feed.places["path"].folder))
    if isinstance(layer.get("estimator"), bool) or layer.get("estimator") in ("on", "off"):
        layer["estimator"] = located({"enabled": layer["estimator"] in (True, "on")}, layer.places["estimator"])
    return layer


def extend(base: Section, layer: Section) -> Section:
    """`layer` over `base`. Mappings merge, lists at the top add up, and `drop` leaves parts of the base out."""
    base = _without(base, layer)
    merged: Section = _merge(base, layer)
    for key in ("extends", "drop"):
        merged.pop(key, None)
    for key in _LISTS:
        if isinstance(base.get(key), list) and isinstance(layer.get(key), list):
            merged[key] = [*base[key], *layer[key]]
    if isinstance(layer.get("site"), Section) and "shifts" in layer["site"]:  # two rosters do not add up to one
        merged["site"]["shifts"] = layer["site"]["shifts"]
    units, before = layer.get("units"), base.get("units")
    if isinstance(units, Section) and isinstance(before, Section):
        for name in units.keys() & before.keys():
            if isinstance(units[name], Section) and isinstance(before[name], Section):
                merged["units"][name] = _unit_over(before[name], units[name])
    return merged


def override(document: Section, path: str, value: Any, option: str) -> Section:
    """The document with one value set, as `--set unit.path=value` does."""
    return extend(document, tidy(located(_change(document, path, value, option), Place(option))))


def untold(document: Section, path: str, value: Any, option: str) -> Section:
    """The document with one value set for the plant alone, as `--plant unit.path=value` does."""
    change = _change(as_built(document), path, value, option)
    for name, unit in change.get("units", {}).items():
        if unit.keys() <= {"parameters", "inputs"}:
            return extend(document, tidy(located({"units": {name: {"plant": unit}}}, Place(option))))
    if change:
        raise InputError(f"{option}: only a unit's parameters and inputs can be kept from its controller. Use --set.")
    return document


def as_built(document: Section) -> Section:
    """The document with each unit's `plant` laid over what its controller is told."""
    units = document.get("units")
    for name, unit in units.items() if isinstance(units, Section) else ():
        if isinstance(unit, Section) and isinstance(unit.get("plant"), Section):
            layer = Section(unit.place)
            layer.put("units", Section(unit.place), unit.place)
            layer["units"].put(name, unit["plant"], unit.places["plant"])
            document = extend(document, layer)
    return document


def _change(document: Section, path: str, value: Any, option: str) -> dict[str, Any]:
    """The layer that sets one value."""
    path = path.strip().removeprefix("units.")
    steps = resolve(_tag_path(path, written_names(document)), written_names(document)).split(".")
    if len(steps) > MAX_DEPTH:
        raise InputError(f"{option[:80]}…: is nested deeper than the limit of {MAX_DEPTH} levels.")
    units = document.get("units")
    if steps[0] in _TOP_KEYS and not (isinstance(units, Section) and steps[0] in units):
        if len(steps) == 3 and steps[:2] == ["site", "shifts"]:  # one shift moves, and the others stay
            shifts = _at(plain(document), steps[:2])
            steps, value = steps[:2], (shifts if isinstance(shifts, dict) else {}) | {steps[2]: value}
        return dict(_nested(steps, value))
    if not isinstance(units, Section) or steps[0] not in units:
        raise InputError(f"{option}: {steps[0]!r} is not a unit of this scenario. {choices(steps[0], units or ())}")
    if len(steps) == 1:
        raise InputError(f"{option}: name a parameter or an input of {steps[0]}, like {steps[0]}.NAME=VALUE.")
    if not isinstance(units[steps[0]], Section):
        return {}
    if len(steps) > 2 and steps[1] in ("tags", "inputs"):
        steps[2] = resolve(f"{steps[0]}.{steps[2]}", written_names(document)).partition(".")[2]
    if steps[1] not in _UNIT_KEYS:
        steps.insert(1, _group_of(document, steps[0], steps[1], option))
    if steps[-1].isdecimal():
        steps, value = steps[:-1], _with_item(document, steps[:-1], int(steps[-1]), value, option)
    return dict(_nested(["units", *steps], value))


def _tag_path(path: str, names: SiteNames) -> str:
    """The full path of a tag's key, where the site's name stands for the tag, as in `LT-101.alarms.high`."""
    steps = path.split(".", MAX_DEPTH)
    keys = {field.alias or key for key, field in TagEntry.model_fields.items()}
    for at in [at for at, step in enumerate(steps) if at and step in keys]:
        written = ".".join([steps[0], *steps[2:at]] if at > 2 and steps[1] == "tags" else steps[:at])
        if (ours := resolve(written, names)) != written:
            return ".".join([ours.replace(".", ".tags.", 1), *steps[at:]])
    return path


def assignment(text: str, option: str) -> tuple[str, Any]:
    """The two sides of `path=value`, with the value read as YAML."""
    path, equals, value = text.partition("=")
    if not equals or not path.strip():
        raise InputError(f"{option} {text}: needs the form NAME=VALUE, like washer.aim_c=40.")
    return path.strip(), plain(parse(value, Place(f"{option} {text[:80]}")))


def _nested(steps: list[str], value: Any) -> Any:
    for step in reversed(steps):
        value = {step: value}
    return value


def _drop_empty(section: Section, keys: tuple[str, ...]) -> None:
    for key in keys:
        if key in section and section[key] is None:
            del section[key]


def _anchor(section: Section, key: str) -> None:
    if isinstance(section.get(key), str):
        section[key] = anchored(section[key], section.places[key].folder)


def _merge(base: Any, layer: Any) -> Any:
    if not isinstance(layer, Section) or is_draw(layer) or "like" in layer:
        return layer
    if isinstance(base, str) or (isinstance(base, Section) and "one_of" in base):
        base = located({"like": base}, layer.place)  # values over a named material change that material
    if not isinstance(base, Section) or is_draw(base):
        return layer
    merged = Section(base.place)
    for source in (base, layer):
        for key, value in source.items():
            merged.put(key, _merge(merged.get(key), value), source.places[key])
    return merged


def _unit_over(base: Section, layer: Section) -> Section:
    if layer.get("type", base.get("type")) != base.get("type"):
        return layer
    merged: Section = _merge(base, layer)
    if isinstance(base.get("tags"), Section) and isinstance(layer.get("tags"), Section):
        merged["tags"] = _merge(*aligned(base["tags"], layer["tags"]))
    old, new = base.get("controller"), layer.get("controller")
    renamed = isinstance(old, Section) and isinstance(new, Section) and "name" in new and new["name"] != old.get("name")
    if renamed and old is not None:
        kept = Section(old.place)
        if "period" in old:
            kept.put("period", old["period"], old.places["period"])
        merged["controller"] = _merge(kept, new)
    # A parameter that is also an input gives the input's first value, so the later layer must win over both.
    inputs, parameters = base.get("inputs"), layer.get("parameters")
    if isinstance(inputs, Section) and isinstance(parameters, Section):
        merged["inputs"] = _merge(
            _keeping(inputs, inputs.keys() - parameters.keys()), layer.get("inputs") or located({}, inputs.place)
        )
    return merged


def _keeping(section: Section, keys: set[str]) -> Section:
    kept = Section(section.place)
    for key in section:
        if key in keys:
            kept.put(key, section[key], section.places[key])
    return kept


def _without(base: Section, layer: Section) -> Section:
    dropped = layer.get("drop", [])
    dropped = dropped if isinstance(dropped, list) else [dropped]
    units = base["units"] if isinstance(base.get("units"), Section) else Section(base.place)
    for name in dropped:
        if name not in (*_LISTS, *units):
            allowed = choices(name, [*_LISTS, *units])
            raise refusal(layer, ("drop",), f"{name!r} is not part of the scenario that this one extends. {allowed}")
    if not dropped:
        return base
    kept = _keeping(base, base.keys() - set(_LISTS).intersection(dropped))
    kept["units"] = _keeping(units, units.keys() - set(dropped))
    if isinstance(kept.get("events"), list):
        kept["events"] = [e for e in kept["events"] if not (isinstance(e, Mapping) and e.get("unit") in dropped)]
    if isinstance(kept.get("connections"), list):
        names = written_names(base)
        kept["connections"] = [
            each
            for each in kept["connections"]
            if not isinstance(each, Mapping)
            or not any(resolve(str(each.get(end)), names).partition(".")[0] in dropped for end in ("from", "to"))
        ]
    return kept


def _group_of(document: Section, name: str, key: str, option: str) -> str:
    """Whether `key` is among the unit's `parameters` or its `inputs`."""
    unit = document["units"][name]
    with within(document, "units", name, "type"):
        kind = unit_type(str(unit.get("type", name)))
    if key in kind.Parameters.model_fields:
        return "parameters"
    with within(document, "units", name, "parameters"):
        inputs = kind(validate(kind.Parameters, nominal(plain(unit.get("parameters", {}))))).inputs
    if key not in inputs:
        allowed = choices(key, dict.fromkeys([*inputs, *kind.Parameters.model_fields]))
        raise InputError(f"{option}: {name} has no parameter or input {key!r}. {allowed}")
    return "inputs"


def _with_item(document: Section, steps: list[str], number: int, value: Any, option: str) -> list[Any]:
    """The list at `steps`, from the scenario or the defaults, with its item `number` replaced.

    One value for all stages counts as a list with that value for each.
    """
    unit = document["units"][steps[0]]
    kind, written = unit_type(str(unit.get("type", steps[0]))), plain(unit)
    defaults, stages = {}, None
    with suppress(InputError):  # the check of the whole scenario names the fault, with its line
        defaults = {"parameters": validate(kind.Parameters, {}).model_dump()}
    with suppress(InputError):
        parameters = validate(kind.Parameters, nominal(written.get("parameters", {})))
        stages = parameters.stage_counts().get(tuple(steps[2:]))
        defaults = {"parameters": parameters.model_dump()}
    given, default = (_at(source, steps[1:]) for source in (written, plain(defaults)))
    found = given if isinstance(given, list) or (stages and given is not None) else default
    if stages and not isinstance(found, list):
        found = [found] * stages
    if not isinstance(found, list):
        raise InputError(f"{option}: {'.'.join(steps)} is not a list. Leave out the number.")
    if not 1 <= number <= len(found):
        raise InputError(f"{option}: the list has items 1 to {len(found)}.")
    return [*found[: number - 1], value, *found[number:]]


def _at(data: Any, steps: list[str]) -> Any:
    for step in steps:
        data = data.get(step) if isinstance(data, dict) else None
    return data
