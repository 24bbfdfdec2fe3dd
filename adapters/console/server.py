"""The console's web server, in a thread of its own."""

import asyncio
import errno
import logging
import os
import socket
import threading
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Self

import uvicorn
from starlette.types import ASGIApp

from twin.errors import InputError

from ..people.users import Users
from ..ports import require_free
from ..runs.live import LiveTwin
from .api import application
from .guard import Access, Guard, is_loopback, role_path
from .roles import TOKEN_VARIABLE, Permission, Role
from .service import ConsoleService
from .starting import Starting
from .tls import Tls

if TYPE_CHECKING:
    from ..training.live_attempt import LiveAttempt

log = logging.getLogger("twin")

DEFAULT_PORT = 8000
_MOST_CONNECTIONS = 256
_STOP_S = 5.0
_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20"  # for TLS 1.2; the default of some uvicorn releases allows weak ones


class WebServer:
    """A context manager that serves an application behind a `Guard`. Making one takes the port."""

    def __init__(
        self,
        app: ASGIApp,
        roles: Sequence[Role],
        host: str = "127.0.0.1",
        port: int | None = None,
        *,
        users: Users | None = None,
        tls: Tls | None = None,
        server_secret: str | None = None,
        guests: Callable[[str], Role | None] = lambda _: None,
        open_paths: Collection[str] = (),
        users_need: Permission = Permission.JOIN,
        starting: Starting | None = None,
    ) -> None:
        """`Access` explains the ways in."""
        host = host.strip("[]")
        self.has_users = users is not None and users.exist()
        if not is_loopback(host) and not self.has_users and any(role.token is None for role in roles):
            raise InputError(
                f"--host {host[:80]} lets other machines reach the console, so it needs a token or users. "
                f"Set {TOKEN_VARIABLE}, use `twin users add`, or leave --host out."
            )
        if users is not None and self.has_users and users.is_exposed():
            log.warning("Other accounts of this machine can get at the users. Run: chmod 700 %s", users.folder)
        if not is_loopback(host) and tls is None:
            crossing = "Passwords" if self.has_users else "Tokens"
            log.warning("%s will cross the network unencrypted. Give --tls-cert and --tls-key.", crossing)
        app = starting.before(app) if starting else app
        guard = Guard(app, Access(roles, users, server_secret, guests, open_paths, users_need), is_loopback(host))
        self.roles = roles
        self._socket = _listen(host, port)
        # asyncio does this only for sockets of its own making. Without it, each answer waits 40 ms for an ACK.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port: int = self._socket.getsockname()[1]
        self.address = f"{'https' if tls else 'http'}://{_shown(host, tls)}:{self.port}"
        config = uvicorn.Config(
            starting.before_health(guard) if starting else guard,
            ssl_certfile=tls.certificate if tls else None,
            ssl_keyfile=tls.key if tls else None,
            ssl_ciphers=_CIPHERS,
            loop="asyncio",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([self._socket],), name="console", daemon=True)

    def link(self, role: Role) -> str:
        """The address that opens a role's page, token included."""
        return self.address + role_path(role)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._server.should_exit = True
        if self._thread.is_alive():
            logging.getLogger("uvicorn.error").addFilter(_is_a_fault)
            self._thread.join(_STOP_S)
        self._socket.close()


class Console(WebServer):
    """Serves one twin. A user with the trainee's role is kept out: a drill's trainee comes in by a link."""

    def __init__(
        self,
        twin: LiveTwin,
        roles: Sequence[Role],
        host: str = "127.0.0.1",
        port: int | None = None,
        live_attempt: "LiveAttempt | None" = None,
        *,
        users: Users | None = None,
        tls: Tls | None = None,
    ) -> None:
        self.service = ConsoleService(twin, live_attempt)
        self.starting = Starting()
        app = application(self.service)
        super().__init__(
            app,
            roles,
            host,
            port,
            users=users,
            tls=tls,
            users_need=Permission.MONITOR,
            starting=self.starting,
        )


def _shown(host: str, tls: Tls | None) -> str:
    """The name to print. With TLS it is one that the certificate has, if one leads here."""
    everywhere = host in ("", "0.0.0.0", "::")
    name = socket.gethostname() if everywhere else host
    if tls is not None and name not in tls.names:
        fitting = [each for each in tls.names if "*" not in each and is_loopback(each) == is_loopback(host)]
        name = fitting[0] if fitting else name
    return f"[{name}]" if ":" in name else name


def _is_a_fault(record: logging.LogRecord) -> bool:
    """At its stop uvicorn cancels the requests of stalled browsers, and would print a traceback for each."""
    cancelled = record.exc_info is not None and isinstance(record.exc_info[1], asyncio.CancelledError)
    return not cancelled and "graceful shutdown" not in str(record.msg)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        require_free(host, DEFAULT_PORT if port is None else port)
        return socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        if number == errno.EADDRINUSE and port is None:
            return _listen(host, 0)
        if number == errno.EADDRINUSE:
            raise InputError(f"Port {port} is taken. Give --port another, or leave it out to get a free one.") from None
        why = os.strerror(number) if number > 0 else "no such address"
        raise InputError(
            f"The console cannot listen on {host[:80]}, port {DEFAULT_PORT if port is None else port} ({why}). "
            "Give --host an address of this machine, and --port one above 1023."
        ) from None
