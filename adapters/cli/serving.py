"""Brings a live twin up with everything around it."""

from ..live import LiveTwin
from .output import messages
from .status import terminal_status


def serve(twin: LiveTwin, host: str, port: int | None, browser: bool) -> None:
    """Opens the run, says where everything is, and serves until the twin stops."""
    with twin.run as run:
        messages.print(f"{run.scenario.name} is up. Ctrl-C stops it.", style="bold")
        if run.bus is not None:
            messages.print(f"  Broker    {run.bus.address}  (topics twin/{run.info.plant}/#)")
        if run.options.influx:
            messages.print(f"  InfluxDB  {run.options.influx}  (bucket {run.options.influx_bucket})")
        messages.print(f"  Record    {run.folder}")
        with terminal_status(twin):
            twin.serve()
        messages.print("Writing the results.", style="dim")
