import logging
import threading

import numpy as np
import pytest

from rig.logs import fed
from rig.tanks import DEFAULTS, FED, TANKS, tanks_run
from twin.calibration import calibrate
from twin.calibration.playback import Playback
from twin.children import Child
from twin.errors import InputError, RunError

TRUTH = DEFAULTS | {"lower_outlet": 0.056}
FIT = "tanks.lower_outlet"


@pytest.fixture
def days(tmp_path):
    """Two scenarios, whose logs start at other levels."""
    return [
        fed(TANKS, tmp_path / name, tanks_run("the same equations", seed, 150, TRUTH, start_v)[0], FED)
        for seed, (name, start_v) in enumerate({"monday.csv": (3, 8), "tuesday.csv": (7, 2)}.items())
    ]


@pytest.mark.parametrize("as_file", [True, False])
def test_logs_share_the_parameters_and_each_has_its_own_start(days, tmp_path, as_file):
    result = calibrate(days[0], FIT, logs=[tmp_path / "tuesday.csv" if as_file else days[1]])
    assert result.parameters[FIT].value == pytest.approx(0.056, rel=0.003)
    starts = {"upper_v": 3, "lower_v": 8, "upper_v (tuesday.csv)": 7, "lower_v (tuesday.csv)": 2}
    found = {name.removeprefix("tanks.initial_"): each.value for name, each in result.also_fitted.items()}
    assert found == pytest.approx(starts, abs=0.15)
    assert list(result.tags) == ["tanks.lower_v", "tanks.lower_v (tuesday.csv)"]
    assert all(each.errors["holdout_rmse"] < 0.03 for each in result.tags.values())
    assert result.scenario.units["tanks"].nominal.parameters.initial_lower_v == found["lower_v"]


def test_a_start_that_is_given_for_the_first_log_is_not_forced_on_another_file(days, tmp_path):
    known = {"tanks.initial_upper_v": 3, "tanks.initial_lower_v": 8}
    result = calibrate(days[0], FIT, logs=[tmp_path / "tuesday.csv"], overrides=known)
    assert [each.value for each in result.also_fitted.values()] == pytest.approx([7, 2], abs=0.15)


def test_logs_that_disagree_give_an_interval_that_holds_both(days, tmp_path):
    other = tanks_run("the same equations", 1, 150, TRUTH | {"lower_outlet": 0.05})[0]
    result = calibrate(days[0], FIT, logs=[fed(TANKS, tmp_path / "changed.csv", other, FED)])
    assert result.parameters[FIT].low < 0.05 and result.parameters[FIT].high > 0.056


def test_bad_logs_and_workers_are_refused(days, tmp_path):
    (tmp_path / "other.csv").write_text("time_s,flow\n0,1\n4,2\n")
    for options, problem in (
        ({"logs": [tmp_path / "monday.csv"]}, "would count twice"),
        ({"logs": [tmp_path / "missing.csv"]}, "--log .*missing.csv.*cannot be read"),
        ({"logs": [tmp_path / "other.csv"]}, "--log .*other.csv.*pump_v"),
        ({"logs": [TANKS]}, "--log number 1.*no logged measurement"),
        ({"logs": [days[1]] * 50}, "At most 50"),
        ({"workers": 0}, "--workers must be"),
    ):
        with pytest.raises(InputError, match=problem):
            calibrate(days[0], FIT, **options)


def await_workers():
    """A fit does not wait for its workers to start, and these fits would be over first."""
    for thread in threading.enumerate():
        if "_greet" in thread.name:
            thread.join()


@pytest.fixture
def children(monkeypatch):
    """The workers that are started, each with the lines that it was sent. Unasked, a fit starts one at once."""
    started = []

    class Watched(Child):
        def __init__(self, *recipe):
            self.sent = []
            super().__init__(*recipe)
            started.append(self)

        def send(self, line):
            self.sent.append(line)
            super().send(line)

    monkeypatch.setattr("twin.calibration.runs.Child", Watched)
    monkeypatch.setattr("twin.calibration.runs.cores", lambda: 2)
    monkeypatch.setattr("twin.calibration.runs._WORTH_WORKERS_S", 0)
    return started


def test_workers_change_nothing_and_every_run_is_shown(days, children):
    ticks, fit = [], [FIT, "tanks.pump_gain"]
    one = calibrate(days[0], fit, workers=1)
    assert not children
    two = calibrate(days[0], fit, progress=lambda: ticks.append(await_workers()))
    assert two.as_data() == one.as_data() and len(ticks) == two.runs
    assert all(np.array_equal(each.band, one.tags[name].band) for name, each in two.tags.items())
    assert len(children[0].sent) > 0.4 * two.runs


def test_a_worker_that_dies_ends_the_fit_only_if_it_was_asked_for(days, children, caplog):
    def kill():
        children[-1].stop()
        await_workers()

    with pytest.raises(RunError, match=r"worker of the calibration ended.*--workers 1"):
        calibrate(days[0], FIT, workers=2, progress=kill)
    with caplog.at_level(logging.INFO, "twin"):
        assert calibrate(days[0], FIT, progress=kill).parameters[FIT].value == pytest.approx(0.056, rel=0.01)
    assert "goes on without it" in caplog.text


def test_a_worker_with_another_model_is_not_believed(days, children, monkeypatch):
    readings = Playback.readings
    monkeypatch.setattr(Playback, "readings", lambda *given: [each + 0.01 for each in readings(*given)])
    with pytest.raises(RunError, match="does not run the model as this process does"):
        calibrate(days[0], FIT, workers=2, progress=await_workers)
