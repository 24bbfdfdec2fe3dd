"""Where an InfluxDB is, and how to log in to it."""

import base64
import os
from dataclasses import dataclass
from typing import Self

from twin.errors import InputError

from ..http_address import base_url
from ..secrets import authority_file, header_token, secret

DEFAULT_ORG = "twin"


@dataclass(frozen=True)
class InfluxTarget:
    """A bucket of InfluxDB 2, or a database of 1 or 3."""

    url: str
    bucket: str
    org: str = DEFAULT_ORG

    @classmethod
    def parse(cls, url: str, bucket: str) -> Self:
        """Checks the address, the name and the `TWIN_INFLUX_*` variables, without touching the network."""
        bucket = bucket.strip()
        if not 0 < len(bucket) <= 200 or not bucket.isprintable() or '"' in bucket:
            raise InputError(f"{bucket[:80]!r} cannot be a bucket. Use up to 200 characters, and no double quote.")
        org = os.environ.get("TWIN_INFLUX_ORG", "").strip() or DEFAULT_ORG
        target = cls(base_url(url, "InfluxDB", 8086, "TWIN_INFLUX_TOKEN"), bucket, org)
        target.authorization()
        target.authority()
        return target

    def __str__(self) -> str:
        return f"{self.url} (bucket {self.bucket})"

    @property
    def cursor_name(self) -> str:
        """What a record calls its cursor for this target."""
        return f"influx {self.url} {self.org} {self.bucket}"

    def authorization(self) -> str | None:
        """The `Authorization` header: a token, or else the user name and password of InfluxDB 1."""
        if token := header_token("TWIN_INFLUX_TOKEN").removeprefix("Token "):
            return f"Token {token}"
        if user := secret("TWIN_INFLUX_USERNAME"):
            return "Basic " + base64.b64encode(f"{user}:{secret('TWIN_INFLUX_PASSWORD') or ''}".encode()).decode()
        return None

    def authority(self) -> str | None:
        return authority_file("TWIN_INFLUX_CA")
