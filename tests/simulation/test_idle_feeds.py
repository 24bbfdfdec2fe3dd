import pytest

import twin
from rig.command import twin_command
from rig.vat import vat_file
from twin.simulation.idle_feeds import idle_feeds


def live(*names):
    return [{"type": "mqtt", "tags": {name: {"topic": name} for name in names}}]


def test_only_the_measurements_that_nothing_uses_are_named():
    used = ("utilities.hot_draw_l_h", "utilities.tank_temp_c", "utilities.tank_aim_c", "mill.weigher_t_h")
    used += ("washer.lid_open", "scour.centrifuge_running", "rinser.running")
    idle = ["scour.effluent_l_h", "utilities.water_m3"]
    scenario = {"extends": "plant", "feeds": live(*used, *idle)}
    assert idle_feeds(twin.load_scenario(scenario)) == {"the estimator has no use for them": idle}
    (off,) = idle_feeds(twin.load_scenario(scenario | {"estimator": False})).values()
    assert set(off) == {*used, *idle} - {"utilities.tank_aim_c"}


def test_the_check_says_so(tmp_path):
    code, _, message = twin_command("check", vat_file(tmp_path, feeds=live("vat.level", "vat.valve")))
    assert code == 0 and "has no estimator: vat.level. They" in " ".join(message.split())


def test_a_metered_draw_cools_the_tank_as_the_same_outside_draw_does(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,draw\n" + "".join(f"{t},54000\n" for t in range(0, 620, 7)))
    plant = {"duration": 600, "units": {"utilities": {}}}
    feed = {"type": "file", "path": str(tmp_path / "log.csv"), "tags": {"utilities.hot_draw_l_h": {"column": "draw"}}}
    fed = twin.simulate(plant | {"feeds": [feed]}).series
    drawn = twin.simulate(plant | {"events": [{"at": 0, "do": "outside_draw", "flow_l_min": 900}]}).series
    assert fed["utilities.water_m3"][-1] == pytest.approx(9)
    assert fed["utilities.tank_temp_c"][-1] == pytest.approx(drawn["utilities.tank_temp_c"][-1], abs=0.2)
    assert fed["utilities.tank_temp_c"][-1] < 63


def test_check_gives_no_batch_start_for_a_live_feed(tmp_path):
    site = {"zone": "Asia/Kolkata"}
    code, output, _ = twin_command("check", vat_file(tmp_path, site=site, feeds=live("vat.level")))
    assert code == 0 and "real time in Asia/Kolkata" in " ".join(output.split()) and "batch run" not in output
    assert "A batch run starts" in twin_command("check", vat_file(tmp_path, site=site))[1]
