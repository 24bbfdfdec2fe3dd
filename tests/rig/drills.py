"""A drill on the vat. It stands at 50 L until 45 L are poured in at 5 min, and then hardly drains."""

import json

from rig.vat import vat_scenario
from twin.training import load_drill

KEEP = {"title": "Keep it low", "keep": "vat.level", "below": 80, "grace": "2 min", "zero_at": "4 min"}
SHUT = [{"on_alarm": "vat.level.high", "do": "set_mode", "mode": "manual"}, {"do": "set", "inputs": {"valve": 0}}]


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
