import numpy as np
import pytest

import twin
from rig.vat import vat_scenario


def run(*events, seed=0, **options):
    return twin.simulate(vat_scenario("manual", events=list(events), instruments="ideal", **options), seed=seed)


def times(result, verb="pour"):
    return [event.time_s for event in result.events if event.do == verb]


def test_a_row_is_taken_after_its_instants_events_in_their_order():
    result = run({"at": 0, "do": "pour", "amount": 8}, {"at": 0, "do": "leak"}, {"at": 0, "do": "pour", "amount": 1})
    assert result.series["vat.level"][0] == 5


def test_rows_run_to_the_duration_and_later_events_are_ignored():
    result = run({"at": 12, "do": "pour"}, {"at": 12.001, "do": "pour"}, duration=12)
    assert list(result.series["time_s"]) == [0, 5, 10, 12]
    assert result.event_counts == {"vat.pour": 1}


def test_an_event_between_grid_points_happens_at_its_own_time():
    level = run({"at": 2.5, "do": "pour"}).series["vat.level"]
    assert level[1] == pytest.approx(10 * np.exp(-2.5 / 100), abs=1e-12)


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ({"every": "200 s"}, [200, 400, 600]),
        ({"at": 0, "every": 250}, [0, 250, 500]),
        ({"every": 100, "times": 2}, [100, 200]),
        ({"every": 100, "until": "5 min"}, [100, 200, 300]),
    ],
)
def test_repeats(timing, expected):
    assert times(run({"do": "pour", **timing})) == expected


def test_random_intervals_and_counts_fill_their_ranges():
    event = {"every": {"min": "10 s", "max": 30}, "do": "pour", "amount": 0.1, "buckets": {"min": 1, "max": 3}}
    result = run(event, duration="3 h")
    gaps = np.diff(times(result))
    assert 10 <= gaps.min() < 11 and 29 < gaps.max() <= 30
    shares = np.bincount([event.details["buckets"] for event in result.events])[1:] / len(result.events)
    assert shares == pytest.approx([1 / 3] * 3, abs=0.06)


def test_a_condition_fires_at_each_crossing_on_the_units_grid():
    result = run({"when": "vat.level >= 25", "do": "pour", "amount": -20}, inputs={"valve": 0.5}, duration=140)
    assert times(result) == [70, 129]  # 100·ln 2 = 69.3 s, then 100·ln(44.83/25) = 58.4 s more


def test_a_condition_must_hold_for_its_time_and_fires_once_while_it_holds():
    assert times(run({"when": "level > 25", "for": 30, "do": "pour"}, inputs={"valve": 0.5})) == [100]


def test_an_event_that_the_plant_refuses_is_reported_and_the_run_goes_on():
    result = run({"at": 5, "do": "pour", "amount": -1})
    assert [(event.do, event.details["message"]) for event in result.events] == [
        ("refused", "there is not that much in the vat.")
    ]


def test_parameters_are_drawn_by_seed_and_controllers_are_told_the_middle():
    told = []

    class Curious(twin.Controller):
        def step(self, observation):
            told.append(self.unit.parameters["start"])
            return {}

    scenario = vat_scenario(parameters={"start": {"min": 10, "max": 30}}, duration=1)
    starts = [twin.simulate(scenario, seed=s, controllers={"vat": Curious}).series["vat.level"][0] for s in range(8)]
    assert len(set(starts)) == 8 and 10 <= min(starts) < max(starts) <= 30
    assert set(told) == {20}
