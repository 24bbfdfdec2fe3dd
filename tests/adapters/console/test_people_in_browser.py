import pytest
from playwright.sync_api import expect

from rig.accessibility import PHONE, misfits, violations
from rig.browser import chromium, go, press, visit
from rig.console import served
from twin.adapters.console import Console, Role
from twin.adapters.people.users import Users

ANA, PASSWORD = "Ána <i>Silva de Albuquerque", "long enough"
SIZES = [(1366, 768), (820, 1180), PHONE]


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """A rinser with a feed and with alarms that stand, behind a sign-in."""
    folder = tmp_path_factory.mktemp("room")
    (folder / "log.csv").write_text("time_s,Water\n0,0.5\n600,0.5\n")
    feed = {"type": "file", "path": str(folder / "log.csv"), "tags": {"rinser.water_l_min": {"column": "Water"}}}
    users = Users(folder)
    users.add(ANA, "operator", PASSWORD)
    users.add("vic", "viewer", PASSWORD)
    with (
        chromium() as browser,
        served({"units": {"rinser": {}}, "feeds": [feed], "estimator": False}, folder / "run") as running,
        Console(running.live, [Role.named("engineer", token="the console's token")], port=0, users=users) as console,
    ):
        running.api.step(400)
        yield browser, f"{console.address}/", users


def sign_in(page, name, password=PASSWORD):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")


def faults(page):
    found = []
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        found += misfits(page) + violations(page)
    page.set_viewport_size({"width": 1366, "height": 768})
    return found


def test_a_viewer_sees_no_controls_and_is_told_when_removed(room):
    browser, link, users = room
    with visit(browser, link, ["401"]) as page:
        sign_in(page, "vic")
        expect(page.locator(".banner .what")).to_be_visible()
        assert "Instructor" not in page.locator("nav .name").all_text_contents()
        for name in ("KPIs", "Sources", "Alarms", "Rinser"):
            go(page, name)
            expect(page.locator("main input, main select")).to_have_count(0)
            buttons = set(page.get_by_role("button").all_text_contents())
            assert not buttons & {"Acknowledge", "Acknowledge all", "Shelve", "Manual", "Real", "Run", "Next hour"}
        assert faults(page) == []
        page.keyboard.press("a")  # a refusal would be logged as an error
        users.remove("vic")
        page.get_by_role("link", name="Sign in").click()
        expect(page.get_by_label("Password")).to_be_visible()


def test_an_operator_signs_in_acknowledges_under_her_name_and_signs_out(room):
    browser, link, _ = room
    with visit(browser, link, ["401"]) as page:
        sign_in(page, ANA, "not the one")
        expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
        assert faults(page) == []
        sign_in(page, ANA)
        go(page, "Rinser")
        buttons = set(page.get_by_role("button").all_text_contents())
        assert "Manual" in buttons and not buttons & {"Sensor fault", "Swap", "Run", "Real"}
        go(page, "Alarms")
        press(page, "Acknowledge all")
        expect(page.locator("article.alarm").first).to_contain_text(f"acknowledged by {ANA}")
        expect(page.locator(".events li").first).to_contain_text(f"by {ANA}")
        assert faults(page) == []
        page.get_by_role("link", name="Sign out").click()
        expect(page.locator("main")).to_contain_text(f"signed in as {ANA}")
        assert faults(page) == []
        press(page, "Sign out")
        expect(page.get_by_label("Password")).to_be_visible()
