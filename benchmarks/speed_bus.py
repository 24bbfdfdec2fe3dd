"""Lock-step with a controller in another process, beside two bare paho clients on the same broker."""

import multiprocessing
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from paho.mqtt.client import CallbackAPIVersion, Client
from timing import Line, seconds, side_by_side

import twin
from twin.adapters.mqtt.embedded import broker_at
from twin.adapters.runs.run import Run, RunOptions

EXCHANGES = 4000
PAYLOAD = b"x" * 400
SCENARIO = {"units": {"washer": {"type": "washer", "controller": {"name": "washer-p", "period": "1 s"}}}}


def lock_step() -> Iterator[Line]:
    with broker_at("embedded") as address:
        yield _line("the embedded broker", str(address))
    if program := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin"):
        with _mosquitto(program) as url:
            yield _line("Mosquitto", url)


def _line(broker: str, url: str) -> Line:
    ours_s, bare_s = side_by_side(lambda: _twin_s(url), lambda: _ping_pong_s(urlsplit(url).port), rounds=3)
    measured = f"{EXCHANGES / ours_s:,.0f} beside {EXCHANGES / bare_s:,.0f} exchanges a wall second"
    return Line(
        f"Lock-step on {broker}, beside bare paho",
        measured,
        f"{100 * bare_s / ours_s:.0f} %",
        "at least 70 %; toward 90 %",
        bare_s / ours_s >= 0.7,
    )


def _twin_s(url: str) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        Run(twin.load_scenario(SCENARIO), 0, RunOptions(out=Path(folder), broker=url, report=False)) as run,
    ):

        def exchanges() -> None:
            while run.plant.time_ms < 1000 * EXCHANGES:
                run.advance(1000 * EXCHANGES)

        run.plant.run_until(0)
        return seconds(exchanges, time.perf_counter)


def _client(port: int, hears: str, says: str, times: int) -> Client:
    """A client that answers this many messages and leaves."""
    client, left, subscribed = Client(CallbackAPIVersion.VERSION2), iter(range(times)), []
    client.on_socket_open = lambda _, __, opened: opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.on_message = lambda *_: client.disconnect() if next(left, None) is None else client.publish(says, PAYLOAD)
    client.connect("127.0.0.1", port)
    client.subscribe(hears)
    for _ in range(100):
        if not subscribed:
            client.loop(0.1)
    return client


def _pong(port: int, ready) -> None:
    client = _client(port, "ping", "pong", EXCHANGES)
    ready.set()
    client.loop_forever()


def _ping_pong_s(port: int) -> float:
    context = multiprocessing.get_context("spawn")
    ready = context.Event()
    peer = context.Process(target=_pong, args=(port, ready), daemon=True)
    peer.start()
    try:
        assert ready.wait(60), "The other client did not start."
        client = _client(port, "pong", "ping", EXCHANGES - 1)
        client.publish("ping", PAYLOAD)
        return seconds(client.loop_forever, time.perf_counter)
    finally:
        peer.kill()


@contextmanager
def _mosquitto(program: str) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.NamedTemporaryFile("w", suffix=".conf") as config:
        print(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true", file=config, flush=True)
        with subprocess.Popen([program, "-c", config.name], stderr=subprocess.PIPE, text=True) as broker:
            try:
                next(line for line in broker.stderr if "running" in line)
                yield f"mqtt://127.0.0.1:{port}"
            finally:
                broker.kill()
