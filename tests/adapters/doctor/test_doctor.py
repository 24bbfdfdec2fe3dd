import json
import re
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler

import pytest

from rig.command import twin_command
from rig.grafana import TOKEN, Grafana
from rig.influx import Influxd, InfluxTwo, fetch, recorded, send
from rig.live import live_twin
from rig.servers import Mosquitto, free_port
from rig.vat import vat_file, vat_scenario
from twin.adapters.doctor import Addresses, database


def doctor(**addresses):
    """The exit code, and the worst finding of each link."""
    assert addresses, "without an address it would try the machine's own servers"
    options = [word for name, value in addresses.items() for word in (f"--{name.replace('_', '-')}", value)]
    code, out, _ = twin_command("doctor", *options, "--json")
    findings = sorted(
        json.loads(out)["findings"], key=lambda each: ("skipped", "ok", "warning", "broken").index(each["state"])
    )
    return code, {each["link"]: f"{each['state']}: {each['message']} {each['remedy']}" for each in findings}


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def grafana(monkeypatch):
    monkeypatch.setenv("TWIN_GRAFANA_TOKEN", TOKEN)
    with Grafana() as server:
        yield server


def test_mqtt_works_but_grafana_is_empty_because_nothing_streams(influxd, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_FIRST_POINT_S", 0)
    with (
        Mosquitto(tmp_path) as broker,
        live_twin(vat_scenario("remote"), tmp_path / "run", broker=broker.url, deadline_s=0.2),
    ):
        code, found = doctor(broker=broker.url, influx=influxd.url, influx_bucket="unused")
    assert code == 1 and found["twin"].startswith("ok") and found["influx"].startswith("ok")
    assert "Nobody answers for vat" in found["controllers"]
    assert found["twin to influx"].startswith("broken") and f"--influx {influxd.url}" in found["twin to influx"]
    assert "unused" not in [row["name"] for row in influxd.rows("SHOW DATABASES")]


def test_a_broker_that_stalls_and_has_no_twin(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true") as broker:
        code, found = doctor(broker=broker.url)
    assert code == 1 and "set_tcp_nodelay" in found["broker"] and "No twin is live" in found["twin"]
    assert found["influx"].startswith("skipped") and found["grafana"].startswith("skipped")


def test_servers_that_are_down_or_refuse_us(tmp_path):
    code, found = doctor(**{name: f"127.0.0.1:{free_port()}" for name in ("broker", "influx", "grafana")})
    assert code == 1 and len(found) == 3 and all("broken: Cannot" in finding for finding in found.values())
    with (
        Mosquitto(tmp_path, "allow_anonymous false") as broker,
        InfluxTwo(lambda _: (401, {"message": "unauthorized access"})) as influx,
        Grafana() as grafana,
    ):
        found = doctor(broker=broker.url, influx=influx.url, grafana=grafana.url)[1]
        assert "TWIN_MQTT_PASSWORD" in found["broker"] and "TWIN_INFLUX_TOKEN" in found["influx"]
        assert "TWIN_GRAFANA_TOKEN" in found["grafana"]
        swapped = doctor(influx=grafana.url, grafana=influx.url)[1]
        assert "as InfluxDB does" in swapped["influx"] and "as Grafana does" in swapped["grafana"]


def test_each_fault_between_influxdb_and_grafana_is_told_apart(influxd, grafana, tmp_path):
    def link(pushed_url=influxd.url, pushed_bucket="twin"):
        options = "--grafana", grafana.url, "--influx", pushed_url, "--influx-bucket", pushed_bucket
        assert twin_command("grafana", "push", vat_file(tmp_path), *options)[0] == 0
        return doctor(influx=influxd.url, grafana=grafana.url)[1]["influx to grafana"]

    found = doctor(influx=influxd.url, grafana=grafana.url)[1]
    assert "holds no run" in found["twin to influx"]
    assert all("Run: twin grafana push" in found[name] for name in ("influx to grafana", "dashboards"))
    send(recorded(tmp_path / "run", vat_scenario()), influxd.url)
    assert "reads the bucket 'other', not 'twin'" in link(pushed_bucket="other")
    assert "localhost is that container" in link(f"127.0.0.1:{free_port()}")
    (tmp_path / "other").mkdir()
    with Influxd(tmp_path / "other") as other:
        other.rows("CREATE DATABASE twin")
        assert "another InfluxDB" in link(other.url)
    (tmp_path / "locked").mkdir()
    with Influxd(tmp_path / "locked", "auth-enabled = true") as locked:
        locked.rows("CREATE USER ann WITH PASSWORD 'x' WITH ALL PRIVILEGES")
        assert "Its token is wrong" in link(locked.url)
    assert link().startswith("ok: Grafana finds 1 run ")
    code, out, _ = twin_command("doctor", "--influx", influxd.url, "--grafana", grafana.url)
    assert code == 0 and "No link that was checked is broken" in out


def test_data_that_lies_before_the_dashboards_time_range_is_pointed_out(influxd):
    influxd.rows("CREATE DATABASE old")
    fetch(f"{influxd.url}/write?db=old", f'runs,run=monday to_ms="{int(time.time() - 3600)}000"'.encode())
    code, found = doctor(influx=influxd.url, influx_bucket="old")
    assert code == 0 and "warning: The newest run, monday" in found["twin to influx"]


def test_a_clock_that_is_off_is_pointed_out(monkeypatch):
    monkeypatch.setattr(
        BaseHTTPRequestHandler, "date_time_string", lambda _: formatdate(time.time() - 7230, usegmt=True)
    )
    with InfluxTwo() as server:
        assert re.search(r"warning: Its clock is 2:0\d:\d\d behind", doctor(influx=server.url)[1]["influx"])


def test_the_usual_addresses_are_for_when_none_is_given():
    usual = Addresses().or_usual()
    assert usual.broker and usual.influx and usual.grafana and usual.opcua is usual.modbus is None
    assert Addresses(influx="there").or_usual() == (None, "there", None, None, None, ())
