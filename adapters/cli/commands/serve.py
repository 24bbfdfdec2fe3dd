"""`twin serve`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..declared import Start
from ..output import messages, quiet_stdout, stop_signal

app = typer.Typer()


@app.command()
@options.grouped
def serve(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The folder to serve. By default, this one.")
    ] = Path(),
    *,
    serving: options.Serving,
    start: Start,
    plc: options.PlcPorts,
    cap: Annotated[
        float | None, typer.Option(min=1, metavar="MB", help="Limit each record's size by dropping its oldest rows.")
    ] = None,
    broker: options.Broker = None,
    influx: options.Influx = None,
    influx_bucket: Annotated[
        str | None,
        typer.Option(
            envvar="TWIN_INFLUX_BUCKET", metavar="NAME", help="InfluxDB's bucket or database. By default, twin."
        ),
    ] = None,
) -> None:
    """Serve a folder's live twins, earlier runs, trials and drills at one address. A restart resumes what ran."""
    from contextlib import closing

    from ...console import engineer_role
    from ...console.server import WebServer
    from ...influx.target import InfluxTarget
    from ...mqtt.address import EMBEDDED, BrokerAddress
    from ...server.assembly import assembled
    from ..serving import announce

    # Now, or each twin would fail later, again and again.
    if broker and broker != EMBEDDED:
        BrokerAddress.parse(broker)
    if influx:
        InfluxTarget.parse(influx, "twin" if influx_bucket is None else influx_bucket)
    shared = {"cap_bytes": cap and int(cap * 1e6), "broker": broker, "influx": influx, "influx_bucket": influx_bucket}
    server = assembled(folder, shared, start.declared(folder, plc))
    web = WebServer(
        server.app,
        [engineer_role()],
        serving.host,
        serving.port,
        users=server.users,
        guests=server.guests,
        open_paths=server.open_paths,
        tls=serving.tls(),
    )
    with quiet_stdout(), stop_signal() as stop, closing(web), server, web:
        messages.print(f"{server.folder} is served. Ctrl-C stops the server.", style="bold")
        announce(web, serving.browser)
        while not stop.wait(1.0):
            pass
