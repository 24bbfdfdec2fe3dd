"""A class of twelve on one `twin serve`: `python benchmarks/soak.py seats`, or this file with a time in seconds.

Each trainee's client asks for what the console asks for, as often, over connections that stay open.
"""

import http.client
import json
import random
import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count, cycle, islice
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rig.classroom import TOKEN, class_process
from rig.servers import free_port, wait_for
from twin.training import shipped_drills

SEATS, MOST_MB, SLOWEST = 12, 1500, 0.98
POLL_S, TOP_UP_EVERY, ACT_EVERY, CHARTS = 0.25, 4, 40, 2


class Client:
    """One connection. It notes how long each answer takes, by the stage of the class."""

    def __init__(self, port: int, token: str, timings: "Timings", prefix: str = "") -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=300)
        self._headers, self._timings, self._prefix = {"Authorization": f"Bearer {token}"}, timings, prefix

    def ask(self, route: str, body: dict | None = None) -> dict:
        began, stage = time.monotonic(), self._timings.stage
        content = None if body is None else json.dumps(body).encode()
        self._connection.request("POST" if content else "GET", f"{self._prefix}/api/{route}", content, self._headers)
        response = self._connection.getresponse()
        answer = json.loads(response.read())
        assert response.status == 200 or "has ended" in answer["error"], (route, answer)
        self._timings.seconds[stage, "action" if content else "poll"].append(time.monotonic() - began)
        return answer

    def close(self) -> None:
        self._connection.close()


class Timings:
    def __init__(self) -> None:
        self.stage, self.seconds = "opening", defaultdict(list)

    def of(self, stage: str, kind: str) -> str:
        half, most, longest = np.percentile(self.seconds[stage, kind], (50, 99, 100)) * 1000
        return f"{half:.0f} ms (99 %: {most:.0f} ms, longest {longest:.0f} ms)"


def sit(port: int, token: str, seat: str, timings: Timings, done: threading.Event) -> None:
    """A trainee who watches a unit's page, and every ten seconds acknowledges and sets an input."""
    with closing(Client(port, token, timings)) as lobby:
        while not lobby.ask("training")["place"]["console"] and not done.wait(1.0):
            pass
    with closing(Client(port, token, timings, f"/seats/{seat}")) as console:
        unit, described = next(iter(console.ask("plant")["units"].items()))
        own = [tag for tag, declared in described["tags"].items() if declared["owner"] == "operator"]
        names = [name for name in console.ask("state")["values"] if name.startswith(f"{unit}.")][:8]
        after, read_to_s = 0, 0.0
        for poll in count(random.Random(seat).randrange(ACT_EVERY)):
            if done.wait(POLL_S):
                return
            state = console.ask("state")
            after = [after, *(event["id"] for event in console.ask(f"events?after={after}")["events"])][-1]
            if not poll % TOP_UP_EVERY and state["time_s"] > read_to_s:
                for _ in range(CHARTS):
                    console.ask(f"history?names={','.join(names)}&start_s={read_to_s}&end_s={state['time_s']}&points=4")
                read_to_s = state["time_s"]
            if not poll % ACT_EVERY and state["drill"]["phase"] == "running":
                console.ask("actions", {"do": "acknowledge"})
                inputs = {own[0]: state["units"][unit]["commanded"][own[0]]}
                console.ask("actions", {"unit": unit, "do": "set", "inputs": inputs})


def oversee(port: int, tree: psutil.Process, timings: Timings, done: threading.Event) -> float:
    """The instructor's page. Returns the most memory that the server and its children took together, in MB."""
    most = 0.0
    with closing(Client(port, TOKEN, timings)) as page:
        while not done.wait(1.0):
            page.ask("class")
            with suppress(psutil.NoSuchProcess):
                most = max(most, sum(each.memory_info().rss for each in (tree, *tree.children(recursive=True))) / 1e6)
    return most


def seats(folder: Path, running_s: float = 540.0) -> str:
    """Every shipped drill at once. They start together, and are ended together shortly before their time is up."""
    port, timings, done = free_port(), Timings(), threading.Event()
    with class_process(folder, port) as (server, instructor), ThreadPoolExecutor(SEATS + 1) as pool:
        tree = psutil.Process(server.popen.pid)
        trainees = {f"trainee-{n}": instructor.admit(f"Trainee {n}") for n in range(SEATS)}

        def now() -> np.ndarray:
            return np.array([time.monotonic(), sum(tree.cpu_times()[:4])])

        try:
            memory = pool.submit(oversee, port, tree, timings, done)
            sitting = [pool.submit(sit, port, each.token, seat, timings, done) for seat, each in trainees.items()]
            began = now()
            for seat, drill in zip(trainees, islice(cycle(shipped_drills()), SEATS), strict=True):
                instructor.order("assign", seat, drill=drill, seed=1)
            _wait(instructor, "briefing")
            opening, timings.stage = now() - began, "running"

            began, first = now(), instructor.lines()
            instructor.order("start")
            time.sleep(running_s)
            lines, running = instructor.lines(), now() - began
            shares = [
                (line["time_s"] - first[seat]["time_s"]) / running[0] / line["speed"] for seat, line in lines.items()
            ]

            began, timings.stage = now(), "ending"
            assert instructor.order("end") == {"refused": {}}
            lines = _wait(instructor, "ended")
            scored = now() - began
            for line in lines.values():
                instructor.get(f"training/debriefs/{line['result']['id']}")
            debriefed = now() - began
        finally:
            done.set()
        for each in sitting:
            each.result()
        kept, most_mb = len(instructor.get("class/attempts")["attempts"]), memory.result()
        assert kept == SEATS and "Traceback" not in server.output, server.output
    verdict = "Within" if min(shares) >= SLOWEST and most_mb <= MOST_MB else "NOT within"
    return (
        f"{SEATS} seats for {running[0]:.0f} s. {verdict} the targets: they reached {min(shares):.1%} to "
        f"{max(shares):.1%} of their drills' speeds, in at most {most_mb:.0f} MB with all child processes.\n"
        f"  Opening took {opening[0]:.1f} s ({opening[1]:.1f} s of CPU). A poll took {timings.of('opening', 'poll')}.\n"
        f"  Running took {running[1] / running[0]:.2f} of a core, with "
        f"{len(timings.seconds['running', 'poll']) / running[0]:.0f} polls a second. A poll took "
        f"{timings.of('running', 'poll')}, and an action {timings.of('running', 'action')}.\n"
        f"  Ended together, all were scored after {scored[0]:.1f} s ({scored[1]:.1f} s of CPU), and had their debriefs "
        f"after {debriefed[0]:.1f} s ({debriefed[1]:.1f} s of CPU). A poll took {timings.of('ending', 'poll')}."
    )


def _wait(instructor, state: str) -> dict:
    """Asks only twice a second, so that the waiting is no load of its own."""

    def reached() -> dict | None:
        time.sleep(0.5)
        lines = instructor.lines()
        assert not any(line.get("failure") for line in lines.values()), lines
        return lines if all(line["state"] == state for line in lines.values()) else None

    return wait_for(reached, state, timeout=900)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(seats(Path(scratch), *map(float, sys.argv[1:])))
