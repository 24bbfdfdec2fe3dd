import csv
import random
import subprocess
import sys
import threading
from dataclasses import dataclass

import numpy as np
import pytest

import twin
from rig.docs import examples
from rig.trials import SCENARIO, controller_file, starts_full
from rig.vat import FILL, VAT
from twin.trials.plan import bearing_on

RUNS = 6
CUED = [seed for seed in range(RUNS) if starts_full(seed)]


@pytest.fixture
def trial(workers):
    return lambda *controllers, scenario=SCENARIO, **options: twin.trial(
        scenario, controllers=controllers, **{"runs": RUNS, "workers": workers, **options}
    )


def kpis_of(result, arm, seed):
    return dict(zip(result.plan.kpis, result.values[arm, seed], strict=True))


def test_a_controller_against_itself_differs_by_exactly_zero(trial):
    result = trial(FILL, FILL, FILL, sensor_faults=["level=drift:20"], bus_loss=0.2)
    assert {(each.difference, each.low, each.high, each.verdict) for each in result.comparisons} == {
        (0, 0, 0, "no difference")
    }
    assert {each.controller for each in result.comparisons} == {FILL, f"{FILL} #2"}
    assert result.values[0, :, 0].std() > 0 and not result.worse


def test_each_run_is_the_run_that_simulate_makes(trial):
    result = trial(FILL, f"{FILL}, gain=0.001, period=7 s", seed=3)
    chosen = {"name": FILL, "settings": {"gain": 0.001}, "period": 7}
    assert kpis_of(result, 1, 2) == twin.simulate(SCENARIO, seed=5, controllers={"vat": chosen}).kpis
    assert result.comparison("inflow").verdict == "worse" and result.worse
    assert result.compute_time_s[0] > 0


def test_faults_are_events_of_the_scenario(trial):
    result = trial(FILL, FILL, sensor_faults="vat.level=bias:-15@100+3 min", bus_delay="12 s", bus_loss=0.1)
    events = [
        {"at": 100, "do": "sensor_fault", "tag": "level", "fault": "bias", "size": -15, "duration": 180},
        {"at": 0, "do": "bus_fault", "delay": 12, "loss": 0.1},
    ]
    faulty = twin.simulate(SCENARIO | {"events": SCENARIO["events"] + events}, seed=1).kpis
    assert kpis_of(result, 0, 1) == faulty != twin.simulate(SCENARIO, seed=1).kpis


def test_units_that_cannot_touch_the_one_under_trial_are_not_run(trial, tmp_path):
    broken = {"type": VAT, "controller": controller_file(tmp_path, "1 / 0"), "parameters": {"start": 35}}
    units = {"broken": broken, "upstream": {"type": VAT}, **SCENARIO["units"]}
    events = [{"when": "upstream.level > 30", "unit": "vat", "do": "pour"}, {"at": 9, "unit": "broken", "do": "pour"}]
    scenario = SCENARIO | {"units": units, "events": events}
    result = trial(FILL, "manual", scenario=scenario, unit="vat")
    whole = twin.simulate(scenario, seed=4, controllers={"broken": "manual"})
    assert result.failures == 0 and kpis_of(result, 0, 4).items() <= whole.kpis.items()
    assert whole.event_counts["vat.pour"] == 1


def test_units_that_share_the_utilities_all_run():
    units = {"washer": {}, "rinser": {}}
    assert bearing_on(twin.load_scenario({"units": units}), ["washer"]) == ["washer"]
    assert len(bearing_on(twin.load_scenario({"units": units | {"utilities": {}}}), ["washer"])) == 3


def test_classes_and_instances_from_anywhere_start_afresh_in_every_run(trial):
    @dataclass
    class Creeping(twin.Controller):
        creep: float = 0.001
        valve: float = 0.0

        def step(self, observation):
            self.valve += self.creep
            return {"valve": self.valve}

    result = trial(Creeping, Creeping(0.002), {"name": Creeping, "settings": {"creep": 0.002}, "label": "=fast"})
    assert result.controllers == ["Creeping", "Creeping", "=fast"]
    assert kpis_of(result, 1, 5) == kpis_of(result, 2, 5) != kpis_of(result, 0, 5)
    assert kpis_of(result, 1, 5) == twin.simulate(SCENARIO, seed=5, controllers={"vat": Creeping(0.002)}).kpis


def test_what_a_controller_keeps_in_a_module_or_draws_at_random_depends_on_no_other_run(trial, tmp_path):
    (tmp_path / "tally.py").write_text("runs = []")
    cue = "tally.runs.append(1); self.valve = len(tally.runs) / 10 + random.random()"
    mine = controller_file(tmp_path, cue, top="import random, tally")
    result = trial(mine, mine, runs=12)
    seed = max(filter(starts_full, range(12)))
    random.seed(seed)
    assert np.array_equal(*result.values)
    assert kpis_of(result, 0, seed) == twin.simulate(SCENARIO, seed=seed, controllers={"vat": mine}).kpis


def test_two_arms_each_import_their_own_neighbour(trial, tmp_path):
    arms = []
    for folder, valve in (("old", 0.1), ("new", 0.9)):
        arms.append(controller_file(tmp_path / folder, "self.valve = tuning.VALVE", top="import tuning"))
        (tmp_path / folder / "tuning.py").write_text(f"VALVE = {valve}")
    assert trial(*arms).comparison("inflow").differing_pairs == len(CUED)


def test_an_edit_in_mid_trial_changes_nothing(trial, tmp_path):
    mine = controller_file(tmp_path)
    before = trial(FILL, mine)
    after = trial(FILL, mine, progress=lambda _: controller_file(tmp_path, "1 / 0"))
    assert after.failures == 0 and np.array_equal(before.values, after.values)


@pytest.mark.parametrize(
    ("on_cue", "message"),
    [
        ("1 / 0", r"ZeroDivisionError"),
        ("raise KeyboardInterrupt", r"KeyboardInterrupt"),
        ("return {'valve': float('nan')}", r"must be a finite number"),
        ("os._exit(3)", r"exit code 3"),
        ("ctypes.string_at(0)", r"Segmentation fault"),
        ("ctypes.PyDLL(None).sleep(600)", r"no answer within 2 s"),
    ],
    ids=["raises", "interrupts", "nonsense", "exits", "segfaults", "hangs holding the interpreter's lock"],
)
def test_a_controller_that_fails_on_a_seed_is_counted_and_the_trial_goes_on(trial, tmp_path, on_cue, message):
    mine = controller_file(tmp_path, on_cue)
    result = trial(FILL, mine, seed=CUED[0], runs=3, deadline_s=2 if "sleep" in on_cue else None)
    failed = [seed for seed in result.plan.seeds if starts_full(seed)]
    assert [(each.controller, each.seed) for each in result.failed_runs] == [(mine, seed) for seed in failed]
    assert message in result.failed_runs[0].message
    assert "mine.py, line 14" in result.failed_runs[0].message or "_exit" in on_cue or "nan" in on_cue
    assert result.comparison("inflow").pairs == 3 - len(failed) and result.worse
    assert [row["failure"] is not None for row in result.rows()].count(True) == result.summary()["failures"] > 0


def test_one_worker_and_two_agree_also_when_one_is_killed_midway(trial, tmp_path):
    mark = f"pathlib.Path({str(tmp_path / 'killed')!r})"
    mine = controller_file(tmp_path, f"{mark}.exists() or ({mark}.touch(), os.kill(os.getpid(), signal.SIGKILL))")
    two, one = trial(FILL, mine), trial(FILL, mine, workers=1)
    assert (tmp_path / "killed").exists() and two.failures == 0
    assert np.array_equal(one.values, two.values) and one.comparisons == two.comparisons


def test_the_csv_has_every_digit_and_no_formula(trial, tmp_path):
    result = trial(FILL, f"{FILL},label='=1+1'")
    result.to_csv(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert len(rows) == 2 * RUNS and rows[1]["controller"] == "'=1+1"
    assert float(rows[3]["vat.inflow"]) == result.values[1, 1, 0]


def test_the_manuals_script_runs_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(examples("docs/trials.md", "python")[0].replace("runs=20", "runs=2, workers=1"))
    ended = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stderr
    assert len(ended.stdout.splitlines()) == 1


class Locked(twin.Controller):
    def __init__(self):
        self.lock = threading.Lock()

    def step(self, observation):
        return {}


@pytest.mark.parametrize(
    ("controllers", "options", "message"),
    [
        ([FILL], {}, "two controllers or more"),
        ([FILL] * 51, {}, "limit of 50"),
        ([FILL, "washer-q"], {}, "not a known controller"),
        ([FILL, f"{FILL},gian=1"], {}, "Did you mean 'gain'"),
        ([FILL, 7], {}, "is no controller"),
        ([FILL, {"name": FILL, "setings": {}}], {}, "Did you mean 'settings'"),
        ([FILL, twin.Controller], {}, "does not define step"),
        ([FILL, Locked()], {}, "cannot be sent to a worker"),
        ([FILL, "remote"], {}, "needs a bus"),
        ([FILL, FILL], {"unit": "vta"}, "not a unit"),
        ([FILL, FILL], {"runs": 1}, "--runs must be a whole number from 2"),
        ([FILL, FILL], {"runs": 10**9}, "to 1,000,000"),
        ([FILL, FILL], {"seed": -1}, "--seed"),
        ([FILL, FILL], {"workers": 0}, "--workers"),
        ([FILL, FILL], {"deadline_s": 0}, "--deadline"),
        ([FILL, FILL], {"kpis": ["inflw"]}, "Did you mean 'inflow'"),
        ([FILL, FILL], {"sensor_faults": ["level"]}, "needs the form"),
        ([FILL, FILL], {"sensor_faults": ["unseen=dead"]}, "--sensor-fault unseen=dead.*has no instrument"),
        ([FILL, FILL], {"bus_loss": 5}, "--bus-loss 5.*at most 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(trial, controllers, options, message):
    with pytest.raises(twin.InputError, match=message):
        trial(*controllers, **options)
