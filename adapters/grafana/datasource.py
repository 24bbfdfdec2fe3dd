"""The datasource through which every dashboard reads InfluxDB."""

import hashlib
from typing import Any

from ..influx import InfluxTarget

# Fixed, because Grafana leaves a `${DS_…}` placeholder unresolved in a provisioned dashboard.
UID = "plant-twin"
REFERENCE = {"type": "influxdb", "uid": UID}


def datasource(target: InfluxTarget) -> dict[str, Any]:
    """Its settings without a login. `target` is the address as Grafana's server sees it."""
    # Grafana would otherwise average over 10 s, which at full speed is hours of plant time.
    options = {"dbName": target.bucket, "version": "InfluxQL", "httpMode": "POST", "timeInterval": "10ms"}
    return {**REFERENCE, "name": "Plant Twin", "access": "proxy", "url": target.url, "jsonData": options}


def with_authorization(settings: dict[str, Any], authorization: str) -> dict[str, Any]:
    """The settings with a header that Grafana keeps encrypted."""
    return {
        **settings,
        "jsonData": {**settings["jsonData"], "httpHeaderName1": "Authorization"},
        "secureJsonData": {"httpHeaderValue1": authorization},
    }


def check_digits(authorization: str) -> str:
    """Grafana never gives a secret back. These 16 bits tell that it has changed, and are too few to give it away."""
    return hashlib.pbkdf2_hmac("sha256", authorization.encode(), UID.encode(), 100_000, dklen=2).hex()
