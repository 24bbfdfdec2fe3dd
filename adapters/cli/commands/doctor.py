"""`twin doctor`."""

from typing import Annotated

import typer
from typer import Option

from .. import options
from ..output import print_json, results

app = typer.Typer()

_STYLES = {"ok": "green", "warning": "yellow", "broken": "bold red", "skipped": "dim"}


@app.command()
def doctor(
    broker: Annotated[
        str | None, Option(envvar="TWIN_BROKER", metavar="URL", help="The MQTT broker, like mqtt://host:1883.")
    ] = None,
    influx: Annotated[
        str | None, Option(envvar="TWIN_INFLUX", metavar="URL", help="InfluxDB, like http://host:8086.")
    ] = None,
    influx_bucket: options.InfluxBucket = "twin",
    grafana: Annotated[
        str | None, Option(envvar="TWIN_GRAFANA", metavar="URL", help="Grafana, like http://host:3000.")
    ] = None,
    opcua: Annotated[
        str | None, Option(envvar="TWIN_OPCUA", metavar="PORT", help="The twin's OPC UA port, or ADDRESS:PORT.")
    ] = None,
    modbus: Annotated[
        str | None, Option(envvar="TWIN_MODBUS", metavar="PORT", help="The twin's Modbus port, or ADDRESS:PORT.")
    ] = None,
    notify: Annotated[
        list[str] | None, Option(metavar="NAME", help="Send a test message to the address in TWIN_NOTIFY_NAME.")
    ] = None,
    plant_id: Annotated[
        str | None, Option(envvar="TWIN_PLANT_ID", metavar="ID", help="The twin to follow. By default, all.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Follow the data from the broker to InfluxDB to Grafana, and say which link is broken.

    With no address it tries the usual three on this machine, and otherwise only those given.
    --opcua and --modbus try the twin as a PLC would.
    """
    from ...doctor import Addresses, examine

    findings = []
    addresses = Addresses(broker, influx, grafana, opcua, modbus, notify or ()).or_usual()
    for finding in examine(addresses, influx_bucket, plant_id):
        findings.append(finding)
        if not as_json:
            results.print(f"{finding.state:<9}", style=_STYLES[finding.state], end="")
            results.print(f"{finding.link:<20} {finding.message}")
            if finding.remedy:
                results.print(f"{'':<30}{finding.remedy}", style="bold")
    broken = next((finding.link for finding in findings if finding.state == "broken"), None)
    if as_json:
        print_json({"ok": broken is None, "broken": broken, "findings": [finding._asdict() for finding in findings]})
    else:
        results.print(f"\nThe first broken link is: {broken}." if broken else "\nNo link that was checked is broken.")
    raise typer.Exit(1 if broken else 0)
