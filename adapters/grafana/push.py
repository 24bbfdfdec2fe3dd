"""Provisions a running Grafana. What is already as it should be is not written again."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from ..influx import InfluxTarget
from . import datasource
from .dashboards import Folder
from .queries import Json
from .server import GrafanaServer

Outcome = Literal["created", "updated", "unchanged", "provisioned"]
"""`provisioned` differs from ours, and was left because Grafana reads it from a file."""


class Pushed(NamedTuple):
    kind: str
    uid: str
    title: str
    outcome: Outcome


def push(server: GrafanaServer, folder: Folder, influx: InfluxTarget) -> Iterator[Pushed]:
    """The datasource, the folder, and then each dashboard."""
    server.version()
    settings = datasource.datasource(influx)
    if authorization := influx.authorization():
        settings = datasource.with_authorization(settings, authorization)
        settings["jsonData"]["loginCheckDigits"] = datasource.check_digits(authorization)
    yield Pushed("datasource", datasource.UID, settings["name"], _datasource(server, settings))
    yield Pushed("folder", folder.uid, folder.title, _folder(server, folder))
    for dashboard in folder.dashboards:
        yield Pushed("dashboard", dashboard["uid"], dashboard["title"], _dashboard(server, folder, dashboard))


def _datasource(server: GrafanaServer, settings: Json) -> Outcome:
    path = f"/datasources/uid/{datasource.UID}"
    stored = server.find(path)
    if stored is None:
        server.request("POST", "/datasources", settings)
        return "created"
    if _holds(stored, {key: value for key, value in settings.items() if key != "secureJsonData"}):
        return "unchanged"
    if stored.get("readOnly"):
        return "provisioned"
    # An update replaces the whole, and what was set by hand, such as TLS, must stay.
    server.request(
        "PUT", path, {**stored, **settings, "jsonData": {**stored.get("jsonData", {}), **settings["jsonData"]}}
    )
    return "updated"


def _folder(server: GrafanaServer, folder: Folder) -> Outcome:
    if server.find(f"/folders/{folder.uid}") is not None:
        return "unchanged"
    server.request("POST", "/folders", {"uid": folder.uid, "title": folder.title})
    return "created"


def _dashboard(server: GrafanaServer, folder: Folder, dashboard: Json) -> Outcome:
    stored = server.find(f"/dashboards/uid/{dashboard['uid']}")
    if stored is not None:
        meta = stored.get("meta", {})
        if _holds(stored.get("dashboard"), dashboard) and meta.get("folderUid", folder.uid) == folder.uid:
            return "unchanged"
        if meta.get("provisioned"):
            return "provisioned"
    saved = {"dashboard": dashboard, "folderUid": folder.uid, "overwrite": True, "message": "twin grafana push"}
    server.request("POST", "/dashboards/db", saved)
    return "created" if stored is None else "updated"


def _holds(stored: Any, wanted: Any) -> bool:
    """Equal, but for keys that Grafana has added, and empty ones that it has dropped."""
    if isinstance(wanted, dict) and isinstance(stored, dict):
        return all(_holds(stored[key], value) if key in stored else not value for key, value in wanted.items())
    if isinstance(wanted, list) and isinstance(stored, list):
        return len(stored) == len(wanted) and all(map(_holds, stored, wanted))
    return bool(stored == wanted)
