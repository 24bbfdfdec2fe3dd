"""An FMU that cannot be the controller is refused before anything runs, with the names and the remedy."""

import sys
from pathlib import Path

import pytest

import twin
from rig.fmus import members_of, others_fmu, packed, pi_fmu, washer
from twin.adapters.fmu import description
from twin.cache import cache_folder
from twin.errors import InputError


def refusal(path, **settings):
    folder = Path.cwd()
    with pytest.raises(InputError) as refused:
        twin.load_scenario(washer(str(path), **settings))
    assert Path.cwd() == folder
    return str(refused.value)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"pi.k": 0.5}, "0.1"),
        ({"pi.kk": 0.05}, "Did you mean 'pi.k'"),
        ({"integral_s": 0}, "integral_s"),
        ({"offset": float("nan")}, "offset"),
        ({"fault": 1.5}, "fault"),
        ({"fault": 2**32}, "fault"),
        ({"map": {"aim": "aim_c"}}, "Did you mean 'aim_c'"),
        ({"map": {"aim_c": "aim"}}, "aim_c (mapped to aim)"),
        ({"map": {"aim_c": ["aim_c"]}}, "unmatched"),
        ({"map": {"aim_c": "slug_l"}}, "no measurement or input"),
        ({"map": {"hot_duty": "aim_c"}}, "no input that a controller may set"),
        ({"map": {"hot_duty": 1}}, "no input that a controller may set"),
        ({"map": {"cold_duty": "hot_duty"}}, "hot_duty and cold_duty of pi.fmu each set hot_duty"),
        ({"map": {"cold_duty": None, "hot_duty": None}}, "No output"),
        ({"map": {"aim_c": "cycle_time_s"}}, "It is in K, and the tag in s"),
    ],
)
def test_wrong_settings(tmp_path, settings, words):
    assert words in refusal(pi_fmu(tmp_path / "pi.fmu"), **settings)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("kind", "attributes", "words"),
    [
        ("Real", 'start="0" unit="K" relativeQuantity="true"', "is a difference"),
        ("Real", 'start="0" unit="warmth"', "not a unit that we know"),
        ("Real", 'start="0" unit="1"', "wrong kind of unit"),
        ("Boolean", 'start="false"', "It is a Boolean"),
    ],
)
def test_a_variable_that_cannot_mean_the_tag(tmp_path, version, kind, attributes, words):
    changed = {"probe": ("probe_temp_c", "input", kind, attributes)}
    found = refusal(pi_fmu(tmp_path / "pi.fmu", version, changed=changed))
    assert "probe_temp_c" in found and words in found


def test_all_unmatched_variables_are_named(tmp_path):
    found = refusal(others_fmu("add", tmp_path))
    assert "inputs u1, u2." in found and "output y." in found and "map" in found


@pytest.mark.parametrize(("variable", "words"), [("vector", "not one number"), ("enumeration", "an enumeration")])
def test_arrays_and_enumerations_meet_no_tag(tmp_path, variable, words):
    wires = {variable: "hot_duty"}
    assert words in refusal(others_fmu("FMU3Model", tmp_path), map=wires)


@pytest.mark.parametrize(("version", "step_s"), [(2, 0.3), (3, 2), (3, 1e-9)])
def test_a_period_that_is_no_whole_number_of_its_steps(tmp_path, version, step_s):
    assert f"fixed step of {step_s:g} s" in refusal(pi_fmu(tmp_path / "pi.fmu", version, step_s=step_s))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("CoSimulation", "ModelExchange", "model exchange only"),
        ('fmiVersion="2.0"', 'fmiVersion="1.0"', "Export it for FMI 2 or 3"),
        ("</ModelVariables>", "", "cannot be read as an FMU"),
        ('start="60"', 'start="sixty"', "cannot be read as an FMU"),
        ('modelIdentifier="pi"', 'modelIdentifier="../pi"', "is not a name"),
    ],
)
def test_a_wrong_description(tmp_path, old, new, words):
    assert words in refusal(pi_fmu(tmp_path / "pi.fmu", edit=lambda xml: xml.replace(old, new)))


def test_a_broken_file(tmp_path):
    path = tmp_path / "pi.fmu"
    assert "there is no file" in refusal(path)
    whole, members = Path(pi_fmu(path)).read_bytes(), members_of(path)
    for content in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(content)
        assert "cannot be read as an FMU" in refusal(path)
    path.write_bytes(whole[:-400] + bytes(50) + whole[-350:])
    assert "is damaged" in refusal(path)
    assert "no modelDescription.xml" in refusal(packed(path, {f"pi/{name}": each for name, each in members.items()}))
    assert "outside its folder" in refusal(packed(path, members | {"../beside": ""}))
    assert "pi.so in" in refusal(packed(path, members | {"binaries/linux64/pi.so": "no library"}))
    assert "do not compile (./pi.c:1" in refusal(packed(path, members | {"sources/pi.c": "no C"}))
    assert not list((cache_folder() / "fmus").glob("*/binaries/*/pi-*"))


def test_one_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(description, "MAX_UNPACKED_BYTES", 1_000_000)
    path = pi_fmu(tmp_path / "pi.fmu")
    assert "The limits are 1,000,000 bytes" in refusal(packed(path, members_of(path) | {"resources/a": bytes(10**6)}))


def test_one_for_another_platform(tmp_path):
    path = others_fmu("Mass_Damper", tmp_path, "win32")
    packed(path, {name: each for name, each in members_of(path).items() if not name.startswith("sources/")})
    found = refusal(path)
    assert "only binaries for win" in found and "Export it again for linux64" in found


def test_sources_without_a_compiler(tmp_path, monkeypatch):
    path = pi_fmu(tmp_path / "pi.fmu", edit=lambda xml: xml + "<!-- never compiled -->")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert "no C compiler. Install gcc" in refusal(path)


def test_without_fmpy_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    assert "plant-twin[fmi]" in refusal(tmp_path / "pi.fmu")
