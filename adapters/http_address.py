"""The address of an HTTP server, as people type or paste it."""

import re
from urllib.parse import urlsplit

from twin.errors import InputError
from twin.parsing.text import printable


def base_url(text: str, server: str, usual_port: int, secret_variable: str) -> str:
    """`scheme://host[:port][/prefix]`. A bare host gets `http` and the usual port."""
    text = text.strip()
    bare = "://" not in text
    try:
        parts = urlsplit(f"http://{text}" if bare else text)
        port = parts.port or (usual_port if bare else None)
        host = (parts.hostname or "").encode("idna").decode()
    except ValueError:
        parts, port, host = urlsplit(""), None, ""
    if "@" in parts.netloc:
        raise InputError(f"The address of {server} holds a login, which others could see. Use {secret_variable}.")
    plain = re.fullmatch(r"[\w.:-]+", host) and re.fullmatch(r"[\w./~%-]*", parts.path, re.ASCII)
    if parts.scheme not in ("http", "https") or not plain or parts.query or parts.fragment:
        shown = text.rpartition("@")[2].partition("?")[0][:100]
        raise InputError(f"{shown!r} is not an address of {server}. Write it like http://localhost:{usual_port}.")
    return (
        f"{parts.scheme}://{f'[{host}]' if ':' in host else host}{f':{port}' if port else ''}{parts.path.rstrip('/')}"
    )


def network_fault(error: BaseException) -> str:
    """Why a request got no answer, without the layers that HTTP libraries wrap around it."""
    cause = error
    while (deeper := cause.__cause__ or cause.__context__) is not None:
        cause = deeper
    if isinstance(cause, TimeoutError):
        return "it does not answer in time"
    return str(getattr(cause, "verify_message", None) or getattr(cause, "strerror", None) or cause)[:200]


def excerpt(reply: object) -> str:
    """A server's words on one short line that cannot steer a terminal."""
    return " ".join(printable(str(reply)[:300]).split())
