import json

import pytest
from ruamel.yaml import YAML

from rig.command import twin_command
from rig.grafana import PASSWORD, TOKEN, Grafana
from rig.influx import InfluxTwo, recorded
from rig.servers import free_port
from rig.vat import vat_file, vat_scenario

INFLUX = "http://influxdb:8086"  # only written down, for Grafana to use


@pytest.fixture
def push(tmp_path, monkeypatch):
    """Pushes the vat's dashboards, and gives each thing's outcome."""
    monkeypatch.setenv("TWIN_GRAFANA_TOKEN", TOKEN)
    monkeypatch.setenv("TWIN_INFLUX_TOKEN", "first-token")

    def command(url):
        code, out, messages = twin_command(
            "grafana", "push", vat_file(tmp_path), "--grafana", url, "--influx", INFLUX, "--json"
        )
        assert "first-token" not in out + messages
        return [each["outcome"] for each in json.loads(out)["pushed"]] if code == 0 else (code, messages)

    return command


def test_a_second_push_writes_nothing(push):
    with Grafana() as grafana:
        assert push(grafana.url) == ["created"] * 5
        assert grafana.secrets == {"plant-twin": {"httpHeaderValue1": "Token first-token"}}
        assert "first-token" not in json.dumps(grafana.datasources)
        assert grafana.datasources["plant-twin"]["url"] == INFLUX
        assert {folder for _, folder in grafana.dashboards.values()} == grafana.folders.keys() == {"twin-vat"}
        grafana.changes.clear()
        assert push(grafana.url) == ["unchanged"] * 5 and grafana.changes == []


def test_a_new_token_and_an_edited_dashboard_are_put_right_and_other_settings_stay(push, monkeypatch):
    with Grafana() as grafana:
        push(grafana.url)
        grafana.datasources["plant-twin"]["jsonData"]["tlsAuthWithCACert"] = True
        grafana.dashboards["twin-vat-unit-vat"][0]["panels"].pop()
        monkeypatch.setenv("TWIN_INFLUX_TOKEN", "second-token")
        assert push(grafana.url) == ["updated", "unchanged", "unchanged", "updated", "unchanged"]
        assert grafana.secrets["plant-twin"] == {"httpHeaderValue1": "Token second-token"}
        assert grafana.datasources["plant-twin"]["jsonData"]["tlsAuthWithCACert"]


def test_what_grafana_reads_from_files_is_left_alone(push, monkeypatch):
    with Grafana() as grafana:
        push(grafana.url)
        grafana.from_files, grafana.changes = True, []
        grafana.dashboards["twin-vat-overview"][0]["title"] = "Older"
        monkeypatch.setenv("TWIN_INFLUX_TOKEN", "second-token")
        assert push(grafana.url).count("provisioned") == 2 and grafana.changes == []


def test_a_password_and_a_path_prefix_work_and_each_mistake_names_its_remedy(push, monkeypatch):
    monkeypatch.delenv("TWIN_GRAFANA_TOKEN")
    with Grafana("/grafana") as grafana, InfluxTwo() as influx:
        for url, code, remedy in [
            (f"{grafana.url}/grafana", 1, "TWIN_GRAFANA_TOKEN"),
            (grafana.url, 1, "does not answer as Grafana"),
            (influx.url, 1, "does not answer as Grafana"),
            (f"127.0.0.1:{free_port()}", 1, "Cannot reach Grafana"),
            (grafana.url.replace("//", "//admin:s3cret@"), 2, "holds a login"),
        ]:
            ended, messages = push(url)
            assert ended == code and remedy in messages and "s3cret" not in messages
        monkeypatch.setenv("TWIN_GRAFANA_PASSWORD", PASSWORD)
        assert push(f"{grafana.url}/grafana/") == ["created"] * 5


def test_export_writes_files_that_point_at_each_other_and_hold_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("TWIN_INFLUX_TOKEN", "s3cret")
    out, options = tmp_path / "out", ("--influx", INFLUX, "--influx-bucket", "$HOME")
    assert twin_command("grafana", "export", vat_file(tmp_path), "--out", out, *options)[0] == 0
    own = out / "dashboards" / "twin-vat"
    (own / "twin-vat-unit-gone.json").write_text("{}")
    (own / "mine.json").write_text("{}")
    run = recorded(tmp_path / "run", vat_scenario())
    assert twin_command("grafana", "export", run, "--out", out, *options, "--seen-as", "/etc/g")[0] == 0
    (source,) = YAML().load(out / "datasources" / "plant-twin.yaml")["datasources"]
    (provider,) = YAML().load(out / "dashboards" / "twin-vat.yaml")["providers"]
    assert (source["uid"], source["url"], source["jsonData"]["dbName"]) == ("plant-twin", INFLUX, "$$HOME")
    assert provider["options"]["path"] == "/etc/g/dashboards/twin-vat"
    assert {each.stem for each in own.iterdir()} == {
        "mine",
        "twin-vat-overview",
        "twin-vat-unit-vat",
        "twin-vat-compare",
    }
    assert not any("s3cret" in each.read_text() for each in out.rglob("*.*"))
    code, _, messages = twin_command("grafana", "export", run, "--out", own / "mine.json", *options)
    assert code == 2 and "Give --out another" in messages
