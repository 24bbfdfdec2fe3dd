import csv
import json
import math
import shlex
from contextlib import chdir

import pytest

import twin
from rig.command import twin_command
from rig.docs import examples
from twin.adapters.reports.shift import shift_report
from twin.kernel import Struct

PAGE, ESTIMATION = "docs/unit-types.md", "docs/unit-estimation.md"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("tank")
    flush, two_tanks = examples(PAGE, "yaml")
    files = {
        "tank.py": "\n\n".join(examples(PAGE, "python") + examples(ESTIMATION, "python")),
        "flush.yaml": flush,
        "two-tanks.yaml": two_tanks,
        "shadow.yaml": examples(ESTIMATION, "yaml")[0],
    }
    for name, text in files.items():
        (made / name).write_text(text, encoding="utf-8")
    with chdir(made):
        yield made


def printed(line, *more):
    code, output, messages = twin_command(*shlex.split(line)[1:], *more)
    assert code == 0, messages
    return output


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_manuals_unit_type_runs_and_answers_its_question(folder):
    running, asking = examples(PAGE, "sh")
    run = json.loads(printed(running, "--no-report"))
    (folder / "flush.yaml").write_text(examples(PAGE, "yaml")[0].replace(":Tank", ":SizedTank"), encoding="utf-8")
    design = json.loads(printed(asking))
    assert (run["kpis"]["tank.water_l"], run["event_counts"]) == (pytest.approx(1800), {"tank.spill": 1})
    assert run["balances"]["tank.dye"] < 1e-12
    assert design["flush"]["water_l"] == pytest.approx(500 * math.log(160))


def test_its_totals_reach_a_shift_report_and_a_connection_drives_its_input(folder):
    printed("twin run two-tanks.yaml --out two --no-report")
    figures = shift_report("two", start=0, end=600).figures
    assert figures["second.water_m3"].total == pytest.approx(1.2)


def test_its_guard_disqualifies_a_controller_that_never_flushes(folder):
    shut = "import twin\nclass Shut(twin.Controller):\n    def step(self, seen):\n        return {'water_l_s': 0.0}\n"
    (folder / "shut.py").write_text(shut, encoding="utf-8")
    scenario = {"duration": "10 min", "units": {"tank": {"type": "tank.py:WorksTank"}}}
    result = twin.trial(scenario, controllers=["manual", "shut.py:Shut"], runs=2, stress=True, workers=1)
    assert len(result.conditions) == 3
    assert {each.outcomes[0].outcome for each in (result, *result.conditions.values())} == {"disqualified"}


def test_its_soft_sensor_finds_the_mass_in_a_tank_of_another_size(folder):
    for line in examples(ESTIMATION, "sh")[0].splitlines():
        printed(line, "--no-report")
    true_kg = float(rows(folder / "real/series.csv")[-1]["tank.dye_kg"])
    last = rows(folder / "shadow/series.csv")[-1]
    error_kg = abs(float(last["tank.dye_kg.estimate"]) - true_kg)
    assert true_kg == pytest.approx(2.27, abs=0.005)
    assert error_kg < min(0.05 * true_kg, 1.96 * float(last["tank.dye_kg.estimate_sd"]))


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(TypeError, match="another name"):
        type("State", (Struct,), {"__annotations__": {"size": float}})
