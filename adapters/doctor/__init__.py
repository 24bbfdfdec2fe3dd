"""Follows the data from the broker to InfluxDB to Grafana. It stores nothing in any of them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from ..grafana.server import GrafanaServer
from ..influx import InfluxTarget
from ..influx.server import InfluxServer
from ..mqtt.address import EMBEDDED, BrokerAddress
from ..mqtt.protocol import check_level
from ..plc.ports import Endpoint
from .bus import examine_bus
from .dashboards import examine_grafana
from .database import examine_influx
from .findings import Finding, Trail
from .notification import examine_notification
from .plc import examine_modbus, examine_opcua

__all__ = ["Addresses", "Finding", "examine"]

_USUAL_BROKER = "mqtt://127.0.0.1:1883"
_PATIENCE_S = 10.0


class Addresses(NamedTuple):
    """A part without an address is skipped."""

    broker: str | None = None
    influx: str | None = None
    grafana: str | None = None
    opcua: str | None = None
    modbus: str | None = None
    notify: Sequence[str] = ()
    """Names of recipients, who each get a test message."""

    def or_usual(self) -> "Addresses":
        return self if any(self) else Addresses(_USUAL_BROKER, "http://127.0.0.1:8086", "http://127.0.0.1:3000")


def examine(addresses: Addresses, bucket: str = "twin", plant: str | None = None) -> Iterator[Finding]:
    """The findings, in the order in which the data flows. Bad input is refused before anything is tried."""
    broker = addresses.broker and BrokerAddress.parse(
        _USUAL_BROKER if addresses.broker == EMBEDDED else addresses.broker
    )
    trail = Trail(plant and check_level(plant, "a plant's id"))
    opcua = addresses.opcua and Endpoint.to_reach(addresses.opcua, "--opcua")
    modbus = addresses.modbus and Endpoint.to_reach(addresses.modbus, "--modbus")
    with ExitStack() as stack:
        influx = addresses.influx and stack.enter_context(
            InfluxServer(InfluxTarget.parse(addresses.influx, bucket), _PATIENCE_S)
        )
        grafana = addresses.grafana and stack.enter_context(GrafanaServer(addresses.grafana, _PATIENCE_S))
        yield from examine_bus(broker, trail) if broker else _skipped("broker")
        yield from examine_influx(influx, trail) if influx else _skipped("influx")
        yield from examine_grafana(grafana, trail) if grafana else _skipped("grafana")
        yield from examine_opcua(opcua) if opcua else ()
        yield from examine_modbus(modbus) if modbus else ()
        yield from examine_notification(addresses.notify)


def _skipped(part: str) -> list[Finding]:
    return [Finding(part, "skipped", f"No --{part} was given.")]
