import json
import ssl
import time

import numpy as np
import pytest
import trustme

import twin
from rig.influx import Influxd, InfluxTwo, VictoriaMetrics, fetch, recorded, row_count, send
from rig.servers import wait_for
from rig.vat import vat_scenario
from twin.adapters.influx import InfluxTarget
from twin.adapters.influx.sender import Sender
from twin.adapters.influx.server import InfluxError, InfluxServer
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.store import RunRecord
from twin.errors import RunError

POUR = {"at": 100, "unit": "vat", "do": "pour", "amount": 300}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("run"), vat_scenario(events=[POUR]))


def test_influxdb_holds_what_the_record_holds_and_sending_twice_changes_nothing(run, influxd):
    def everything():
        return [influxd.rows(f"SELECT * FROM {name}") for name in ("vat", "events", "kpis", "alarms", "runs")]

    send(run, influxd.url)
    rows, events, kpis, alarms, runs = stored = everything()
    with RunRecord(run) as record:
        table = np.concatenate(list(record.rows()))
        for place, column in enumerate(record.columns.numbers):
            assert [row[column.removeprefix("vat.")] for row in rows] == table[:, place].tolist()
        assert {(row["plant"], row["run"], row["branch"], row["level.real"]) for row in rows} == {
            ("vat", record.info.run, "0", 0)
        }
        assert [(row["time"], row["text"]) for row in events[1:]] == [(e.stamp, e.event.text) for e in record.events()]
        assert kpis[-1]["inflow"] == record.kpis()["vat.inflow"]
    assert [row["state"] for row in alarms if row["alarm"] == "vat.level.high"] == [
        "normal",
        "unacknowledged",
        "returned",
    ]
    assert int(runs[-1]["from_ms"]) * 10**6 <= rows[0]["time"] < rows[-1]["time"] <= int(runs[-1]["to_ms"]) * 10**6
    assert rows[-1]["time"] < time.time_ns()
    assert {row["fieldType"] for row in influxd.rows("SHOW FIELD KEYS FROM vat")} == {"float"}
    send(run, influxd.url)
    assert everything() == stored


def test_any_text_stays_text(influxd, tmp_path):
    words, bucket = 'a "quote", a=b <b>é</b>\nvat level=1 \\', "it's a; test"
    with Run(twin.load_scenario(vat_scenario(name='50% "x", y=z')), 0, RunOptions(out=tmp_path, report=False)) as run:
        run.plant.run_until(0)
        run.plant.report("vat", "odd verb,x=\\", "control", {"message": words})
        run.plant.act("vat", "pour", by=words)
    send(tmp_path, influxd.url, bucket)
    assert [row["by"] for row in influxd.rows('SELECT "by" FROM events', bucket)] == [words.replace("\n", " ")]
    (event,) = influxd.rows("SELECT * FROM events WHERE kind = 'control'", bucket)
    assert json.loads(event["details"]) == {"message": words} and event["do"] == "odd verb,x=/"
    assert event["text"].endswith(words.replace("\n", " ")) and "&lt;b&gt;" in event["html"]
    assert influxd.count("vat", bucket) == 1
    assert influxd.rows("SELECT scenario FROM runs", bucket)[0]["scenario"] == '50% "x", y=z'


def test_the_v2_path_reaches_victoria_metrics(run, tmp_path):
    def levels():
        fetch(f"{server.url}/internal/force_flush")
        series = fetch(f"{server.url}/api/v1/export?match[]=vat_level")[1]
        return [value for line in series.splitlines() for value in json.loads(line)["values"]]

    with VictoriaMetrics(tmp_path) as server, RunRecord(run) as record:
        send(run, server.url)
        wait_for(lambda: len(levels()) == row_count(run), "every row")
        expected = np.concatenate(list(record.rows()))[:, record.columns.numbers.index("vat.level")]
        assert levels() == pytest.approx(expected, rel=1e-9)
        assert (
            'vm_http_requests_total{path="/influx/write", protocol="influx"} 0' not in fetch(f"{server.url}/metrics")[1]
        )


def test_influxdb_2_gets_the_token_from_a_file_and_the_organisation(run, tmp_path, monkeypatch):
    (tmp_path / "token").write_text("\ufeffs3cret==\r\n", encoding="utf-8")
    monkeypatch.setenv("TWIN_INFLUX_TOKEN_FILE", str(tmp_path / "token"))
    monkeypatch.setenv("TWIN_INFLUX_ORG", "Wool & Co")
    with InfluxTwo() as server:
        send(run, server.url, "mill")
    assert server.requests == [({"org": "Wool & Co", "bucket": "mill", "precision": "ns"}, "Token s3cret==")]


def test_https_is_verified_against_the_authority_that_is_named(run, tmp_path, monkeypatch):
    authority, server = trustme.CA(), InfluxTwo()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(server.tls)
    with server:
        with pytest.raises(RunError, match=r"issuer certificate.*TWIN_INFLUX_CA"):
            send(run, server.url)
        monkeypatch.setenv("TWIN_INFLUX_CA", str(tmp_path / "ca.pem"))
        send(run, server.url)
    assert server.count("vat") == row_count(run)


def test_influxdb_1_takes_a_login_and_a_batch_over_its_limit_is_split(run, tmp_path, monkeypatch):
    login = {"u": "ann", "p": "pässword"}
    with Influxd(tmp_path, "auth-enabled = true\nmax-body-size = 4000") as server:
        server.rows("CREATE USER ann WITH PASSWORD 'pässword' WITH ALL PRIVILEGES")
        with pytest.raises(RunError, match=r"401.*TWIN_INFLUX_USERNAME"):
            send(run, server.url)
        monkeypatch.setenv("TWIN_INFLUX_USERNAME", login["u"])
        monkeypatch.setenv("TWIN_INFLUX_PASSWORD", login["p"])
        send(run, server.url)
        assert server.count("vat", **login) == row_count(run)


def test_a_conflict_of_types_is_reported_and_the_other_points_arrive(run, influxd):
    influxd.rows("CREATE DATABASE twin")
    with RunRecord(run) as record:
        assert fetch(f"{influxd.url}/write?db=twin", f"kpis inflow=1i {record.stamps()[1]}".encode())[0] == 204
    with pytest.raises(RunError, match=r"Some points were refused.*field type conflict"):
        send(run, influxd.url)
    assert influxd.count("vat") == row_count(run)


@pytest.mark.parametrize(
    ("status", "headers", "remedy", "wait_s"),
    [
        (400, {}, "Check the address, bucket", 0.25),
        (401, {}, "TWIN_INFLUX_TOKEN", 0.25),
        (403, {}, "TWIN_INFLUX_TOKEN", 0.25),
        (404, {}, "TWIN_INFLUX_ORG", 0.25),
        (301, {"Location": "/elsewhere"}, "https://", 0.25),
        (413, {}, "limit on the size", 0.25),
        (429, {"Retry-After": 30}, "See its log", 30),
        (503, {}, "See its log", 0.25),
    ],
)
def test_a_refusal_keeps_the_data_until_it_is_mended(run, status, headers, remedy, wait_s):
    with (
        InfluxTwo(lambda lines: (status, {"message": "no"}, headers)) as stand_in,
        InfluxServer(InfluxTarget.parse(stand_in.url, "twin")) as server,
        RunRecord(run) as record,
    ):
        sender, waits = Sender(record, server, 0), []
        for _ in range(7):
            with pytest.raises(InfluxError, match=remedy) as refusal:
                sender.send()
            waits.append(sender.wait_s(refusal.value))
        assert sender.cursor == 0 and waits[0] == wait_s and waits[-1] == max(wait_s, 5) and waits == sorted(waits)
        stand_in.judge = lambda lines: None
        while sender.send():
            pass
        assert stand_in.count("vat") == row_count(run) and sender.rejection is None


def test_of_a_batch_that_influxdb_2_cannot_parse_only_the_bad_line_is_dropped(run):
    def judge(lines):
        if any(line.startswith("vat,") and " time_s=300.0," in line for line in lines):
            return 400, {"code": "invalid", "message": "unable to parse"}
        return None

    with InfluxTwo(judge) as server, pytest.raises(RunError, match="unable to parse"):
        send(run, server.url)
    assert server.count("vat") == row_count(run) - 1


def test_a_partial_write_is_not_tried_again(run):
    with InfluxTwo(lambda lines: (422, {"message": "points beyond retention policy"})) as server:
        with pytest.raises(RunError, match="beyond retention"):
            send(run, server.url)
        assert len(server.requests) == 1


def test_the_cursor_is_kept_for_each_target(run):
    with InfluxTwo() as server:
        send(run, server.url, "first")
        send(run, server.url, "first", rest=True)
        assert len(server.requests) == 1
        send(run, server.url, "second", rest=True)
        send(run, server.url, "first")
        assert [query["bucket"] for query, _ in server.requests] == ["first", "second", "first"]


@pytest.mark.parametrize(
    ("typed", "url"),
    [
        (" historian ", "http://historian:8086"),
        ("[::1]:99", "http://[::1]:99"),
        ("HTTPS://Example.org/influx/", "https://example.org/influx"),
    ],
)
def test_an_address_is_read_as_people_type_it(typed, url):
    assert InfluxTarget.parse(typed, "twin").url == url


@pytest.mark.parametrize(
    "typed", ["", "mqtt://host", "http://", "http://host:port", "a b", "http://ann:s3cret@host", "host?p=s3cret"]
)
def test_a_bad_address_is_refused_without_showing_a_password(typed):
    with pytest.raises(twin.InputError, match="InfluxDB") as refusal:
        InfluxTarget.parse(typed, "twin")
    assert "s3cret" not in str(refusal.value)
