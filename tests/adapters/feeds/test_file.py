from datetime import datetime

import numpy as np
import pytest

import twin
from rig.docs import examples
from rig.vat import FILL, vat_scenario
from twin.adapters.runs.batch import run_batch
from twin.adapters.runs.run import Run, RunOptions
from twin.adapters.store import RunRecord
from twin.adapters.store.rebuild import recorded_scenario, replaying
from twin.engine.history import MemorySink
from twin.simulation.look_ahead import look_ahead
from twin.simulation.plant import Plant


def fed(tmp_path, text, tags, controller="manual", duration=100, **feed):
    (tmp_path / "log.csv").write_text(text)
    feeds = [{"type": "file", "path": str(tmp_path / "log.csv"), "tags": tags, **feed}]
    return vat_scenario(
        controller, feeds=feeds, estimator=False, instruments="ideal", record_every=1, duration=duration
    )


def levels(values):
    return "time_s,Level\n" + "".join(f"{time_s},{value}\n" for time_s, value in values)


LEVEL = {"vat.level": {"column": "Level", "stale_after": 5}}


def alarms(result):
    return [(event.time_s, event.do, event.details.get("message")) for event in result.events if event.kind == "alarm"]


def test_a_real_value_stands_beside_the_models_from_the_first_row(tmp_path):
    result = twin.simulate(fed(tmp_path, levels((100 + t, 20 + t / 10) for t in range(101)), LEVEL))
    assert list(result.series["vat.level.measured"][[0, 50]]) == [20, 25]
    assert set(result.series["vat.level"]) == {0} and set(result.series["vat.level.source"]) == {"real"}
    assert set(result.series["vat.lab.source"]) == {"simulated"}


@pytest.mark.parametrize(("wrong", "why"), [("NAN", "it is not a number"), (900, "900 is outside -2 to 200")])
def test_a_bad_sample_falls_back_with_an_alarm_and_needs_three_good_ones(tmp_path, wrong, why):
    result = twin.simulate(fed(tmp_path, levels((t, wrong if t in (10, 12, 14) else 30) for t in range(101)), LEVEL))
    assert alarms(result) == [(10, "alarm", why), (17, "alarm_return", None)]
    assert set(result.series["vat.level.source"][10:17]) == {"simulated"}
    assert set(result.series["vat.level.measured"][10:17]) == {0}


def test_a_gap_goes_stale_on_time_and_the_controller_is_told(tmp_path):
    qualities = {}

    class Curious(twin.Controller):
        def step(self, observation):
            qualities[observation.time_s] = observation.quality
            return {}

    scenario = fed(tmp_path, levels((t, 30) for t in range(101) if not 21 < t < 50), LEVEL)
    result = twin.simulate(scenario, controllers={"vat": Curious})
    assert alarms(result) == [(26, "alarm", "it is stale"), (52, "alarm_return", None)]
    assert [qualities[t] for t in (25, 30, 55)] == [{}, {"level": "stale"}, {}]
    assert result.event_counts["vat.open_loop"] == 1


def test_a_real_input_drives_the_model_and_the_controller_only_advises(tmp_path):
    text = "time_s,Flow (L/min)\n0,30\n100,30\n"
    result = twin.simulate(fed(tmp_path, text, {"vat.valve": {"column": "Flow"}}, FILL))
    assert result.series["vat.valve"] == pytest.approx(0.5) and set(result.series["vat.valve.source"]) == {"real"}
    assert result.series["vat.level"][-1] == pytest.approx(50 * -np.expm1(-1))
    assert "vat.open_loop" not in result.event_counts
    assert result.series["vat.valve.advice"][0] == pytest.approx(0.52)


def test_a_feed_that_keeps_failing_must_prove_itself_for_longer(tmp_path):
    def is_bad(t):
        return (10 <= t < 100 and t % 5 == 0) or t == 200

    text = levels((t, "NAN" if is_bad(t) else 30) for t in range(221))
    result = twin.simulate(fed(tmp_path, text, LEVEL, duration=220))
    assert [time_s for time_s, *_ in alarms(result)] == [10, 13, 15, 101, 200, 203]


def test_an_input_that_is_logged_on_change_comes_back_with_its_next_value(tmp_path):
    text = "time_s,Flow\n0,0.5\n10,NAN\n20,1\n100,1\n"
    result = twin.simulate(fed(tmp_path, text, {"vat.valve": {"column": "Flow"}}))
    assert [time_s for time_s, *_ in alarms(result)] == [10, 20] and result.series["vat.valve"][60] == 1


def test_a_scenarios_events_switch_sources(tmp_path):
    scenario = fed(tmp_path, levels((t, 30) for t in range(101)), LEVEL, source="simulated")
    events = [
        {"at": 20, "do": "switch_source", "source": "real"},
        {"at": 40, "do": "switch_source", "source": "simulated", "tags": ["level"]},
    ]
    series = twin.simulate({**scenario, "events": events}).series
    assert list(series["vat.level.measured"][[19, 20, 39, 40]]) == [0, 30, 30, 0]
    with pytest.raises(twin.InputError, match=r"events.1.*no feed for lab"):
        twin.load_scenario({**scenario, "events": [{**events[1], "tags": ["lab"]}]})


def test_a_sample_from_long_before_the_start_is_not_shown_as_real(tmp_path):
    series = twin.simulate(fed(tmp_path, levels([(0, 30), (60, 40)]), LEVEL, start=50)).series
    assert list(series["vat.level.source"][[0, 10]]) == ["simulated", "real"]


def test_units_convert_and_the_wrong_kind_is_refused_at_the_start(tmp_path):
    gallons = fed(tmp_path, levels([(0, 10), (100, 10)]), {"vat.level": {"column": "Level", "unit": "gal"}})
    assert twin.simulate(gallons).series["vat.level.measured"][0] == pytest.approx(37.854, abs=1e-3)
    for tags, words in [
        ({"vat.level": {"column": "Level", "unit": "degF"}}, r"feeds.1.tags.vat.level.unit: .*degF"),
        ({"vat.level": {"column": "Levl"}}, "Did you mean 'Level'"),
        ({"vat.unseen": {"column": "Level"}}, "neither a measurement nor an input"),
    ]:
        with pytest.raises(twin.InputError, match=words):
            twin.load_scenario(fed(tmp_path, levels([(0, 10), (1, 10)]), tags))


@pytest.mark.parametrize("start", ["30 s", "2025-03-04 06:00:30", datetime(2025, 3, 4, 6, 0, 30)])
def test_a_file_can_start_later_and_further_in(tmp_path, start):
    text = "Time,Level\n" + "".join(f"2025-03-04T06:00:{second:02}Z,{second}\n" for second in range(60))
    series = twin.simulate(fed(tmp_path, text, LEVEL, start=start, at=10)).series
    assert list(series["vat.level.measured"][[9, 10, 20]]) == [0, 30, 40]


def test_a_tag_switches_while_running_and_the_run_replays_without_its_file(tmp_path):
    scenario = fed(tmp_path, levels((t + 0.4, 30 + t % 7) for t in range(80)), LEVEL, FILL, source="simulated")
    run = Run(twin.load_scenario(scenario), 0, RunOptions(out=tmp_path / "run", report=False))
    with run:
        for time_ms, source in ((20_500, "real"), (40_500, "simulated"), (60_500, "real")):
            run.plant.run_until(time_ms)
            run.plant.act("vat", "switch_source", {"source": source})
        with pytest.raises(twin.InputError, match="no feed for lab"):
            run.plant.act("vat", "switch_source", {"source": "real", "tags": ["lab"]})
        with pytest.raises(twin.InputError, match="cannot be asked for"):
            run.plant.act("vat", "samples", {"samples": [["level", 1, "good", 1]]})
        run.plant.run_until(100_000)
    (tmp_path / "log.csv").unlink()
    with RunRecord(tmp_path / "run") as record:
        rows, sink = np.concatenate(list(record.rows())), MemorySink()
        with Plant(recorded_scenario(record), sink=sink, connect=replaying(record), journal=record.journal()) as plant:
            plant.run_until(100_000)
        assert np.array_equal(sink.rows, rows) and sink.events == [each.event for each in record.events()]
        status = rows[:, len(record.columns.numbers) + record.columns.statuses.index("vat.level")]
    assert list(status[[20, 21, 41, 61, 90]]) == [0, 1, 0, 1, 6]


def test_a_look_ahead_holds_real_inputs_and_meets_no_coming_upset(tmp_path):
    scenario = fed(tmp_path, "time_s,Flow\n0,0.5\n150,0\n900,0\n", {"vat.valve": {"column": "Flow"}}, FILL)
    scenario = twin.load_scenario({**scenario, "events": [{"at": 200, "do": "pour"}]})
    with Plant(scenario) as plant:
        plant.run_until(100_000)
        saved = plant.snapshot()
        idle = look_ahead(scenario, 0, saved, horizon_s=200)
        opened = look_ahead(scenario, 0, saved, [("vat", "set", {"inputs": {"valve": 0.9}})], 3600)
        assert plant.snapshot() == saved
    assert idle["vat.level"] == pytest.approx(50 * -np.expm1(-idle["time_s"] / 100))
    assert (opened["time_s"][-1], opened["vat.level"][-1]) == pytest.approx((3700, 90))


@pytest.mark.parametrize("text", examples("docs/feeds.md", "yaml"), ids=len)
def test_the_manuals_scenarios_load(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text, encoding="utf-8")
    assert twin.load_scenario(tmp_path / "a.yaml").fed_tags()


def test_a_live_feed_is_refused_where_time_runs_free(tmp_path):
    scenario = twin.load_scenario(vat_scenario(feeds=[{"type": "mqtt", "tags": {"vat.level": {"topic": "a"}}}]))
    with pytest.raises(twin.InputError, match="twin up"):
        twin.simulate(scenario)
    with pytest.raises(twin.InputError, match="twin up"):
        run_batch(Run(scenario, 0, RunOptions(out=tmp_path)))


@pytest.mark.parametrize("after_ms", [-1, 1999, 2000, 2031])
def test_samples_come_in_order_whatever_the_chunks(tmp_path, monkeypatch, after_ms):
    # Several samples to a millisecond, of two tags at other rates, and some from before the start.
    rows = "".join(f"{0.0004 * row:.4f},{row % 90},{'' if row % 7 else row % 50}\n" for row in range(300))
    tags = {"vat.level": {"column": "Level"}, "vat.lab": {"column": "Lab"}}
    scenario = twin.load_scenario(fed(tmp_path, "time_s,Level,Lab\n" + rows, tags, start=0.0101, at=2))
    feed, declared, expected = scenario.feeds[0], scenario.fed_tags(), {}
    for name, track in feed.tracks(declared).items():
        for time_ms, value in zip(track.time_ms.tolist(), track.values.tolist(), strict=True):
            if time_ms > after_ms:
                expected.setdefault(time_ms, []).append((name, value, "good", track.valid_s))
    monkeypatch.setattr("twin.adapters.feeds.file._CHUNK", 6)
    assert list(feed.samples(declared, after_ms)) == sorted(expected.items()) and len(expected) > 50
