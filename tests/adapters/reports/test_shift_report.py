import csv
import gzip
import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import twin
from rig.command import twin_command
from rig.logs import fed
from rig.tanks import FED, TANKS, tanks_run
from rig.vat import vat_scenario
from twin.adapters.logfiles import read_log
from twin.adapters.reports.shift import shift_report
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions

H = 3600
FIXTURES = Path(__file__).parents[2] / "fixtures" / "v1"
# 2 h of a day shift, an evening, the night of 9 h in which the clocks go back, and 1 h of the next day.
AUTUMN = {
    "version": 1,
    "duration": "20 h",
    "record_every": 30,
    "site": {
        "zone": "Australia/Adelaide",
        "start": "2026-04-04 12:00",
        "shifts": {"day": "06:00", "evening": "14:00", "night": "22:00"},
        "currency": "INR",
        "display": {"m³": "L"},
    },
    "units": {"rinser": {"type": "rinser", "controller": "manual", "inputs": {"water_l_min": 60}}},
    "events": [{"daily": "22:00", "unit": "rinser", "do": "set", "inputs": {"water_l_min": 90}}],
}


def recorded(scenario, folder, **options):
    run_batch(Run(twin.load_scenario(scenario), 0, RunOptions(out=folder, **{"report": False} | options)))
    return folder


@pytest.fixture(scope="module")
def autumn(tmp_path_factory):
    return recorded(AUTUMN, tmp_path_factory.mktemp("run"), csv=True, report=True)


@pytest.fixture(scope="module")
def rows(autumn):
    return list(csv.DictReader((autumn / "series.csv").read_text().splitlines()))


def test_the_csv_ends_in_the_time_of_day_and_still_reads_as_a_log(autumn, rows):
    assert (next(iter(rows[0])), list(rows[0])[-1]) == ("time_s", "site_time")
    twice = [row["site_time"] for row in rows if "T02:30:00" in row["site_time"]]
    assert twice == ["2026-04-05T02:30:00+10:30", "2026-04-05T02:30:00+09:30"]
    since_s = [datetime.fromisoformat(row["site_time"]).timestamp() - float(row["time_s"]) for row in rows]
    assert set(since_s) == {datetime(2026, 4, 4, 1, 30, tzinfo=UTC).timestamp()}
    assert read_log(autumn / "series.csv").find("rinser.water_l_min").time_s[-1] == 20 * H
    page = (autumn / "report.html").read_text(encoding="utf-8")
    assert "2026-04-04 22:00:00" in page and "Time of day from 2026-04-04 12:00, Australia/Adelaide" in page


@pytest.mark.parametrize(
    ("asked", "start_s", "end_s"), [({}, 10 * H, 19 * H), ({"start": 1830, "end": 40_050}, 1830, 40_050)]
)
def test_totals_equal_a_sum_over_the_csv(autumn, rows, asked, start_s, end_s):
    inside = [row for row in rows if start_s <= float(row["time_s"]) <= end_s]
    litres, kg_h = (np.array([float(row[f"rinser.{tag}"]) for row in inside]) for tag in ("water_l_min", "fabric_kg_h"))
    litres, tonnes = np.trapezoid(litres, dx=0.5), np.trapezoid(kg_h, dx=30 / H) / 1000
    figures = shift_report(autumn, **asked).figures
    water = figures["rinser.water_m3"]
    assert (water.unit, water.product_unit, figures["rinser.cost"].unit) == ("L", "L/t", "INR")
    assert (water.total, water.per_product) == pytest.approx((litres, litres / tonnes), rel=5e-4)
    assert figures["rinser.fabric_t"].total == pytest.approx(tonnes, rel=5e-4)
    assert "Not right in INR" in figures["rinser.cost"].description


def test_a_long_night_is_compared_by_its_rates_and_only_with_whole_shifts(autumn):
    night = shift_report(autumn, "last")
    assert (night.title, night.span.hours, night.span.whole) == ("Shift night, 2026-04-04 22:00", 9, True)
    fabric, water = night.figures["rinser.fabric_t"], night.figures["rinser.water_m3"]
    assert fabric.per_hour == pytest.approx(fabric.earlier_per_hour) == fabric.earlier_totals[0] / 8
    assert water.per_product / water.earlier_per_product == pytest.approx(1.5, rel=1e-3)
    assert [each.time_s for each in night.actions] == [10 * H] and not shift_report(autumn, "Evening").actions
    assert "The clocks changed" in night.to_html() and "2 h, partial" in night.to_html()
    assert shift_report(autumn, "evening").figures["rinser.fabric_t"].earlier_per_hour is None
    assert "This covers 1 h of the shift&#39;s 8 h" in shift_report(autumn, "current").to_html()


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("22:00", "6:00", (10, 19)),
        (" 10 PM ", "6am", (10, 19)),
        ("14.30", "24:00", (2.5, 12)),
        ("0600", None, (19, 20)),
        (None, "2026-04-05", (0, 12)),
        ("2026/04/04 13:00", "4 April 2026, 2:15 p.m.", (1, 2.25)),
        ("2026-04-05T02:30+10:30", "2026-04-05 02:30 UTC+09:30", (14.5, 15.5)),
        (datetime(2026, 4, 4, 13), datetime(2026, 4, 4, 4, 30, tzinfo=UTC), (1, 3)),
        ("90 min", "7200", (1.5, 2)),
        ("2026-04-04 06:00", "13:00", (0, 1)),
        ("noon", "now", (0, 20)),
    ],
)
def test_times_are_read_as_people_type_them(autumn, start, end, hours):
    span = shift_report(autumn, start=start, end=end).span
    assert (span.start_s / H, span.end_s / H) == hours


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--from", "02:30"), '"2026-04-05 02:30 UTC+09:30" for the second'),
        (("--from", "2026-10-04 02:30"), "is skipped"),
        (("--from", "04/05/2026 06:00"), "leaves no doubt"),
        (("--from", "25:00"), "is not a time"),
        (("--from", "2 h", "--to", "1 h"), "not after its start"),
        (("--from", "2027-01-01"), "reaches from 2026-04-04 12:00 to 2026-04-05 07:00"),
        (("--shift", "late"), "last, current, day, evening, night"),
        (("--shift", "last", "--to", "06:00"), "either"),
    ],
)
def test_a_time_that_leaves_doubt_is_refused(autumn, arguments, words):
    code, _, messages = twin_command("report", autumn, *arguments)
    assert code == 2 and words in " ".join(messages.split())


def test_the_command_writes_into_the_run_and_replaces_no_other_file(autumn, tmp_path):
    code, output, _ = twin_command("report", autumn, "--shift", "last", "--json")
    answer = json.loads(output)
    assert (code, answer["from"], answer["to"]) == (0, "2026-04-04T22:00:00+10:30", "2026-04-05T06:00:00+09:30")
    assert Path(answer["report"]) == autumn / "reports" / "2026-04-04-2200-night.html"
    assert [twin_command("report", autumn, "--out", tmp_path / "a.html")[0] for _ in range(2)] == [0, 2]


def test_every_units_totals_agree_with_its_kpis_and_so_do_those_of_release_0_1_0(tmp_path, monkeypatch):
    scenario = {"extends": "plant", "duration": 600, "units": {"bath": {"type": "bath"}}}
    kpis = json.loads((recorded(scenario, tmp_path / "new") / "kpis.json").read_text())["kpis"]
    figures = shift_report(tmp_path / "new").figures
    assert len(same := figures.keys() & kpis.keys()) >= 15
    assert {name: figures[name].total for name in same} == pytest.approx({name: kpis[name] for name in same})
    assert figures["scour.detergent_kg"].per_product == pytest.approx(kpis["scour.detergent_kg_t"])
    assert figures["mill.cane_t"].per_hour == pytest.approx(kpis["mill.throughput_t_h"])

    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "all-units" / "log.csv", tmp_path)
    Path("run.db").write_bytes(gzip.decompress((FIXTURES / "all-units" / "run.db.gz").read_bytes()))
    old = shift_report(tmp_path)
    table = list(
        csv.DictReader(gzip.decompress((FIXTURES / "all-units" / "series.csv.gz").read_bytes()).decode().split())
    )
    times, kg_h = ([float(row[name]) for row in table] for name in ("time_s", "rinser.fabric_kg_h"))
    assert old.figures["rinser.fabric_t"].total == pytest.approx(np.trapezoid(kg_h, times) / 3.6e6, rel=0.01)
    assert old.figures["scour.water_m3"].total is None and "Not in this record" in old.to_html()
    with pytest.raises(twin.InputError, match="no time of day"):
        shift_report(tmp_path, start="06:00")


def test_a_plug_in_without_totals_gets_its_kpis_and_alarms_that_stand_from_an_earlier_shift(tmp_path):
    site = {"start": "2026-06-15 06:00", "shifts": {"a": "06:00", "b": "06:10"}}
    scenario = vat_scenario("manual", inputs={"valve": 2}, duration=900, site=site)
    first, second = (
        shift_report(recorded(scenario, tmp_path) if each == "a" else tmp_path, each) for each in ("a", "current")
    )
    assert [(each.priority, each.raised) for each in first.alarms] == [("high", 1), ("medium", 1)]
    assert [(each.raised, each.active_s, each.unacknowledged_at_end) for each in second.alarms] == [(0, 300, True)] * 2
    assert not first.figures and "What came in" in first.to_html()


def test_it_says_which_data_were_real_how_well_the_model_agreed_and_what_the_cap_dropped(tmp_path):
    series, _ = tanks_run("another exponent", 0, 150)
    scenario = fed(TANKS | {"duration": 900, "record_every": 2}, tmp_path / "log.csv", series, FED)
    answer = shift_report(recorded(scenario, tmp_path / "run"), start=302).to_dict()
    lost = [gap for gap in answer["gaps"] if gap["kind"] == "lost feed"]
    assert lost and all(596 < gap["start_s"] < 700 and gap["end_s"] == 900 for gap in lost)
    assert answer["real"]["tanks.lower_v"] == pytest.approx((lost[0]["start_s"] - 302) / 598, abs=0.02)
    assert {line["tag"]: line["samples"] for line in answer["agreement"]["tanks"]}["lower_v"] == 74

    run = Run(twin.load_scenario(vat_scenario(duration=600)), 0, RunOptions(out=tmp_path / "cap", report=False))
    with run:
        run.plant.run_until(600_000)
        run.commit()
        run.writer.trim(1)
    assert [gap[:3] for gap in shift_report(tmp_path / "cap").gaps] == [("dropped rows", 0, 600)]


def test_a_run_on_a_file_with_dates_has_the_files_times(tmp_path):
    lines = [f"2026-03-29 {hour:02}:{minute:02},40" for hour in (1, 3) for minute in range(60)]
    (tmp_path / "log.csv").write_text("\n".join(["time,level", *lines]))
    feeds = [{"type": "file", "path": str(tmp_path / "log.csv"), "tags": {"vat.level": {"column": "level"}}}]
    site = {"zone": "Europe/Berlin", "start": "2026-01-01 06:00"}
    folder = recorded(
        vat_scenario("manual", feeds=feeds, site=site, duration="110 min", estimator=False), tmp_path / "run"
    )
    report = shift_report(folder, start="01:30", end="03:30")
    assert (report.title, report.span.hours, report.gaps) == ("2026-03-29 01:30 to 2026-03-29 03:30", 1, [])


@pytest.mark.parametrize(("tags", "warned"), [(["level"], ["vat"]), (["level", "valve"], [])])
def test_the_figures_of_an_open_loop_carry_a_warning(tmp_path, tags, warned):
    (tmp_path / "log.csv").write_text("time_s,level,valve\n" + "".join(f"{t},40,0.5\n" for t in range(121)))
    columns = {f"vat.{tag}": {"column": tag} for tag in tags}
    feeds = [{"type": "file", "path": str(tmp_path / "log.csv"), "tags": columns}]
    folder = recorded(vat_scenario(feeds=feeds, duration=120, estimator=False), tmp_path / "run")
    report = shift_report(folder, start=60, end=120)
    assert report.to_dict()["open_loops"] == warned
    assert ("Open loop." in report.to_html()) == bool(warned)
