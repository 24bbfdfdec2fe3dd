import json
import runpy
import sys

import control
import numpy as np
import pytest

import twin
from rig.column import DELAYS, GAINS, LAGS_S, column_scenario
from rig.command import twin_command
from rig.docs import ROOT, examples
from rig.vat import vat_file, vat_scenario
from twin.analysis.realisation import StateSpace, realise


def stepped(model, samples):
    """By python-control, with the axes sample, output and input."""
    times = np.arange(samples + 1) * model.dt_s
    return control.step_response(model.to_control(), times, squeeze=False).outputs.transpose(2, 0, 1)


MILL_TAGS = ["mill1_height_m", "mill1_torque_kn_m", "mill2_height_m"]
UNITS = {
    "rinser": ("rinser", {}, ["water_l_min", "speed_m_min"], ["exit_ph", "vessel3_conductivity_ms_cm"], {}),
    "scour": ("scour", {}, ["detergent1_kg_h", "draw1_l_h"], ["residual_grease_pct", "bowl1_solids_g_l"], {}),
    "mill": ("mill", {}, ["mill1_speed_m_s", "mill1_flap_deg"], MILL_TAGS, {}),
    "washer": ("washer", {}, ["hot_duty", "cold_duty"], ["probe_temp_c", "settled_temp_c"], {}),
    "utilities": ("utilities", {"scour": {}}, ["tank_aim_c"], ["tank_temp_c", "heater_kw"], {"at": 7200}),
}


@pytest.mark.parametrize("case", UNITS)
def test_each_units_model_predicts_a_step_of_one_percent_within_five(case):
    unit, others, inputs, outputs, options = UNITS[case]
    scenario = {"units": {name: {"controller": "manual"} for name in (unit, *others)}, "record_every": "1 h"}
    model = twin.linearise(scenario, unit, inputs=inputs, outputs=outputs, **options)
    assert model.trusted == (unit != "washer"), model.warnings
    assert len(model.A) <= 32 and np.abs(np.linalg.eigvals(model.A)).max() < 1
    assert model.horizon_s >= 120
    samples = round(model.horizon_s / model.dt_s)
    stride, predicted = 1 + samples // 400, stepped(model, samples)
    origin = twin.start(scenario)
    origin.advance(model.time_s)

    def course(changes):
        plant, seen = origin.fork(), []
        plant.do(unit, "set", inputs=changes)
        for _ in range(samples // stride):
            plant.advance(stride * model.dt_s)
            seen.append([plant[f"{unit}.{name}"] for name in outputs])
        return np.array(seen)

    alone = course({inputs[0]: origin[f"{unit}.{inputs[0]}"]})
    for column, name in enumerate(inputs):
        value = origin[f"{unit}.{name}"]
        for step in (0.01 * value, -0.01 * value):
            moved = course({name: value + step}) - alone
            errors = np.abs(step * predicted[stride::stride, :, column] - moved).max(axis=0)
            assert (errors < 0.05 * np.abs(moved).max(axis=0)).all(), name


def test_a_plug_in_with_delays_gets_its_exact_model_and_figures():
    model = twin.linearise(column_scenario(), outputs=["top", "bottom"])
    assert model.trusted and not model.notes and (model.inputs, model.dt_s) == (["reflux", "steam"], 10)
    gains, lags_s, delays_s = np.array(GAINS), np.array(LAGS_S), 10.0 * np.array(DELAYS)
    times = 10.0 * np.arange(2001)[:, None, None]
    assert stepped(model, 2000) == pytest.approx(gains * -np.expm1(-np.maximum(times - delays_s, 0) / lags_s), abs=2e-3)
    assert len(model.A) <= 4 + 7 + 3, "four lags and the longest delay of each input, and no counter"
    assert model.gains == pytest.approx(gains, rel=1e-4)
    assert model.time_constants_s == pytest.approx(lags_s, rel=1e-3)
    assert model.dead_times_s == pytest.approx(delays_s, abs=0.1)
    assert model.rga == pytest.approx(np.array([[20, -9], [-9, 20]]) / 11, rel=1e-3)


def test_an_integrator_and_a_direct_effect_are_exact():
    model = twin.linearise(column_scenario(), outputs=["total", "direct"])
    assert model.trusted and np.ravel(model.A) == pytest.approx([1])
    assert np.ravel(model.C @ model.B) == pytest.approx([0, 10, 0, 0])
    assert np.ravel(model.D) == pytest.approx([0, 0, 3, 0])
    assert model.to_json()["shapes"] == [["none", "ramp"], ["lag", "none"]] and np.isnan(model.gains[0, 1])
    assert model.rga == pytest.approx(np.array([[0, 1], [1, 0]]))


def test_the_lags_of_actuator_and_instrument_are_poles_and_noise_is_not():
    model = twin.linearise(vat_scenario(inputs={"slow_valve": 0.5}), inputs=["slow_valve"], outputs=["lagged.measured"])
    assert sorted(-model.dt_s / np.log(np.linalg.eigvals(model.A))) == pytest.approx([10, 20, 100], rel=1e-3)
    noisy = twin.linearise(vat_scenario(), inputs=["valve"], outputs=["level.measured"], at="5 min")
    assert noisy.trusted and noisy.A.item() == pytest.approx(np.exp(-5 / 100))
    assert control.dcgain(noisy.to_control()) == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (column_scenario(bend=0.2), {"inputs": ["reflux"], "outputs": ["top"]}, "response of top to reflux by 25 %"),
        (column_scenario(ageing_per_s=1e-3), {"outputs": ["top"], "horizon": 2000}, "changes with time"),
        (column_scenario(), {"inputs": ["reflux"], "outputs": ["total"]}, "No output responds"),
        (vat_scenario(), {"inputs": ["valve"], "outputs": ["lab.measured"]}, "sampled only every 60 s"),
        (vat_scenario("manual", inputs={"valve": 2}), {"outputs": ["level"], "horizon": 200}, "meets `trip`"),
        ("washer-homes", {"at": "2 min"}, "changes with time"),
    ],
    ids=["kink", "ageing", "no effect", "laboratory", "trip", "batch"],
)
def test_it_says_when_it_is_not_to_be_trusted(scenario, options, words):
    model = twin.linearise(scenario, **options)
    assert not model.trusted and words in " ".join(model.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_responses_of_a_random_system_give_its_poles_back(seed):
    random = np.random.default_rng(seed)
    poles = np.array([0.2, 0.6, 0.9, 1.004 if seed % 2 else 0.97])
    basis, scales = random.normal(size=(4, 4)), np.array([[1e-6], [1e4]])
    a = basis * poles @ np.linalg.inv(basis)
    known = StateSpace(a, random.normal(size=(4, 3)), scales * random.normal(size=(2, 4)), np.zeros((2, 3)))
    found = realise(known.step_response(800), np.ones(3), settled=not seed % 2)
    assert sorted(np.linalg.eigvals(found.A)) == pytest.approx(poles, abs=1e-5)


def test_a_sharp_edge_after_a_long_delay_is_kept():
    responses = 2.0 * (np.arange(400) > 150)[:, None, None]
    assert realise(responses, np.ones(1), settled=True).step_response(399) == pytest.approx(responses, abs=1e-6)


def test_a_simulation_is_taken_as_it_is_and_left_alone_and_site_names_work():
    scenario = vat_scenario()
    scenario["units"]["vat"]["tags"] = {"level": {"name": "LT-101"}, "valve": {"name": "FV-7"}}
    plant = twin.start(scenario)
    plant.advance(60)
    plant.do("vat", "change_parameters", parameters={"drain_s": 40})
    before = plant.engine.snapshot()
    model = twin.linearise(plant, inputs=["FV-7"], outputs=["LT-101"])
    assert model.time_constants_s.item() == pytest.approx(40, rel=1e-3) and model.time_s == 60
    assert plant.engine.snapshot() == before and model.outputs == ["LT-101"]


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        ("bath-wash", {}, "has no input"),
        ("plant", {}, "Say which unit"),
        (vat_scenario(), {"inputs": ["level"]}, "is not an input of vat"),
        (vat_scenario(), {"outputs": ["unseen.measured"]}, "is not a quantity"),
        (vat_scenario(), {"inputs": ["valve", "vat.valve"]}, "named twice"),
        (vat_scenario(), {"dt": 2.5}, "whole number of the unit's steps"),
        (vat_scenario(), {"horizon": "30 d"}, "--horizon must be"),
        (vat_scenario(), {"at": "soon"}, "--at: 'soon' is not a time"),
    ],
)
def test_a_wrong_request_is_refused(scenario, options, words):
    with pytest.raises(twin.InputError, match=words):
        twin.linearise(scenario, **options)


def test_without_python_control_the_error_gives_the_remedy(monkeypatch):
    model = twin.linearise(vat_scenario(), outputs=["level"], horizon=100)
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ImportError, match="pip install control"):
        model.to_control()


def test_the_command_prints_json_or_writes_a_report_and_replaces_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "linearise", vat_file(tmp_path), "--input", "valve", "--output", "level", "--at", "1 min"
    code, output, _ = twin_command(*words, "--json")
    found = json.loads(output)
    assert (code, found["inputs"], found["outputs"], found["dt_s"], found["D"]) == (0, ["valve"], ["level"], 5, [[0]])
    assert found["C"][0][0] * found["B"][0][0] / (1 - found["A"][0][0]) == pytest.approx(100, rel=1e-3)
    assert not (tmp_path / "models").exists()
    code, output, _ = twin_command(*words)
    (folder,) = (tmp_path / "models").iterdir()
    assert code == 0 and "100 L per L/s" in output and "<svg" in (folder / "report.html").read_text(encoding="utf-8")
    assert f"Operating point: valve = {found['input_values'][0]:.5g}, level = " in output
    assert json.loads((folder / "model.json").read_text(encoding="utf-8")) == found
    assert twin_command(*words, "--out", folder)[0] == 2


@pytest.mark.parametrize(("controller", "flow"), [("rinser-fixed", 61), ("manual", 45)])
def test_a_note_says_when_the_controller_overwrote_the_given_operating_point(controller, flow):
    scenario = {"units": {"rinser": {"controller": controller, "inputs": {"water_l_min": 45}}}}
    model = twin.linearise(scenario, outputs=["exit_ph"], horizon="2 min")
    notes = [note for note in model.notes if "--controller rinser=manual" in note]
    assert model.input_values[0] == pytest.approx(flow)
    assert ["at 45, but the model is for 61" in note for note in notes] == ([True] if flow == 61 else [])


def test_the_manuals_examples_run(capsys):
    names = {}
    for example in examples("docs/workbench.md", "python"):
        exec(example, names)
    assert names["model"].trusted and names["other"]["rinser.exit_ph"] > names["plant"]["rinser.exit_ph"]


def test_the_example_designs_a_controller_that_holds_its_aim_and_gives_it_a_trial(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "design_from_linear_model.py"))
    _, designed, result = example["main"](runs=2, workers=1)
    (outcome,) = result.outcomes
    assert outcome.guards and all(guard.difference is not None for guard in outcome.guards)
    steady = twin.simulate({"units": {"rinser": {}}}, controllers={"rinser": designed}, duration="3 h")
    assert steady.series["rinser.exit_ph.measured"][-60:].mean() == pytest.approx(example["AIM_PH"], abs=0.02)
