"""An action's arguments as the fields of a form, so that a plug-in's events need no page of their own."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic.fields import FieldInfo

from twin.scenario.actions import ActuatorFault, ChangeParameters, EnterResult, SensorFault
from twin.scenario.plugins import summary
from twin.scenario.wording import quantity
from twin.schema import Material
from twin.unit import Action, AnyUnit


def describe_action(action: type[Action], unit: AnyUnit) -> dict[str, Any]:
    """An action's `kind`, `description` and `fields`."""
    properties = action.model_json_schema().get("properties", {})
    fields = {
        field.alias or name: _field(field, properties.get(field.alias or name, {}))
        for name, field in action.model_fields.items()
    }
    for name, described in fields.items():
        described["label"], described["unit"] = quantity(name, (tag.unit for tag in unit.tags.values()))
    if action is SensorFault:
        fields["tag"] |= {
            "type": "choice",
            "choices": [name for name, tag in unit.tags.items() if tag.instrument and tag.modelled],
        }
    elif action is EnterResult:
        fields["tag"] |= {"type": "choice", "choices": EnterResult.tags_of(unit)}
    elif action is ActuatorFault:
        fields["input"] |= {"type": "choice", "choices": list(unit.inputs)}
    elif action is ChangeParameters:
        fields["parameters"] |= {"type": "parameters", "choices": dict(_numbers(unit.parameters.model_dump()))}
    return {"kind": action.kind, "description": summary(action), "fields": fields}


def _field(field: FieldInfo, schema: Mapping[str, Any]) -> dict[str, Any]:
    schema = next((each for each in schema.get("anyOf", ()) if each.get("type") != "null"), schema)
    default = field.default if isinstance(field.default, str | int | float) else None
    described = {"description": field.description or "", "required": field.is_required(), "default": default}
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Material):
            return described | {"type": "choice", "choices": kind.names()}
    if "enum" in schema:
        return described | {"type": "choice", "choices": schema["enum"]}
    if schema.get("format") == "time-span":
        return described | {"type": "time"}
    if schema.get("type") == "boolean":
        return described | {"type": "choice", "choices": [False, True]}
    if schema.get("type") in ("number", "integer"):
        return described | {"type": schema["type"]}
    return described | {"type": "text" if schema.get("type") == "string" else "json"}


def _numbers(parameters: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, value in parameters.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(value, float):
            yield prefix + name, value
