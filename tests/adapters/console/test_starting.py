"""The first start: units compile in child processes, while the console shows progress and makes scripts wait."""

import json
import signal
import sys
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import twin
from rig.accessibility import PHONE, misfits, violations
from rig.browser import chromium, visit
from rig.servers import PATIENCE_S, Process, free_port, wait_for
from rig.vat import vat_scenario
from twin.cache import cache_folder

UNITS = """
import os, sys, time
from dataclasses import replace
from pathlib import Path
from rig import vat
from twin.kernel import kernel

if sys.orig_argv[-1] == "twin.engine.compiling":
    Path(f"child-{os.getpid()}").touch()
    for _ in range(10_000):
        if Path("go").exists():
            break
        time.sleep(0.05)

@kernel
def fill(x, p, u, time_s, dt):
    x.level += dt

@kernel
def drain(x, p, u, time_s, dt):
    x.level -= DRAINED

class Filler(vat.Vat):
    model = replace(vat.Vat.model, step=fill)

class Drainer(vat.Vat):
    model = replace(vat.Vat.model, step=drain)
"""
ON_TWO_CORES = "import twin.engine.compiling as it; it.cores = lambda: 2; from twin.adapters.cli import main; main()"


@pytest.fixture
def folder(tmp_path):
    """Two unit types that were never compiled, and a cache of its own that has all else."""
    twin.simulate(vat_scenario(duration=5))
    (tmp_path / "cache").mkdir()
    for each in filter(Path.is_dir, cache_folder().iterdir()):
        (tmp_path / "cache" / each.name).symlink_to(each)
    (tmp_path / "units.py").write_text(UNITS.replace("DRAINED", "dt"))
    units = {name.lower(): {"type": f"units.py:{name}", "controller": "manual"} for name in ("Filler", "Drainer")}
    (tmp_path / "two.yaml").write_text(json.dumps({"name": "two", "duration": 10, "units": units}))
    return tmp_path


def command(folder, *arguments):
    environment = {"TWIN_CACHE": str(folder / "cache"), "PYTHONPATH": str(Path(__file__).parents[2])}
    return Process(sys.executable, "-P", "-c", ON_TWO_CORES, *arguments, cwd=folder, env=environment)


def children(folder):
    return [int(each.name.removeprefix("child-")) for each in folder.glob("child-*")]


def have_ended(folder):
    return not any(psutil.pid_exists(pid) and psutil.Process(pid).status() != "zombie" for pid in children(folder))


@contextmanager
def compiling(folder):
    """`twin up`, whose children wait for the file `go`."""
    port = free_port()
    with command(folder, "up", "two.yaml", "--port", port, "--broker-port", 0, "--no-browser") as process:
        wait_for(lambda: len(children(folder)) == 2, lambda: process.output)
        yield process, f"http://127.0.0.1:{port}"


def get(address, timeout=PATIENCE_S, **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(address, headers=headers), timeout=timeout) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def test_the_page_shows_progress_and_turns_into_the_console_while_scripts_and_other_twins_wait(folder):
    with compiling(folder) as (process, address), ThreadPoolExecutor() as pool, chromium() as browser:
        held = [pool.submit(get, f"{address}{path}") for path in ("/healthz", "/api/state")]
        with command(folder, "run", "two.yaml") as second, visit(browser, f"{address}/", size=PHONE) as page:
            expect(page.get_by_role("status")).to_have_text("Compiled 0 of 2 parts.")
            expect(page.get_by_role("listitem").filter(has_text="filler")).to_have_text("The filler model compiling")
            assert violations(page) == misfits(page) == []
            assert get(f"{address}/", Host="example.org")[0] == 403
            second.wait_for_output("Another twin is compiling")
            assert not any(each.done() for each in held) and "http" not in process.output
            (folder / "go").touch()
            expect(page.get_by_role("navigation")).to_be_attached()
            assert second.wait() == 0
        assert held[0].result() == (200, "ok") and "time_s" in json.loads(held[1].result()[1])
        assert "Compiled 2 of 2" in process.output
        assert len(children(folder)) == 2 and have_ended(folder)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_children_end_with_the_twin_and_no_run_is_left(folder, how):
    with compiling(folder) as (process, _):
        assert process.stop(how) == (130 if how == signal.SIGINT else -how)
        wait_for(lambda: have_ended(folder), "the children to end")
        assert "Traceback" not in process.output and not (folder / "runs").exists()


def test_a_kernel_that_cannot_compile_is_reported_once_and_a_waiting_script_is_refused(folder):
    (folder / "units.py").write_text(UNITS.replace("DRAINED", "x.no_such_field"))
    with compiling(folder) as (process, address), ThreadPoolExecutor() as pool:
        held = pool.submit(get, f"{address}/healthz")
        with pytest.raises(TimeoutError):
            get(f"{address}/api/state", timeout=0.3)
        (folder / "go").touch()
        assert process.wait() == 1 and held.result()[0] == 503
        assert process.output.count("Traceback") == 1 and "no_such_field" in process.output
        assert "1 of 2: the filler" in process.output and "2 of 2" not in process.output
