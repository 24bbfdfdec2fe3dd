"""Each limit that docs/scenarios.md and docs/bus.md state."""

import pytest

import twin
from rig.command import twin_command
from rig.vat import vat_file, vat_scenario
from twin.adapters.mqtt.protocol import decode

ALIASES = "a0: &a0 [1,1,1,1,1,1,1,1,1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9))
FILES = {
    "size": ("#" * 1_000_001, "larger than the limit of 1,000,000 bytes"),
    "depth": ("a: " + "[" * 33 + "1" + "]" * 33, "limit of 32 levels"),
    "past the parser's depth": ("a: " + "{a: " * 5000, "limit of 32 levels"),
    "alias of itself": ("a: &a [*a]", "limit of 32 levels"),
    "aliases": (ALIASES, "limit of 200,000 values. Use fewer aliases"),
    "values, counted unparsed": ("a: [" + "1," * 200_001, "limit of 200,000 values"),
    "circle": ("extends: scenario.yaml", "goes in a circle"),
}
KEYS = {
    "units": ({"units": {f"u{n}": {} for n in range(201)}}, "units: has 201 entries, and can have at most 200"),
    "events": ({"events": [{}] * 10_001}, "events: has 10,001 entries, and can have at most 10,000"),
    "feeds": ({"feeds": [{}] * 201}, "feeds: has 201 entries, and can have at most 200"),
    "record_every": ({"record_every": "9 ms"}, "record_every: must be at least 0.01"),
    "period": ({"controller": {"name": "manual", "period": "9 ms"}}, "period: must be at least 0.01"),
    "every": ({"events": [{"every": "99 ms", "do": "pour"}]}, "every: must be at least 0.1"),
    "drawn every": ({"events": [{"every": {"min": 0, "max": 9}, "do": "pour"}]}, "every: must be at least 0.1"),
    "duration": ({"duration": "3651 d"}, "limit of 3650 d"),
    "condition": ({"events": [{"when": "level > 1".ljust(501), "do": "pour"}]}, "limit of 500 characters"),
}


@pytest.mark.parametrize("case", FILES)
def test_a_file_past_a_limit_is_refused(tmp_path, case):
    text, words = FILES[case]
    (tmp_path / "scenario.yaml").write_text(text)
    with pytest.raises(twin.InputError, match=words):
        twin.load_scenario(tmp_path / "scenario.yaml")


@pytest.mark.parametrize("case", KEYS)
def test_a_key_past_its_limit_is_refused(case):
    keys, words = KEYS[case]
    with pytest.raises(twin.InputError, match=words):
        twin.load_scenario(vat_scenario(**keys))


def test_extends_goes_through_16_files_and_no_more(tmp_path):
    vat_file(tmp_path).rename(tmp_path / "1.yaml")
    for number in range(2, 18):
        (tmp_path / f"{number}.yaml").write_text(f"extends: {number - 1}.yaml")
    assert list(twin.load_scenario(tmp_path / "16.yaml").units) == ["vat"]
    with pytest.raises(twin.InputError, match="limit of 16 files"):
        twin.load_scenario(tmp_path / "17.yaml")


def test_an_override_nests_no_deeper_than_a_file():
    with pytest.raises(twin.InputError, match="limit of 32 levels"):
        twin.load_scenario(vat_scenario(), overrides={"vat.drain_s" + ".a" * 3000: 1})


def test_too_many_samples_are_refused_before_anything_is_written(tmp_path):
    scenario = vat_file(tmp_path, duration="365 d", record_every="0.1 s")
    code, _, message = twin_command("run", scenario, "--out", tmp_path / "run")
    assert code == 2 and "limit of 100,000,000" in message and not (tmp_path / "run").exists()
    with pytest.raises(twin.InputError, match="limit of 250,000,000 numbers"):
        twin.simulate(scenario)


def test_a_payload_on_the_bus_may_have_a_megabyte():
    assert decode(b"{}".ljust(1_000_000)) == {}
    with pytest.raises(ValueError, match="limit of 1,000,000 bytes"):
        decode(b"{}".ljust(1_000_001))
    with pytest.raises(ValueError, match="not JSON"):
        decode(b"[" * 1_000_000)
