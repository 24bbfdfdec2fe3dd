from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from rig.accessibility import PHONE, misfits, violations
from rig.browser import chromium, go, press, visit
from rig.classroom import TOKEN, class_in
from rig.drills import drill_file
from rig.servers import free_port

DESK, TABLET = (1366, 768), (820, 1100)
LONG_NAME = "<b>Dimitri</b> Papadopoulos-Featherstonehaugh"
GONE = ("410", "403", "ERR_", "503")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def assert_fit(page, sizes=(PHONE, TABLET, DESK)):
    for width, height in sizes:
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
        assert violations(page) == [], width
        assert page.get_by_role("dialog").count() or misfits(page) == [], width


def join(page, name, code):
    page.get_by_label("Your name").fill(name)
    page.get_by_label("Class code").fill(code)
    press(page, "Join")


def assign(desk):
    press(desk, "Assign a drill")
    desk.get_by_role("combobox").first.select_option("vat-drill.yaml")
    assert_fit(desk, [PHONE])
    press(desk, "Assign")


def test_a_lesson_from_joining_to_the_dismissal_with_a_restart_amid_it(tmp_path, browser):
    drill_file(tmp_path)
    port = free_port()
    base = f"http://127.0.0.1:{port}"
    with ExitStack() as pages:
        with class_in(tmp_path, port=port) as instructor:
            desk = pages.enter_context(visit(browser, f"{base}/role/{TOKEN}/#/class", GONE))
            expect(desk.get_by_role("definition").first).to_have_text(f"{base}/join")
            expect(desk.get_by_text("Nobody has joined yet.")).to_be_visible()
            laptop = pages.enter_context(visit(browser, f"{base}/join", GONE))
            assert_fit(laptop, [PHONE])
            join(laptop, LONG_NAME, desk.get_by_role("definition").last.inner_text())
            expect(laptop.get_by_role("heading", name=f"You are in, {LONG_NAME}")).to_be_visible()
            expect(laptop.get_by_role("link", name="Sign out")).to_have_count(0)
            instructor.admit("Ben")
            expect(desk.get_by_role("row", name="Ben")).to_contain_text("Not connected")
            desk.get_by_role("checkbox", name=LONG_NAME).check()
            assign(desk)
            expect(laptop.get_by_role("button", name="Start the drill")).to_be_visible()
            assert_fit(laptop, [PHONE])
            press(laptop, "Start the drill")
            controls, trends = laptop.locator(".unit-page fieldset.column"), laptop.get_by_text("Values", exact=True)
            assert controls.bounding_box()["y"] < trends.bounding_box()["y"]  # or a phone hides them under the charts
            press(desk, "Upset")
            press(desk, "Pour")
            desk.get_by_label("Amount").fill("60")
            press(desk.get_by_role("dialog", name="Vat · Pour"), "Pour")
            expect(desk.get_by_role("dialog")).to_have_count(0)
            expect(laptop.get_by_role("button", name="Acknowledge").first).to_be_visible()
            expect(desk.locator(".chip.alarms")).to_be_visible()
            assert_fit(desk)
            laptop.goto("about:blank")

        with class_in(tmp_path, port=port) as instructor:
            laptop.goto(f"{base}/join")
            expect(laptop.get_by_text("Frozen after a restart")).to_be_visible()
            assert_fit(laptop)
            press(laptop, "Carry on")
            expect(desk.get_by_role("row", name=LONG_NAME)).to_contain_text("Running")
            press(desk, "Freeze")
            expect(laptop.get_by_text("Frozen by the instructor")).to_be_visible()
            press(desk, "End and score")
            press(desk.get_by_role("dialog"), "End and score")
            expect(laptop.frame_locator("iframe").get_by_role("heading", level=1)).to_contain_text("Mind the vat")
            go(laptop, "Alarms")
            assign(desk)
            expect(laptop.get_by_role("button", name="Start the drill")).to_be_visible()
            instructor.order("withdraw")
            debrief = laptop.get_by_role("link", name=f"Debrief of {LONG_NAME}")
            expect(debrief).to_be_visible()
            assert_fit(laptop, [PHONE, DESK])
            address = debrief.get_attribute("href")
            instructor.order("dismiss")
            expect(laptop.get_by_role("heading", name="Join the class")).to_be_visible()
            go(desk, "Results")
            expect(desk.get_by_role("group", name="Passes")).to_contain_text("Not passed")
            assert_fit(desk)
            desk.goto(f"{base}/role/{TOKEN}/{address}")
            assert_fit(desk)
