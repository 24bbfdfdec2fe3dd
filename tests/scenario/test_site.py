from datetime import UTC, datetime, timedelta

import jsonschema
import pytest

import twin
from rig.command import twin_command
from rig.docs import examples
from rig.vat import VAT, vat_scenario
from twin.parsing.document import plain, read_document
from twin.scenario.check import starting_now
from twin.scenario.editor import scenario_schema
from twin.scenario.needs import check_needs
from twin.scenario.site import Site, site_clock_of

SITE = f"""\
site:
  zone: Australia/Brisbane
  start: 2026-06-15 06:00
  shifts: {{day: "06:00", night: "22:00"}}
  currency: INR
  display: {{°C: °F, L/min: gal/min}}
units:
  vat:
    type: {VAT}
    tags:
      level:
        name: LT-101
        range: [0, 100]
        instrument: {{noise: 0.03, period: 2 s}}
        alarms: {{high: {{limit: 85, priority: high, delay: 5 s}}, low: off}}
      aim: {{name: LIC-101.SP}}
      lab: {{instrument: none}}
      bearing_c: {{unit: °C, range: [0, 120], alarms: {{high: 75}}}}
  next:
    type: {VAT}
events:
  - {{daily: "14:00", do: set, inputs: {{LIC-101.SP: 40}}}}
connections:
  - {{from: LT-101, to: next.aim, delay: 2 min}}
"""


def written(tmp_path, text=SITE):
    (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
    return tmp_path / "site.yaml"


BACK = "delay: 2 min}\n"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("Australia/Brisbane", "Brisbane", 2, "Did you mean 'Australia/Brisbane'"),
        ("Australia/Brisbane", "../../etc", 2, "is not a time zone"),
        ("2026-06-15 06:00", "15/6/2026", 3, "like 2026-06-15 06:00"),
        ("Australia/Brisbane\n  start: 2026-06-15 06:00", "Europe/Berlin\n  start: 2026-03-29 02:30", 3, "skipped"),
        ('"22:00"', '"6:00"', 4, "same time as day"),
        ('"22:00"', '"25:00"', 4, "is not a time of day"),
        ("INR", "rupees", 5, "three letters"),
        ("°F", "psi", 6, "wrong kind of unit"),
        ("      level:", "      levle:", 11, "Did you mean 'level'"),
        ("name: LT-101", "name: lagged", 12, "already means"),
        ("name: LT-101", "unit: gal", 12, "site.display"),
        ("[0, 100]", "[100, 0]", 13, "Put the lower first"),
        ("[0, 100]", "100", 13, "two numbers"),
        ("period: 2 s", "period: 2 s, delay: 1 d", 14, "limit of 1000 periods"),
        ("noise: 0.03", "noise: -1", 14, "at least 0"),
        ("low: off", "low: 90", 15, "is not below the high limit"),
        ("low: off", "low: {priority: high}", 15, "no low alarm yet"),
        ("limit: 85", "limit: 185", 15, "outside the range"),
        ("{name: LIC-101.SP}", "{name: lt-101}", 16, "already the name of vat.level"),
        ("{name: LIC-101.SP}", "{range: [0, 200]}", 16, "within the model's 0 to 100 L"),
        ("{name: LIC-101.SP}", "{range: [0, 20]}", 16, "first value"),
        ("instrument: none", "instrument: nil", 17, "must be `none`"),
        ("range: [0, 120], ", "", 18, "needs one, like [0, 120]"),
        ("bearing_c:", "TT 9:", 18, "goes under `name`"),
        ('daily: "14:00"', "daily: 2 pm", 22, "is not a time of day"),
        ('daily: "14:00"', 'daily: "14:00", every: 1 h', 22, "cannot go with `daily`"),
        ("do: set, inputs: {LIC-101.SP: 40}", "unit: next, do: set, inputs: {aim: 4}", 22, "follows vat.level"),
        ("from: LT-101", "from: LT-102", 24, "Did you mean 'LT-101'"),
        ("from: LT-101", "from: vat.valve", 24, "wrong kind of unit"),
        ("next.aim", "next.level", 24, "is not an input"),
        ("next.aim", "next.valve", 24, "set by the controller"),
        (BACK, BACK + "  - {from: vat.lagged, to: next.aim}\n", 25, "already driven"),
        (BACK, "delay: 0}\n  - {from: next.level, to: vat.aim}\n", 25, "circle without delay"),
    ],
)
def test_bad_input_is_refused_with_file_line_and_remedy(tmp_path, old, new, line, words):
    assert old in SITE
    with pytest.raises(twin.InputError) as refused:
        twin.load_scenario(written(tmp_path, SITE.replace(old, new, 1)))
    assert f"site.yaml, line {line}: " in str(refused.value)
    assert words in str(refused.value)


def test_the_editors_schema_takes_a_site_and_marks_mistakes(tmp_path):
    validator = jsonschema.Draft7Validator(scenario_schema())
    feeds = [{"type": "file", "path": "a.csv", "tags": {"LT-101": {"column": "a", "scale": 2}}}]
    validator.validate(plain(read_document(written(tmp_path))) | {"feeds": feeds})
    assert not validator.is_valid({"units": {"mill": {"tags": {"mill1_height_m": {"alarms": {"hi": 3}}}}}})
    assert not validator.is_valid({"site": {"timezone": "UTC"}})


def test_a_later_file_or_option_changes_a_site(tmp_path):
    written(tmp_path)
    (tmp_path / "later.yaml").write_text(
        "extends: site\ndrop: [next]\nsite: {shifts: {a: '07:00'}}\n"
        "units: {vat: {inputs: {aim: 20}, tags: {lab: {instrument: {noise: 2}}, level: {alarms: {low: 5}}}}}"
    )
    overrides = {"LIC-101.SP": 30, "vat.tags.LT-101.alarms.high.limit": 70, "site.zone": "utc"}
    scenario = twin.load_scenario(tmp_path / "later.yaml", overrides=overrides)
    vat = scenario.units["vat"]
    assert (vat.inputs, scenario.connections, list(scenario.site.shifts)) == ({"aim": 30}, (), ["a"])
    assert (vat.nominal.tags["lab"].instrument.noise, scenario.site.zone) == (2, "UTC")
    assert [(alarm.limit, alarm.priority) for alarm in vat.nominal.tags["level"].alarms] == [(70, "high"), (5, "low")]
    assert twin.load_scenario(scenario.document).document == scenario.document


@pytest.mark.parametrize("name", ["LT-101", "Vat 1/LT101.PV", "<b>in and out</b>", "Füllstand"])
def test_a_sites_name_serves_wherever_a_tag_is_named(name):
    def run(level, aim, tags):
        events = [
            {"at": 5, "do": "sensor_fault", "tag": level, "fault": "bias", "size": 70},
            {"when": f"{level}.measured > 60", "do": "set", "inputs": {aim: 10}},
        ]
        scenario = vat_scenario(inputs={aim: 45}, events=events)
        scenario["units"]["vat"]["tags"] = tags
        return twin.simulate(scenario, duration=200)

    theirs, ours = run(name, "SP 1", {"level": {"name": name}, "aim": {"name": "SP 1"}}), run("level", "aim", {})
    assert theirs.series["vat.aim"][-1] == 10
    assert theirs.events == ours.events
    assert all((theirs.series[column] == values).all() for column, values in ours.series.items())
    assert name in theirs.events[0].text


@pytest.mark.parametrize(("start", "hours"), [("2026-03-28 06:00", [8, 31, 55]), ("2026-10-24 14:00", [0, 25, 49])])
def test_a_daily_event_keeps_its_time_of_day_when_the_clocks_change(start, hours):
    site, events = {"zone": "Europe/Berlin", "start": start}, [{"daily": "14:00", "do": "set", "inputs": {"aim": 40}}]
    result = twin.simulate(vat_scenario("manual", site=site, events=events, record_every="1 h"), duration="60 h")
    assert [event.time_s / 3600 for event in result.events if event.do == "set"] == hours


def test_a_time_that_is_skipped_or_comes_twice_happens_once():
    half_past_two = datetime(2026, 1, 1, 2, 30).time()
    for start, shown in (("2026-03-29", "29 03:30+0200"), ("2026-10-25", "25 02:30+0200")):
        clock = Site(zone="Europe/Berlin", start=start).clock
        first, second = (clock.at(clock.daily_s(half_past_two, count)) for count in (0, 1))
        assert (f"{first:%d %H:%M%z}", second.day, second.time()) == (shown, first.day + 1, half_past_two)


def test_a_shift_is_as_long_as_the_clocks_make_it():
    site = {"zone": "Europe/Berlin", "start": "2026-10-24 23:00", "shifts": {"night": "22:00", "day": "06:00"}}
    clock = site_clock_of({"site": site})
    assert clock.shift(0) == ("night", -3600, 8 * 3600)
    assert clock.shift(8 * 3600) == ("day", 8 * 3600, 24 * 3600)
    assert Site().clock.shift(0) is None


def test_a_live_run_starts_now_and_its_record_says_when(tmp_path):
    live = starting_now(twin.load_scenario(written(tmp_path)))
    assert abs(live.clock.start - datetime.now(UTC)) < timedelta(minutes=10)
    assert twin.load_scenario(live.document).clock == live.clock == site_clock_of(live.document)
    assert "site" not in starting_now(twin.load_scenario(vat_scenario())).document


def test_a_difference_of_temperatures_is_scaled_and_not_shifted():
    site = Site(display={"degC": "°F", "l/min": "gal/min"})
    assert site.display_of("°C").shown(40) == pytest.approx(104)
    assert site.display_of("K").shown(2) == pytest.approx(3.6)
    assert site.display_of("L/min").shown(3.785411784) == pytest.approx(1)
    assert site.display_of("kg") is None


def test_costs_take_the_currency_and_default_prices_are_warned_of(caplog):
    prices = {"water_per_m3": 40, "effluent_per_m3": 90, "heat_per_kwh": 3}
    prices |= {"lost_production_per_kg": 80, "off_band_per_kg_k": 3, "scalded_per_kg": 160}
    scenario = {"site": {"currency": "inr"}, "units": {"washer": {"parameters": {"prices": prices}}}}
    loaded = twin.load_scenario(scenario)
    assert {kpi.unit for kpi in loaded.units["washer"].drawn(1)[0].kpis if kpi.name == "cost"} == {"INR"}
    assert any("Not right in INR" in kpi.description for kpi in loaded.units["washer"].nominal.kpis)
    loaded.warn_of_limits()
    assert "assumed AUD figures" in caplog.text
    assert caplog.text.rstrip().endswith("`prices`: power_per_kwh.")
    caplog.clear()
    twin.load_scenario(loaded, overrides={"washer.prices.power_per_kwh": 8}).warn_of_limits()
    assert not caplog.text


def test_check_and_list_tell_of_the_site(tmp_path):
    code, output, _ = twin_command("check", written(tmp_path))
    assert code == 0
    assert "2026-06-15 06:00" in output
    assert "vat.bearing_c" in output
    assert '"site_name": "LT-101"' in twin_command("list", "alarms", tmp_path / "site.yaml", "--json")[1]


def test_the_manuals_example_is_valid_and_warns_of_nothing(tmp_path, caplog):
    (example,) = examples("docs/site.md", "yaml")
    scenario = twin.load_scenario(written(tmp_path, example))
    check_needs(scenario)
    scenario.warn_of_limits()
    assert (scenario.full_name("LT-101"), caplog.text) == ("mill.mill1_height_m", "")
