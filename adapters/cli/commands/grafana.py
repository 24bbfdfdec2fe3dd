"""`twin grafana push` and `twin grafana export`."""

from __future__ import annotations

from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from .. import options
from ..output import messages, print_json, quiet_stdout, results

if TYPE_CHECKING:
    from ...grafana import Folder

app = typer.Typer()
_group = typer.Typer(no_args_is_help=True, help="Make Grafana dashboards for a scenario's tags.")
app.add_typer(_group, name="grafana")

_Subject = Annotated[str, Argument(metavar="SCENARIO", help="A file, a shipped name, or a run folder.")]
_Influx = Annotated[
    str, Option(envvar="TWIN_INFLUX", metavar="URL", help="InfluxDB, at the address where Grafana's server finds it.")
]


@_group.command()
def push(
    scenario: _Subject = "plant",
    grafana: Annotated[
        str, Option(envvar="TWIN_GRAFANA", metavar="URL", help="Grafana. The token is TWIN_GRAFANA_TOKEN.")
    ] = "http://localhost:3000",
    influx: _Influx = "http://localhost:8086",
    influx_bucket: options.InfluxBucket = "twin",
    as_json: options.Json = False,
) -> None:
    """Give a running Grafana the datasource, a folder and the dashboards. Doing it twice changes nothing."""
    from ...grafana.push import push
    from ...grafana.server import GrafanaServer
    from ...influx import InfluxTarget

    target, folder, done = InfluxTarget.parse(influx, influx_bucket), _folder_for(scenario), []
    with GrafanaServer(grafana) as server:
        for each in push(server, folder, target):
            done.append(each._asdict())
            if not as_json:
                results.print(f"{each.outcome:<12}{each.kind} {each.title}")
    address = f"{server.url}/d/{folder.dashboards[0]['uid']}"
    if any(each["outcome"] == "provisioned" for each in done):
        messages.print("Grafana reads what is `provisioned` from files. Renew those with `twin grafana export`.")
    if as_json:
        print_json({"url": address, "pushed": done})
    else:
        results.print(f"\nOpen {address}. If it stays empty, `twin doctor` says why.")


@_group.command()
def export(
    scenario: _Subject = "plant",
    out: Annotated[Path, Option(metavar="DIR", help="Grafana's provisioning folder, or one to copy there.")] = Path(
        "provisioning"
    ),
    seen_as: Annotated[
        str | None, Option(metavar="DIR", help="The path of --out as Grafana sees it, if it is moved or mounted.")
    ] = None,
    influx: _Influx = "http://localhost:8086",
    influx_bucket: options.InfluxBucket = "twin",
    as_json: options.Json = False,
) -> None:
    """Write the datasource and the dashboards as Grafana's provisioning files."""
    from ...grafana.files import write_provisioning
    from ...influx import InfluxTarget

    target = InfluxTarget.parse(influx, influx_bucket)
    files = write_provisioning(out, _folder_for(scenario), target, PurePosixPath(seen_as) if seen_as else None)
    if as_json:
        print_json({"files": list(map(str, files))})
    else:
        results.print("\n".join(f"Wrote {file}" for file in files))
        results.print(f"\nStart Grafana with GF_PATHS_PROVISIONING={seen_as or out.resolve()} and TWIN_INFLUX_TOKEN.")


def _folder_for(subject: str) -> Folder:
    from twin.parsing.times import seconds
    from twin.scenario.catalogue import catalogue

    from ...grafana import dashboards_for
    from ...store import RECORD_FILE, RunRecord

    if Path(subject, RECORD_FILE).is_file():
        with RunRecord(subject) as record:
            name = record.info.scenario.get("name", record.info.plant)
            record_s = seconds(record.info.scenario.get("record_every", 5.0))
            return dashboards_for(name, record.info.units, record.end_ms() / 1000, record_s)
    with quiet_stdout():
        scenario = options.scenario_from(subject)
        return dashboards_for(
            scenario.name, catalogue(scenario), scenario.duration_ms / 1000, scenario.record_ms / 1000
        )
