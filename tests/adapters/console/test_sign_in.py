import asyncio
import os
import re
import time
from contextlib import contextmanager

import httpx
import pytest

from twin import InputError
from twin.adapters.console import Permission, Role, WebServer, engineer_role, sign_in
from twin.adapters.console.guard import Access, Guard, passing_on
from twin.adapters.console.routing import Caller, needs, web_application
from twin.adapters.people.sessions import IDLE_S
from twin.adapters.people.users import Users

ANA, PASSWORD = 'Ána <b>"Silva"', "pass word & more=é"
PAGE = {"Accept": "text/html"}


def application():
    app = web_application()

    @app.api_route("/{path:path}", methods=["GET", "POST"], dependencies=needs(Permission.JOIN))
    def who(role: Caller):
        return [role.name, role.person]

    return app


@pytest.fixture
def users(tmp_path, monkeypatch):
    monkeypatch.setattr(sign_in, "_REST_S", 0)
    users = Users(tmp_path)
    users.add(ANA, "operator", PASSWORD)
    return users


@contextmanager
def client(folder, roles=None, cookies=None, **access):
    with (
        WebServer(application(), roles or [engineer_role()], port=0, users=Users(folder), **access) as server,
        httpx.Client(base_url=server.address, cookies=cookies, trust_env=False, verify=False, timeout=120) as browser,
    ):
        yield browser


def signed_in(browser, name=ANA, password=PASSWORD, **more):
    return browser.post("/sign-in", data={"name": name, "password": password, **more})


def test_a_user_signs_in_and_out(users, tmp_path):
    with client(tmp_path) as browser:
        assert browser.get("/api/state").status_code == 401
        answer = signed_in(browser, f" {ANA.upper()} ")
        assert (answer.status_code, browser.get("/api/state").json()) == (303, ["operator", ANA])
        assert all("HttpOnly" in each and "SameSite=lax" in each for each in answer.headers.get_list("set-cookie"))
        assert "Ána &lt;b&gt;" in browser.get("/twins/a/sign-out").text
        copied = dict(browser.cookies)
        assert browser.get("/api/state").status_code == 200  # only the form's button signs out
        browser.post("/twins/a/sign-out")
        browser.cookies = copied
        assert browser.get("/api/state").status_code == 401


def test_a_session_survives_a_restart_and_its_key_is_not_stored(users, tmp_path):
    with client(tmp_path) as browser:
        signed_in(browser)
        cookies = dict(browser.cookies)
    with client(tmp_path, cookies=cookies) as browser:
        assert browser.get("/").json() == ["operator", ANA]
    stored = "".join(path.name + path.read_text() for path in users.folder.rglob("*.json"))
    assert not any(value[-20:] in stored for value in cookies.values())


@pytest.mark.parametrize(
    "change",
    [
        lambda users: users.remove(ANA),
        lambda users: users.set_role(ANA, "engineer"),
        lambda users: users.set_password(ANA, PASSWORD),
        lambda users: (users.remove(ANA), users.add(ANA, "operator", PASSWORD)),
        lambda users: [os.utime(each, (0, time.time() - IDLE_S - 1)) for each in users.folder.glob("sessions/*")],
    ],
)
def test_a_session_ends_when_its_user_is_changed_or_it_lies_unused(users, tmp_path, change):
    with client(tmp_path) as browser:
        signed_in(browser)
        assert browser.get("/api/state").status_code == 200
        change(users)
        assert browser.get("/api/state").status_code == 401


def test_a_wrong_name_and_a_wrong_password_get_the_same_answers(users, tmp_path):
    users.add("ben", "viewer", PASSWORD)
    with client(tmp_path) as browser:
        known, unknown = ([signed_in(browser, name, "not the one") for _ in range(5)] for name in ("ben", "bem"))
    assert [each.status_code for each in known + unknown] == [401] * 10
    assert known[0].text.replace('"ben"', '"bem"') == unknown[0].text


def test_the_sign_in_leads_back_to_the_page_and_never_to_another_site(users, tmp_path):
    with client(tmp_path) as browser:
        form = browser.get("/twins/a/report.html?shift=last", headers=PAGE).text
        onward = re.search(r'name="onward" type="hidden" value="(.*?)"', form)[1]
        assert signed_in(browser, onward=onward).headers["location"] == "./report.html?shift=last"
        for onward in ("//elsewhere.example", "https://elsewhere.example", "\\\\elsewhere.example", "a\r\nSet: b"):
            assert re.fullmatch(r"\./[\w%.+]+", signed_in(browser, onward=onward).headers["location"])


def test_another_site_can_neither_use_a_session_nor_begin_or_end_one(users, tmp_path):
    with client(tmp_path) as browser:
        signed_in(browser)
        for path in ("/api/actions", "/sign-in", "/sign-out"):
            assert browser.post(path, headers={"Origin": "http://127.0.0.1:1"}).status_code == 403
        assert browser.get("/").status_code == 200


@pytest.mark.parametrize("body", [b"", b"\xff\xfe=\x00", b"name=%ff&password=%ed%a0%80", b"a=1&" * 50, b"x" * 100_000])
def test_a_malformed_form_is_a_failed_attempt(users, tmp_path, body):
    with client(tmp_path) as browser:
        assert browser.post("/sign-in", content=body).status_code == 401


def test_a_users_token_and_the_consoles_token_work_beside_the_sign_in(users, tmp_path):
    old, token = users.new_token(ANA), users.new_token(ANA)
    with client(tmp_path, [Role.named("engineer", token="the-console-token")]) as browser:
        assert browser.get("/", headers={"Authorization": f"Bearer {token}"}).json() == ["operator", ANA]
        assert browser.get(f"/role/{token}/api/state").json() == ["operator", ANA]
        assert browser.get("/role/the-console-token/").json() == ["engineer", None]
        users.revoke_token(ANA)
        assert [browser.get(f"/role/{each}/api/state").status_code for each in (old, token, "")] == [401] * 3


def test_with_no_users_nobody_is_asked_until_the_first_is_added(tmp_path):
    with client(tmp_path) as browser:
        assert (browser.get("/").json(), browser.get("/sign-in").status_code) == (["engineer", None], 303)
        assert list(tmp_path.iterdir()) == []
        Users(tmp_path).add("ben", "viewer", PASSWORD)
        assert browser.get("/").status_code == 401


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[:80],
        lambda text: "[]",
        lambda text: '{"version": 1}',
        lambda text: '{"version": 2, "users": []}',
        lambda text: text.replace('"operator"', '"guest"'),
        lambda text: text.replace("$argon2id$", ""),
        None,
    ],
)
def test_a_damaged_file_lets_nobody_in(users, tmp_path, damage):
    whole = users.path.read_text()
    with client(tmp_path) as browser:
        signed_in(browser)
        users.path.write_text(damage(whole)) if damage else users.path.unlink()
        assert [browser.get("/api/state").status_code, signed_in(browser).status_code] == [503, 503]
        with pytest.raises(InputError, match=r"users\.json"):
            WebServer(application(), [engineer_role()], port=0, users=Users(tmp_path))
        users.path.write_text(whole)
        assert browser.get("/").json() == ["operator", ANA]


def test_a_child_believes_who_is_asking_only_with_the_servers_secret(tmp_path):
    asking = Role.named("operator", ANA)
    with client(tmp_path, [Role.named("viewer", token="a-token")], server_secret="the secret") as browser:
        assert browser.get("/", headers=passing_on(asking, "the secret")).json() == ["operator", ANA]
        assert browser.get("/", headers=passing_on(asking, "a-token")).json() == ["viewer", None]
        assert browser.get("/", headers=passing_on(asking, "a guess")).status_code == 401


def test_a_stranger_reaches_only_the_open_paths_and_a_guests_token_is_a_role(users, tmp_path):
    with client(tmp_path, guests={"seat": Role.named("trainee", "Cy")}.get, open_paths=["/join"]) as browser:
        assert (browser.post("/join").json(), browser.get("/join/more").status_code) == (["guest", None], 401)
        browser.cookies = {"twin_seat": "seat"}
        assert browser.get("/").json() == ["trainee", "Cy"]


def test_a_flood_of_guesses_is_bounded_and_keeps_no_known_browser_out(users, monkeypatch):
    guard = Guard(application(), Access([engineer_role()], users), loopback=False)
    checked, check = [], users.with_password
    monkeypatch.setattr(
        users, "with_password", lambda *given: checked.append(given) or (given[1] == PASSWORD and check(*given)) or None
    )

    def browser(address):
        """The addresses are only labels: the guard is called in this process."""
        return httpx.AsyncClient(transport=httpx.ASGITransport(guard, client=(address, 1)), base_url="http://twin")

    async def flood():
        control_room, stranger = browser("127.0.0.2"), browser("127.0.0.2")  # behind one proxy
        await signed_in(control_room)
        await control_room.post("/sign-out")
        guesses = await asyncio.gather(*(signed_in(stranger, password=f"guess {count}") for count in range(20)))
        assert sorted(each.status_code for each in guesses) == [401] * 5 + [429] * 15
        assert (await signed_in(browser("127.0.0.3"))).status_code == 303
        checked.clear()
        crowd = [signed_in(browser(f"127.0.1.{count}"), password="a guess") for count in range(100)]
        *guesses, own = await asyncio.gather(*crowd, signed_in(control_room))
        assert own.status_code == 303
        assert len(checked) == sign_in.MOST_WAITING + 1
        assert checked.index((ANA, PASSWORD)) < sign_in.MOST_WAITING

    monkeypatch.setattr(guard._sign_in._throttle, "_now", lambda: 0.0)
    asyncio.run(flood())
