"""A drill on the vat. It stands at 50 L until 45 L are poured in at 5 min, and then hardly drains."""

import json

from rig.vat import vat_scenario
from twin.training import load_drill

KEEP = {"title": "Keep it low", "keep": "vat.level", "below": 80, "grace": "2 min", "zero_at": "4 min"}
SHUT = [{"on_alarm": "vat.level.high", "do": "set_mode", "mode": "manual"}, {"do": "set", "inputs": {"valve": 0}}]


def _setting(name, value, usual, signs="Its value read wrong."):
    """A cause in which someone moves an input, and the step that answers it."""
    band = {"keep": f"vat.{name}", "above": usual - 0.1, "below": usual + 0.1}
    upset = {"at": {"min": 60, "max": 300}, "do": "set", "inputs": {name: value}}
    rules = {"band": band, "restraint": {"allow": name, "after": "vat.set"}}
    step = {"when": f"{name} {'<>'[value > usual]} {(value + usual) / 2}", "do": "set", "inputs": {name: usual}}
    return {"upsets": [upset], "rules": rules, "signs": signs, "last_hint": f"Look at {name}."}, step


_CAUSES = {
    "Valve opened": _setting("valve", 1, 0.1),
    "Nothing": ({"signs": "All was still.", "last_hint": "Wait."}, {"on_alarm": "any", "do": "acknowledge"}),
    "Aim lowered": _setting("aim", 10, 50, "The aim read low."),
    "Slow valve opened": _setting("slow_valve", 1, 0),
}
JUDGEMENT = {
    "version": 2,
    "speed": 5,
    "upsets": [],
    "causes": [{"name": name, **cause} for name, (cause, _) in _CAUSES.items()],
    "objectives": [KEEP | {"id": "band"}, {"id": "restraint", "title": "Hands off", "allow": [], "zero_at": 1}],
    "model_answer": [step for _, step in _CAUSES.values()],
}
"""The changes that give the drill four causes."""


def drill_data(**changes):
    units = vat_scenario(parameters={"start": 50, "drain_s": 500}, inputs={"valve": 0.1})["units"]
    units["vat"]["controller"] = "manual"
    return {
        "version": 1,
        "title": "Mind the vat",
        "duration": "10 min",
        "speed": 1,
        "scenario": {"units": units, "instruments": "ideal", "record_every": 1},
        "briefing": "Keep the vat low.",
        "upsets": [{"at": "5 min", "do": "pour", "amount": 45}],
        "objectives": [KEEP],
        "hints": [{"text": "Shut the valve.", "cost": 7}, "Go to manual first."],
        "model_answer": SHUT,
    } | changes


def drill_file(folder, **changes):
    path = folder / "vat-drill.yaml"
    path.write_text(json.dumps(drill_data(**changes), indent=1))
    return path


def vat_drill(folder, **changes):
    return load_drill(drill_file(folder, **changes))
