import numpy as np
import pytest

import twin
from rig.vat import VAT, vat_scenario
from twin.engine.history import MemorySink
from twin.scenario.reach import reaching
from twin.simulation.plant import Plant


def filling(tags, **top):
    scenario = vat_scenario("manual", inputs={"valve": 0.05}, record_every=1, duration=600, **top)
    scenario["units"]["vat"]["tags"] = tags
    return scenario


def joined(delay, **top):
    scenario = filling({"unseen": {"instrument": {"period": 10, "delay": 45}}}, **top)
    scenario["units"] |= {name: {"type": VAT} for name in ("second", "third")}
    scenario["connections"] = [
        {"from": "second.aim", "to": "third.aim"},
        {"from": "vat.level", "to": "second.aim", "delay": delay},
    ]
    return twin.load_scenario(scenario)


@pytest.mark.parametrize(("period", "delay"), [(60, 20), (60, 60), (60, 61), (20, 130), (1, 7)])
def test_a_laboratory_result_is_the_value_when_its_sample_was_taken(period, delay):
    series = twin.simulate(filling({"unseen": {"instrument": {"period": period, "delay": delay}}})).series
    taken_s = np.maximum((series["time_s"] - delay) // period * period, 0).astype(int)
    assert np.ptp(series["vat.unseen"]) > 1
    assert (series["vat.unseen.measured"] == series["vat.unseen"][taken_s]).all()


def test_the_sites_alarm_outlasts_a_change_of_parameters():
    start = twin.simulate(filling({})).series["vat.unseen"]
    limit, events = (
        float(start[300] + start[301]) / 2,
        [{"at": 5, "do": "change_parameters", "parameters": {"start": 9}}],
    )
    result = twin.simulate(filling({"unseen": {"alarms": {"high": {"limit": limit, "delay": 10}}}}, events=events))
    assert [(e.time_s, e.details["alarm"]) for e in result.events if e.do == "alarm"] == [(311, "vat.unseen.high")]


def test_a_tag_that_is_not_in_the_model_is_judged_only_while_it_has_a_value():
    tags = {"bearing_c": {"name": "TT-9", "unit": "°C", "range": [-20, 120], "alarms": {"high": 75, "low": 5}}}
    scenario = filling(
        tags, site={"display": {"°C": "°F"}}, events=[{"when": "TT-9 < 5", "do": "set", "inputs": {"aim": 1}}]
    )
    with Plant(twin.load_scenario(scenario), sink=(sink := MemorySink())) as plant:
        plant.run_until(60_000)
        assert (sink.events, np.isnan(plant.read("vat", "bearing_c"))) == ([], True)
        plant.units["vat"].feed(60_000, {"bearing_c": (80.0, "good")})
        plant.run_until(70_000)
        plant.act("vat", "acknowledge", {"alarm": "TT-9.high"})
        assert [event.text for event in sink.events] == [
            "Bearing (TT-9) high, 176 °F",
            "Acknowledged: Bearing (TT-9) high",
        ]
        assert plant.kpis()["vat.outside_limits_fraction"] == 0


@pytest.mark.parametrize(("delay", "steps"), [(0, 0), (25, 3), (120, 12)])
def test_a_connection_passes_a_value_down_a_chain_after_its_delay(delay, steps):
    series = twin.simulate(joined(delay)).series
    sent_s = np.maximum(series["time_s"] // 10 - steps, 0).astype(int) * 10
    assert (series["second.aim"] == series["vat.level"][sent_s]).all()
    assert (series["third.aim"] == series["second.aim"]).all()


def test_a_connection_converts_its_unit_of_measure_and_says_when_it_is_clamped():
    units = {"rinser": {}, "vat": {"type": VAT, "controller": "manual"}}
    connections = [{"from": "rinser.water_l_min", "to": "vat.valve"}]
    events = [{"at": 0, "unit": "rinser", "do": "set_mode", "mode": "manual"}]
    events += [
        {"at": at, "unit": "rinser", "do": "set", "inputs": {"water_l_min": flow}} for at, flow in ((1, 60), (300, 150))
    ]
    units["rinser"]["inputs"] = {"water_l_min": 90}
    result = twin.simulate(
        {"units": units, "connections": connections, "events": events, "instruments": "ideal"}, duration=600
    )
    assert result.series["vat.valve"][[0, 50, -1]] == pytest.approx([1.5, 1, 2])
    assert result.event_counts["vat.clamped"] == 1


def test_a_snapshot_holds_all_that_is_under_way():
    scenario = joined(
        120,
        site={"start": "2026-06-15 05:55"},
        events=[{"daily": "06:00", "unit": "vat", "do": "set", "inputs": {"valve": 0.1}}],
    )
    with Plant(scenario, sink=(whole := MemorySink())) as plant:
        plant.run_until(205_000)
        snapshot = plant.snapshot()
        plant.run_until(600_000)
    with Plant(scenario, sink=(rest := MemorySink()), snapshot=snapshot) as plant:
        plant.run_until(600_000)
    assert np.array_equal(rest.rows, whole.rows[206:])
    assert any(event.do == "set" for event in rest.events)


@pytest.mark.parametrize(
    ("set_at_s", "lead_s", "times_s"),
    [
        (100, 120, [180, 86_580]),
        (290, 30, [290.001, 86_670]),  # a slip loses nothing
        (310, -30, [300, 86_730]),  # and repeats nothing
        (100, 3600, [83_100]),
        (400, -200, [300, 500, 86_900]),
        (100, -400 * 86_400 + 60, [240, 86_640]),
    ],
)
def test_daily_events_follow_a_clock_that_is_set_also_in_a_replay_and_after_a_restore(set_at_s, lead_s, times_s):
    event = {"daily": "06:00", "unit": "vat", "do": "set", "inputs": {"valve": 0.1}}
    written = vat_scenario("manual", site={"start": "2026-06-15 05:55"}, events=[event], record_every=3600)
    scenario = twin.load_scenario(written)

    def times(**how):
        with Plant(scenario, sink=(sink := MemorySink()), **how) as plant:
            sink.journal = (entries := []).append
            if not how:
                plant.run_until(set_at_s * 1000)
                plant.follow_clock(lead_s * 1000)
                made.update(snapshot=plant.snapshot(), journal=entries)
            plant.run_until(87_000_000)
        return [each.time_s for each in sink.events if each.do == "set"]

    made = {}
    assert times() == times(journal=made["journal"]) == times_s
    assert times(snapshot=made["snapshot"]) == [each for each in times_s if each > set_at_s]


def test_a_trial_of_a_unit_includes_what_drives_it():
    assert reaching(joined(0), ["third"]) == ["vat", "second", "third"]
    assert reaching(joined(0), ["vat"]) == ["vat"]
