"""Turns a public name and its numpydoc docstring into an entry of the API reference.

Autodoc would show Python's own text for a type alias, leave out the fields of a pydantic model, and take a sentence
under "Returns" for a type. So the entry is put together here, from what numpydoc has parsed.
"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

from numpydoc.docscrape import NumpyDocString
from pydantic import BaseModel
from sphinx.pycode import ModuleAnalyzer
from sphinx.util import logging

log = logging.getLogger(__name__)

_NO_DEFAULT = inspect.Parameter.empty
_LONGEST_TYPE = 60
_PLAIN_TYPE_WORDS = re.compile(r"'[^']*'|\b(?:bool|int|float|str|None|tuple|list|dict|Mapping|Sequence|Path|Vector)\b")


def _indented(text: str) -> str:
    return textwrap.indent(text, "   ")


def _ours(kind: type) -> list[type]:
    return [each for each in kind.__mro__ if each.__module__.startswith("twin.")]


def _text_below(module: str, owner: str, name: str) -> str:
    """The string that follows an assignment in the source."""
    return "\n".join(ModuleAnalyzer.for_module(module).find_attr_docs().get((owner, name), ())).strip()


def _described(text: str | None) -> dict[str, str]:
    """What a docstring says of each argument and attribute. The key is a name, or several with commas between."""
    parsed = NumpyDocString(inspect.cleandoc(text or ""))
    return {each.name: "\n".join(each.desc) for each in (*parsed["Parameters"], *parsed["Attributes"])}


def _names(key: str) -> list[str]:
    return [name.strip("* ") for name in key.split(",")]


def _type(annotation: Any) -> str:
    """A type that a reader takes in at a glance, or nothing: the description then says what it takes."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"(?:numpy\.ndarray|NDArray)\[.*float64\]+", "Vector", text)
    text = re.sub(r"\b(?:\w+\.)+(?=\w)", "", text)
    text = re.sub(r"^ClassVar\[(.*)\]$", r"\1", text)
    text = re.sub(r"Optional\[(.*)\]", r"\1 | None", text)
    text = re.sub(r"Literal\[(.*?)\]", lambda found: found[1].replace(", ", " | "), text)
    is_plain = not re.search(r"\w", _PLAIN_TYPE_WORDS.sub("", text))
    return text if is_plain and len(text) <= _LONGEST_TYPE else ""


def _is_shown(default: Any) -> bool:
    return isinstance(default, bool | int | float | str) and default != ""


def _item(key: str, text: str, annotation: Any = _NO_DEFAULT, default: Any = _NO_DEFAULT) -> str:
    facts = [f"`{kind}`"] if (kind := _type(annotation)) else []
    facts += [f"by default `{default!r}`"] if _is_shown(default) else []
    term = "**" + key.replace("*", r"\*") + "**" + (f" : {', '.join(facts)}" if facts else "")
    return f"{term}\n{_indented(text)}"


def _signature(called: Any, hidden: Collection[str] = ()) -> str:
    class Omitted:
        def __repr__(self) -> str:
            return "..."

    def plain(each: inspect.Parameter) -> inspect.Parameter:
        is_plain = each.default in (_NO_DEFAULT, None, (), "") or _is_shown(each.default)
        return each.replace(annotation=each.empty, default=each.default if is_plain else Omitted())

    arguments = inspect.signature(called).parameters.values()
    return str(inspect.Signature([plain(each) for each in arguments if each.name not in ("self", "cls", *hidden)]))


def _body(text: str, title: str = "", items: Collection[str] = (), result: Any = None) -> str:
    parsed = NumpyDocString(inspect.cleandoc(text))
    returned = "\n".join(" ".join([each.name, each.type, *each.desc]).strip() for each in parsed["Returns"])
    if returned and inspect.isclass(result) and _ours(result):
        returned = f":py:class:`.{result.__name__}`\n{_indented(returned)}"
    sections = {
        title: "\n\n".join(items),
        "Returns": returned,
        "Raises": "\n\n".join(f":py:exc:`{each.type}`\n{_indented(' '.join(each.desc))}" for each in parsed["Raises"]),
        "Notes": "\n".join(parsed["Notes"]),
        "Source": "\n".join(parsed["References"]),
        "Example": "\n".join(parsed["Examples"]),
    }
    fields = [f":{name}:\n{_indented(content)}" for name, content in sections.items() if content]
    return "\n\n".join(["\n".join(parsed["Summary"]), "\n".join(parsed["Extended Summary"]), *fields])


def _function_body(function: Any) -> str:
    arguments = inspect.signature(function).parameters
    items = []
    for key, text in _described(function.__doc__).items():
        if unknown := set(_names(key)) - set(arguments):
            log.warning("The docstring of %s describes %s, which it does not take.", function.__qualname__, unknown)
        elif "," in key:
            items.append(_item(key, text))
        else:
            argument = arguments[key.strip("*")]
            items.append(_item(key, text, argument.annotation, argument.default))
    return _body(function.__doc__ or "", "Parameters", items, inspect.signature(function).return_annotation)


def _fields(kind: type, hidden: Collection[str]) -> Iterator[str]:
    """Each argument or attribute of a class, wherever the class or one of its bases describes it."""
    texts: dict[str, str] = {}
    annotations: dict[str, Any] = {}
    for base in reversed(_ours(kind)):
        own = inspect.get_annotations(base)
        annotations |= own
        texts |= _described(base.__doc__)
        texts |= {name: text for name in own if (text := _text_below(base.__module__, base.__qualname__, name))}
    defaults = {name: getattr(kind, name, _NO_DEFAULT) for name in annotations if name[0] != "_"}
    needed: Collection[str] = ()
    if issubclass(kind, BaseModel):
        needed = kind.model_fields
        for name, field in kind.model_fields.items():
            if field.description and name not in texts:
                texts[name] = field.description.removesuffix(".") + "."
            annotations[name], defaults[name] = field.annotation, field.default
    elif dataclasses.is_dataclass(kind):
        needed = [field.name for field in dataclasses.fields(kind)]
    elif hasattr(kind, "_fields") and issubclass(kind, tuple):
        needed = kind._fields
    elif inspect.isfunction(kind.__init__):
        for name, argument in inspect.signature(kind).parameters.items():
            annotations[name], defaults[name] = argument.annotation, argument.default
    covered = {name for key in texts for name in _names(key)}
    if missing := [name for name in needed if name not in covered and name not in hidden and name[0] != "_"]:
        log.warning("Nothing describes %s of %s.", ", ".join(missing), kind.__qualname__)
    for key, text in texts.items():
        if key not in hidden:
            yield _item(key, text, annotations.get(key, _NO_DEFAULT), defaults.get(key, _NO_DEFAULT))


def _members(kind: type, hidden: Collection[str]) -> Iterator[str]:
    """The methods and properties that the class itself has, and describes."""
    for name, member in vars(kind).items():
        if name.startswith("_") or name in hidden:
            continue
        if isinstance(member, property | cached_property) and member.__doc__:
            yield f".. py:property:: {name}\n\n{_indented(_body(member.__doc__))}"
        elif inspect.isfunction(function := getattr(member, "__func__", member)) and function.__doc__:
            marks = "\n   :classmethod:" * isinstance(member, classmethod)
            marks += "\n   :abstractmethod:" * getattr(function, "__isabstractmethod__", False)
            yield f".. py:method:: {name}{_signature(function)}{marks}\n\n{_indented(_function_body(function))}"


def entry(module: str, name: str, found: Any, hidden: Collection[str], is_called: bool) -> str:
    """The reStructuredText for one name, without the `hidden` members. `is_called` is whether users construct it."""
    if inspect.isclass(found) and found.__module__.startswith("twin."):
        is_model = issubclass(found, BaseModel)
        is_called = is_called and not is_model and (inspect.isfunction(found.__init__) or issubclass(found, tuple))
        directive = "exception" if issubclass(found, Exception) else "class"
        head, text = name + (_signature(found, hidden) if is_called else ""), found.__doc__ or ""
        title = "Fields" if is_model else "Parameters" if is_called else "Attributes"
        body = "\n\n".join([_body(text, title, list(_fields(found, hidden))), *_members(found, hidden)])
    elif inspect.isfunction(inspect.unwrap(found)):
        directive, head, text, body = "function", name + _signature(found), found.__doc__, _function_body(found)
    else:
        text = _text_below(module, "", name)
        directive, head, body = "data", name, _body(text)
    if not text:
        log.warning("%s.%s has no docstring.", module, name)
    return f".. py:{directive}:: {head}\n" + (f"   :module: {module}\n" if module else "") + f"\n{_indented(body)}"
