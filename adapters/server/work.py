"""Gives a server its live twins, earlier runs and trials."""

from typing import Any

from starlette.requests import Request
from starlette.types import ASGIApp

from ..console.roles import Permission
from ..console.routing import Restricted
from .api import run_routes, trial_routes, twin_routes
from .catalogue import Catalogue
from .open_runs import OpenRuns
from .relay import Relay
from .runs import Runs
from .server import Page, Server
from .trials import Trials
from .twins import Declared, Twins


def add_work(server: Server, options: dict[str, Any], declared: Declared | None) -> None:
    """It must come last, as it passes every other route under `/api` on to a twin."""
    catalogue, open_runs, relay = Catalogue(server.folder), OpenRuns(), Relay()
    twins, trials = Twins(server.folder, server.memory, options, declared), Trials(server.folder, server.memory)
    runs = Runs(server.folder, twins)

    def live_twin(name: str, _: Request) -> ASGIApp:
        twin = twins.named(name)
        return relay.to(lambda: twin)

    def earlier_run(name: str, request: Request) -> ASGIApp:
        role = request.state.role
        return open_runs.console(runs.path(name, role), role, afresh=request.scope["path"] == "/")

    server.parts += [twins, trials, open_runs]
    server.pages[:0] = [
        Page("home", "Home", "home", Permission.MONITOR),
        Page("runs", "Runs", "list", Permission.MONITOR),
        Page("compare", "Compare", "trend", Permission.MONITOR),
        Page("trials", "Trials", "bars", Permission.MONITOR),
    ]
    server.app.include_router(twin_routes(twins, catalogue, open_runs))
    server.app.include_router(run_routes(runs, open_runs, twins))
    server.app.include_router(trial_routes(trials, catalogue))
    server.consoles("twins", Permission.MONITOR, live_twin)
    server.consoles("runs", Permission.MONITOR, earlier_run)
    server.app.mount("/api", Restricted(relay.to(twins.main), Permission.MONITOR))
