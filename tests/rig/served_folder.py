"""`twin serve` in the test's own process. Its twins and trials are real child processes."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from rig.console import Api
from rig.servers import wait_for
from twin import load_scenario
from twin.adapters.console import Role
from twin.adapters.console.server import WebServer
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.server.assembly import assembled

PEOPLE = {"engineer": "Erin", "operator": "Omar", "viewer": "Vera", "trainee": "Tom"}


@contextmanager
def served_folder(folder, declared=None):
    """A client for each role, by the role's name, and `link(role)` for a browser."""
    server = assembled(folder, declared=declared)
    roles = {name: Role.named(name, person, f"token-of-{name}") for name, person in PEOPLE.items()}
    with server, WebServer(server.app, list(roles.values()), port=0) as web:
        apis = {name: Api(web.port, role.token) for name, role in roles.items()}
        yield SimpleNamespace(folder=server.folder, link=lambda name: web.link(roles[name]), **apis)


class Below(Api):
    """A client of the console under a prefix, such as `/twins/plant`."""

    def __init__(self, api, prefix):
        super().__init__(api.port, api.token)
        self._prefix = prefix

    def send(self, method, path, body=None, headers=None):
        return super().send(method, self._prefix + path, body, headers)


def twin_when(api, name, condition):
    """A twin's entry in the list, once it meets a condition or has a state."""
    meets = condition if callable(condition) else lambda twin: twin["state"] == condition

    def found():
        return next((twin for twin in api.get("twins")["twins"] if twin["name"] == name and meets(twin)), None)

    return wait_for(found, lambda: f"{condition} in {api.get('twins')}")


def kill_child(parent_id, module):
    """Sends SIGKILL to the one child of a process that runs a module of the server."""
    stats = {int(path.parent.name): _read(path) for path in Path("/proc").glob("[0-9]*/stat")}
    own = [child for child, stat in stats.items() if stat.rpartition(")")[2].split()[1:2] == [str(parent_id)]]
    (child,) = (each for each in own if f"server.{module}" in _read(Path(f"/proc/{each}/cmdline")))
    os.kill(child, signal.SIGKILL)


def _read(path):
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def batch_run(folder, scenario, seed=0, **changes):
    """Makes a run folder without a report, and returns its summary."""
    return run_batch(Run(load_scenario(scenario, **changes), seed, RunOptions(out=folder, report=False)))
