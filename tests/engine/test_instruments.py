import numpy as np
import pytest

import twin
from rig.vat import vat_scenario


def run(seed=0, **options):
    return twin.simulate(vat_scenario("manual", **{"record_every": 1, **options}), seed=seed)


def test_the_vat_follows_its_closed_form():
    series = run(inputs={"valve": 0.5}).series
    assert series["vat.level"] == pytest.approx(50 * -np.expm1(-series["time_s"] / 100), abs=1e-9)


def test_noise_has_the_declared_spread_and_readings_are_rounded():
    series = run(parameters={"start": 50}, inputs={"valve": 0.5}, duration="2 h").series
    measured = series["vat.level.measured"]
    assert np.diff(measured).std() / np.sqrt(2) == pytest.approx(0.5, rel=0.04)
    assert all(value == round(value, 1) for value in measured.tolist())


def test_drift_wanders_slowly_with_the_declared_spread():
    series = run(parameters={"start": 50}, inputs={"valve": 0.5}, duration="200 h", record_every=10).series
    hourly = (series["vat.level.measured"] - 50)[:-1].reshape(-1, 90).mean(axis=1)
    assert hourly.std() == pytest.approx(0.2, rel=0.2)
    assert np.corrcoef(hourly[:-1], hourly[1:])[0, 1] > 0.7


def test_ideal_instruments_read_the_truth():
    series = run(inputs={"valve": 0.5}, instruments="ideal").series
    assert np.array_equal(series["vat.level.measured"], series["vat.level"])


def test_a_lag_is_first_order():
    series = run(parameters={"drain_s": 1e9}, events=[{"at": 10, "do": "pour", "amount": 40}]).series
    assert series["vat.lagged.measured"][[10, 30, 50]] == pytest.approx(40 * -np.expm1([0, -1, -2]), abs=1e-4)


def test_a_laboratory_result_is_late_and_held():
    series = run(inputs={"valve": 0.5}).series
    assert set(series["vat.lab.measured"][:90]) == {0}
    assert set(series["vat.lab.measured"][90:150]) == {series["vat.level"][60]}


def test_an_actuator_is_limited_in_rate_then_lags_unless_ideal():
    events = [{"at": 10, "do": "set", "inputs": {"slow_valve": 2}}]
    applied = run(events=events).series["vat.slow_valve"]
    assert applied[[10, 20, 30]] == pytest.approx([0, 0.5, 1.0])
    assert (2 - applied[60]) / (2 - applied[50]) == pytest.approx(np.exp(-1))
    assert run(events=events, instruments="ideal").series["vat.slow_valve"][10] == 2


@pytest.mark.parametrize(
    ("fault", "size", "error_at_400"), [("bias", 7, 7), ("drift", 36, 3), ("stuck", 0, None), ("dead", 0, None)]
)
def test_a_sensor_fault_lasts_its_duration(fault, size, error_at_400):
    event = {"at": 100, "do": "sensor_fault", "tag": "level", "fault": fault, "size": size, "duration": 400}
    series = run(inputs={"valve": 0.5}, instruments="ideal", events=[event]).series
    level, measured = series["vat.level"], series["vat.level.measured"]
    assert measured[400] == pytest.approx(level[100] if error_at_400 is None else level[400] + error_at_400)
    assert measured[501] == level[501]


def test_a_stuck_actuator_ignores_commands_and_a_failed_one_closes():
    def valve(fault):
        events = [
            {"at": 10, "do": "actuator_fault", "input": "valve", "fault": fault, "duration": 100},
            {"at": 20, "do": "set", "inputs": {"valve": 1}},
        ]
        return list(run(inputs={"valve": 0.5}, events=events).series["vat.valve"][[5, 50, 120]])

    assert valve("stuck") == [0.5, 0.5, 1]
    assert valve("failed") == [0.5, 0, 1]


def test_the_books_close_and_show_what_goes_missing():
    assert run(inputs={"valve": 0.5}, events=[{"at": 77.7, "do": "pour"}]).balances["vat.water"] < 1e-12
    assert run(inputs={"valve": 0.5}, events=[{"at": 300, "do": "leak"}]).balances["vat.water"] > 0.05
