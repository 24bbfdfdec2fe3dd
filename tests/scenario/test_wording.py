import pickle
from dataclasses import asdict, replace

import pytest

from twin.engine.history import PlantEvent
from twin.scenario import load_scenario
from twin.scenario.catalogue import catalogue
from twin.scenario.wording import Wording, quantity
from twin.tags import Tag


@pytest.fixture(scope="module")
def units():
    return catalogue(load_scenario("plant"))


@pytest.mark.parametrize(
    ("unit", "verb", "details", "text"),
    [
        ("mill", "turbine_trip", {}, "Mill 1 turbine trips"),
        ("mill", "trip", {"tag": "mill2_tripped", "first_out": "mill.x.high"}, "Mill 2 tripped"),
        ("scour", "centrifuge_trip", {"duration": 0.0}, "Centrifuge trip ends"),
        ("scour", "centrifuge_trip", {}, "Centrifuge trips for 30 min"),
        ("scour", "dump", {"bowl": 2, "volume_l": 1500.0, "over": 90}, "Bowl 2 dumped by 1500 L: over 90 s"),
        ("scour", "change_wool", {"wool": "{wool}"}, "Wool changes to {wool}"),
        ("rinser", "change_fabric", {"fabric": {"caustic_g_l": 212.1}}, "Fabric changes to caustic 212.1 g/L"),
        ("washer", "set", {"inputs": {"aim_c": 40}}, "Set aim to 40 °C"),
        ("washer", "acknowledge", {"alarm": "washer.controller"}, "Acknowledged: Controller silent"),
        ("washer", "alarm", {"alarm": "washer.aim_c.high", "value": 61.234}, "Aim high, 61.23 °C"),
        ("washer", "alarm", {"alarm": "washer.aim_c.high", "value": None}, "Aim high"),
    ],
)
def test_an_event_reads_as_declared(units, unit, verb, details, text):
    assert Wording(units[unit]["tags"], units[unit]["events"]).event(verb, details) == text


def test_a_catalogue_without_wording_still_reads_and_knows_its_trips(units):
    old = Wording(units["scour"]["tags"])
    assert old.event("dump", {"volume_l": 500.0, "over": 120}) == "Dump: volume 500 L, over 2 min"
    assert (old.meaning("centrifuge_trip"), old.meaning("dump")) == ("trip", None)


def test_meaning_is_declared_and_not_read_from_the_spelling():
    wording = Wording(events={"round_trip": {"meaning": None}, "stall": {"meaning": "trip"}})
    assert (wording.meaning("round_trip"), wording.meaning("stall")) == (None, "trip")
    assert Tag("full", "", "Full", 0, 1, announces="trip").announcement.meaning == "trip"


def test_an_event_keeps_its_wording_when_copied_and_stays_plain_data(units):
    event = PlantEvent(1.0, "mill", "turbine_trip", "upset", {}, Wording({}, units["mill"]["events"]))
    assert pickle.loads(pickle.dumps(replace(event, details={"mill": 3}))).text == "Mill 3 turbine trips"
    assert list(asdict(event)) == ["time_s", "unit", "do", "kind", "details", "by"]


@pytest.mark.parametrize(
    ("name", "subject", "unit"),
    [
        ("caustic_g_l", "caustic", "g/L"),
        ("saturation_kg_kg", "saturation", "kg/kg"),
        ("heat_loss_kw_k", "heat loss", "kW/K"),
        ("co_uptake_per_s", "co uptake", "1/s"),
        ("design_torque_kn_m", "design torque", "kN·m"),
        ("off_spec_per_kg", "off spec per kg", ""),
        ("capacity_kj_kg_k", "capacity kj kg k", ""),
        ("flow_ml_min", "flow ml min", ""),
        ("m", "m", ""),
    ],
)
def test_an_argument_has_its_whole_unit_or_none(name, subject, unit):
    assert quantity(name, ["kN·m", "min"]) == (subject, unit)


def test_every_shipped_tag_would_read_with_its_declared_unit(units):
    for tags in (unit["tags"] for unit in units.values()):
        for name, tag in tags.items():
            assert quantity(name, [each["unit"] for each in tags.values()])[1] in (tag["unit"], ""), name
