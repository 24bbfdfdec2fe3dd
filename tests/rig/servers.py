"""Real servers and real `twin` processes on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

PATIENCE_S = 120
TWIN = [sys.executable, "-P", "-m", "twin.adapters.cli"]


def wait_for(condition, what="the condition", timeout=PATIENCE_S):
    """The first true value of `condition()`. `what` may be a function, to describe the state at the time-out."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def program(name, package):
    """The path of a server's program. Without it the test is skipped."""
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return path or pytest.skip(f"{name} is not installed: apt-get install {package}")


class Process:
    """A process whose output can be read while it runs. Leaving its block ends it."""

    def __init__(self, *command, cwd=None, env=None):
        self._log = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115
        self.popen = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            cwd=cwd,
            env={**os.environ, **(env or {})},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    @property
    def output(self):
        return Path(self._log.name).read_text(errors="replace")

    def wait_for_output(self, text, times=1):
        def seen():
            ended = self.popen.poll() is not None
            assert self.output.count(text) >= times or not ended, f"It ended without {text!r}:\n{self.output}"
            return self.output.count(text) >= times

        wait_for(seen, lambda: f"{text!r} in:\n{self.output}")

    def wait(self):
        return self.popen.wait(PATIENCE_S)

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        return self.wait()

    def kill(self):
        self.popen.kill()
        self.popen.wait()


def twin_process(*arguments, **options):
    """`twin …` in the background."""
    return Process(*TWIN, *arguments, **options)


def run_twin(*arguments, cwd=None, env=None):
    """`twin …` to its end."""
    return subprocess.run(
        [*TWIN, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        timeout=4 * PATIENCE_S,
        check=False,
    )


class Mosquitto:
    """A Mosquitto that can be stopped and started on the same port. `settings` are lines of its configuration."""

    def __init__(self, folder, settings="allow_anonymous true\nset_tcp_nodelay true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = Path(folder, "mosquitto.conf")
        # As root it would drop to a user that cannot read the test's files.
        user = "user root\n" if os.geteuid() == 0 else ""
        self._config.write_text(f"{user}listener {self.port} 127.0.0.1\n{settings}\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._process = Process(program("mosquitto", "mosquitto"), "-c", self._config)
        wait_for(lambda: listening(self.port), lambda: f"Mosquitto:\n{self._process.output}")

    def stop(self):
        self._process.__exit__()
