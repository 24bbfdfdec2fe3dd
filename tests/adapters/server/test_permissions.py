"""Every route against every role. A new route fails here until its line is added to a table."""

import json
import re
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest
from starlette.routing import Mount

from rig.command import twin_command
from rig.console import Api, served
from rig.drills import drill_file
from rig.servers import PATIENCE_S, wait_for
from rig.vat import vat_file, vat_scenario
from twin.adapters.console import Role, WebServer, engineer_role
from twin.adapters.console.api import application
from twin.adapters.people.users import Users
from twin.adapters.server.assembly import assembled
from twin.adapters.store import RunRecord

# Who gets past the check of their role. In capitals, the trainee whose seat it is.
PEOPLE = {"v": "viewer", "o": "operator", "e": "engineer", "i": "instructor", "t": "trainee", "T": "trainee"}
STRANGER, GUEST = "-", "g"

SERVER = {
    "GET /": "voeitT",
    "GET /api/server": "voeitT",
    "GET /join": "oeitT",  # with users, it seats whoever has signed in
    "POST /join": "voeitTg-",
    "GET /api/scenarios": "e",
    "GET /api/controllers": "e",
    "GET /api/twins": "voei",
    "POST /api/twins": "e",
    "POST /api/twins/{name}/stop": "e",
    "POST /api/twins/{name}/resume": "e",
    "POST /api/twins/{name}/remove": "e",
    "GET /api/runs": "voei",
    "POST /api/runs/{name}/resume": "e",
    "POST /runs/{name}/api/take-over": "e",
    "GET /runs/{name}/report.html": "voei",
    "GET /api/comparison": "voei",
    "GET /api/comparison/history": "voei",
    "GET /api/trials": "voei",
    "POST /api/trials": "e",
    "GET /api/trials/{name}": "voei",
    "POST /api/trials/{name}/cancel": "e",
    "POST /api/trials/{name}/resume": "e",
    "GET /trials/{name}/{file}": "voei",
    "GET /api/class": "ei",
    "GET /api/class/drills": "ei",
    "POST /api/class/assign": "ei",
    "POST /api/class/upset": "ei",
    "POST /api/class/code": "ei",
    "POST /api/class/start": "ei",
    "POST /api/class/freeze": "ei",
    "POST /api/class/unfreeze": "ei",
    "POST /api/class/end": "ei",
    "POST /api/class/withdraw": "ei",
    "POST /api/class/dismiss": "ei",
    "POST /api/class/readmit": "ei",
    "POST /api/class/reopen": "ei",
    "GET /api/class/passes": "ei",
    "GET /api/class/passes.csv": "ei",
    "GET /api/class/attempts": "ei",
    "GET /api/class/attempts.csv": "ei",
    "GET /api/training": "oeitT",
    "POST /api/training/join": "oeitT",
    "POST /api/training/leave": "oeitT",
    "GET /api/training/attempts": "oeitT",
    "GET /api/training/debriefs/{wanted}": "oeitT",
}
FILES = {"GET /static/js/main.js": "voeitT", "GET /home/js/main.js": "voeitT"}
MOUNTS = {"/static", "/home", "/seats", "/twins", "/runs", "/api"}

# A console's routes: under `twin up`, of a live twin of the server, of an earlier run, and of a seat.
CONSOLE = {
    "GET /": ("voeitT", "voei", "voei", "eiT"),
    "GET /api/plant": ("voeitT", "voei", "voei", "eiT"),
    "GET /api/state": ("voeitT", "voei", "voei", "eiT"),
    "GET /api/history": ("voeitT", "voei", "voei", "eiT"),
    "GET /api/events": ("voeitT", "voei", "voei", "eiT"),
    "GET /api/time-of-day": ("voeitT", "voei", "voei", "eiT"),
    "GET /api/notes": ("voei", "voei", "voei", "ei"),
    "POST /api/notes": ("oei", "oei", "oei", "ei"),
    "GET /api/shifts": ("voei", "voei", "voei", "ei"),
    "GET /api/report": ("voei", "voei", "voei", "ei"),
    "POST /api/actions": ("oeitT", "oei", "oei", "eiT"),
    "POST /api/look-ahead": ("oei", "oei", "oei", "ei"),
    "POST /api/clock": ("ei", "ei", "voei", "ei"),
    "POST /api/seek": ("ei", "ei", "voei", "ei"),
    "GET /api/faults": ("ei", "ei", "ei", "ei"),
    "GET /api/snapshots": ("ei", "ei", "ei", "ei"),
    "POST /api/snapshots": ("ei", "ei", "ei", "ei"),
    "POST /api/backtrack": ("ei", "ei", "ei", "ei"),
    "POST /api/make-drill": ("ei", "ei", "ei", "ei"),
    "POST /api/take-over": ("ei", "ei", None, "ei"),  # an earlier run's is the server's own
    "POST /api/drill/start": ("oeitT", "oei", "oei", "eiT"),
    "POST /api/drill/hint": ("oeitT", "oei", "oei", "eiT"),
    "POST /api/drill/end": ("oeitT", "oei", "oei", "eiT"),
    "GET /api/drill/standing": ("ei", "ei", "ei", "ei"),
    "GET /api/debrief": ("oeitT", "oei", "oei", "eiT"),
}
CONSOLE |= {route.replace("/drill/", "/exercise/"): who for route, who in CONSOLE.items()}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A served folder with a user of each role, a live twin, an earlier run, an attempt's record and a seat."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "drills").mkdir()
    scenario, drill, users = vat_file(folder), drill_file(folder / "drills"), Users(folder)
    assert twin_command("run", scenario, "--duration", 20, "--out", folder / "runs/earlier", "--no-report")[0] == 0
    assert twin_command("run", scenario, "--duration", 20, "--out", folder / "runs/attempt", "--no-report")[0] == 0
    (folder / "runs/attempt/debrief.html").write_text("The answer.")
    tokens = {STRANGER: "", GUEST: "a guest's token"}
    for letter, role in PEOPLE.items():
        tokens[letter] = users.new_token(
            users.add("the seated one" if letter == "T" else f"an {role}", role, "long enough").name
        )
    roles, server = [engineer_role(), Role.named("guest", token=tokens[GUEST])], assembled(folder)
    with ExitStack() as stack:
        stack.enter_context(server)
        web = stack.enter_context(
            WebServer(server.app, roles, port=0, users=users, guests=server.guests, open_paths=server.open_paths)
        )
        client = stack.enter_context(
            httpx.Client(base_url=web.address, trust_env=False, verify=False, timeout=PATIENCE_S)
        )

        def ask(who, route, body=None):
            headers = {"Authorization": f"Bearer {tokens[who]}"} if tokens[who] else {}
            return client.request(
                *route.split(" "), headers=headers, content=json.dumps(body) if body is not None else None
            )

        ask("e", "POST /api/twins", {"scenario": "vat.yaml", "name": "live", "speed": 1}).raise_for_status()
        ask("T", "POST /api/training/join").raise_for_status()
        ask("i", "POST /api/class/assign", {"drill": f"drills/{drill.name}"}).raise_for_status()
        seat = ask("T", "GET /api/training").json()["place"]["seat"]
        for place in (f"/seats/{seat}", "/twins/live"):
            wait_for(lambda place=place: ask("e", f"GET {place}/api/state").status_code == 200, place)
        yield SimpleNamespace(folder=folder, server=server, ask=ask, seat=f"/seats/{seat}")


def let_through(ask, route, prefix=""):
    """With a name that nothing has and a body that no route takes, so that little is changed."""
    method, path = re.sub(r"\{\w+\}", "nothing", route).split(" ")
    answers = {
        who: ask(who, f"{method} {prefix}{path}", [] if method == "POST" else None)
        for who in (*PEOPLE, GUEST, STRANGER)
    }
    assert all(answer.status_code < 500 for answer in answers.values()), (route, answers)
    return "".join(who for who, answer in answers.items() if answer.status_code not in (401, 403))


def routes_of(app):
    return {f"{method.upper()} {path}" for path, methods in app.openapi()["paths"].items() for method in methods}


def test_the_tables_have_every_route(site):
    assert routes_of(site.server.app) == SERVER.keys()
    assert routes_of(application(None)) == CONSOLE.keys()
    assert {each.path for each in site.server.app.routes if isinstance(each, Mount)} == MOUNTS
    # A guest has no permission but to join, so a route that declares none would let it through.
    assert [route for route, who in (SERVER | CONSOLE).items() if GUEST in "".join(filter(None, who))] == ["POST /join"]


@pytest.mark.parametrize(("column", "prefix"), [(1, "/twins/live"), (2, "/runs/earlier"), (3, None)])
def test_each_route_of_each_console_lets_through_only_its_roles(site, column, prefix):
    expected = {route: who[column] for route, who in CONSOLE.items() if who[column]}
    assert {route: let_through(site.ask, route, prefix or site.seat) for route in expected} == expected


def test_the_live_twins_routes_at_the_root_are_guarded_alike(site):
    expected = {route: who[1] for route, who in CONSOLE.items() if "/api/" in route}
    assert {route: let_through(site.ask, route) for route in expected} == expected


def test_each_route_of_twin_ups_console_lets_through_only_its_roles(site, tmp_path):

    roles = [Role.named(role, token=letter) for letter, role in (PEOPLE | {GUEST: "guest"}).items()]
    with served(vat_scenario(), tmp_path, roles) as running:

        def ask(who, route, body):
            return SimpleNamespace(status_code=Api(running.console.port, who).send(*route.split(" "), body)[0])

        expected = {route: who[0] for route, who in CONSOLE.items()}
        assert {route: let_through(ask, route) for route in expected} == expected


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ({"do": "set", "inputs": {"aim": 55}}, "oei"),
        ({"do": "set_mode", "mode": "auto"}, "oei"),
        ({"do": "acknowledge"}, "oei"),
        ({"do": "shelve"}, "oei"),
        ({"do": "unshelve"}, "oei"),
        *(({"do": verb, "wrong": 1}, "ei") for verb in ("pour", "leak", "sensor_fault", "actuator_fault", "bus_fault")),
        *(({"do": verb, "wrong": 1}, "ei") for verb in ("lose_controller", "change_parameters", "swap_controller")),
        ({"do": "switch_source"}, "ei"),
    ],
)
def test_an_operator_operates_and_injects_no_fault_not_even_into_a_look_ahead(site, action, expected):
    action = {"unit": "vat", **action}
    for route, body in (("actions", action), ("look-ahead", {"actions": [action], "horizon": 1})):
        statuses = {who: site.ask(who, f"POST /twins/live/api/{route}", body).status_code for who in PEOPLE}
        assert "".join(who for who in PEOPLE if statuses[who] != 403) == expected


def test_a_viewer_sees_the_model_and_a_trainee_in_a_seat_does_not(site):
    state, panel = site.ask("v", "GET /twins/live/api/state").json(), site.ask("T", f"GET {site.seat}/api/state").json()
    assert ("vat.level" in state["values"], bool(state["kpis"])) == (True, True)
    assert ("vat.level" in panel["values"], bool(panel["kpis"])) == (False, False)
    assert site.ask("T", f"GET {site.seat}/api/history?names=vat.level").status_code == 403


@pytest.mark.parametrize(
    "path",
    [
        "/runs/attempt/api/state",
        "/runs/attempt/report.html",
        "/api/comparison?a=earlier&b=attempt",
        "/api/comparison/history?a=attempt&b=earlier&names=vat.level",
    ],
)
def test_an_attempts_record_is_for_those_who_teach(site, path):
    assert let_through(site.ask, f"GET {path}") == "ei"


@pytest.mark.parametrize(
    "path",
    [
        "{seat}/%2e%2e/%2e%2e/twins/live/api/state",
        "{seat}%2f..%2f..%2ftwins/live/api/state",
        "/static/%2e%2e/%2e%2e/%2e%2e/pyproject.toml",
        "/home/%2e%2e/server.py",
        "/.twin-users/users.json",
        "/drills/vat-drill.yaml",
        "/server/seats/",
        "/runs/earlier/run.db",
    ],
)
def test_no_other_path_leads_a_trainee_to_a_twin_or_a_file(site, path):
    assert site.ask("T", f"GET {path.format(seat=site.seat)}").status_code in (403, 404)


def test_each_route_of_the_server_lets_through_only_its_roles(site):
    assert {route: let_through(site.ask, route) for route in SERVER | FILES} == SERVER | FILES


def test_the_record_says_who_started_operated_and_stopped_a_twin(site):
    site.ask(
        "o", "POST /twins/live/api/actions", {"unit": "vat", "do": "set", "inputs": {"aim": 41}}
    ).raise_for_status()
    site.ask("e", "POST /api/twins/live/stop").raise_for_status()
    [twin] = wait_for(
        lambda: [each for each in site.ask("v", "GET /api/twins").json()["twins"] if each["state"] == "stopped"]
    )
    with RunRecord(site.folder / "runs" / twin["run"]) as record:
        done = [(event.do, event.by) for _, _, event in record.events() if event.by]
    assert [done[0], *done[-2:]] == [
        ("twin_started", "an engineer"),
        ("set", "an operator"),
        ("twin_stopped", "an engineer"),
    ]
