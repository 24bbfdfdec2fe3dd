"""Gives the compose stack its secrets, in `.env`. One that is there already stays, because the volumes know it."""

import os
import re
import secrets
import sys
from pathlib import Path

SECRETS = {
    "TWIN_CONSOLE_TOKEN": "The console asks for this",
    "TWIN_GRAFANA_PASSWORD": "Grafana's user admin",
    "TWIN_INFLUX_TOKEN": "InfluxDB's API",
    "INFLUX_ADMIN_PASSWORD": "InfluxDB's user admin",
    "TWIN_MQTT_PASSWORD": "The broker's user twin",
    "CONTROLLER_MQTT_PASSWORD": "The broker's user controller",
}


def add_missing(path: Path) -> list[str]:
    """Appends the secrets that the file lacks or leaves empty, and returns their names."""
    text = path.read_text(encoding="utf-8-sig", errors="replace") if path.exists() else ""
    given = re.findall(r"""^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=[ \t]*["']?[^\s"']""", text, flags=re.MULTILINE)
    missing = [name for name in SECRETS if name not in given]
    if missing:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "w", newline="\n") as file:
            path.chmod(0o600)
            file.write("\n" if text and not text.endswith("\n") else "")
            # Hexadecimal, so that no shell, URL or option parser finds anything special in one.
            file.writelines(f"# {SECRETS[name]}\n{name}={secrets.token_hex(24)}\n" for name in missing)
    return missing


if __name__ == "__main__":
    try:
        if made := add_missing(Path(".env")):
            print(f"Wrote to .env: {', '.join(made)}.")
    except OSError as error:
        sys.exit(f"Cannot write .env ({error.strerror}). Run this in a checkout that you can write to.")
