"""The embedded broker: amqtt in a child process, on loopback only."""

import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from twin.errors import RunError

from ..children import Child, take_orders
from .address import EMBEDDED, BrokerAddress

LOOPBACK = "127.0.0.1"
USUAL_PORT = 1883
_ATTEMPTS = 3


@contextmanager
def broker_at(url: str, port: int | None = 0) -> Iterator[BrokerAddress]:
    """The broker at `url`, or for `embedded` our own: on `port`, on any with 0, or on 1883 if free with None."""
    if url != EMBEDDED:
        yield BrokerAddress.parse(url)
        return
    for attempt in range(1 if port else _ATTEMPTS):
        # Another program can take a free port before the child has bound it, hence the attempts.
        chosen = port or (USUAL_PORT if port is None and attempt == 0 else _free_port())
        child = Child(__name__, chosen, answers=True)
        try:
            assert child.process.stdout is not None
            if child.process.stdout.readline().strip() == b"ready":
                yield BrokerAddress(LOOPBACK, chosen)
                return
        finally:
            child.stop()
    raise RunError(f"The embedded broker cannot listen on port {chosen}. Give --broker-port another, or use --broker.")


def _free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


async def _serve(port: int) -> None:
    from amqtt.broker import Broker
    from amqtt.errors import BrokerError

    anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = Broker({"listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}}, "plugins": anyone})
    try:
        await broker.start()
    except BrokerError:
        return
    print("ready", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.disable()
    asyncio.run(_serve(take_orders()))
