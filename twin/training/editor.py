"""A JSON Schema of the drill file, so that an editor completes keys and marks mistakes as they are typed."""

from twin.scenario.editor import Schema, lifted, scenario_schema
from twin.training.drill_file import DrillFile
from twin.training.objective_kinds import KINDS
from twin.training.steps import StepEntry


def drill_schema() -> Schema:
    """The schema for the unit types that are installed."""
    scenario = scenario_schema()
    dialect, definitions = scenario.pop("$schema"), scenario.pop("definitions")
    schema = lifted(DrillFile, "drill", definitions)
    keys = schema["properties"]
    keys["scenario"]["anyOf"] = [{"type": "string"}, scenario]
    keys["upsets"]["items"] = scenario["properties"]["events"]["items"]
    keys["objectives"]["items"] = {"anyOf": [lifted(kind, key, definitions) for key, kind in KINDS.items()]}
    keys["hints"]["items"] = {"anyOf": [{"type": "string"}, keys["hints"]["items"]]}
    cause = definitions[keys["causes"]["items"]["$ref"].rpartition("/")[2]]
    cause["properties"]["upsets"]["items"] = keys["upsets"]["items"]
    step = lifted(StepEntry, "step", definitions) | {"additionalProperties": True}
    keys["model_answer"]["items"] = keys["recorded_answer"]["items"] = step
    return {"$schema": dialect, **schema, "definitions": definitions}
