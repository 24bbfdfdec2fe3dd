import json
import re
import subprocess
import time
from itertools import combinations
from pathlib import Path

import pytest

import twin
from rig.grafana import interpolated, panels_of
from rig.influx import Influxd, recorded, send
from rig.npm import node_modules
from rig.servers import PATIENCE_S, program
from rig.vat import VAT, vat_scenario
from twin.adapters.grafana import dashboards_for
from twin.adapters.grafana.panels import PLUGIN_VERSION
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.store import RunRecord
from twin.engine.extension import Extension
from twin.scenario.catalogue import catalogue

ESTIMATES = {"Estimate", "Estimate + 2 sd", "Estimate - 2 sd"}


def folder_for(scenario):
    loaded = twin.load_scenario(scenario)
    return dashboards_for(loaded.name, catalogue(loaded), loaded.duration_ms / 1000, loaded.record_ms / 1000)


@pytest.fixture(scope="module")
def plant():
    return folder_for("plant")


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


def opened(dashboard, influxd, bucket):
    """A function that runs a query as the dashboard would when it has just been opened."""
    now_ms = time.time_ns() // 10**6
    variables = {"timeFilter": f"time >= {now_ms - 3 * 3_600_000}ms and time <= {now_ms}ms", "__interval": "10m"}

    def rows(query):
        return influxd.rows(interpolated(query, variables), bucket)

    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            values = sorted((row["value"] for row in rows(variable["query"])), reverse=variable["sort"] == 2)
            assert values, variable
            variables[variable["name"]] = variable.get("allValue") or re.escape(values[0])
        else:
            variables[variable["name"]] = variable["query"]
    return rows


def filled(bins):
    return [each for each in bins if any(value is not None for key, value in each.items() if key != "time")]


def titled(dashboard, title):
    return [panel for panel in panels_of(dashboard) if panel["title"] == title][-1]


def test_every_query_of_every_dashboard_returns_rows_in_every_column(plant, influxd, tmp_path):
    scenario = {"extends": "plant", "duration": "1 h", "record_every": "5 min"}
    for seed in (0, 1):
        send(recorded(tmp_path / str(seed), scenario, seed), influxd.url, "plant")
    with RunRecord(tmp_path / "1") as record:
        units, kpis = record.info.units, record.kpis()
    unscored = {kpi.replace("_", " ") for name in units for kpi in units[name]["kpis"] if f"{name}.{kpi}" not in kpis}
    assert len(plant.dashboards) == len(units) + 2
    asked = ""
    for dashboard in plant.dashboards:
        rows = opened(dashboard, influxd, "plant")
        targets = [target for panel in panels_of(dashboard) for target in panel["targets"]]
        targets += [annotation["target"] for annotation in dashboard.get("annotations", {}).get("list", ())]
        for query in (target["query"] for target in targets):
            found, asked = rows(query), asked + query
            assert found, query
            # A wrong field's name is no error, only an empty column.
            empty = {column for column in found[0] if all(row[column] is None for row in found)}
            assert empty <= (unscored if '"kpis"' in query else ESTIMATES | {"By"}), query  # nobody acts in it
    assert [tag for unit in units.values() for tag in unit["tags"] if f'("{tag}")' not in asked] == []


def test_a_real_value_and_an_upset_and_its_alarm_show(influxd, tmp_path):
    (tmp_path / "log.csv").write_text("time_s,Level\n" + "".join(f"{t},42\n" for t in range(601)))
    feeds = [{"type": "file", "path": str(tmp_path / "log.csv"), "tags": {"vat.lagged": {"column": "Level"}}}]
    pour = {"at": 500, "unit": "vat", "do": "pour", "amount": 900}
    scenario = vat_scenario("manual", feeds=feeds, events=[pour], estimator=False)
    send(recorded(tmp_path / "run", scenario), influxd.url, "fed")
    dashboard = folder_for(scenario).dashboards[1]
    rows = opened(dashboard, influxd, "fed")

    def shown(title):
        return filled(rows(titled(dashboard, title)["targets"][0]["query"]))

    assert (shown("Level by a slow gauge")[-1]["Measured"], shown("Level by a slow gauge")[-1]["Real feed in use"]) == (
        42,
        1,
    )
    assert (shown("Source")[-1]["lagged"], shown("Source")[-1]["level"]) == (1, 0)
    standing = {row["alarm"]: (row["State"], row["Priority"]) for row in shown("Standing alarms")}
    assert standing["vat.spilling.high"] == ("unacknowledged", "high") and standing["vat.controller"][0] == "normal"
    marks = [row["html"] for row in rows(dashboard["annotations"]["list"][0]["target"]["query"])]
    assert any(mark.startswith("Pour") for mark in marks) and marks[-1] == "the run starts"


def test_a_soft_sensor_shows_with_its_band(influxd, tmp_path):
    class Guess(Extension):
        name = "guess"

        def columns(self):
            return "vat.unseen.estimate", "vat.unseen.estimate_sd"

        def values(self):
            return 30.0, 2.0

    options = RunOptions(out=tmp_path, report=False)
    run_batch(Run(twin.load_scenario(vat_scenario()), 0, options, extensions=lambda _: [Guess()]))
    send(tmp_path, influxd.url, "soft")
    dashboard = folder_for(vat_scenario()).dashboards[1]
    shown = opened(dashboard, influxd, "soft")(titled(dashboard, "Level that nobody measures")["targets"][0]["query"])
    assert sorted(filled(shown)[-1][name] for name in ESTIMATES) == [26, 30, 34]


def test_a_time_without_rows_is_a_gap(plant, influxd, tmp_path):
    scenario = vat_scenario() | {"duration": "1 h", "record_every": "20 min"}
    send(recorded(tmp_path, scenario), influxd.url, "gaps")
    dashboard = folder_for(scenario).dashboards[1]
    level = titled(dashboard, "Level")
    bins = opened(dashboard, influxd, "gaps")(level["targets"][0]["query"])
    assert "x.x.x.x" in "".join("x" if filled([each]) else "." for each in bins)
    assert level["fieldConfig"]["defaults"]["custom"]["spanNulls"] == 3_600_000
    plots = [each for board in plant.dashboards for each in panels_of(board) if each["type"] == "timeseries"]
    assert {each["fieldConfig"]["defaults"]["custom"]["spanNulls"] for each in plots} == {30_000}


def test_a_tag_brings_its_unit_of_measure_and_its_limits():
    level = titled(folder_for(vat_scenario()).dashboards[1], "Level")
    defaults = level["fieldConfig"]["defaults"]
    assert defaults["unit"] == "suffix: L" and defaults["custom"]["thresholdsStyle"] == {"mode": "dashed"}
    assert defaults["thresholds"]["steps"][-1] == {"value": 80, "color": "orange"}
    assert "Alarm over 80 L, medium priority: Close the valve." in level["description"]


def test_panels_have_their_own_ids_and_places_and_our_datasource(plant):
    for dashboard in plant.dashboards:
        rows = [panel for panel in dashboard["panels"] if panel["type"] == "row"]
        everything = [*panels_of(dashboard), *rows]
        assert len({panel["id"] for panel in everything}) == len(everything)
        assert set(re.findall(r'"uid": "([^"]*)"', json.dumps({**dashboard, "uid": None}))) == {"plant-twin"}
        for together in (dashboard["panels"], *(row["panels"] for row in rows)):
            cells = [
                {(x, y) for x in range(at["x"], at["x"] + at["w"]) for y in range(at["y"], at["y"] + at["h"])}
                for at in (panel["gridPos"] for panel in together)
            ]
            assert all(x < 24 for each in cells for x, _ in each)
            assert not any(one & other for one, other in combinations(cells, 2))
        for panel in panels_of(dashboard):
            asked = " ".join(target["query"] for target in panel["targets"])
            named = [each["matcher"] for each in panel["fieldConfig"]["overrides"] if each["matcher"]["id"] == "byName"]
            assert [matcher for matcher in named if f'"{matcher["options"]}"' not in asked] == []


def test_any_name_gives_uids_that_grafana_takes_and_no_two_are_the_same():
    units = {name: {"type": VAT} for name in ("overview", "Vat", "vat", "v" * 39 + "1", "v" * 39 + "2")}
    folders = [folder_for({"name": name, "units": units}) for name in ("../Ümit's $run", "../Ömit's $run", "short")]
    uids = [uid for folder in folders for uid in (folder.uid, *(each["uid"] for each in folder.dashboards))]
    assert len(set(uids)) == len(uids) and all(re.fullmatch(r"[a-z0-9_-]{1,40}", uid) for uid in uids)


def test_the_json_fits_grafanas_own_types_and_a_fault_would_not(plant, tmp_path):
    modules = node_modules(f"@grafana/schema@{PLUGIN_VERSION}", "typescript@5.9.3")
    (tmp_path / "node_modules").symlink_to(modules)
    (tmp_path / "types.ts").write_text(Path(__file__).with_name("types.ts").read_text())
    good = json.dumps(plant.dashboards)
    small = json.dumps(folder_for(vat_scenario()).dashboards)
    faults = {
        "enum": ('"drawStyle": "line"', '"drawStyle": "lines"'),
        "option": ('"graphMode"', '"graphmode"'),
        "key": ('"graphTooltip"', '"graphToolTip"'),
        "type": ('"w": 24', '"w": "24"'),
    }
    for name, text in {"good": good, **{name: small.replace(*change) for name, change in faults.items()}}.items():
        (tmp_path / f"{name}.ts").write_text(
            f'import type {{ Ours }} from "./types";\nexport const all: Ours[] = {text};'
        )
    options = "--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--target", "es2020", "--lib", "es2020"
    command = [
        program("node", "nodejs"),
        modules / "typescript/bin/tsc",
        *options,
        *(each.name for each in tmp_path.glob("*.ts")),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=4 * PATIENCE_S, check=False)
    assert set(re.findall(r"^(\w+)\.ts\(", done.stdout, flags=re.M)) == faults.keys(), done.stdout[:6000]
