"""Where a broker is, and how to log in to it."""

import os
import ssl
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from twin.errors import InputError

from ..secrets import secret

EMBEDDED = "embedded"
_SCHEMES = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True}


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    user: str | None = None
    secrets: str = "TWIN_MQTT"
    """How the names of the variables with its login and certificates begin."""

    @classmethod
    def parse(cls, url: str) -> Self:
        """From `mqtt://[user@]host[:port]`, or `mqtts://…` for TLS."""
        url = url.strip()
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            parts = None
        if parts is not None and parts.password is not None:
            raise InputError("The broker's address holds a password, which others could see. Use TWIN_MQTT_PASSWORD.")
        if parts is None or parts.scheme not in _SCHEMES or not parts.hostname or parts.path.strip("/"):
            shown = url.rpartition("@")[2][:100]
            raise InputError(
                f"{shown!r} is not a broker's address. Write mqtt://host:port, or mqtts://host:port for TLS."
            )
        tls = _SCHEMES[parts.scheme]
        return cls(parts.hostname, port or (8883 if tls else 1883), tls, parts.username)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{f'{self.user}@' if self.user else ''}{host}:{self.port}"

    def login(self) -> tuple[str | None, str | None]:
        """The user name and password."""
        return self.user or secret(f"{self.secrets}_USERNAME"), secret(f"{self.secrets}_PASSWORD")

    def tls_context(self) -> ssl.SSLContext:
        """Verifies the broker against the given authority, or the system's."""
        names = [f"{self.secrets}_{part}" for part in ("CA", "CERT", "KEY")]
        authority, certificate, key = (os.environ.get(name) or None for name in names)
        try:
            context = ssl.create_default_context(cafile=authority)
            if certificate:
                context.load_cert_chain(certificate, key)
        except OSError as error:
            raise InputError(
                f"A certificate cannot be loaded ({error}). {', '.join(names)} must name PEM files."
            ) from None
        return context
