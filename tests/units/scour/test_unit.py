import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from rig.limits import within_limits
from rig.scour import FRESH_C, alarms, run, scenario
from twin.units.scour import Scour, ScourParameters, Wool

STILL = {"wool_feed_kg_h": 0, "detergent1_kg_h": 0, "detergent2_kg_h": 0, "draw1_l_h": 0, "draw2_l_h": 0}


@pytest.mark.parametrize("wool", Wool.names())
def test_every_wool_starts_where_the_paper_says_and_raises_no_alarm(wool):
    result, series = run({"wool": wool}, duration="8 h", controller="scour-fixed", instruments="realistic")
    assert 17 < series["bowl1_total_grease_g_l"].min() < series["bowl1_total_grease_g_l"].max() < 18.5
    assert series["bowl1_temp_c"] == pytest.approx(65, abs=0.5)
    assert 25 < result.kpis["scour.grease_recovered_pct"] < 45
    assert result.kpis["scour.off_spec_fraction"] == 0
    assert alarms(result) == []


@pytest.mark.parametrize("seed", range(5))
def test_the_default_plant_keeps_bowl_1_in_condition_for_most_of_the_shift(seed):
    plant = {"extends": "plant", "drop": ["mill", "washer", "rinser"], "record_every": 60}
    result = twin.simulate(plant, seed=seed)
    grease = result.series["scour.bowl1_total_grease_g_l"]
    assert result.kpis["scour.in_condition_fraction"] == pytest.approx(np.mean(abs(grease - 17.5) <= 2.5), abs=0.01)
    assert result.kpis["scour.in_condition_fraction"] > 0.5


def test_the_balances_close_through_every_upset():
    result = twin.simulate("scour-shift", duration="16 h")
    assert {f"scour.{verb}" for verb in ("change_wool", "dump", "centrifuge_trip", "pump_failure")} <= set(
        result.event_counts
    )
    assert len(result.balances) == 8
    assert max(result.balances.values()) < 1e-11


def test_kpis_of_a_steady_hour():
    inputs = {"detergent1_kg_h": 10, "detergent2_kg_h": 5, "draw1_l_h": 12_000, "draw2_l_h": 2000, "rinse_l_h": 3000}
    result, series = run(inputs=inputs)
    kpis = {name.removeprefix("scour."): value for name, value in result.kpis.items()}
    effluent_l, power_kwh = 0.35 * 14_000 + 3000, 40 + 2 * 14
    fresh_l = effluent_l + 0.65 * 1500
    heat_kwh = series["bowl1_heater_kw"][0] + series["bowl2_heater_kw"][0] + 0.7 * fresh_l * 4.2 * 53 / 3600
    assert kpis["wool_t"] == pytest.approx(1.5)
    assert kpis["detergent_kg_t"] == pytest.approx(10)
    assert kpis["effluent_m3"] == pytest.approx(effluent_l / 1000)
    assert kpis["water_l_kg"] == pytest.approx(fresh_l / (0.645 * 1500))
    assert kpis["energy_kwh_t"] == pytest.approx((heat_kwh + power_kwh) / 1.5, rel=1e-5)
    assert kpis["grease_recovered_pct"] == pytest.approx(100 * series["grease_recovered_kg_h"][0] / 180, rel=1e-3)
    assert kpis["residual_grease_pct"] == pytest.approx(series["residual_grease_pct"][0], rel=1e-4)
    prices = ScourParameters().prices
    water = (prices.water_per_m3 * fresh_l + prices.effluent_per_m3 * effluent_l) / 1000
    energy = prices.heat_per_kwh * heat_kwh + prices.power_per_kwh * power_kwh
    assert kpis["cost"] == pytest.approx(4 * 15 + water + energy + 0.3 * series["effluent_cod_kg_h"][0], rel=1e-5)


@pytest.mark.parametrize(
    ("doses", "fault", "tag", "limit"),
    [((4, 2), "greasy", "residual_grease_pct", 0.6), ((10, 30), "matted", "matting_index", 1)],
)
def test_too_little_detergent_leaves_wool_greasy_and_too_much_mats_it(doses, fault, tag, limit):
    change = {"at": 0, "do": "set", "inputs": {"detergent1_kg_h": doses[0], "detergent2_kg_h": doses[1]}}
    result, series = run(events=[change], duration="2 h", record_every=10)
    share = np.mean(series[tag][1:] > limit)
    assert 0.1 < share < 0.9
    assert result.kpis[f"scour.{fault}_fraction"] == pytest.approx(share)
    assert result.kpis["scour.off_spec_fraction"] == pytest.approx(share)
    assert series["off_spec"][1:].mean() == pytest.approx(share)


@pytest.mark.parametrize("over", [0, 7, 185])
def test_a_dump_dilutes_alike_at_any_speed_and_then_adds_its_shot(over):
    events = [
        {"at": 0, "do": "set", "inputs": STILL},
        {"at": 63, "do": "dump", "volume_l": 4500, "detergent_kg": 3, "over": over},
    ]
    _, series = run({"transit_s": 0, "settling_per_h": 0}, events=events, duration=300)
    assert series["bowl1_solids_g_l"][-1] == pytest.approx(series["bowl1_solids_g_l"][1] / 4)
    assert series["bowl1_detergent_g_l"][-1] == pytest.approx(series["bowl1_detergent_g_l"][1] / 4 + 0.5)
    assert (series["bowl1_dumped_l"][-1], series["bowl1_shots_kg"][-1]) == pytest.approx((4500, 3))


def test_a_dump_chills_the_first_bowl_until_the_heater_catches_up():
    _, series = run(events=[{"at": 60, "do": "dump", "volume_l": 3000, "over": 0}])
    temp = series["bowl1_temp_c"]
    assert temp[1] == pytest.approx((temp[0] + FRESH_C) / 2, abs=0.01)
    assert series["bowl1_heater_kw"][5] == 200
    assert temp[-1] == pytest.approx(temp[0], abs=0.01)


def test_a_bowl_takes_one_dump_at_a_time():
    result, series = run(events=[{"at": 0, "do": "dump"}, {"at": 60, "do": "dump"}], duration=600)
    assert [event.do for event in result.events].count("refused") == 1
    assert series["bowl1_dumped_l"][-1] == pytest.approx(2000)


def test_a_new_lot_takes_the_transit_time_to_leave():
    change = {"at": 0, "do": "change_wool", "wool": {"grease": 0, "light_grease": 0, "dirt": 0}}
    _, series = run({"fixed_removal": 1, "squeeze_water_l_kg": 0}, events=[change], record_every=10)
    still_old = (1500 - series["clean_wool_kg_h"][1:]) / (0.355 * 1500)
    assert 10 * still_old.sum() == pytest.approx(5 * 120, rel=0.01)


def test_the_ticket_shows_the_type_and_hides_the_lot():
    _, series = run(events=[{"at": 60, "do": "change_wool", "wool": "merino", "grease_factor": 1.2}], duration=60)
    tags = Scour(ScourParameters()).tags
    assert [tags["wool_type"].states[int(number)] for number in series["wool_type"]] == ["crossbred", "merino"]
    assert (series["ticket_grease_pct"][1], series["feed_grease_pct"][1]) == pytest.approx((13, 1.2 * 15.6))
    assert tags["feed_grease_pct"].instrument is tags["bowl1_free_detergent_g_l"].instrument is None


def test_the_laboratory_reports_late():
    _, series = run(events=[{"at": 0, "do": "change_wool", "wool": "merino"}])
    true, reported = series["residual_grease_pct"], series["residual_grease_pct.measured"]
    assert true[30] > 1.2 * true[0]
    assert reported[[44, 45, 60]].tolist() == true[[0, 30, 30]].tolist()


def test_a_cold_tank_cools_the_rinse_and_leaves_more_grease():
    plant = scenario(duration="4 h")
    plant["units"]["utilities"] = {"type": "utilities"}
    plant["events"] = [{"at": 600, "unit": "utilities", "do": "heater_fault", "share": 0, "duration": "4 h"}]
    result = twin.simulate(plant)
    assert result.series["scour.bowl5_temp_c"][-1] < 35
    assert result.series["scour.residual_grease_pct"][-1] > 1.3 * result.series["scour.residual_grease_pct"][0]
    assert "fresh_water_temp_c" in alarms(result)


@pytest.mark.parametrize(
    ("upset", "tag"),
    [
        ({"do": "change_wool", "wool": "merino"}, "residual_grease_pct"),
        ({"do": "set", "inputs": {"detergent2_kg_h": 25}}, "matting_index"),
        ({"do": "load_bowl"}, "bowl1_solids_g_l"),
        ({"do": "centrifuge_trip"}, "centrifuge_running"),
        ({"do": "pump_failure", "bowl": 2}, "bowl2_pump_running"),
        ({"do": "heater_failure", "duration": "4 h"}, "bowl1_temp_c"),
        ({"do": "set", "inputs": {"draw2_l_h": 12_000}}, "overflow_l_h"),
    ],
)
def test_an_upset_raises_its_alarm_once(upset, tag):
    result, _ = run(events=[{"at": 300, **upset}], duration="4 h", instruments="realistic")
    assert alarms(result).count(tag) == 1


def test_a_dump_clears_a_loaded_bowl():
    load = {"at": 300, "do": "load_bowl"}
    dump = {"when": "scour.bowl1_solids_g_l.measured > 38", "do": "dump", "volume_l": 3000, "detergent_kg": 4}
    left, cleared = run(events=[load])[0], run(events=[load, dump])[0]
    assert left.kpis["scour.off_spec_fraction"] > 0.2
    assert cleared.kpis["scour.off_spec_fraction"] < 0.5 * left.kpis["scour.off_spec_fraction"]
    assert cleared.kpis["scour.in_condition_fraction"] > 2 * left.kpis["scour.in_condition_fraction"]


def test_restarting_the_pumps_ends_a_failure():
    _, series = run(events=[{"at": 60, "do": "pump_failure"}, {"at": 180, "do": "restart_pumps"}], duration=240)
    assert (series["bowl1_dose_kg_h"] > 0).tolist() == [True, False, False, True, True]


def test_the_steady_answer_is_what_a_long_run_gives():
    _, series = run({"start": "clean", "wool": "pieces"}, {"draw1_l_h": 9000}, duration="36 h", record_every="1 h")
    unit = Scour(ScourParameters(start="clean", wool="pieces"))
    for tag, value in unit.steady(draw1_l_h=9000).items():
        # The rinse bowls are slow, and keep a trace of the long steps with which settling begins.
        rinsing = tag.startswith(("bowl3", "bowl4", "bowl5"))
        assert value == pytest.approx(series[tag][-1], rel=2e-3 if rinsing else 1e-3), tag
    with pytest.raises(twin.InputError, match="draw1_l_h"):
        unit.steady(draw=9000)


@pytest.mark.parametrize("bowls", [1, 2, 3, 16])
def test_a_train_of_any_length_declares_what_it_shows(bowls):
    unit = Scour(ScourParameters(bowl_volumes_l=[5000] * bowls))
    shown = {tag for plot in (*unit.trends(), *unit.profiles()) for tag in plot.tags}
    assert {*unit.headline(), *shown} <= set(unit.tags)
    assert "bowl1_heater_kw" in shown  # it tells a failed heater from one that cannot keep up
    assert ("detergent2_kg_h" in unit.inputs, "rinse_l_h" in unit.inputs) == (bowls > 1, bowls > 2)


@pytest.mark.parametrize(
    ("parameters", "event", "complaint"),
    [
        ({}, {"do": "dump", "bowl": 6}, "from 1 to 5"),
        ({}, {"do": "dump", "volume_l": 6001}, "at most 6000"),
        ({}, {"do": "change_wool", "wool": "marino"}, "merino"),
        ({"wool": {"grease": 0.5, "dirt": 0.5}}, {"do": "dump"}, "at most 0.95"),
        ({"recovery": {"bypass": 0.8}}, {"do": "dump"}, "at most 1"),
        ({"laboratory_delay_s": 3600}, {"do": "dump"}, "laboratory_period_s"),
    ],
)
def test_what_cannot_be_is_refused_before_the_run(parameters, event, complaint):
    with pytest.raises(twin.InputError, match=complaint):
        twin.load_scenario(scenario(parameters, events=[{"at": 60, **event}]))


@st.composite
def trains(draw):
    """Parameters, first inputs and later inputs, anywhere within their limits."""
    parameters = draw(within_limits(ScourParameters)) | {"laboratory_delay_s": 0}
    parameters["bowl_volumes_l"] = draw(st.lists(st.floats(10, 1e6), min_size=1, max_size=16))
    parameters["scouring_bowls"] = draw(st.integers(1, len(parameters["bowl_volumes_l"])))
    bypass, dumped, spun = sorted(draw(st.tuples(*[st.floats(0, 1)] * 3)))
    parameters["recovery"] = {"bypass": bypass, "dump": dumped - bypass, "dump_after_centrifuge": spun - dumped}
    parameters["start"] = draw(st.sampled_from(["clean", "steady"]))
    declared = Scour(ScourParameters(**parameters)).inputs
    inputs = st.fixed_dictionaries({name: st.floats(tag.low, tag.high) for name, tag in declared.items()})
    return parameters, draw(inputs), draw(inputs)


WOOLS = within_limits(Wool).filter(
    lambda wool: sum(wool.get(name, 0.12) for name in ("grease", "light_grease", "dirt", "suint")) < 0.95
)


@given(trains(), WOOLS, WOOLS, st.floats(0, 1), st.sampled_from(["manual", "scour-fixed", "scour-observer"]))
def test_any_allowed_train_stays_finite_positive_and_balanced(train, first, second, share, controller):
    parameters, inputs, later = train
    events = [
        {"at": 31.001, "do": "change_wool", "wool": second, "grease_factor": 3},
        {"at": 62, "do": "set", "inputs": later},
        {"at": 95, "do": "dump", "volume_l": share * parameters["bowl_volumes_l"][0], "detergent_kg": 1, "over": 47},
        {"at": 133, "do": "centrifuge_trip", "duration": 41},
        {"at": 150, "do": "pump_failure", "duration": 33},
        {"at": 170, "do": "heater_failure", "duration": 33},
        {"at": 200, "do": "load_bowl"},
    ]
    result, series = run({**parameters, "wool": first}, inputs, events, duration=300, controller=controller)
    for name, values in series.items():
        if not name.endswith(".source"):
            assert np.isfinite(values).all() and values.min() >= -1e-9, name
    assert series["bowl1_temp_c"].max() <= 100 + 1e-6
    assert max(result.balances.values()) < 1e-7
