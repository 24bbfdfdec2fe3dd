import csv
import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from rig.accessibility import PHONE, misfits, violations
from rig.browser import chromium, go, press, visit
from rig.command import twin_command
from rig.console import Api, served
from rig.live import resumed_twin
from rig.servers import Mosquitto, free_port, twin_process, wait_for
from rig.vat import vat_file, vat_scenario
from twin.adapters.console import Role
from twin.adapters.reports.shift import shift_report
from twin.adapters.runs.export import export_csv
from twin.adapters.store import RunRecord

MARKUP = '<img src=x onerror="document.title=1"> & {{ 7 * 7 }}'
# The clocks go back from 03:00 to 02:00 ten minutes after the start.
SITE = {"zone": "Australia/Adelaide", "start": "2026-04-05 02:50+10:30", "shifts": {"late": "02:55", "early": "14:00"}}
ROLES = [
    Role.named(role, person, token=f"token-of-the-{role}")
    for role, person in (("engineer", None), ("operator", "Ana"), ("viewer", "Vic"), ("trainee", None))
]


def test_the_console_keeps_the_sites_time_in_a_browser_of_another_zone(tmp_path):
    scenario = vat_scenario("manual", site=SITE)
    scenario["units"]["bath"] = {"type": "bath"}
    with served(scenario, tmp_path, ROLES) as running, chromium() as browser:
        running.api.step(540)
        running.api.act("vat", "set", inputs={"valve": 2})
        running.api.step(660)
        with visit(browser, running.console.link(ROLES[1]), allowed=("400",), zone="America/Los_Angeles") as page:
            expect(page.locator(".plant-clock time")).to_have_text("02:10:00")
            expect(page.locator(".site-day")).to_have_text("Sun 5 Apr · late · UTC+09:30 · simulated")
            expect(page.locator(".banner time")).to_contain_text("UTC+")
            press(page, "Add a note")
            page.get_by_role("dialog").get_by_label("Note").fill(MARKUP)
            assert violations(page) == [] and page.get_by_label("Your name").count() == 0
            press(page.get_by_role("dialog"), "Add note")
            go(page, "Events")
            lines = page.get_by_role("list", name="Events").get_by_role("listitem")
            expect(lines.filter(has_text=f"Note by Ana: {MARKUP}").locator("time")).to_have_text("02:10:00 UTC+09:30")
            expect(lines.filter(has_text="valve to 2").locator("time")).to_have_text("02:59:00 UTC+10:30")

            go(page, "Vat")
            axis = "import('./static/js/time_of_day.js').then(m => m.ticks(0, 1200, 600).map(t => m.tickLabel(t, 600)))"
            assert page.evaluate(axis) == ["02:50 +10:30", "02:00 +09:30", "02:10 +09:30"]
            plot, cursor = page.locator(".u-over").first, page.locator(".chart .note").first
            plot.hover(position={"x": plot.bounding_box()["width"] - 2, "y": 30})
            expect(cursor).to_contain_text("Sun 5 Apr 02:10:00 UTC+09:30 (0:20:00) Note by Ana")
            page.locator(".site-day").click()
            expect(page.locator(".plant-clock time")).to_have_text("0:20:00")
            page.locator(".site-day").click()

            go(page, "Reports")
            page.get_by_label("From", exact=True).fill("02:52")
            press(page, "Make report")
            expect(page.get_by_role("alert").filter(has_text="comes twice")).to_be_visible()
            page.get_by_label("From", exact=True).fill("02:56+10:30")
            press(page, "Make report")
            link = page.get_by_role("link", name="Open the report of 2026-04-05 02:56 UTC+10:30")
            expect(page.get_by_role("row")).to_have_count(3)
            page.set_viewport_size(dict(zip(("width", "height"), PHONE, strict=True)))
            assert violations(page) + misfits(page) == []
            page.goto(link.evaluate("link => link.href"))
            expect(page.locator("#notes")).to_contain_text(f"Ana{MARKUP}")
            expect(page.locator("#actions")).to_contain_text("engineer: ")
            assert violations(page) == [] and page.evaluate("document.documentElement.scrollWidth") == PHONE[0]


def test_notes_are_bounded_and_neither_a_viewer_nor_a_trainee_gets_more_than_their_due(tmp_path):
    with served(vat_scenario(site=SITE), tmp_path, ROLES) as running:
        engineer, operator, viewer, trainee = running.apis
        engineer.step(90)
        for body in ({"text": " \n"}, {"text": "x" * 2001}, {"text": "a", "unit": "none"}, {"text": 5}, {}):
            assert operator.send("POST", "/api/notes", body)[0] == 400
        assert [each.send("POST", "/api/notes", {"text": "a"})[0] for each in (viewer, trainee)] == [403, 403]
        assert {trainee.send("GET", f"/api/{route}")[0] for route in ("notes", "shifts", "report")} == {403}
        operator.post("notes", text="One\r\ntwo\0", name="The boss", unit="vat")
        engineer.post("notes", text="Three", name="Ana")
        assert [(each["by"], each["text"]) for each in viewer.get("notes")["notes"]] == [
            ("Ana", "One\ntwo "),
            ("Ana (not signed in)", "Three"),
        ]
        assert len(viewer.get("report", format="json")["notes"]) == 2
        assert trainee.get("state")["site_time"] == "2026-04-05T02:51:30+10:30"


def test_a_note_outlasts_a_backtrack_and_kill_9(tmp_path):
    api = Api(port := free_port())
    with twin_process("up", vat_file(tmp_path), "--no-browser", "--port", port, "--out", tmp_path / "run") as up:
        up.wait_for_output("Record")
        api.post("clock", paused=True)
        first_s = api.step(100)["time_s"]
        api.post("notes", text="Before")
        api.post("backtrack", time_s=30)
        api.step(12.5)
        api.post("notes", text="After")
        up.kill()
    with resumed_twin(tmp_path / "run", paused=True):
        pass
    found = [(each.text, each.time_s, each.written_s) for each in shift_report(tmp_path / "run").notes]
    assert found == [("Before", 30, first_s), ("After", 42.5, 42.5)]


def test_real_data_get_the_real_time_and_a_shift_that_ends_in_an_outage_gets_its_report(tmp_path, monkeypatch):
    zone, folder = ZoneInfo("Asia/Kathmandu"), tmp_path / "run"
    now = datetime.now(zone)
    shifts = {"before": f"{now - timedelta(hours=1):%H:%M}", "after": f"{now + timedelta(minutes=20):%H:%M}"}
    site = {"zone": zone.key, "start": f"{now:%Y-%m-%d %H:%M}", "shifts": shifts}
    feeds = [{"type": "mqtt", "source": "simulated", "tags": {"vat.level": {"topic": "level"}}}]
    scenario = vat_scenario("manual", site=site, feeds=feeds, estimator=False)

    def ahead_s(written):
        return datetime.fromisoformat(written).timestamp() - time.time_ns() / 1e9

    with Mosquitto(tmp_path) as broker:
        with served(scenario, folder, broker=broker.url) as running:
            assert ahead_s(running.api.step(600)["site_time"]) > 400
            running.api.post("actions", do="switch_source", source="real")
            assert -30 < ahead_s(running.api.get("state")["site_time"]) < 1
            assert [each["real"] for each in running.api.get("time-of-day")["stretches"]] == [False, True]
        real_ns = time.time_ns
        monkeypatch.setattr(time, "time_ns", lambda: real_ns() + 1800 * 10**9)
        with resumed_twin(folder, report=True):
            wait_for(lambda: len(list(folder.glob("reports/*.html"))) == 2, "the reports")
    ended = shift_report(folder, "last")
    assert ended.title.startswith("Shift before") and {"outage", "clock set"} <= {gap.kind for gap in ended.gaps}
    assert ["Outage." in each.read_text(encoding="utf-8") for each in folder.glob("reports/*.html")].count(True) == 1
    assert twin_command("replay", folder, "--out", tmp_path / "copy")[0] == 0
    for each in (folder, tmp_path / "copy"):
        with RunRecord(each) as record:
            *_, last = csv.DictReader(export_csv(record).read_text().splitlines())
        assert -60 < ahead_s(last["site_time"]) < 1


def test_a_live_twin_writes_each_shifts_report_and_says_when_it_cannot(tmp_path):
    site = {"start": "2026-06-15 06:00", "shifts": {"a": "06:00", "b/../c": "06:02", "d": "06:04"}}
    with served(vat_scenario(site=site), tmp_path, report=True) as running:
        (tmp_path / "reports").write_text("in the way")
        running.api.step(130)
        wait_for(lambda: [each for each in running.api.get("state")["health"] if each["ok"] is False], "the failure")
        (tmp_path / "reports").unlink()
        running.api.step(130)
    assert sorted(each.name for each in (tmp_path / "reports").iterdir()) == [
        "2026-06-15-0600-a.html",
        "2026-06-15-0602-b-..-c.html",
    ]
