"""Talks to a running Grafana through grafana-api, by the routes that take a uid."""

from typing import Any, Self

from grafana_api.grafana_api import GrafanaAPI, GrafanaException

from twin.errors import RunError

from ..http_address import base_url, excerpt, network_fault
from ..secrets import authority_file, header_token, secret

_TIMEOUT_S = 30.0
_LOGIN = "Set TWIN_GRAFANA_TOKEN to the token of a service account with the role Admin, or TWIN_GRAFANA_PASSWORD."


class GrafanaError(RunError):
    """A request failed. `status` is 0 if Grafana gave no answer."""

    def __init__(self, status: int, problem: str, remedy: str, reply: Any = None) -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.status, self.problem, self.remedy, self.reply = status, problem, remedy, reply


class GrafanaServer:
    """The login comes from the `TWIN_GRAFANA_*` variables."""

    def __init__(self, url: str, timeout_s: float = _TIMEOUT_S) -> None:
        self.url = base_url(url, "Grafana", 3000, "TWIN_GRAFANA_TOKEN")
        authority = authority_file("TWIN_GRAFANA_CA")
        token, password = header_token("TWIN_GRAFANA_TOKEN"), secret("TWIN_GRAFANA_PASSWORD")
        login = token or ((secret("TWIN_GRAFANA_USERNAME") or "admin").encode(), (password or "").encode())
        self._api = GrafanaAPI(login, verify=authority or True, timeout=timeout_s)
        self._api.url = f"{self.url}/api"
        if not (token or password):
            self._api.auth = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._api.s.close()

    def find(self, path: str) -> Any:
        """What is at a path under `/api`, or None."""
        try:
            return self.request("GET", path)
        except GrafanaError as error:
            if error.status != 404:
                raise
            return None

    def version(self) -> str:
        """Grafana's version, which needs no login and may be hidden."""
        health = self.find("/health")
        if not isinstance(health, dict) or "database" not in health:
            raise self._not_grafana()
        return excerpt(health.get("version", ""))

    def request(self, method: str, path: str, body: Any = None) -> Any:
        try:
            return getattr(self._api, method)(path, json=body)
        except GrafanaException as error:
            status, reply = error.status_code, error.response
            reason = excerpt(reply.get("message", "")).rstrip(".") if isinstance(reply, dict) else ""
            problem = f"Grafana at {self.url} answers {status} to {method} /api{path}" + (
                f": {reason}." if reason else "."
            )
            raise GrafanaError(status, problem, _LOGIN if status in (401, 403) else "See its log.", reply) from None
        except (ValueError, TypeError):  # grafana-api takes every reply for JSON
            raise self._not_grafana() from None
        except OSError as error:
            problem = f"Cannot reach Grafana at {self.url} ({network_fault(error)})."
            remedy = "Start it, or check the address. A private authority's certificate goes in TWIN_GRAFANA_CA."
            raise GrafanaError(
                0, problem, remedy if self.url.startswith("https") else "Start it, or check the address."
            ) from None

    def _not_grafana(self) -> GrafanaError:
        remedy = "Give the address of its home page, with its port and nothing after it."
        return GrafanaError(0, f"{self.url} does not answer as Grafana does.", remedy)
