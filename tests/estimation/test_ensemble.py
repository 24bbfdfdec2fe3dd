import numpy as np
import pytest

import twin
from twin.estimation.ensemble import Ensemble
from twin.simulation.plant import Plant

WATCHED = ["mill2_torque_kn_m", "mill1_height_m"]


@pytest.fixture
def mill():
    scenario = {"duration": 600, "instruments": "ideal", "units": {"mill": {"controller": "manual"}}}
    with Plant(twin.load_scenario(scenario)) as plant:
        yield plant.units["mill"]


def test_members_that_are_seldom_read_meet_every_input_at_its_time(mill):
    mill.observer = ensemble = Ensemble(mill, 2, WATCHED)
    ensemble.copy_model(True)
    speed = mill.unit.inputs["mill1_speed_m_s"].default
    for turn in range(1, 300):
        time_ms = 500 * turn + 130 * (turn % 7 == 0)
        if turn in (100, 150, 200):  # in between, commands count for nothing
            mill.put_real(time_ms, {"mill1_speed_m_s": (speed * turn / 150 if turn < 200 else None, "good")})
        mill.set_inputs(time_ms, {"mill1_speed_m_s": speed * (1 + 0.01 * (turn // 3 % 5))})
    mill.advance(160_000)
    state = slice(mill.block.start["state"], mill.block.start["constants"])
    assert (ensemble.numbers[:, state] == mill.block.numbers[state]).all()
    readings = [mill.read(160_000, f"{name}.measured") for name in WATCHED]
    assert (ensemble.numbers[:, ensemble.sensor_places("simulated")] == readings).all()


def test_a_snapshot_with_the_sensors_in_the_models_order_is_taken_back(mill):
    ensemble = Ensemble(mill, 2, WATCHED)
    ensemble.restore(np.tile(mill.block.numbers, (3, 1)))
    readings = [mill.read(0, f"{name}.measured") for name in WATCHED]
    assert (ensemble.numbers[:, ensemble.sensor_places("lagged")] == readings).all()
    assert mill.block.numbers[ensemble.model_sensor_places("lagged")].tolist() == readings
