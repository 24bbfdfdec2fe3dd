"""The compiled shortcuts of a controller's exchange do what plain Python would."""

import math
import pickle
import sys
from fractions import Fraction
from types import MappingProxyType

import numpy as np
import pytest

import twin
from rig.vat import vat_scenario
from twin.engine.clock import Clock, Due
from twin.engine.exchange import Mirror, Slots
from twin.engine.layout import Sensor


def test_a_mirror_follows_every_bit_and_leaks_nothing():
    numbers = np.zeros(3)
    mirror = Mirror(numbers, {"b": 2, "a": 0}, {"a": 0})
    for value in (1.5, 0.0, -0.0, math.nan, math.inf, 5e-324):
        numbers[0] = value
        mirror.refresh()
        assert repr(mirror.dicts) == repr(({"b": 0.0, "a": value}, {"a": value}))
    before = sys.getallocatedblocks()
    for step in range(20_000):
        numbers[:] = step
        mirror.refresh()
    assert sys.getallocatedblocks() - before < 2000


def test_slots_take_only_a_dict_of_known_floats_within_their_limits():
    numbers = np.zeros(2)
    slots = Slots(numbers, {"a": (1, 0.0, 1.0), "b": (0, -1.0, 1.0)})
    assert slots.take({"".join("a"): 1.0, "b": np.float64(-1)}) and slots.take({})
    others = [{"a": 1.5}, {"a": math.nan}, {"a": "1"}, {"a": None}, {"c": 0.5}, {1: 0.5}, [0.5], None]
    assert not any(map(slots.take, others))
    assert numbers.tolist() == [-1.0, 1.0]


@pytest.mark.parametrize(
    "command",
    [{"valve": 1}, {"valve": True}, {"valve": np.float32(1)}, {"valve": Fraction(1)}, MappingProxyType({"valve": 1.0})],
)
def test_any_mapping_of_real_numbers_is_a_command(command):
    class Opening(twin.Controller):
        def step(self, observation):
            return command

    assert twin.simulate(vat_scenario(), controllers={"vat": Opening}).series["vat.valve"][-1] == 1.0


def test_a_controller_may_keep_and_spoil_its_observations():
    class Spoiling(twin.Controller):
        def step(self, observation):
            seen.append(repr(observation))
            for mapping in (observation.values, observation.inputs, observation.quality):
                mapping.clear()
                mapping["spoilt"] = 1.0
            return {"valve": 0.5}

    class Keeping(twin.Controller):
        def step(self, observation):
            kept.append(observation)
            return {"valve": 0.5}

    seen, kept = [], []
    faults = [
        {"at": 10, "do": "sensor_fault", "tag": "level", "fault": "dead", "duration": 20},
        {"at": 20, "do": "sensor_fault", "tag": "lagged", "fault": "dead", "duration": 20},
    ]
    for controller in (Spoiling, Keeping):
        twin.simulate(vat_scenario(events=faults), controllers={"vat": controller})
    assert seen == list(map(repr, kept))
    assert [sorted(each.quality) for each in kept[3:9:2]] == [["level"], ["lagged", "level"], ["lagged"]]


def test_the_clock_skips_only_to_what_would_come_next():
    clock = Clock(0)
    assert not clock.skip_to(5, 1)  # nothing would ever end the run
    Due(clock, 10, 5)
    assert [clock.skip_to(*turn) for turn in ((11, 1), (10, 6), (10, 5))] == [False] * 3 and clock.now == 0
    assert clock.skip_to(9, 9) and clock.skip_to(10, 4) and clock.now == 10


def test_a_struct_is_a_numpy_record():
    memory = np.zeros(Sensor.dtype.itemsize // 8)
    sensor = Sensor.over(memory)
    sensor.noise, sensor.key = 2, 7.0
    assert isinstance(sensor, np.record) and memory[Sensor.offset("noise")] == sensor["noise"] == 2.0
    assert repr((sensor.noise, sensor.key)) == repr((np.float64(2), np.int64(7)))
    assert pickle.loads(pickle.dumps(sensor)).key == 7
    with pytest.raises(AttributeError, match="nois"):
        sensor.nois = 1.0
