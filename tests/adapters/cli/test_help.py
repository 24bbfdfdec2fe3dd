import re

import pytest
import typer

from rig.command import twin_command
from rig.docs import ROOT
from twin.adapters.cli import application
from twin.adapters.cli.overview import GROUPS


@pytest.mark.parametrize("command", [(), ("up",), ("train",), ("grafana", "export")])
def test_help_shows_no_type_for_a_switch_and_no_range_for_the_seed(command):
    code, out, _ = twin_command(*command, "-h")
    assert code == 0 and "--help" in out and "bool" not in out and "922337" not in out


def test_a_seed_out_of_range_is_still_refused():
    assert twin_command("run", "plant", "--seed", "-1")[0] == 2


def test_help_shows_every_command_in_its_group_on_one_line(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    grouped = [name for lines in GROUPS.values() for name in lines]
    assert sorted(grouped) == sorted(typer.main.get_command(application()).commands)
    out = twin_command("--help")[1]
    places = [out.index(text) for group, lines in GROUPS.items() for text in (group, *lines.values())]
    assert places == sorted(places)


def test_the_table_of_variables_has_just_those_of_the_source():
    files = [path for folder in ("twin", "adapters") for path in (ROOT / folder).rglob("*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in (*files, ROOT / "config/stack/plant-twin.service"))
    # Some are put together from a beginning and an end.
    beginnings = {"TWIN_MQTT", "TWIN_FEED"}
    ends = re.findall(r"secrets}_([A-Z_]+)", source)
    for parts in re.findall(r'secrets}_{part}" for part in \((.*?)\)', source):
        ends += re.findall(r"\w+", parts)
    composed = {f"{beginning}_{end}" for beginning in beginnings for end in ends} - {"TWIN_MQTT_SERVER_CERT"}
    written = set(re.findall(r"[\"'$](TWIN_[A-Z_]+)[\"'\n]", source)) - beginnings
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/environment.md").read_text(encoding="utf-8"), re.M)
    assert set(re.findall(r"TWIN_[A-Z_]+", " ".join(rows))) == written | composed
