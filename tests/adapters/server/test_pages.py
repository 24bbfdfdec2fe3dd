"""The server's pages in a real browser."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from rig.accessibility import PHONE, misfits, violations
from rig.browser import chromium, go, press, visit
from rig.docs import ROOT
from rig.served_folder import Below, batch_run, served_folder
from twin.adapters.server.trials import Trials

SIZES = (820, 1100), PHONE, (1366, 768)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def check(page):
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        assert misfits(page) == [], width
        assert (width, height) == SIZES[0] or violations(page) == [], width


def test_an_engineer_goes_from_an_empty_folder_to_a_live_twin_a_comparison_and_a_trial(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(Trials, "_launch", lambda *_: None)  # test_trials.py runs one
    (tmp_path / "wash.yaml").write_text("site: {zone: Asia/Kolkata}\nunits: {washer: {controller: manual}}\n")
    with served_folder(tmp_path) as served, visit(browser, served.link("engineer"), ["400"], zone="Asia/Tokyo") as page:
        expect(page.get_by_text("No twin is live. Press")).to_be_visible()
        press(page, "Start a twin")
        page.get_by_label("Name").fill("a/b")
        press(page, "Start")
        expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("cannot be a twin's name")
        assert violations(page) == []
        page.get_by_label("Name").fill("")
        press(page, "Start")

        batch_run(tmp_path / "runs/short", "washer-homes", duration="8 min")
        batch_run(tmp_path / "runs" / MARKUP, "washer-homes", duration="16 min", controllers={"washer": "washer-pi"})
        shutil.copytree(ROOT / "tests/fixtures/v1/trial", tmp_path / "trials/old")
        (tmp_path / "runs/junk").mkdir()
        (tmp_path / "runs/junk/run.db").write_text("Not a database.")
        twin = page.get_by_role("article")
        expect(twin).to_contain_text("Running")
        expect(twin.locator("time")).to_contain_text("UTC+05:30")
        expect(page.get_by_role("row", name="wash-").filter(has_text="Live run")).to_contain_text("UTC+05:30")
        expect(page.get_by_role("row", name="short")).to_contain_text("UTC+09:00")
        console = Below(served.engineer, "/twins/wash")
        console.act("washer", "open_lid", duration=900)
        console.post("clock", step=130)
        expect(twin).to_contain_text(re.compile(r"Paused.*\d unacknowledged"))
        expect(page.get_by_role("row", name="junk")).to_contain_text("Unreadable")
        check(page)
        twin.get_by_role("link", name="unacknowledged").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Alarms")
        go(page, "Home")
        press(page, "Stop wash")
        press(page, "Stop")

        go(page, "Runs")
        page.get_by_label("short", exact=True).check()
        page.get_by_label(MARKUP, exact=True).check()
        check(page)
        press(page, "Compare")
        expect(page.get_by_text("A lasts 0:08:00 and B 0:16:00")).to_be_visible()
        page.get_by_label("Add a tag").select_option("washer.hot_duty")
        expect(page).to_have_url(re.compile("washer.hot_duty"))
        page.reload()
        expect(page.get_by_role("navigation").get_by_role("link", name="Compare")).to_have_attribute(
            "aria-current", "page"
        )
        chart = page.get_by_role("figure").last
        chart.locator(".u-over").hover(position={"x": 20, "y": 20})
        expect(chart.locator(".sample b")).to_have_text([re.compile(r"\d")] * 2)
        check(page)

        go(page, "Trials")
        page.get_by_role("link", name="old").click()
        expect(page.get_by_text("washer-pi is")).to_be_visible()
        check(page)
        go(page, "Trials")
        press(page, "Start a trial")
        page.get_by_label("Scenario").select_option("washer-homes")
        page.get_by_label("washer-pi", exact=True).check()
        page.get_by_label("Seeds").fill("4")
        assert violations(page) == []
        press(page, "Start")
        expect(page.locator(".readings")).to_contain_text("Baselinewasher-pCompared withwasher-piSeeds4")

        with visit(browser, served.link("viewer")) as viewer:
            expect(viewer.get_by_role("article")).to_contain_text("stopped by Erin")
            expect(viewer.get_by_role("main").get_by_role("button")).to_have_count(0)
            viewer.get_by_role("link", name="Open short").click()
            viewer.get_by_label("Time in the replay").fill("120")
            expect(viewer.locator(".plant-clock")).to_contain_text("0:02:00")
            expect(viewer.get_by_role("button", name="Take over here")).to_have_count(0)
            viewer.set_viewport_size(dict(zip(("width", "height"), PHONE, strict=True)))
            assert viewer.get_by_label("Time in the replay").bounding_box()["width"] > 150
