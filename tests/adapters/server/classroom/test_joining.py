import json

import pytest

from rig.classroom import SeatApi, Trainee, class_in
from rig.console import Api
from rig.drills import drill_file
from twin.adapters.people.users import Users
from twin.adapters.server.classroom import classroom
from twin.adapters.server.classroom.roster import seat_name


def status(api, path, method="GET", **headers):
    return api.send(method, path, headers=headers)[0]


@pytest.mark.parametrize("token", ["the-instructors-token", None])
def test_a_trainee_who_joins_by_name_gets_one_seat_and_nothing_else(tmp_path, token):
    drill_file(tmp_path)
    with class_in(tmp_path, token) as instructor:
        ana, ben = instructor.admit("Ana"), instructor.admit("Ben")
        instructor.begin("vat-drill.yaml")
        assert ana.console.get("plant")["role"]["name"] == "trainee" and ana.console.get("state")["kpis"] == {}
        assert instructor.console("ana").get("state")["kpis"]
        browser, cookie = Api(instructor.port), {"Cookie": f"twin_seat={ana.token}"}
        assert status(browser, "/seats/ana/api/state", **cookie) == 200
        assert browser.send("GET", "/join", headers=cookie)[2]["Location"] == "/#/training"
        for path in ("/api/class", "/api/class/attempts.csv", "/seats/ben/api/state", "/seats/ana/api/faults"):
            assert status(ana, path) == status(browser, path, **cookie) == 403
        for path in ("/api/class/unfreeze", "/seats/ben/api/drill/hint", "/seats/ana/api/clock"):
            assert status(ana, path, "POST") == 403
        assert not {"seed", "drill", "score"} & ben.place.keys()
        assert ben.token not in (tmp_path / "server" / "class.json").read_text(encoding="utf-8")


def test_joining_takes_the_code_and_a_name_that_is_free(tmp_path):
    with class_in(tmp_path) as instructor:
        code = instructor.get("class")["code"]
        assert status(Api(instructor.port), "/join") == 200
        assert status(Api(instructor.port), "/api/training") == 401
        assert [instructor.knock("Ana", code=wrong)[0] for wrong in ("", "AAAA-AAAA", "ü")] == [403] * 3
        assert instructor.knock("<b>José</b>", code=f" {code.lower().replace('-', ' ')}")[0] == 303
        refused, page, _ = instructor.knock("  <B>JOSÉ</B> ")
        assert refused == 400 and "has already joined" in page and "<B>" not in page
        assert [instructor.knock(name)[0] for name in (" ", "x" * 81, "a\0b")] == [400] * 3
        instructor.order("code")
        assert instructor.knock("Ben", code=code)[0] == 403
        assert [line["name"] for line in instructor.lines().values()] == ["<b>José</b>"]


def test_a_seat_is_named_in_plain_letters_and_never_twice():
    assert seat_name("José Li", []) == "jose-li"
    assert seat_name("../Jose  LI", ["jose-li"]) == "jose-li-2"
    assert seat_name("李明", ["seat"]) == "seat-2"


def test_a_trainee_who_is_let_in_again_finds_the_drill_as_it_was_and_the_old_key_opens_nothing(tmp_path):
    drill_file(tmp_path)
    with class_in(tmp_path, token=None) as instructor:
        lost = instructor.admit("Ana")
        instructor.begin("vat-drill.yaml")
        lost.console.post("drill/hint")
        assert status(lost, "/api/training/leave", "POST") == 400  # or she could begin again without the hint's cost
        instructor.order("readmit", "ana")
        assert status(lost, "/seats/ana/api/state") == status(lost, "/api/class") == 403
        assert len(instructor.admit("ana").console.get("state")["drill"]["hints"]) == 1


def test_seats_are_bounded_and_those_long_left_are_given_away(tmp_path, monkeypatch):
    monkeypatch.setattr(classroom, "MOST_SEATS", 2)
    drill_file(tmp_path)
    with class_in(tmp_path) as instructor:
        _, ben = instructor.admit("Ana"), instructor.admit("Ben")
        assert "All 2 seats are taken" in instructor.knock("Cy")[1]
        ben.post("training/leave")
        instructor.admit("Cy")
        instructor.begin("vat-drill.yaml", "ana")
        monkeypatch.setattr(classroom, "_GONE_S", 0.0)
        instructor.admit("Di")
        assert list(instructor.lines()) == ["ana", "di"]


def test_with_users_trainees_sign_in_and_an_operator_is_a_trainee_in_their_seat(tmp_path):
    drill_file(tmp_path)
    with class_in(tmp_path) as instructor:
        guest, code, users = instructor.admit("Guest"), instructor.get("class")["code"], Users(tmp_path)
        users.add("Olga", "operator", "a long enough password")
        olga = Trainee(instructor.port, users.new_token("Olga"))
        assert instructor.get("class")["code"] is None and status(guest, "/api/training") == 401
        assert instructor.knock("Mallory", code=code)[2]["Location"] == "/join"
        asked, page, _ = Api(instructor.port).send("GET", "/join")
        assert asked == 401 and 'value="join"' in page
        assert status(olga, "/join?dismissed") == 303 and olga.place is None
        assert status(olga, "/join") == 303 and olga.place["state"] == "waiting"
        olga.post("training/leave")
        olga.post("training/join")
        instructor.begin("vat-drill.yaml")
        assert list(instructor.lines()) == ["guest", "olga"]
        assert "vat.unseen" not in json.dumps(olga.console.get("state"))
        assert status(SeatApi(olga.port, olga.token, "guest"), "/api/state") == 403


def test_a_damaged_roster_is_put_aside_and_the_server_starts(tmp_path, caplog):
    (tmp_path / "server").mkdir()
    (tmp_path / "server" / "class.json").write_text('{"version": 1, "trainees": [{"name": "A", "seat": "../x"}]}')
    with class_in(tmp_path) as instructor:
        assert instructor.lines() == {}
    assert "is damaged" in caplog.text and "../x" in next(tmp_path.glob("server/class-*.json")).read_text()
