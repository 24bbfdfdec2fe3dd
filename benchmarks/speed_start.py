"""The first `twin up`, with an empty cache: how soon it shows progress, and how soon the plant runs."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import suppress

from timing import Line

_LONGEST_S = 600
# As on one core, the parts compile one after another in the twin's own process. All else still has every core.
_IN_TURN = "import twin.engine.compiling as it; it.cores = lambda: 1; from twin.adapters.cli import main; main()"
_AS_SHIPPED = "from twin.adapters.cli import main; main()"


def first_start() -> Iterator[Line]:
    shown_s, running_s = first_start_s(_AS_SHIPPED)
    _, in_turn_s = first_start_s(_IN_TURN)
    work = "First `twin up` with an empty cache, until"
    yield Line(f"{work} the console shows progress", "wall time", f"{shown_s:.1f} s", "at most 3 s", shown_s <= 3)
    yield Line(
        f"{work} the plant runs, beside compiling one part after another",
        f"{running_s:.1f} s beside {in_turn_s:.1f} s of wall time",
        f"{100 * running_s / in_turn_s:.0f} %",
        "at most 75 % on two cores",
        running_s / in_turn_s <= 0.75,
    )


def first_start_s(program: str, python: str = sys.executable) -> tuple[float, float]:
    """The wall time until the console's address gives a page, and until plant time moves."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        options = ["--port", str(port), "--broker-port", "0", "--no-browser"]
        environment = {**os.environ, "TWIN_CACHE": f"{folder}/cache"}
        began = time.perf_counter()

        def until(path: str, holds: Callable[[bytes], bool]) -> float:
            while process.poll() is None and time.perf_counter() - began < _LONGEST_S:
                with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}{path}") as answer:
                    if holds(answer.read()):
                        return time.perf_counter() - began
                time.sleep(0.05)
            raise RuntimeError(f"`twin up` never answered {path} as expected.")

        command = [python, "-P", "-c", program, "up", *options]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, env=environment, **quiet) as process:
            try:
                shown_s = until("/", lambda page: b"Starting the plant and" not in page)
                return shown_s, until("/api/state", lambda state: json.loads(state)["time_s"] > 0)
            finally:
                process.terminate()
