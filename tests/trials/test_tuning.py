from dataclasses import dataclass
from typing import Annotated

import pytest

import twin
from rig.trials import SCENARIO
from rig.vat import FILL
from twin import Setting


@dataclass
class Bowl(twin.Controller):
    """It lets in least at x = 0.7 and y = 3, and moves the valve more as x grows."""

    x: Annotated[float, Setting("", search=(0, 1), low=0, high=1)] = 0.1
    y: Annotated[int, Setting("", search=(0, 8))] = 7
    fails_above: float = 2.0

    def step(self, observation):
        assert self.x <= self.fails_above
        wiggle = 0.01 * self.x * (1 if observation.time_s % 10 else -1)
        return {"valve": 0.1 + (self.x - 0.7) ** 2 + 0.01 * (self.y - 3) ** 2 + wiggle}


@pytest.fixture
def tune(workers):
    options = {"runs": 2, "test_runs": 4, "candidates": 24, "duration": 100, "workers": workers}
    return lambda controller=Bowl, **more: twin.tune(SCENARIO, controller=controller, **options | more)


def test_it_finds_a_known_optimum_and_reports_on_other_seeds(tune):
    result = tune()
    assert result.settings == {"x": pytest.approx(0.7, abs=0.03), "y": 3} and len(result.candidates) <= 24
    assert not set(result.seeds) & set(result.trial.plan.seeds)
    assert result.trial.comparison("inflow").verdict == "better"
    tuned = twin.simulate(SCENARIO, seed=1002, duration=100, controllers={"vat": Bowl(**result.settings)})
    assert result.trial.values[1, 0, 0] == tuned.kpis["vat.inflow"]
    assert tune().candidates == result.candidates


def test_given_settings_stay_fixed_and_a_candidate_that_fails_is_never_the_best(tune):
    result = tune({"name": Bowl, "settings": {"y": 5, "fails_above": 0.5}})
    assert result.settings["y"] == 5 and 0.4 < result.settings["x"] <= 0.5
    assert any("AssertionError" in (each.failure or "") for each in result.candidates)


def test_a_kpi_to_keep_bounds_the_search(tune):
    start = {"name": Bowl, "settings": {"x": 0.7, "y": 3}}
    free = tune(start, goal=["actuator_travel_per_h"], ranges={"x": (0.5, 1)}, candidates=10)
    kept = tune(start, goal=["actuator_travel_per_h"], ranges={"x": (0.5, 1)}, candidates=10, keep=["inflow=1"])
    best = max((each for each in kept.candidates if each.allowed), key=lambda each: each.score)
    assert free.settings["x"] < kept.settings["x"] == best.settings["x"] == pytest.approx(0.6, abs=0.02)
    assert best.kpis["vat.inflow"] <= kept.candidates[0].kpis["vat.inflow"] + 1


@pytest.mark.parametrize(
    ("controller", "options", "message"),
    [
        (FILL, {}, "no setting left to search"),
        ("manual", {}, "no settings"),
        (Bowl(), {}, "name or class"),
        (Bowl, {"ranges": {"z": (0, 1)}}, "no setting 'z'"),
        (Bowl, {"ranges": {"x": (1, 0)}}, "the lower first"),
        (Bowl, {"ranges": {"x": (0, 2)}}, "at most 1"),
        (Bowl, {"goal": ["inflow=-1"]}, "0 or more"),
        (Bowl, {"candidates": 1}, "--candidates"),
    ],
)
def test_a_search_that_cannot_work_is_refused(tune, controller, options, message):
    with pytest.raises(twin.InputError, match=message):
        tune(controller, **options)
