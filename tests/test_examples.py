"""Every example runs, prints what its page shows, and has an answer that holds when it is found in another way."""

import math
import re
import runpy
import tomllib
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from matplotlib import pyplot

import twin
from rig.docs import ROOT, examples
from rig.npm import node_modules
from rig.servers import program
from twin.unit import Unit

FOLDER = ROOT / "examples"
PROGRAMS = sorted(path.stem for path in FOLDER.glob("*.py"))
NOT_RUN = {"learn_with_stable_baselines3": "It needs PyTorch, which is a large download, and trains for minutes."}
# What is not a program of the gallery, and what uses it.
FOLDERS = {
    "balancing-tank": "examples/own_unit_type.py",
    "finishing-works": "tests/test_site_example.py",
    "javascript": "examples/controller_in_javascript.py",
    "node-red": "tests/adapters/plc/test_link.py",
}
NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")
CHECKS = {}


def check(function):
    """The function is named after an example, and gets its global names once it has run."""
    CHECKS[function.__name__] = function


@check
def bowl_after_a_dump(recovery_min, series, **_):
    grease = series["scour.bowl1_total_grease_g_l"]
    assert grease.min() == pytest.approx(grease[0] * (1 - 3000 / 6000), rel=0.05)
    assert 0 < recovery_min["Temperature"] < recovery_min["Grease"] < recovery_min["Free detergent"]


@check
def highest_line_speed(speeds, **_):
    inputs = {"water_l_min": 60, "speed_m_min": speeds["twill"][60]}
    rinser = {"parameters": {"fabric": "twill"}, "inputs": inputs, "controller": "manual"}
    series = twin.simulate({"instruments": "ideal", "units": {"rinser": rinser}}, duration="1 h").series
    assert series["rinser.exit_ph"][-1] == pytest.approx(9.5, abs=0.02)


@check
def cold_slug(settled_c, all_hot_c, **_):
    assert all(np.less_equal(temps_c, np.add(all_hot_c, 0.3)).all() for temps_c in settled_c.values())
    assert (np.diff(all_hot_c) < 0).all()


@check
def what_if_hard_cane(futures, plant, **_):
    plant.advance("10 min")
    assert plant.kpis == futures["Do nothing"].kpis
    assert plant.kpis["mill.chokes"] > futures["Do both"].kpis["mill.chokes"] == 0


@check
def shared_hot_water(short, usual, **_):
    before = short.series["time_s"] <= 20 * 60
    assert (short.series["rinser.exit_ph"] == usual.series["rinser.exit_ph"])[before].all()
    assert short.kpis["washer.unreachable_fraction"] > usual.kpis["washer.unreachable_fraction"]


@check
def is_my_controller_better(trials, **_):
    assert [trial.failures for trial in trials.values()] == [0, 0, 0]
    assert trials[0].comparison("settled_error_k").high < 0 < trials[30].comparison("settled_error_k").high


@check
def design_from_linear_model(model, designed, **_):
    assert designed.b0 * model.gains[0, 0] > 0
    integral_s = designed.b0 * model.dt_s / (designed.b0 + designed.b1)
    assert integral_s == pytest.approx(model.time_constants_s[0, 0])


@check
def controller_in_javascript(over_the_bus, SCENARIO, **_):
    class SameLaw(twin.Controller):
        def reset(self, observation):
            self.draw, self.error = observation.inputs["draw1_l_h"], None

        def step(self, observation):
            error = observation["bowl1_solids_g_l"] - 27
            if self.error is not None:
                move = 1500 * (error - self.error + error * self.unit.period_s / 1200)
                self.draw = min(max(self.draw + move, 5000), 28000)
            self.error = error
            return {"draw1_l_h": self.draw}

    in_python = twin.simulate(SCENARIO, controllers={"scour": SameLaw}).series
    assert over_the_bus["scour.bowl1_solids_g_l"] == pytest.approx(in_python["scour.bowl1_solids_g_l"], rel=1e-9)


@check
def soft_sensor(estimate_error, guess_error, in_band, **_):
    assert estimate_error < guess_error / 2 and in_band > 0.85


@check
def parameter_from_a_log(fit, result, **_):
    truth = runpy.run_path(str(FOLDER / "finishing-works" / "make_export.py"))["TRUE_PARAMETERS"]["yarn_resistance_s"]
    assert fit.low < truth < fit.high and not result.warnings
    assert f"{truth:g} s" in page("parameter_from_a_log")


@check
def time_to_respond(belt_stops_s, runs, **_):
    assert 0 < belt_stops_s[1] < belt_stops_s[2] < belt_stops_s[3] < belt_stops_s[4]
    weighed = runs[4]["mill.weigher_t_h"]
    assert weighed[20 + int(belt_stops_s[4]) - 2] > 500 and weighed[20 + int(belt_stops_s[4]) + 2] < 1


@check
def score_an_answer(scores, **_):
    passes = {name: sum(each.passed for each in scored) for name, scored in scores.items()}
    assert passes["Doing nothing"] < passes["The habit"] < passes["The model answer"] == len(scores["The habit"])


@check
def own_unit_type(runs, **_):
    series = runs[30].series
    usual_l_h, dump_l_h = series["scour.effluent_l_h"][0], 3000 / 180 * 3600
    first_dump = series["tank.outflow_l_h"][series["time_s"] < 2 * 3600]
    assert first_dump.max() == pytest.approx(usual_l_h - dump_l_h * math.expm1(-3 / 30), rel=0.03)
    assert runs[30].balances["tank.water"] < 1e-9


def page(name):
    return (ROOT / "docs" / "examples" / f"{name}.md").read_text(encoding="utf-8")


def shown(name):
    return examples(f"docs/examples/{name}.md", "text")[0]


@pytest.mark.parametrize("name", [name for name in PROGRAMS if name not in NOT_RUN])
def test_it_prints_what_its_page_shows_and_its_answer_holds(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    if name == "controller_in_javascript":
        program("node", "nodejs")
        monkeypatch.setenv("NODE_PATH", str(node_modules("mqtt@5.17.0")))

    names = runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    panels = names.get("figure", pyplot.gcf()).axes
    pyplot.close("all")

    printed, advice = capsys.readouterr().out, f"Run `make examples ARGS={name}`, and read its page again."
    assert NUMBER.sub("#", printed) == NUMBER.sub("#", shown(name)), advice
    for ours, theirs in zip(NUMBER.findall(printed), NUMBER.findall(shown(name)), strict=True):
        # Another processor may round the other way. A small whole number is a count, and must be the same.
        last_digit = 10.0 ** -len(theirs.partition(".")[2]) if "." in theirs or int(theirs) > 20 else 0
        assert abs(float(ours) - float(theirs)) <= 1.01 * last_digit, f"{printed}\n{advice}"
    assert [path.name for path in tmp_path.iterdir()] == [f"{name}.png"]
    assert "(" in panels[-1].get_xlabel()
    assert all("(" in panel.get_ylabel() for panel in panels) or name == "score_an_answer"  # its rows are names
    CHECKS[name](**names)


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_has_a_page_that_quotes_its_output(name):
    text, source = page(name), (FOLDER / f"{name}.py").read_text(encoding="utf-8")
    title, commands = text.splitlines()[0].removeprefix("# "), examples(f"docs/examples/{name}.md", "sh")[0]
    assert title in source.splitlines()[0] and f"python examples/{name}.py" in commands and commands in source
    assert f"](../images/examples/{name}.png)" in text and f"**[`{name}.py`](../../examples/{name}.py)**" in text
    assert f"[{title}]({name}.md)" in page("index")
    assert (ROOT / "docs" / "images" / "examples" / f"{name}.png").stat().st_size < 40_000

    answer = re.search(r"^\*\*Answer\.\*\* (.*?)\n\n", text, re.M | re.S)[1]
    assert NUMBER.search(answer) and set(NUMBER.findall(answer)) <= set(NUMBER.findall(shown(name)))


def test_nothing_in_the_folder_is_left_out():
    assert sorted([*CHECKS, *NOT_RUN]) == PROGRAMS
    assert {path.stem for path in FOLDER.glob("*.yaml")} <= set(PROGRAMS)
    assert {path.name for path in FOLDER.iterdir() if path.is_dir()} - {"__pycache__"} == set(FOLDERS)
    assert all(f'"{name}"' in (ROOT / user).read_text(encoding="utf-8") for name, user in FOLDERS.items())
    assert all(f"examples/{name}" in page("index") + "".join(map(page, PROGRAMS)) for name in FOLDERS)


def test_the_entry_point_of_the_own_unit_type_leads_to_it(monkeypatch):
    package = FOLDER / "balancing-tank"
    monkeypatch.syspath_prepend(package)
    entries = tomllib.loads((package / "pyproject.toml").read_text(encoding="utf-8"))["project"]["entry-points"]
    unit_type = EntryPoint("balancing_tank", entries["twin.units"]["balancing_tank"], "twin.units").load()
    assert issubclass(unit_type, Unit)
