"""The building blocks of everything that users write: strict models, parameters, materials, times and counts."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from twin.errors import InputError, choices
from twin.parsing.document import plain, read_document, unquoted_numbers
from twin.parsing.draws import Drawn
from twin.parsing.times import seconds

Origin = Literal["paper", "published elsewhere", "assumed"]
_Value = TypeVar("_Value", float, float | None)

Seconds = Annotated[
    float,
    BeforeValidator(seconds),
    WithJsonSchema({"type": ["number", "string"], "format": "time-span", "examples": ["90 s", "5 min", "2 h"]}),
]
"""A time in seconds, which users may write as `5 min`."""

Count = Annotated[int, BeforeValidator(lambda value: value.whole if isinstance(value, Drawn) else value)]
"""A whole number, which may be drawn from `{min, max}` with both ends included."""

PerStage = float | list[float]
"""One value for all stages, or a list with one for each. Declare it with `per_stage`, and read it with `at_stage`."""

InputValues = Annotated[dict[str, Any], AfterValidator(unquoted_numbers)]
"""Values by input, which only the unit can check further."""


@cache
def shipped(*path: str) -> Path:
    """A file or folder that ships in `config/`."""
    return Path(str(files("twin.config").joinpath(*path)))


def fault(key: str | tuple[str, ...], message: str) -> PydanticCustomError:
    """The error for a model's validator to raise, so that the message points at the line of `key`, or of a path."""
    return PydanticCustomError("twin", "{message}", {"key": key, "message": message})


class Strict(BaseModel):
    """A frozen model that refuses unknown keys, naming the nearest, and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    misplaced_keys: ClassVar[Mapping[str, str]] = {}
    """The remedy for each key that people expect here, though it belongs elsewhere. `*` stands for any other."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = cls.expand(data)
        if isinstance(data, Mapping):
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in data.items():
                if key not in fields:
                    remedies = cls.misplaced_keys
                    remedy = remedies.get(key) or f"{choices(key, fields)} {remedies.get('*', '')}".strip()
                    raise fault(key, f"is not a known key. {remedy}")
                if isinstance(value, bool) and fields[key].annotation in (float, int):
                    raise fault(key, f"must be a number, not {str(value).lower()}.")
        return data

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Turns a shorthand into the model's keys. By default there is none."""
        return data


class _Stages:
    """Marks a field as `PerStage`. It has its limits as attributes, as pydantic's own rules do."""

    def __init__(self, of: str, optional: bool, limits: dict[str, float]) -> None:
        self.of, self._optional, self._limits = of, optional, limits
        vars(self).update(limits)

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        limits: dict[str, Any] = self._limits
        number: CoreSchema = core_schema.no_info_before_validator_function(
            _no_switch, core_schema.float_schema(allow_inf_nan=False, **limits)
        )
        number = core_schema.nullable_schema(number) if self._optional else number
        return core_schema.tagged_union_schema(
            {"all": number, "each": core_schema.list_schema(number)},
            lambda value: "each" if isinstance(value, list | tuple) else "all",
            serialization=core_schema.simple_ser_schema("any"),
        )

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        words = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
        limits = {words[key]: limit for key, limit in self._limits.items()}
        types = ["number", "null"] if self._optional else ["number"]
        return {"type": [*types, "array"], **limits, "items": {"type": types, **limits}}


def _no_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}.")
    return value


class Parameters(Strict):
    """A unit's parameters, or a group of them. Declare each with `parameter`."""

    @model_validator(mode="after")
    def _one_for_each_stage(self) -> Self:
        for path, of, value in self._staged():
            if isinstance(value, list) and len(value) != (count := getattr(self, of, len(value))):
                given = f"{len(value)} value{'' if len(value) == 1 else 's'}"
                problem = f"has {given}, but the number of {of.replace('_', ' ')} is {count}."
                raise fault(path, f"{problem} Give one number for all, or a list of {count}.")
        return self

    def _staged(self) -> Iterator[tuple[tuple[str, ...], str, Any]]:
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if isinstance(value, Parameters):
                yield from (((name, *path), of, inner) for path, of, inner in value._staged())
            yield from (((name,), rule.of, value) for rule in field.metadata if isinstance(rule, _Stages))

    def stage_counts(self) -> dict[tuple[str, ...], int]:
        """The number of stages of each `PerStage` parameter, by its path."""
        return {path: getattr(self, of) for path, of, _ in self._staged()}

    def numbers(self) -> dict[str, Any]:
        """Every number, switch and list of numbers by name.

        One in a group is there as `<group>_<name>`, and as `<name>` too if nothing else has that name.
        """
        found: dict[str, Any] = {}
        inner: list[tuple[str, Any]] = []
        for name, value in self:
            if isinstance(value, Parameters):
                inner += (group := value.numbers()).items()
                found |= {f"{name}_{key}": each for key, each in group.items()}
            elif all(isinstance(each, int | float) for each in (value if isinstance(value, list | tuple) else [value])):
                found[name] = value
        names = [*type(self).model_fields, *(name for name, _ in inner)]
        return {name: value for name, value in inner if names.count(name) == 1} | found


def parameter(default: Any, description: str, origin: Origin = "assumed", **limits: Any) -> Any:
    """Declares a field of `Parameters`.

    Parameters
    ----------
    default
        Its value if a scenario gives none. A group's default is its class, and a material's is a shipped name.
    description
        What it is. Its unit of measure ends the field's name.
    origin
        Where the default comes from: `paper`, `published elsewhere` or `assumed`.
    **limits
        Pydantic's limits, such as `ge` and `le`.

    Returns
    -------
    A pydantic field.

    Examples
    --------
    >>> class TankParameters(Parameters):
    ...     volume_l: float = parameter(200.0, "Volume of the tank", gt=0, le=1e6)
    """
    extra: dict[str, Any] = {"origin": origin}
    if callable(default):
        return Field(default_factory=default, description=description, json_schema_extra=extra, **limits)
    return Field(default, description=description, json_schema_extra=extra, validate_default=True, **limits)


def per_stage(default: Any, description: str, origin: Origin = "assumed", *, of: str, **limits: float) -> Any:
    """Declares a `PerStage` field of `Parameters`: one value for all stages, or a list with one for each.

    Parameters
    ----------
    default, description, origin
        As for `parameter`. With a default of None, any stage may be left unset.
    of
        The field or property of the unit's parameters that counts the stages. Messages use it as their name.
    **limits
        `ge`, `gt`, `le` and `lt`, which hold for every value.

    Returns
    -------
    A pydantic field.

    Examples
    --------
    >>> class CascadeParameters(Parameters):
    ...     tanks: Count = parameter(3, "Tanks in series", ge=1, le=8)
    ...     volume_l: PerStage = per_stage(200.0, "Volume of a tank", of="tanks", gt=0)
    >>> at_stage(CascadeParameters(volume_l=[200, 150, 100]).volume_l, 1)
    150.0
    """
    field = parameter(default, description, origin)
    field.metadata.append(_Stages(of, default is None, limits))
    return field


def at_stage(value: _Value | Sequence[_Value], stage: int) -> _Value:
    """What a `PerStage` parameter is at one stage.

    Parameters
    ----------
    value
        The parameter: one number, or one for each stage.
    stage
        Counted from 0.
    """
    return value[stage] if isinstance(value, Sequence) else value


class Material(Parameters):
    """A group of parameters that can also be given as a shipped name, or as `{like: name, …}` with changes."""

    library: ClassVar[str]
    """The file in `config/materials/`, without `.yaml`."""

    @classmethod
    def library_file(cls) -> Path:
        """Where the named materials are. A plug-in overrides this to ship its own."""
        return shipped("materials", f"{cls.library}.yaml")

    @classmethod
    def names(cls) -> list[str]:
        """The shipped names."""
        return list(_library(cls.library_file()))

    @classmethod
    def named(cls, name: str) -> Self:
        """The shipped material of this name.

        Parameters
        ----------
        name
            One of `names()`.

        Raises
        ------
        ValueError
            If no material has this name.
        """
        return cls.model_validate(name)

    @classmethod
    def expand(cls, data: Any) -> Any:
        if isinstance(data, str):
            data = {"like": data}
        if not isinstance(data, Mapping) or "like" not in data:
            return data
        changes = dict(data)
        like, library = changes.pop("like"), _library(cls.library_file())
        if isinstance(like, Mapping):
            return {**cls.expand(like), **changes}
        if not isinstance(like, str) or like not in library:
            raise InputError(f"{like!r} is not a shipped name. {choices(like, library)} Or give its values.")
        return {**library[like], **changes}


@cache
def _library(path: Path) -> dict[str, dict[str, Any]]:
    return dict(plain(read_document(path)))
