import json
import logging
import re
from contextlib import contextmanager
from unittest import mock

import pytest
import requests

import twin
from rig.command import twin_command
from rig.live import live_twin, resumed_twin
from rig.receivers import SECRET, mail_server, webhook
from rig.servers import wait_for
from rig.vat import vat_file, vat_scenario
from twin.adapters.console.state import read_state
from twin.adapters.notify import courier, delivery, notifier, outbox
from twin.adapters.runs.timekeeper import Timekeeper

VARIABLE = "TWIN_NOTIFY_ON_CALL"
NAME = "Vat <b>é</b> & co"
TOP = {"name": NAME, "site": {"zone": "Asia/Kolkata", "start": "2026-06-15 06:00"}}
RULE = {"to": "on-call", "priority": "medium", "after": "1 min"}


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(notifier, "LOOK_S", 0)
    monkeypatch.setattr(notifier, "_STOP_S", 0)
    monkeypatch.setattr(logging.getLogger("twin"), "propagate", True)
    for name, seconds in {"CALM_S": 0, "GAP_S": 0, "FIRST_RETRY_S": 0.2}.items():
        monkeypatch.setattr(outbox, name, seconds)


@contextmanager
def notifying(running):
    own = notifier.Notifier(running.live)
    running.call(own.__enter__)
    try:
        yield lambda: next(
            each for each in running.call(lambda: read_state(running.live))["health"] if each["name"] == "Notifications"
        )
    finally:
        running.call(lambda: (running.live.watchers.clear(), own.__exit__(None)))


def test_a_message_outlives_a_refusal_a_receiver_that_hangs_and_a_restart(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    with webhook() as hook:
        monkeypatch.setenv(VARIABLE, hook.address)
        hook.status = 500
        scenario = vat_scenario("manual", notify=[RULE], **TOP)
        with live_twin(scenario, tmp_path, paused=True) as running, notifying(running) as health:
            running.act("vat", "pour", {"amount": 110})
            running.step(50)
            assert (health()["ok"], hook.messages) == (True, [])
            running.step(50)
            failing = wait_for(lambda: not (now := health())["ok"] and now)
            assert "HTTP status 500. It is tried again at" in failing["message"]
            hook.status, before = None, len(hook.messages)
            wait_for(lambda: len(hook.messages) > before, "a retry")
            running.step(600)  # the receiver still hangs
        hook.status, hook.messages = 200, []
        with resumed_twin(tmp_path, paused=True) as running, notifying(running) as health:
            wait_for(lambda: health()["ok"], "the delivery")
        [got] = hook.messages
        assert got["title"].endswith(": 2 unacknowledged alarms") and NAME in got["message"]
        assert re.search(r"High priority, vat: Spilling.*, since 2026-06-15 06:00:0\d IST", got["message"])
        with resumed_twin(tmp_path, paused=True) as running, notifying(running):
            running.call(lambda: Timekeeper(running.run, None).come_back(running.run.ended_ns - 7500 * 10**9, False))
            wait_for(lambda: hook.messages[1:], "the news of its return")
        assert re.search(r": the twin is back after 2 h \d min$", hook.messages[1]["title"])
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir()).decode("latin-1")
    assert "A message to on-call has failed" in caplog.text
    assert not any(secret in stored + caplog.text + failing["message"] for secret in (SECRET, f":{hook.server_port}/"))


def test_a_lost_feed_is_mailed(tmp_path, monkeypatch):
    (tmp_path / "log.csv").write_text("time_s,Level\n0,50\n5,51\n10,bad\n15,bad\n600,bad\n")
    feed = {"type": "file", "path": str(tmp_path / "log.csv"), "tags": {"vat.level": {"column": "Level"}}}
    scenario = vat_scenario("manual", notify=[{"to": "On call"}], feeds=[feed], estimator=False, **TOP)
    with mail_server() as inbox:
        (tmp_path / "address").write_text(f"\ufeff{inbox.address}\r\n", encoding="utf-8")
        monkeypatch.setenv(f"{VARIABLE}_FILE", str(tmp_path / "address"))
        with live_twin(scenario, tmp_path / "run", paused=True) as running, notifying(running):
            running.step(300)
            [(recipients, mail)] = wait_for(lambda: inbox, lambda: f"a mail, after {running.events}")
    assert (recipients, mail["Subject"]) == (["on-call@plant.example"], "Vat b é /b & co: lost the feed of 1 tag")
    assert mail.get_body(["html"]) is None
    assert "Level: real feed lost" in mail.get_content() and NAME in mail.get_content()


def test_a_receiver_that_never_answers_is_cut_off(monkeypatch):
    monkeypatch.setattr(delivery, "LIMIT_S", 0.5)
    with webhook() as hook:
        hook.status = None
        monkeypatch.setenv(VARIABLE, hook.address)
        assert "within 0.5 s" in delivery.Delivery.of(VARIABLE, lambda: delivery.Message("a", "b")).outcome()


def test_the_doctor_sends_a_test_message_and_keeps_the_address_to_itself(monkeypatch):
    with mail_server() as inbox:
        monkeypatch.setenv(VARIABLE, inbox.address)
        monkeypatch.setenv("TWIN_NOTIFY_B", inbox.address.replace(SECRET, f"{SECRET}-wrong"))
        code, output, messages = twin_command(
            "doctor", "--json", *(f"--notify={name}" for name in ("on-call", "b", "c"))
        )
    states = {each["link"]: each["state"] for each in json.loads(output)["findings"] if each["state"] != "skipped"}
    assert (code, states) == (1, {"notify on-call": "ok", "notify b": "broken", "notify c": "broken"})
    assert (len(inbox), SECRET in output + messages) == (1, False)


@pytest.mark.parametrize(
    ("address", "words"), [("", "needs an address in"), (f"{SECRET}@plant.example", "is not an address")]
)
def test_a_live_twin_does_not_start_without_its_address(tmp_path, monkeypatch, address, words):
    monkeypatch.setenv(VARIABLE, address)
    file = vat_file(tmp_path, notify=[RULE])
    code, _, messages = twin_command("up", file, "--out", tmp_path / "run", "--port", 0, "--no-browser")
    assert (code, words in messages, VARIABLE in messages, SECRET in messages) == (2, True, True, False)
    assert not (tmp_path / "run").exists()


def test_an_address_given_as_a_files_name_is_not_repeated(monkeypatch):
    monkeypatch.setenv(f"{VARIABLE}_FILE", f"json://{SECRET}")
    with pytest.raises(twin.InputError, match=f"^{VARIABLE}_FILE must name a file. An address goes into {VARIABLE}.$"):
        delivery.in_use([VARIABLE])


def test_the_address_none_turns_a_recipient_off(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, "none")
    with live_twin(vat_scenario(notify=[RULE]), tmp_path, paused=True) as running, notifying(running) as health:
        assert (health()["ok"], "turned off" in health()["message"]) == (None, True)


def test_a_batch_run_and_its_replay_need_no_address_and_send_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "Child", mock.Mock())
    file = vat_file(tmp_path, notify=[RULE], events=[{"at": 1, "do": "pour", "amount": 110}])
    assert twin_command("run", file, "--out", tmp_path / "run", "--no-report")[0] == 0
    assert (twin_command("replay", tmp_path / "run")[0], delivery.Child.called) == (0, False)


@pytest.mark.parametrize(
    "notify",
    [[{"to": f"{SECRET}@plant.example"}], [{"url": f"json://{SECRET}"}], [f"json://{SECRET}"], f"json://{SECRET}"],
)
def test_an_address_in_the_scenario_is_refused_and_not_repeated(notify):
    with pytest.raises(twin.InputError, match="An address is a secret") as refusal:
        twin.load_scenario(vat_scenario(notify=notify))
    assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    ("address", "escaped"),
    [
        ("slack://T0000/B0000/XXXX", "&lt;!channel&gt; [a](b)"),
        ("https://hooks.slack.com/services/T0000/B0000/XXXX", "&lt;!channel&gt; [a](b)"),
        ("workflows://site.logic.azure.com:443/abc123/XXXX", r"\\[a\\]\\(b\\)"),
        ("https://site.logic.azure.com:443/workflows/abc123/triggers/manual/paths/invoke?sig=XXXX", r"\\[a\\]\\(b\\)"),
    ],
)
def test_slack_and_teams_would_get_text_and_no_markup(address, escaped):
    answer = requests.Response()
    answer.status_code, answer._content = 200, b"ok"
    with mock.patch("requests.Session.send", return_value=answer) as send:
        assert courier.deliver(address, "Title", "<!channel> [a](b)") is None
    assert escaped in send.call_args[0][0].body
