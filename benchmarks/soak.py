"""Endurance: `make soak`, or `python benchmarks/soak.py [month] [day] [clock] [kills] [seats] [week]`."""

import json
import random
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from soak_class import seats
from soak_week import week

import twin
from rig.browser import chromium, visit
from rig.influx import Influxd, fetch
from rig.servers import Process, free_port, twin_process, wait_for
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions

DAY_S, CAP_MB, LONGEST_S = 86_400, 200, 3600


class Gauge:
    """Memory and threads of some processes, as a run goes on."""

    def __init__(self, processes: Callable[[], list[psutil.Process]]) -> None:
        self._processes, self._readings = processes, []

    def read(self, share: float) -> None:
        found = self._processes()
        self._readings.append(
            (share, sum(p.memory_info().rss for p in found) / 1e6, sum(p.num_threads() for p in found))
        )

    def __str__(self) -> str:
        share, mb, threads = np.transpose(self._readings)
        spans = (share > 0.1) & (share <= 0.3), share > 0.8
        early, late = (f"{mb[span].max():.0f} MB and {threads[span].max():.0f} threads" for span in spans)
        return f"at most {early} from 10 to 30 % of the run, and {late} in its last fifth"


def month(folder: Path) -> str:
    gauge = Gauge(lambda: [psutil.Process()])
    options = RunOptions(out=folder, report=False, cap_bytes=CAP_MB * 10**6)
    summary = run_batch(Run(twin.load_scenario("plant", duration=30 * DAY_S), 0, options), gauge.read)
    return f"30 days in-process, capped at {CAP_MB} MB: {gauge}. {_ending(summary, folder)}"


def day(folder: Path) -> str:
    options = "--speed", "max", "--duration", DAY_S, "--out", folder / "run"
    with Influxd(folder) as influx, _up(*options, "--influx", influx.url) as (live, link), chromium() as browser:
        parent = psutil.Process(live.popen.pid)
        gauges = {"the twin": Gauge(lambda: [parent]), "its child processes": Gauge(parent.children)}
        with visit(browser, link, allowed=("ERR_",)) as page:
            for _ in range(LONGEST_S):
                if (share := _time_s(link) / DAY_S) > 0.97:
                    break
                for gauge in gauges.values():
                    gauge.read(share)
                page.wait_for_timeout(1000)
        assert live.popen.wait(LONGEST_S) == 0, live.output
        streamed = influx.count("mill")
    summary = json.loads((folder / "run" / "kpis.json").read_text())
    used = "; ".join(f"{name} {gauge}" for name, gauge in gauges.items())
    rows = f"InfluxDB has {streamed:,} of {DAY_S // 5 + 1:,} rows"
    return f"A day under `twin up` with InfluxDB and a browser: {used}. {rows}. {_ending(summary, folder / 'run')}"


def clock(folder: Path) -> str:
    with _up("--speed", 1, "--out", folder) as (live, link):
        pairs = []
        for _ in range(360):
            time.sleep(0.5)
            pairs.append((_time_s(link), time.monotonic()))
        live.stop()
    plant_s, wall_s = np.transpose(pairs[20:])
    lag_ms = 1000 * (wall_s - plant_s)
    change = np.median(lag_ms[-60:]) - np.median(lag_ms[:60])
    return f"At speed 1, the plant's lag behind the wall clock changed by {change:+.0f} ms in {np.ptp(wall_s):.0f} s."


def kills(folder: Path) -> str:
    chance, lost_s, start = random.Random(0), [], ("--out", folder)
    for _ in range(10):
        with _up("--speed", 100, *start) as (live, link):
            # Until its controllers have started, the plant takes no row that it could lose.
            begun_s = _time_s(link)
            wait_for(lambda: _time_s(link) > begun_s + 60)  # noqa: B023
            time.sleep(chance.uniform(0, 2))
            killed_ns = time.time_ns()
            live.kill()
        with closing(sqlite3.connect(folder / "run.db")) as record:
            lost_s.append((killed_ns - record.execute("SELECT max(stamp) FROM samples").fetchone()[0]) / 1e9)
        start = "--resume", folder
    return f"Ten times `kill -9` and `--resume`: the newest row was at most {max(lost_s):.2f} s older than the kill."


@contextmanager
def _up(*options: object) -> Iterator[tuple[Process, str]]:
    port = free_port()
    with twin_process("up", "--no-browser", "--port", port, "--broker-port", free_port(), *options) as live:
        live.wait_for_output("Record")
        yield live, f"http://127.0.0.1:{port}"


def _time_s(link: str) -> float:
    return json.loads(fetch(f"{link}/api/state")[1])["time_s"]


def _ending(summary: dict, folder: Path) -> str:
    size_mb = sum(path.stat().st_size for path in folder.glob("run.db*")) / 1e6
    worst = max(summary["balances"].values())
    return f"The balances close to {worst:.0e}. The record has {size_mb:.0f} MB. It took {summary['wall_s']:.0f} s."


if __name__ == "__main__":
    for part in (month, day, clock, kills, seats, week):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                print("-", part(Path(scratch)), flush=True)
