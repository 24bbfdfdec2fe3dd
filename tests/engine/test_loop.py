import math

import numpy as np
import pytest

import twin
from rig.vat import FILL, vat_scenario


class Watching(twin.Controller):
    def __init__(self, answer=None):
        self.answer, self.seen, self.resets = answer or {}, [], []

    def reset(self, observation):
        self.resets.append(observation.time_s)

    def step(self, observation):
        self.seen.append(observation)
        return self.answer


def run(controller, *events, **options):
    return twin.simulate(vat_scenario(events=list(events), **options), controllers={"vat": controller})


def test_a_controller_sees_instruments_set_points_and_inputs_from_time_zero():
    watcher = Watching()
    result = run(watcher, inputs={"valve": 0.3})
    assert [each.time_s for each in watcher.seen[:3]] == [0, 5, 10]
    assert set(watcher.seen[0].values) == {"level", "lagged", "lab", "spilling", "aim"}
    assert watcher.seen[-1].inputs == {"valve": 0.3, "slow_valve": 0, "aim": 50}
    assert [each["level"] for each in watcher.seen] == list(result.series["vat.level.measured"])


def test_a_dead_sensor_has_bad_quality_while_it_lasts():
    watcher = Watching()
    run(watcher, {"at": 10, "do": "sensor_fault", "tag": "level", "fault": "dead", "duration": 10})
    assert [each.quality for each in watcher.seen[1:5]] == [{}, {"level": "bad"}, {"level": "bad"}, {}]


def test_manual_ignores_commands_and_the_return_resets():
    watcher = Watching({"valve": 1})
    result = run(
        watcher,
        {"at": 10, "do": "set_mode", "mode": "manual"},
        {"at": 10, "do": "set", "inputs": {"valve": 0.2}},
        {"at": 22, "do": "set_mode", "mode": "auto"},
    )
    assert list(result.series["vat.valve"][:6]) == [1, 1, 0.2, 0.2, 0.2, 1]
    assert watcher.resets == [0, 25]
    assert watcher.seen[2].mode == "manual"


def test_a_swap_is_without_a_bump():
    swap = {"at": 100, "do": "swap_controller", "name": FILL}
    valve = run("manual", swap, inputs={"valve": 0.3}).series["vat.valve"]
    assert valve[-1] > 0.45 and np.abs(np.diff(valve)).max() < 0.015


def test_a_lost_controller_holds_the_inputs_with_an_alarm():
    result = run(FILL, {"at": 50, "do": "lose_controller", "duration": 100})
    assert len(set(result.series["vat.valve"][9:30])) == 1
    assert [(e.time_s, e.do) for e in result.events if e.kind == "alarm"] == [
        (50, "controller_lost"),
        (150, "handback"),
    ]


def test_a_value_out_of_range_is_clamped_and_reported_without_a_flood():
    result = run(Watching({"valve": np.float32(9)}), duration=500)
    assert set(result.series["vat.valve"]) == {2}
    assert [event.details for event in result.events if event.do == "clamped"] == [
        {"input": "valve", "value": 9, "limit": 2}
    ]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({"valve": math.nan}, "valve is nan"),
        ({"valve": math.inf}, "finite number"),
        ({"valve": "open"}, "finite number"),
        ({"valve": None}, "finite number"),
        ({"valve": np.ones(2)}, "finite number"),
        ({"valv": 1}, "Did you mean 'valve'"),
        ({"aim": 1}, "belongs to the operator"),
        ([1], "not a mapping"),
    ],
)
def test_a_bad_command_names_the_controller(answer, words):
    with pytest.raises(twin.ControllerError, match=f"Watching of vat .* at 0 s: .*{words}"):
        run(Watching(answer))


def test_an_exception_names_the_controller_and_the_line():
    class Peeking(twin.Controller):
        def step(self, observation):
            return {"valve": observation["unseen"]}

    with pytest.raises(twin.ControllerError, match=r"Peeking of vat .*unseen is not measured.*test_loop.py, line"):
        run(Peeking)
