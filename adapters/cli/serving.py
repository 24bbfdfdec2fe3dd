"""Brings a live twin up with everything around it."""

import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from twin.engine.compiling import Progress

from ..console import Console, Role, engineer_role, training_roles
from ..console.roles import TOKEN_VARIABLE
from ..console.server import WebServer
from ..notify.notifier import Notifier
from ..people.users import Users
from ..runs.live import LiveTwin
from ..runs.playback import Playback
from ..runs.run import Run
from ..secrets import secret
from .options import Serving
from .output import messages
from .status import terminal_status

if TYPE_CHECKING:
    from ..training.live_attempt import LiveAttempt


def serve(twin: LiveTwin, serving: Serving, opened: Callable[[], None] = lambda: None) -> None:
    """Opens the run, calls `opened`, says where everything is, and serves until the twin stops."""
    notifier = Notifier(twin)
    console = _engineers_console(twin, serving)
    with _opened(console, twin.run, serving.browser) as browser:
        run = twin.run
        with closing(console):
            opened()
            messages.print(f"{run.scenario.name} is up. Ctrl-C stops it.", style="bold")
            announce(console, browser)
            if run.bus is not None:
                messages.print(f"  Broker    {run.bus.address}  (topics twin/{run.info.plant}/#)")
            if run.streamer is not None:
                messages.print(f"  InfluxDB  {run.streamer.target.url}  (bucket {run.streamer.target.bucket})")
            _announce_servers(twin)
            messages.print(f"  Record    {run.folder}")
            with terminal_status(twin), notifier:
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
    with _opened(console, twin.run, serving.browser) as browser, closing(console):
        messages.print(f"{live_attempt.drill.title}: the briefing is up. Ctrl-C stops it.", style="bold")
        announce(console, browser)
        _announce_servers(twin)
        twin.serve()


def announce(console: WebServer, browser: bool) -> None:
    """Prints each role's link, and opens the first."""
    width = max(9, *(len(role.name) for role in console.roles))
    for role in console.roles:
        name = "Console" if role.name == "engineer" else role.name.capitalize()
        messages.print(f"  {name:<{width}} {_shown(console, role)}")
    if browser:
        _open_browser(console)


@contextmanager
def _opened(console: Console, run: Run, browser: bool) -> Iterator[bool]:
    """Opens the run while its console shows how far that is. Gives whether a browser is still to be opened."""
    is_shown = False

    def show(progress: Progress) -> None:
        nonlocal is_shown
        console.starting.progress = progress
        if not is_shown:
            is_shown = True
            if messages.is_terminal:  # a script takes the first address in our output to mean that the twin is up
                messages.print(f"Progress is shown at {_shown(console, console.roles[0])}", style="dim")
            if browser:
                _open_browser(console)

    run.show_compiling = show
    with ExitStack() as stack:
        with console.starting:
            stack.enter_context(console)
            stack.enter_context(run)
        yield browser and not is_shown


def _open_browser(console: WebServer) -> None:
    if _has_screen():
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
