import pytest
from playwright.sync_api import expect

from rig.browser import chromium, go, press, visit
from rig.console import played, served
from rig.servers import free_port, twin_process
from rig.vat import vat_file, vat_scenario
from twin.adapters.console import training_roles

MARKUP = '<img src=x onerror="document.title=1">'


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    scenario = {"extends": "plant", "units": {"bath": {"type": "bath"}}}
    with served(scenario, tmp_path_factory.mktemp("run"), training_roles()) as running:
        running.api.step(60)
        yield running


def step(page, running, name, seconds):
    end_s = round(running.api.get("state")["time_s"] + seconds)
    press(page, f"Step {name}")
    expect(page.locator(".plant-clock time")).to_have_text(f"{end_s // 3600}:{end_s // 60 % 60:02}:{end_s % 60:02}")


def figure(page, tag):
    return float(page.locator(f'.readout[data-tag="{tag}"] .figure').text_content())


@pytest.mark.parametrize("role", [0, 1], ids=["instructor", "trainee"])
def test_every_page_opens_without_an_error(browser, plant, role):
    with visit(browser, plant.console.link(plant.console.roles[role])) as page:
        go(page, "Overview")
        expect(page.locator(".mimic")).to_have_count(6)
        names = page.locator("nav .name").all_text_contents()
        assert ("Instructor" in names, "KPIs" in names) == (role == 0, role == 0)
        for name in names:
            go(page, name)
            assert not any(word in page.locator("main").inner_html() for word in ("NaN", "undefined"))
            assert page.locator("main").evaluate("main => main.scrollWidth <= main.clientWidth"), name
            assert not role or page.locator('[data-source="model"]').count() == 0


def test_a_dump_lowers_the_bowls_solids_and_appears_in_the_log(browser, plant):
    with visit(browser, plant.link + "#/unit/scour") as page:
        before = figure(page, "scour.bowl1_solids_g_l")
        press(page, "Dump")
        dialog = page.get_by_role("dialog")
        dialog.get_by_label("Volume (L)").fill("4000")
        press(dialog, "Dump")
        expect(page.get_by_role("list", name="Events")).to_contain_text("Bowl 1 dumped by 4000 L")
        step(page, plant, "5 min", 300)
        assert figure(page, "scour.bowl1_solids_g_l") < 0.8 * before


def test_a_plug_ins_loop_goes_to_manual_and_back_by_keyboard_without_a_bump(browser, tmp_path):
    with served(vat_scenario(name=MARKUP), tmp_path) as vat, visit(browser, vat.link) as page:
        valve = vat.api.step(100)["values"]["vat.valve"]
        expect(page.locator(".brand")).to_contain_text(MARKUP)
        page.keyboard.press("2")
        expect(page.locator(".gauge")).to_have_count(5)
        box = page.get_by_role("textbox", name="Valve", exact=True)
        expect(box).to_be_disabled()
        page.get_by_role("button", name="Manual").press("Enter")
        expect(box).to_be_enabled()
        assert vat.api.step(20)["values"]["vat.valve"] == valve > 0.1
        box.fill("1,25")
        box.press("Enter")
        expect(page.locator('.input-row[data-tag="vat.valve"] b')).to_have_text("1.25")
        page.get_by_role("button", name="Auto").press("Enter")
        expect(box).to_be_disabled()
        assert 0 < abs(vat.api.step(5)["values"]["vat.valve"] - 1.25) < 0.02
        assert page.locator("img[onerror]").count() == 0


def test_an_alarm_sounds_and_can_be_muted_acknowledged_and_shelved(browser, tmp_path):
    with served(vat_scenario(), tmp_path) as vat, visit(browser, vat.link) as page:
        go(page, "Alarms")
        page.evaluate("() => { window.notes = 0; OscillatorNode.prototype.stop = () => { window.notes += 1; }; }")
        vat.api.act("vat", "pour", amount=120)
        banner, alarm = page.get_by_role("region", name="Alarm banner"), page.get_by_role("article", name="Spilling")
        expect(banner).to_have_attribute("data-state", "unacknowledged")
        assert page.evaluate("notes") >= 3
        press(page, "Mute the alarm sound")
        expect(page.get_by_role("button", name="Mute the alarm sound")).to_have_attribute("aria-pressed", "true")
        for words in ("First out", "Too much inflow.", "It spills.", "Close the valve."):
            expect(alarm).to_contain_text(words)
        press(banner, "Acknowledge")
        expect(alarm).to_have_attribute("data-state", "acknowledged")
        press(alarm, "Shelve")
        press(page.get_by_role("dialog"), "10 min")
        expect(alarm).to_contain_text("shelved until 0:10:00")
        expect(banner).to_contain_text("No alarms")


def test_a_trend_reads_the_record_zooms_and_draws_a_look_ahead(browser, tmp_path):
    with served(vat_scenario(), tmp_path) as vat:
        vat.api.step(600)
        with visit(browser, vat.link + "#/trends") as page:
            page.get_by_label("Tag to add").fill("nobody measures")
            page.keyboard.press("Enter")
            expect(page.locator(".legend").first).to_contain_text("Unseen")
            box = page.locator(".u-over").first.bounding_box()
            page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 40)
            expect(page.locator(".note").first).to_have_text("0:02:30")
            page.mouse.down()
            page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 40, steps=2)
            page.mouse.up()
            page.mouse.move(box["x"] + 1, box["y"] + 40)
            expect(page.locator(".note").first).to_have_text("0:02:30")

            go(page, "Vat")
            press(page, "Pour")
            press(page.get_by_role("dialog"), "Look ahead")
            expect(page.locator(".ahead")).to_contain_text("Look-ahead from 0:10:00")
            assert "pour" not in [event.do for event in vat.events]
            press(page, "Do it now")
            vat.wait_for_event("pour")


def test_a_tag_is_switched_to_its_feed_and_shown_as_real_beside_the_model(browser, tmp_path):
    (tmp_path / "log.csv").write_text("time_s,level\n" + "".join(f"{time},42\n" for time in range(0, 100, 5)))
    tags = {"vat.level": {"column": "level"}}
    feed = {"type": "file", "path": str(tmp_path / "log.csv"), "source": "simulated", "tags": tags}
    scenario = vat_scenario(feeds=[feed], estimator=False)
    with served(scenario, tmp_path / "run") as vat, visit(browser, vat.link + "#/sources") as page:
        value = page.locator('tr[data-tag="vat.level"] .value')
        expect(value).to_have_attribute("data-source", "simulated")
        press(page.get_by_role("group", name="Source of vat.level"), "Real")
        expect(value).to_have_text("42.0LR")
        go(page, "Vat")
        expect(page.locator(".notice")).to_contain_text("Open loop")
        expect(page.locator(".entry").first).to_contain_text("42.0Rmodel 0")
        go(page, "Sources")
        press(page.get_by_role("group", name="Source of every tag"), "Simulated")
        expect(value).to_have_attribute("data-source", "simulated")


def test_a_replay_is_scrubbed_and_taken_over(browser, tmp_path):
    with served(vat_scenario(), tmp_path / "run") as vat:
        vat.api.step(100)
        vat.api.act("vat", "leak")
        vat.api.step(100)
    with played(tmp_path / "run", tmp_path / "mine") as api, visit(browser, f"http://127.0.0.1:{api.port}/") as page:
        go(page, "Vat")
        events, manual = page.get_by_role("list", name="Events"), page.get_by_role("button", name="Manual")
        page.get_by_role("slider").fill("150")
        expect(events).to_contain_text("Leak")
        page.get_by_role("slider").fill("70")
        expect(events).not_to_contain_text("Leak")
        expect(manual).to_be_disabled()
        press(page, "Take over here")
        manual.click()
        expect(events.get_by_role("listitem").first).to_have_text("0:01:10VatMode set to manual by engineer")
        go(page, "Events")  # a take-over belongs to the whole run, not to a unit
        expect(events).to_contain_text("Taken over from a replay by engineer")
        expect(events).not_to_contain_text("Leak")


def test_the_page_says_when_the_twin_is_lost_and_recovers_by_itself(browser, tmp_path):
    port, token = free_port(), "the-compose-stacks-token"
    options = "--no-browser", "--port", port, "--broker-port", 0
    environment = {"TWIN_CONSOLE_TOKEN": token}
    scenario = vat_file(tmp_path, controller="manual")
    with twin_process("up", scenario, *options, "--out", tmp_path / "run", env=environment) as first:
        first.wait_for_output(f"http://127.0.0.1:{port}/")
        assert token not in first.output
        with visit(browser, f"http://127.0.0.1:{port}/", allowed=["net::ERR_", "status of 401"]) as page:
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            go(page, "Vat")
            press(page, "Leak")
            press(page.get_by_role("dialog"), "Leak")
            expect(page.get_by_role("list", name="Events")).to_contain_text("Leak")
            first.kill()
            expect(page.locator("#connection")).to_contain_text("Connection to the twin lost")
            with twin_process("up", "--resume", tmp_path / "run", *options, env=environment) as second:
                expect(page.locator("#connection")).to_be_hidden()
                expect(page.get_by_role("list", name="Events")).to_contain_text("Leak")
                expect(page.locator(".plant-clock time")).not_to_have_text(
                    page.locator(".plant-clock time").inner_text()
                )
                page.goto("about:blank")
                assert second.stop() == 0
