"""Brings a live twin up with everything around it."""

import os
import sys
import threading
import webbrowser
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from ..console import Console, Role, engineer_role, training_roles
from ..console.roles import TOKEN_VARIABLE
from ..console.server import WebServer
from ..people.users import Users
from ..runs.live import LiveTwin
from ..runs.playback import Playback
from ..secrets import secret
from .options import Serving
from .output import messages
from .status import terminal_status

if TYPE_CHECKING:
    from ..training.live_attempt import LiveAttempt


def serve(twin: LiveTwin, serving: Serving) -> None:
    """Opens the run, says where everything is, and serves until the twin stops."""
    with closing(_engineers_console(twin, serving)) as console, twin.run as run:
        with console:
            messages.print(f"{run.scenario.name} is up. Ctrl-C stops it.", style="bold")
            announce(console, serving.browser)
            if run.bus is not None:
                messages.print(f"  Broker    {run.bus.address}  (topics twin/{run.info.plant}/#)")
            if run.streamer is not None:
                messages.print(f"  InfluxDB  {run.streamer.target.url}  (bucket {run.streamer.target.bucket})")
            _announce_servers(twin)
            messages.print(f"  Record    {run.folder}")
            with terminal_status(twin):
                twin.serve()
        messages.print("Writing the results.", style="dim")


def serve_playback(playback: Playback, serving: Serving) -> None:
    """Serves a replay, and the live run that may follow it, until it is stopped."""
    with playback, _engineers_console(playback, serving) as console:
        messages.print(f"The replay of {playback.run.folder} is up. Ctrl-C stops it.", style="bold")
        announce(console, serving.browser)
        playback.serve()


def serve_drill(live_attempt: "LiveAttempt", alone: bool, serving: Serving) -> None:
    """Serves a drill until it is stopped. The terminal shows no events, because the trainee may be looking at it."""
    twin = live_attempt.twin
    console = Console(twin, training_roles(alone), serving.host, serving.port, live_attempt, tls=serving.tls())
    with closing(console), twin.run, console:
        messages.print(f"{live_attempt.drill.title}: the briefing is up. Ctrl-C stops it.", style="bold")
        announce(console, serving.browser)
        _announce_servers(twin)
        twin.serve()


def announce(console: WebServer, browser: bool) -> None:
    """Prints each role's link, and opens the first."""
    width = max(9, *(len(role.name) for role in console.roles))
    for role in console.roles:
        name = "Console" if role.name == "engineer" else role.name.capitalize()
        messages.print(f"  {name:<{width}} {_shown(console, role)}")
    if browser and _has_screen():
        link = f"{console.address}/" if console.has_users else console.link(console.roles[0])
        # In a thread, because some browsers do not return until their window is closed.
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()


def _engineers_console(twin: LiveTwin, serving: Serving) -> Console:
    """If the present folder has users, they sign in."""
    return Console(twin, [engineer_role()], serving.host, serving.port, users=Users(Path()), tls=serving.tls())


def _announce_servers(twin: LiveTwin) -> None:
    for server in twin.run.servers.servers if twin.run.servers else ():
        messages.print(f"  {server.name:<9} {server.url}")


def _shown(console: WebServer, role: Role) -> str:
    """A token that the user gave is a lasting secret, so it stays out of logs."""
    if console.has_users:
        return f"{console.address}/  (it asks for a sign-in)"
    if role.token is not None and role.token == secret(TOKEN_VARIABLE):
        return f"{console.address}/  (it asks for {TOKEN_VARIABLE})"
    return console.link(role)


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    return sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
