import asyncio
import csv
import inspect
import json
import threading
from contextlib import closing
from pathlib import Path

import pytest
from asyncua import Client

import twin
from rig.command import twin_command
from rig.live import Running, live_twin, resumed_twin
from rig.npm import node_modules
from rig.plc import Modbus, addresses, endpoint, mbpoll, washer, washer_plc
from rig.servers import PATIENCE_S, Process, free_port, program, wait_for
from twin.adapters.plc.ports import Ports
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.training.attempt_run import AttemptRun
from twin.adapters.training.attempts import AttemptStore
from twin.adapters.training.live_attempt import LiveAttempt
from twin.simulation.look_ahead import look_ahead
from twin.training import load_drill

INPUT, HOLDING = addresses(washer(), "input"), addresses(washer(), "holding")
HOT, TRACK = HOLDING["washer.hot_duty"], INPUT["washer.loop.track"]
LOCK_STEP = {"name": "plc", "settings": {"lock_step": True}}
EXAMPLE = Path(__file__).parents[3] / "examples" / "node-red"


class Pi(twin.Controller):
    """One law, for the twin's process and for the PLC."""

    def step(self, observation):
        seen = observation.values | {"loop.track": observation.reset}
        return dict(zip(("hot_duty", "cold_duty"), self.duties(seen, observation.inputs), strict=True))

    def duties(self, seen, inputs):
        error = inputs["aim_c"] + 2.6 - seen["probe_temp_c"]
        self.integral = 0.0 if seen["loop.track"] or seen["phase"] != 1 else self.integral + error / 450
        hot = min(max(0.6 + 0.0135 * error + self.integral, 0.0), 1.0)
        return hot, 1 - hot


def saved(folder, scenario):
    (folder / "scenario.yaml").write_text(json.dumps(scenario))
    return folder / "scenario.yaml"


def assert_replays(folder):
    code, output, messages = twin_command("replay", folder, "--json")
    assert code == 0, messages
    assert json.loads(output)["identical"]


def test_a_pi_loop_in_lock_step_gives_the_kpis_that_it_gives_in_process(tmp_path):
    scenario = {"extends": "washer-homes", "duration": "1 h", "units": {"washer": {"controller": LOCK_STEP}}}
    path, port = saved(tmp_path, scenario), free_port()
    with washer_plc(port, Pi().duties):
        options = "--modbus", port, "--seed", 4, "--json", "--no-report", "--out", tmp_path / "run"
        code, output, messages = twin_command("run", path, *options)
    assert code == 0, messages
    expected = twin.simulate("washer-homes", duration="1 h", seed=4, controllers={"washer": Pi()}).kpis
    assert expected["washer.washes"] == 2
    assert json.loads(output)["kpis"] == pytest.approx(expected, rel=1e-6, abs=1e-5)
    assert_replays(tmp_path / "run")


def test_a_batch_run_fails_when_the_plc_does_not_echo(tmp_path):
    path = saved(tmp_path, washer(LOCK_STEP))
    code, _, messages = twin_command("run", path, "--modbus", 0, "--deadline", 0.05, "--out", tmp_path / "run")
    assert code == 1
    assert "copy washer.loop.sequence to washer.loop.echo" in " ".join(messages.split())


def test_a_trial_has_a_plc_arm(tmp_path):
    (tmp_path / "pi.py").write_text("import twin\n" + inspect.getsource(Pi))
    port, arms = free_port(), ("-c", f"{tmp_path / 'pi.py'}:Pi", "-c", "plc,lock_step=true")
    options = "--runs", 2, "--duration", "10 min", "--workers", 1, "--no-report", "--json", "--out", tmp_path / "trial"
    with washer_plc(port, Pi().duties):
        code, _, messages = twin_command("trial", "washer-homes", *arms, *options, "--modbus", port)
    assert code == 0, messages
    with (tmp_path / "trial" / "runs.csv").open(encoding="utf-8-sig") as file:
        runs = sorted(csv.DictReader(file), key=lambda run: run["seed"])
    litres = [float(run["washer.hot_water_l"]) for run in runs]
    assert litres[0::2] == pytest.approx(litres[1::2], rel=1e-6)
    assert litres[0] != pytest.approx(litres[2], rel=1e-3)
    code, _, messages = twin_command(
        "trial", "washer-homes", *arms, "--modbus", port, "--deadline", 0.1, "--out", tmp_path / "none"
    )
    assert (code, "Start the PLC" in " ".join(messages.split())) == (1, True)
    options = "--modbus", port, "--out", tmp_path / "free"
    code, _, messages = twin_command("trial", "washer-homes", "-c", "washer-p", "-c", "plc", *options)
    assert (code, "lock_step" in messages) == (2, True)


def test_a_silent_plc_hands_over_and_returns_without_a_bump_and_it_all_replays(tmp_path):
    options = {"paused": True, "deadline_s": 0.01, "ports": Ports.parse(modbus=0)}
    with live_twin(washer(), tmp_path, **options) as running, Modbus(port := endpoint(running).port) as plc:

        def period(*duties):
            assert not duties or plc.write(HOT, *duties) == 0
            running.step(5)
            return running.read("washer", "hot_duty")

        assert [period(0.25, 0.75) for _ in range(6)][-1] == 0.25
        wait_for(lambda: plc.read(4, TRACK) == (0,), "the PLC to be told that it has the unit")
        wait_for(lambda: period() != 0.25, "the baseline")
        assert running.wait_for_event("handover", to="washer-p").kind == "alarm"
        before = period()
        wait_for(lambda: plc.read(4, TRACK) + plc.read(3, HOT) == pytest.approx((1, before)), "what to track")
        assert before > 0.6
        ramp = [period(0.0, 1.0) for _ in range(5)]
        assert ramp == pytest.approx([before * share for share in (0.8, 0.6, 0.4, 0.2, 0)])
        running.wait_for_event("handback")

        running.act("washer", "set_mode", {"mode": "manual"})
        running.act("washer", "set", {"inputs": {"hot_duty": 0.5}})
        assert period(1.0, 0.0) == 0.5
        wait_for(lambda: plc.read(4, TRACK) + plc.read(3, HOT) == (1, 0.5), "the operator's value")
        running.act("washer", "set_mode", {"mode": "auto"})
        assert period(0.5, 0.5) == 0.5
        running.call(lambda: running.live.backtrack(time_ms=30_000))
        assert period(0.25, 0.75) == 0.25
        ahead = look_ahead(running.run.scenario, 0, running.call(running.run.plant.snapshot), [], 60)
        assert ahead["washer.hot_duty"][-1] > 0.5
    assert_replays(tmp_path)
    with resumed_twin(tmp_path, paused=True) as running:
        assert endpoint(running).port == port
        assert mbpoll(port, "4:float", HOT, 0.5) == []


def test_in_lock_step_a_live_twin_goes_on_without_the_plc_and_takes_it_back(tmp_path):
    options = {"speed": 50, "deadline_s": 0.3, "ports": Ports.parse(modbus=0)}
    with live_twin(washer(LOCK_STEP), tmp_path, **options) as running:
        running.wait_for_event("handover")
        told = []

        def holding(seen, inputs):
            told.append(seen["loop.track"])
            return inputs["hot_duty"], inputs["cold_duty"]

        with washer_plc(endpoint(running).port, holding):
            running.wait_for_event("handback")
            wait_for(lambda: 0 in told, "an ordinary step")
        assert told[:2] == [1, 1]
    assert_replays(tmp_path)


async def back_to_auto(url):
    async with Client(url, timeout=PATIENCE_S, watchdog_intervall=PATIENCE_S) as client:
        await client.get_node("ns=2;s=washer.loop.auto").write_value(True)


def test_in_a_drill_scada_acts_as_the_trainee_and_is_scored(tmp_path):
    drill = {
        "version": 1,
        "title": "Cool it",
        "briefing": "Lower the aim.",
        "duration": "2 min",
        "scenario": {"units": {"washer": {}, "rinser": {"controller": "plc"}}, "record_every": 1},
        "upsets": [{"at": 5, "unit": "washer", "do": "lose_controller", "duration": 10}],
        "objectives": [{"title": "Low", "keep": "washer.aim_c", "below": 36, "zero_at": "1 min"}],
        "model_answer": [{"when": "washer.aim_c > 36", "unit": "washer", "do": "set", "inputs": {"aim_c": 35}}],
    }
    drill, aim = load_drill(saved(tmp_path, drill)), HOLDING["washer.aim_c"]
    run = Run(drill.scenario, 3, RunOptions(out=tmp_path / "run", report=False, ports=Ports.parse(0, 0)), live=True)
    attempt = LiveAttempt(AttemptRun(drill, run, AttemptStore(tmp_path / "attempts"), "Ana"))

    def serve():
        with closing(attempt), run:
            attempt.twin.serve()

    thread, running = threading.Thread(target=serve), Running(attempt.twin)
    thread.start()
    try:
        running.call(lambda: None)
        port = endpoint(running).port
        assert mbpoll(port, "4:float", aim, 35) == "Illegal function"
        running.call(lambda: (attempt.start(), attempt.twin.set_paused(True)))
        running.step(30)
        assert mbpoll(port, "4:float", aim, 500) == "Illegal data value"
        for address, value in [(aim, 35.1), (HOLDING["washer.loop.auto"], 0), (HOT, 0.5)] * 2:
            assert mbpoll(port, "4:float", address, value) == []
            assert mbpoll(port, "4:float", address) == [value]
        for written, waiting in ((0, 1), (1, 0), (1, 0)):
            assert mbpoll(port, "4:float", HOLDING["washer.loop.acknowledge"], written) == []
            assert mbpoll(port, "3:float", INPUT["washer.loop.unacknowledged"]) == [waiting]
        asyncio.run(back_to_auto(f"opc.tcp://{endpoint(running, 'OPC UA')}"))
        running.call(attempt.end)
        assert mbpoll(port, "4:float", aim, 30) == "Illegal function"
        done = [entry.do for entry in running.call(attempt._journal)[0]]
        assert done == ["set", "set_mode", "set", "acknowledge", "set_mode"]
        assert "Cool it" in attempt.debrief()
    finally:
        run.stop.set()
        thread.join(PATIENCE_S)
    assert attempt.attempt.score == pytest.approx(50, abs=3)
    assert_replays(tmp_path / "run")


def test_the_node_red_example_controls_the_washer(tmp_path):
    modules, port = node_modules("node-red@4", "node-red-contrib-modbus@5.23.3"), free_port()
    (tmp_path / "flows.json").write_text((EXAMPLE / "flows.json").read_text().replace('"5020"', f'"{port}"'))
    no_web = {"httpAdminRoot": False, "httpNodeRoot": False, "uiHost": "127.0.0.1", "telemetry": {"enabled": False}}
    (tmp_path / "settings.js").write_text(f"module.exports = {json.dumps(no_web)};")
    command = program("node", "nodejs"), modules / "node-red" / "red.js", "--userDir", tmp_path, "flows.json"
    with Process(*command) as node_red:
        node_red.wait_for_output("Started flows")
        options = "--modbus", port, "--json", "--no-report", "--deadline", 60, "--out", tmp_path / "run"
        code, output, messages = twin_command("run", EXAMPLE / "washer.yaml", *options)
        assert code == 0, messages + node_red.output
    left_alone = twin.simulate(EXAMPLE / "washer.yaml", controllers={"washer": "manual"}).kpis
    name = "washer.settled_error_k"
    assert json.loads(output)["kpis"][name] < 2 < left_alone[name]
