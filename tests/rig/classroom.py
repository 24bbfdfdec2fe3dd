"""A served folder with a class, and clients for its instructor and its trainees."""

from contextlib import contextmanager
from http.cookies import SimpleCookie
from urllib.parse import urlencode

from rig.console import Api
from rig.servers import twin_process, wait_for
from twin.adapters.console import Role
from twin.adapters.console.server import WebServer
from twin.adapters.server.assembly import assembled

TOKEN = "the-instructors-token"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


class SeatApi(Api):
    """The console of a seat."""

    def __init__(self, port, token, seat):
        super().__init__(port, token)
        self.seat = seat

    def send(self, method, path, body=None, headers=None):
        return super().send(method, f"/seats/{self.seat}{path}", body, headers)


class Trainee(Api):
    @property
    def place(self):
        return self.get("training")["place"]

    @property
    def console(self):
        self.seat = getattr(self, "seat", None) or self.place["seat"]
        return SeatApi(self.port, self.token, self.seat)


class Instructor(Api):
    def lines(self):
        return {line["seat"]: line for line in self.get("class")["trainees"]}

    def console(self, seat):
        return SeatApi(self.port, self.token, seat)

    def knock(self, name, **form):
        """Fills in the form at /join, as a stranger."""
        form = {"name": name, "code": self.get("class")["code"], "remember": "on"} | form
        return Api(self.port).send("POST", "/join", urlencode(form).encode(), FORM)

    def admit(self, name):
        status, page, headers = self.knock(name)
        assert status == 303, page
        return Trainee(self.port, SimpleCookie(headers["Set-Cookie"])["twin_seat"].value)

    def order(self, verb, *seats, **body):
        return self.post(f"class/{verb}", **body, **({"seats": seats} if seats else {}))

    def wait_until(self, state, *seats):
        """The lines, once these seats or all are in that state."""

        def reached():
            lines = self.lines()
            assert state == "failed" or not any(lines[seat].get("failure") for seat in seats or lines), lines
            return all(lines[seat]["state"] == state for seat in seats or lines) and lines

        return wait_for(reached, lambda: f"{state} in {self.lines()}")

    def begin(self, drill, *seats, **options):
        """Assigns a drill and starts it frozen, so that a test can step it."""
        self.order("assign", *seats, drill=drill, **options)
        self.wait_until("briefing", *seats)
        assert self.order("freeze", *seats) == self.order("start", *seats) == {"refused": {}}


@contextmanager
def class_in(folder, token=TOKEN, port=0):
    """The instructor of a server in the test's own process."""
    server = assembled(folder)
    ways = {"users": server.users, "guests": server.guests, "open_paths": server.open_paths}
    with server, WebServer(server.app, [Role.named("engineer", token=token)], port=port, **ways) as web:
        yield Instructor(web.port, token)


@contextmanager
def class_process(folder, port):
    """A real `twin serve`, and its instructor."""
    with twin_process("serve", folder, "--no-browser", "--port", port, env={"TWIN_CONSOLE_TOKEN": TOKEN}) as process:
        process.wait_for_output("is served")
        yield process, Instructor(port, TOKEN)
