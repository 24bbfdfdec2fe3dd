from playwright.sync_api import expect

from rig.accessibility import misfits, violations
from rig.browser import chromium, press, visit
from rig.served_folder import Below, batch_run, served_folder
from rig.servers import wait_for
from rig.vat import vat_scenario


def test_a_drill_is_made_in_a_replay_and_sat_in_the_class(tmp_path):
    batch_run(tmp_path / "runs" / "monday", vat_scenario(events=[{"at": 400, "do": "pour", "amount": 45}]))
    with served_folder(tmp_path) as served, chromium() as browser:
        Below(served.engineer, "/runs/monday").post("seek", time_s=300)
        with visit(browser, served.link("engineer") + "runs/monday/", allowed=["400"], size=(375, 700)) as page:
            expect(page.get_by_role("button", name="Take over here")).to_be_enabled()
            assert misfits(page) == []
            press(page, "Make a drill from here")
            expect(page.get_by_label("Start, in plant time")).to_have_value("0:05:00")
            page.get_by_label("Length").fill("soon")
            press(page, "Make the drill")
            expect(page.locator("dialog .problem")).to_contain_text("is not a time")
            assert violations(page) == []
            page.get_by_label("Length").fill("4 min")
            page.get_by_label("Title").fill("../<b>Monday</b>")
            press(page, "Make the drill")
            expect(page.get_by_role("dialog", name="The drill is made")).to_contain_text("drills/")
        (made,) = [each for each in served.engineer.get("class/drills")["drills"] if not each["shipped"]]
        assert made["title"] == "../<b>Monday</b>" and (tmp_path / made["id"]).parent == tmp_path / "drills"

        served.operator.post("training/join")
        served.engineer.post("class/assign", drill=made["id"])
        seat = Below(served.operator, f"/seats/{served.operator.get('training')['place']['seat']}")
        wait_for(lambda: seat.send("GET", "/api/state")[0] == 200)
        state = seat.get("state")
        assert (state["time_s"], state["drill"]["phase"], state["drill"]["duration_s"]) == (300, "briefing", 240)
        assert "cause" not in state["drill"] and seat.send("POST", "/api/make-drill", {})[0] == 403
        seat.post("drill/start")
        seat.post("drill/end")
        assert wait_for(lambda: (state := seat.get("state"))["drill"]["result"] and state)["time_s"] == 540
