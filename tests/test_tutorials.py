"""The tutorials, done as they are printed. `make pictures` runs these tests to renew the tutorials' pictures."""

import re
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from rig.browser import chromium, go, press, visit
from rig.command import twin_command
from rig.tutorials import Tutorial, assert_shown, picture

WINDOW, REPORT = (1440, 900), (1100, 900)
CONDUCTIVITY = "rinser.vessel2_conductivity_ms_cm"
ANA_ACTS_S = 1140  # the fabric changes at 897 s, and a reader needs 40 s at six times real time


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reading(page, tag):
    return float(page.locator(f'.readout[data-tag="{tag}"] .figure').first.text_content())


def step_5_min(page, times):
    for _ in range(times):
        expect(page.locator(".pace")).to_have_text("Paused")
        clock = page.locator(".plant-clock time")
        end = datetime.strptime(clock.inner_text(), "%H:%M:%S") + timedelta(minutes=5)
        press(page, "Step 5 min")
        expect(clock).to_have_text(f"{end.hour}:{end:%M:%S}")


def test_the_first_run(browser):
    tutorial, solids = Tutorial("first-run"), "scour.bowl1_solids_g_l"
    with tutorial.serving("up") as address, visit(browser, address, size=WINDOW) as page:
        banner, form = page.get_by_role("region", name="Alarm banner"), page.get_by_role("dialog")
        tutorial.press(page, "Pause")
        expect(page.locator(".mimic")).to_have_count(5)
        picture("tutorial-overview", page)

        go(page, "Scour")
        step_5_min(page, 1)
        assert reading(page, solids) == pytest.approx(27, abs=1) and tutorial.says("about 27 g/L")

        tutorial.press(page, "Centrifuge trip")
        form.get_by_label(tutorial.says("Duration")).fill(tutorial.says("2 h"))
        press(form, "Centrifuge trip")
        expect(form).to_have_count(0)
        step_5_min(page, 1)
        expect(banner).to_contain_text(tutorial.says("Centrifuge: tripped"))
        go(page, "Alarms")
        picture("tutorial-alarm", page, banner, page.get_by_role("article", name="Centrifuge: tripped"))
        tutorial.press(banner, "Acknowledge")
        expect(banner).to_have_attribute("data-state", "acknowledged")

        go(page, "Scour")
        step_5_min(page, 3)
        dirtiest = reading(page, solids)
        assert dirtiest == pytest.approx(30, abs=1.5) and tutorial.says("about 30 g/L")

        tutorial.press(page, "Restart centrifuge")
        tutorial.press(form, "Look ahead")
        picture("tutorial-look-ahead", page, page.locator(".ahead"), page.locator(".uplot").nth(1))
        picture("console", page)

        tutorial.press(page, "Do it now")
        expect(page.get_by_role("list", name="Events")).to_contain_text("restart", ignore_case=True)
        step_5_min(page, 2)
        expect(banner).not_to_contain_text("Centrifuge")
        assert reading(page, solids) < dirtiest
    assert "plant: Clock: paused" in tutorial.printed and "scour: Centrifuge restarted" in tutorial.printed
    report = Path(tutorial.printed.split()[-1]).read_text(encoding="utf-8")
    assert re.search(r"Centrifuge trip.*restart", report.partition('id="events"')[2], re.S | re.I)


def test_the_first_controller(browser):
    Tutorial("first-controller").follow()
    with visit(browser, Path("third-trial/report.html").resolve().as_uri(), size=REPORT) as page:
        heading = page.get_by_role("heading", name="feedback.py:Feedback against rinser-fixed")
        picture("tutorial-trial", page, heading, page.get_by_role("row", name="actuator_travel_per_h").first)


def test_the_first_site(browser):
    tutorial = Tutorial("first-site")
    tutorial.follow()
    assert twin_command("export", "shadow", "--out", "series.csv")[0] == 0
    series = pd.read_csv("series.csv", index_col="time_s")
    gap = series[f"{CONDUCTIVITY}.forecast"] - series[f"{CONDUCTIVITY}.uncorrected"]
    assert gap.loc[: 9 * 3600].abs().mean() < 0.3 and gap.loc[9.5 * 3600 :].min() > 1
    with visit(browser, Path("shadow/report.html").resolve().as_uri(), size=REPORT) as page:
        heading = page.get_by_role("heading", name=tutorial.says("Model and measurements"))
        expect(page.get_by_role("row", name="Exit pH high,")).to_contain_text(tutorial.says("17:39"))
        expect(page.get_by_role("row", name="real feed lost").first).to_contain_text(tutorial.says("13:00"))
        in_band = page.get_by_role("row", name="exit_ph").get_by_role("cell").last.inner_text()
        assert float(in_band.split()[0]) == pytest.approx(98, abs=2) and tutorial.says("about 98 %")
        picture("tutorial-agreement", page, heading, page.locator(".plots").last)


def test_the_first_class(browser):
    tutorial = Tutorial("first-class")
    with tutorial.serving("serve") as address, visit(browser, address, size=(1200, 700)) as desk, ExitStack() as tabs:
        go(desk, "Class")
        code = desk.get_by_role("definition").last.inner_text()
        ana, ben = (tabs.enter_context(desk.context.new_page()) for _ in range(2))
        for tab, name in ((ana, "Ana"), (ben, "Ben")):
            tab.set_viewport_size({"width": 1200, "height": 900})
            tab.goto(f"{address}join")
            tab.get_by_label("Your name").fill(name)
            tab.get_by_label("Class code").fill(code)
            tab.get_by_label(tutorial.says("Keep my seat in this browser")).uncheck()
            tutorial.press(tab, "Join")
            expect(tab.get_by_role("heading", name=f"You are in, {name}")).to_be_visible()
            expect(desk.get_by_role("row", name=name)).to_be_visible()

        tutorial.press(desk, "Assign a drill")
        form = desk.get_by_role("dialog")
        form.get_by_role("combobox").first.select_option(tutorial.says("heavier-fabric"))
        form.get_by_role("combobox").last.select_option(label=tutorial.says("The same for all"))
        form.get_by_label("Seed").fill("0")
        tutorial.press(form, "Assign")
        expect(desk.get_by_role("row", name="Ana")).to_contain_text(tutorial.says("twice as heavy"))
        picture("tutorial-briefing", ana, ana.locator(".briefing"))

        tutorial.press(ana, "Start the drill")
        expect(ana.locator(".mimic")).to_be_visible()
        assert reading(ana, "rinser.fabric_weight_g_m2") == 150
        # The reader waits for the heavy fabric. Here the instructor's clock skips the wait.
        api = address + desk.get_by_role("link", name="Console of Ana").get_attribute("href") + "api/"
        assert desk.request.post(api + "clock", data={"paused": True}).ok
        now_s = desk.request.get(api + "state").json()["time_s"]
        assert desk.request.post(api + "clock", data={"step": ANA_ACTS_S - now_s}).ok
        expect(ana.locator('.readout[data-tag="rinser.fabric_weight_g_m2"] .figure')).to_have_text(
            re.compile(r"^3\d\d")
        )
        tutorial.press(ana, "Manual")
        for name, value in (("Water", "90"), ("Speed", "37")):
            tutorial.says(f"Type `{value}` in the box for {name},")
            ana.get_by_role("textbox", name=name, exact=True).fill(value)
            with ana.expect_response("**/api/actions"):
                ana.keyboard.press("Enter")

        press(ben, "Start the drill")
        expect(desk.get_by_role("row", name="Ben")).to_contain_text("Running")
        tutorial.press(desk, "End and score")
        press(form, "End and score")
        expect(desk.get_by_role("row", name="Ana")).to_contain_text("Passed")
        expect(desk.get_by_role("row", name="Ben")).to_contain_text("Not passed")
        picture("tutorial-class", desk, desk.locator(".class-page .card").last)

        debrief = ben.frame_locator("iframe")
        expect(debrief.get_by_text("twice as heavy").first).to_be_visible()
        ben.set_viewport_size({"width": 1200, "height": 1260})
        picture("tutorial-debrief", ben, ben.locator(".debrief"))
        go(desk, "Results")
        expect(desk.get_by_role("group", name="Passes")).to_contain_text("Not passed")
    status, listed, _ = twin_command(*tutorial.says("twin attempts").split()[1:])
    assert status == 0
    assert_shown(tutorial.blocks[-1][2], listed)
