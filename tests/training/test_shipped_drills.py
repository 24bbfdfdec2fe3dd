"""A cheap part of what `twin train DRILL --verify` finds. docs/training.md has the figures of the whole search."""

from functools import cache

import pytest

from rig.docs import ROOT, examples
from twin.parsing.document import Place, parse
from twin.schema import shipped
from twin.training import load_drill, score, shipped_drills
from twin.training.playing import play
from twin.training.steps import checked_steps

MANUAL = "{on_alarm: any, after: 2 min, times: 1, do: set_mode, mode: manual}"
WALK_AWAY = "{at: 1 s, do: set_mode, mode: manual}"
FLOOD = WALK_AWAY + ", {at: 2 s, do: set, inputs: {water_l_min: 2000}}"
# What the alarm of a dosing pump advises.
SHOT = (
    "{when: bowl1_pump_running < 0.5, after: 2 min, do: dump, volume_l: 0, detergent_kg: 0.5}, "
    "{when: bowl1_pump_running < 0.5, after: 3 min, do: restart_pumps}"
)

drill_named = cache(load_drill)


def passes(drill, steps, seed):
    document = parse(f"steps: [{{on_alarm: any, do: acknowledge}}, {steps}]", Place("steps", 1))
    return score(drill, play(drill, checked_steps(document, "steps", drill.scenario), seed)[0]).passed


def assert_fair(drill):
    seeds = range(len(drill.causes))
    assert all(score(drill, play(drill, drill.model_answer, seed)[0]).passed for seed in seeds)
    assert sum(passes(drill, "", seed) for seed in seeds) == 1 <= len(seeds) / 4


@pytest.mark.parametrize("name", shipped_drills())
def test_the_model_answer_passes_every_cause_and_acknowledging_only_one(name):
    assert_fair(drill := drill_named(name))
    assert drill.duration_s / drill.speed == 600 and drill.hints and drill.lesson and drill.edition == 2
    assert f"| `{name}` | {drill.level} |" in (ROOT / "docs/training.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        *((name, WALK_AWAY) for name in ("choked-chute", "lying-probe")),
        *((name, FLOOD) for name in ("heavier-fabric", "lying-probe", "steam-loss")),
        ("centrifuge-trip", "{every: 5 min, do: restart_centrifuge}"),
    ],
)
def test_answers_that_once_scored_well_without_looking_fail_on_every_cause(name, steps):
    assert not any(passes(drill_named(name), steps, seed) for seed in range(4))


@pytest.mark.parametrize(
    ("name", "seed", "steps", "passed"),
    [
        ("heavier-fabric", 0, MANUAL + ", {do: set, inputs: {water_l_min: 100}}", True),
        ("lying-probe", 0, MANUAL + ", {do: set, inputs: {water_l_min: 78}}", True),
        ("lying-probe", 0, MANUAL, False),
        ("lying-probe", 2, "{when: fabric_weight_g_m2 > 300, after: 4 min, do: set_mode, mode: auto}", True),
        ("steam-loss", 0, "{on_alarm: any, after: 2 min, do: set, inputs: {speed_m_min: 33}}", True),
        ("steam-loss", 1, "{on_alarm: any, after: 2 min, do: set, inputs: {speed_m_min: 33}}", False),
        ("steam-loss", 0, "{on_alarm: any, after: 2 min, do: set, inputs: {bath_aim_c: 95}}", False),
        ("loaded-bowl", 0, "{on_alarm: any, after: 6 min, times: 1, do: dump, volume_l: 4000, detergent_kg: 4}", True),
        ("loaded-bowl", 0, "{on_alarm: any, after: 6 min, times: 1, do: dump, volume_l: 1000}", False),
        ("centrifuge-trip", 3, "{on_alarm: any, after: 3 min, times: 1, do: set_mode, mode: auto}", True),
        ("overdosing", 0, "{when: ticket_grease_pct < 10, after: 5 min, do: set_mode, mode: auto}", True),
        *((name, seed, SHOT, True) for name, seed in [("centrifuge-trip", 2), ("greasier-wool", 3), ("overdosing", 3)]),
        ("cold-slug", 0, "{at: 20 s, do: flush_pipe}", False),
        ("choked-chute", 0, "{every: 5 s, do: restart}", False),
        ("hot-water-shortage", 0, "{at: 15 min, unit: utilities, do: set, inputs: {tank_aim_c: 90}}", False),
    ],
)
def test_other_good_answers_pass_and_tempting_wrong_ones_fail(name, seed, steps, passed):
    assert passes(drill_named(name), steps, seed) == passed


def test_the_starter_the_formats_example_and_the_guides_own_drill_are_fair(tmp_path):
    (tmp_path / "drill.yaml").write_text(examples("docs/drills.md", "yaml")[0], encoding="utf-8")
    starter, (cause, step) = shipped("starter", "drill.yaml"), examples("docs/training.md", "yaml")
    own = starter.read_text(encoding="utf-8").replace("\nobjectives:", f"{cause}\nobjectives:")
    (tmp_path / "own.yaml").write_text(own.replace("\nlesson:", f"{step}\nlesson:"), encoding="utf-8")
    for path in (starter, tmp_path / "own.yaml", tmp_path / "drill.yaml"):
        assert_fair(load_drill(path))
