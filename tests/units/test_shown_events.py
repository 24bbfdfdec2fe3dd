"""What a unit makes of its real switches, counters and tickets must be what had happened."""

import pytest

import twin

LASTING = {"duration": "30 d"}


@pytest.mark.parametrize(
    ("unit", "events"),
    [
        (
            "scour",
            [
                {"at": 95, "do": "change_wool", "wool": {"grease": 0.13, "dirt": 0.2}},
                {"at": 195, "do": "centrifuge_trip"} | LASTING,
                {"at": 295, "do": "restart_centrifuge"},
                {"at": 395, "do": "pump_failure", "bowl": 2} | LASTING,
                {"at": 495, "do": "restart_pumps"},
                {"at": 600, "do": "dump", "bowl": 1, "volume_l": 3000, "detergent_kg": 2, "over": 120},
            ],
        ),
        (
            "mill",
            [
                {"at": 100, "do": "feed_gap", "duration": 30, "share": 0.5},
                {"at": 595, "do": "turbine_trip", "mill": 3},
                {"at": 695, "do": "restart"},
            ],
        ),
        ("washer", [{"at": 200, "do": "open_lid", "duration": 100}]),
    ],
)
def test_the_panel_gives_the_events_back(unit, events):
    scenario = twin.load_scenario({"duration": 730, "record_every": 1, "units": {unit: {}}, "events": events})
    series, nominal = twin.simulate(scenario).series, scenario.units[unit].nominal
    panel = {name: series[f"{unit}.{name}.measured"] for name, tag in nominal.tags.items() if tag.instrument}
    shown = sorted(nominal.shadowing().events(series["time_s"], panel, set(panel)), key=lambda each: each[0])
    assert [verb for _, verb, _ in shown] == [event["do"] for event in events]
    for (row, _, arguments), event in zip(shown, events, strict=True):
        assert series["time_s"][row] == pytest.approx(event["at"], abs=10)
        for key in event.keys() - {"at", "do", "wool"}:
            assert arguments[key] == (
                event[key] if event[key] == LASTING.get(key) else pytest.approx(event[key], rel=0.1)
            )
        assert event.get("wool", {}).items() <= arguments.get("wool", {}).items()
    assert not list(nominal.shadowing().events(series["time_s"], panel, set()))
