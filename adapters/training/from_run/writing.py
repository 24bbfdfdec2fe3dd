"""A drill's document as YAML that a person can edit."""

import io
import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from ruamel.yaml import YAML

from twin.parsing.text import printable

_WIDTH = 118
_COMMENTS = {
    "scenario": "The saved state at the end takes the place of its parameters and inputs. Change those by an upset.",
    "upsets": "What befell the plant. Times are the run's plant times.",
    "objectives": "The recorded answer passes these with a little to spare. Tighten them if it could have been better.",
    "recorded_answer": "What was done then, with every alarm acknowledged. A `model_answer` would take its place.",
    "state": "The plant at the start. Do not edit it.",
}


def drill_text(document: Mapping[str, Any], notes: Sequence[str] = ()) -> str:
    """With the notes as comments at the top, and each item of a list on one line."""
    lines = [line for note in notes for line in _comment(note)]
    for key, value in json.loads(json.dumps(document)).items():
        lines += ["", *_comment(_COMMENTS[key])] if key in _COMMENTS else []
        if key == "state":
            lines += ["state:", f"  version: {value['version']}", "  data: |", textwrap.indent(value["data"], "    ")]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [f"{key}:", *(f"  - {_dumped(item, flow=True)}" for item in value)]
        else:
            lines.append(_dumped({key: value}, flow=None if isinstance(value, dict | list) else False))
    return "\n".join(lines)


def time_text(time_ms: int) -> str:
    """A time that reads back to the millisecond, such as `1 h 5 min 2.25 s`."""
    minutes, milliseconds = divmod(time_ms, 60_000)
    parts = zip((*divmod(minutes, 60), milliseconds / 1000), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:g} {word}" for count, word in parts if count) or "0 s"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _dumped(value: Any, flow: bool | None) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = flow, 10**6 if flow else _WIDTH
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(value, text)
    return text.getvalue().rstrip("\n")
