"""A stand-in for Grafana that follows its published HTTP API, and reads dashboards as Grafana would."""

import base64
import json
import re
from copy import deepcopy
from urllib.parse import urlencode

from rig.influx import StandIn, fetch

TOKEN, PASSWORD = "glsa_stand_in", "stand-in pässword"
_UID = re.compile(r"[A-Za-z0-9_-]{1,40}")


class Grafana(StandIn):
    """Only the routes that take a uid. `changes` lists what was written."""

    def __init__(self, prefix=""):
        self.prefix, self.changes, self.from_files = prefix, [], False
        self.datasources, self.secrets, self.folders, self.dashboards = {}, {}, {}, {}

    def answer(self, method, path, query, headers, body):
        if not path.startswith(f"{self.prefix}/api/"):
            return 200, "<html>Grafana</html>"
        path = path.removeprefix(f"{self.prefix}/api")
        if path == "/health":
            return 200, {"commit": "0", "database": "ok", "version": "12.4.11"}
        basic = "Basic " + base64.b64encode(f"admin:{PASSWORD}".encode()).decode()
        if headers.get("Authorization") not in (f"Bearer {TOKEN}", basic):
            return 401, {"message": "Unauthorized"}
        if body and headers.get("Content-Type") != "application/json":
            return 400, {"message": "bad request data"}
        routes = {
            r"GET /datasources/uid/([^/]+)": self._get_datasource,
            r"POST /datasources": self._add_datasource,
            r"PUT /datasources/uid/([^/]+)": self._update_datasource,
            r"GET /folders/([^/]+)": self._get_folder,
            r"POST /folders": self._add_folder,
            r"GET /dashboards/uid/([^/]+)": self._get_dashboard,
            r"POST /dashboards/db": self._save_dashboard,
            r"GET /search": self._search,
            r"POST /ds/query": self._query,
        }
        for pattern, route in routes.items():
            if found := re.fullmatch(pattern, f"{method} {path}"):
                if method != "GET" and route != self._query:
                    self.changes.append(f"{method} {path}")
                return route(json.loads(body) if body else query, *found.groups())
        return 404, {"message": "Not found"}

    def _get_datasource(self, _, uid):
        if uid not in self.datasources:
            return 404, {"message": "Data source not found"}
        secure = dict.fromkeys(self.secrets[uid], True)
        return 200, {**self.datasources[uid], "secureJsonFields": secure, "readOnly": self.from_files}

    def _add_datasource(self, given):
        if any(each["name"] == given["name"] or uid == given["uid"] for uid, each in self.datasources.items()):
            return 409, {"message": "data source with the same name already exists"}
        self.secrets[given["uid"]] = {}
        return self._store_datasource(given, given["uid"], 1)

    def _update_datasource(self, given, uid):
        if self.from_files:
            return 403, {"message": "Cannot update read-only data source"}
        return self._store_datasource(given, uid, self.datasources[uid]["version"] + 1)

    def _store_datasource(self, given, uid, version):
        if not (_UID.fullmatch(uid) and given.keys() >= {"name", "type", "access"}):
            return 400, {"message": "bad request data"}
        self.secrets[uid] |= given.pop("secureJsonData", {})
        self.datasources[uid] = {"id": 1, "orgId": 1, "database": "", "basicAuth": False, **given, "version": version}
        return 200, {"id": 1, "message": "Datasource saved", "datasource": self.datasources[uid]}

    def _get_folder(self, _, uid):
        return (200, self.folders[uid]) if uid in self.folders else (404, {"message": "folder not found"})

    def _add_folder(self, given):
        if not (_UID.fullmatch(given["uid"]) and given["title"]):
            return 400, {"message": "bad request data"}
        if given["uid"] in self.folders:
            return 409, {"message": "a folder with the same uid already exists"}
        self.folders[given["uid"]] = {**given, "id": len(self.folders) + 1, "version": 1}
        return 200, self.folders[given["uid"]]

    def _get_dashboard(self, _, uid):
        if uid not in self.dashboards:
            return 404, {"message": "Dashboard not found"}
        dashboard, folder = self.dashboards[uid]
        return 200, {"dashboard": dashboard, "meta": {"folderUid": folder, "provisioned": self.from_files}}

    def _save_dashboard(self, given):
        dashboard, folder = given["dashboard"], given.get("folderUid")
        uid, before = dashboard["uid"], self.dashboards.get(dashboard["uid"])
        if not (_UID.fullmatch(uid) and dashboard["title"] and folder in self.folders) or self.from_files:
            return 400, {"message": "bad request data"}
        if before and not given.get("overwrite"):
            return 412, {"message": "The dashboard has been changed by someone else", "status": "version-mismatch"}
        version = before[0]["version"] + 1 if before else 1
        self.dashboards[uid] = {**deepcopy(dashboard), "id": 7, "version": version}, folder
        return 200, {"id": 7, "uid": uid, "url": f"/d/{uid}/slug", "status": "success", "version": version}

    def _search(self, query):
        return 200, [{"uid": uid} for uid, (each, _) in self.dashboards.items() if query["tag"] in each["tags"]]

    def _query(self, given):
        """Passes a SHOW TAG VALUES on to the datasource's InfluxDB."""
        (target,) = given["queries"]
        source = self.datasources[target["datasource"]["uid"]]
        form = urlencode({"db": source["jsonData"]["dbName"], "q": target["query"]}).encode()
        try:
            reply = json.loads(fetch(f"{source['url']}/query", form)[1])
        except OSError as error:
            reply = {"error": f"dial tcp: {error}"}
        result = reply.get("results", [reply])[0]
        if "error" in result:
            return 400, {"results": {target["refId"]: {"error": result["error"], "status": 400}}}
        frames = [{"data": {"values": [[value for _, value in each["values"]]]}} for each in result.get("series", ())]
        return 200, {"results": {target["refId"]: {"status": 200, "frames": frames}}}


def panels_of(dashboard):
    """Every panel but the rows, those inside collapsed rows included."""
    return [
        inner for outer in dashboard["panels"] for inner in (outer["panels"] if outer["type"] == "row" else [outer])
    ]


def interpolated(query, variables):
    """A query with Grafana's variables filled in. An unknown one is an error."""
    return re.sub(r"\$(\w+)", lambda found: variables[found[1]], query)
