import pytest
from threadpoolctl import threadpool_limits

import twin
from rig.logs import fed
from rig.tanks import FED, TANKS, tanks_run
from twin.engine.history import MemorySink
from twin.simulation.plant import Plant


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    series, _ = tanks_run("the same equations", 0, 60)
    return fed(TANKS | {"duration": 236}, tmp_path_factory.mktemp("log") / "log.csv", series, FED)


@pytest.mark.parametrize("saved_by", ["release 0.1.0", "another ensemble"])
def test_a_filter_that_cannot_be_restored_starts_afresh_and_says_so(scenario, saved_by):
    with Plant(twin.load_scenario(scenario | {"estimator": {"members": 20}})) as plant:
        plant.run_until(100_000)
        saved = plant.snapshot()
    if saved_by == "release 0.1.0":
        old = {"real": {}, "updated_ms": 100_000, "haste": 1.0, "caution": 0.1, "arrays": {}, "disagreeing": []}
        saved["attachments"]["estimator"] = {"tanks": old}
    sink = MemorySink()
    with Plant(twin.load_scenario(scenario), snapshot=saved, sink=sink) as plant:
        plant.run_until(236_000)
        assert plant.read("tanks", "lower_v") == pytest.approx(plant.read("tanks", "lower_v.measured"), abs=0.2)
    assert [event.do for event in sink.events] == ["estimator_restarted"]


def test_a_soft_sensor_claims_nothing_while_a_member_is_not_a_number(scenario):
    with Plant(twin.load_scenario(scenario)) as plant:
        plant.run_until(100_000)
        shadow, tag = plant.extensions["estimator"]._shadows["tanks"], plant.units["tanks"].unit.tags["upper_v"]
        assert shadow.row(100_000)[1] < (tag.high - tag.low) / 2
        shadow._ensemble.numbers[0, shadow._outputs] = float("nan")
        assert shadow.row(100_000)[:2] == [(tag.low + tag.high) / 2, tag.high - tag.low]


def test_the_number_of_blas_threads_changes_no_digit(scenario):
    large, runs = scenario | {"duration": 12, "estimator": {"members": 400}}, []
    for threads in (1, 2):
        with threadpool_limits(threads):
            runs.append(twin.simulate(large).series["tanks.upper_v.estimate"].tolist())
    assert runs[0] == runs[1]
