"""After the pour the level is 50 + 45·e^(−t/500 s), so with nothing done it is over 80 L for 500·ln 1.5 = 203 s."""

import math

import pytest

from rig.drills import KEEP, SHUT, vat_drill
from twin.parsing.document import Place, located
from twin.training import score
from twin.training.playing import play
from twin.training.steps import checked_steps
from twin.training.verification import verify

OVER_S = 500 * math.log(1.5)
ALARM_S = 310  # the pour, and the alarm's delay


def played(drill, *steps):
    return play(drill, checked_steps(located({"steps": steps}, Place("steps")), "steps", drill.scenario))


def credit(folder, objective, *steps, **changes):
    drill = vat_drill(folder, objectives=[{"title": "It", **objective}], **changes)
    return score(drill, played(drill, *steps)[0]).objectives[0].earned / 100


@pytest.mark.parametrize(
    ("band", "outside_s"),
    [
        ({"below": 80}, OVER_S),
        ({"below": 80, "from": "6 min"}, OVER_S - 60),
        ({"below": 80, "until": "6 min"}, 60),
        ({"above": 60, "below": 80}, 300 + OVER_S),
        ({"below": 80, "only_while": "vat.spilling"}, 0),
    ],
)
def test_time_outside_a_band_is_the_exact_solutions(tmp_path, band, outside_s):
    earned = credit(tmp_path, {"keep": "vat.level", "zero_at": 1000, **band})
    assert 1000 * (1 - earned) == pytest.approx(outside_s, abs=1)


def test_a_lying_gauge_fools_only_an_objective_on_its_reading(tmp_path):
    upsets = [{"at": 10, "do": "sensor_fault", "tag": "level"}, {"at": 300, "do": "pour", "amount": 45}]
    earned = [
        credit(tmp_path, {"keep": tag, "below": 80}, upsets=upsets) for tag in ("vat.level", "vat.level.measured")
    ]
    assert earned == [0, 1]


@pytest.mark.parametrize(
    ("responses", "step", "earned"),
    [
        ("acknowledge", {"at": ALARM_S + 20, "do": "acknowledge"}, 1),
        ("acknowledge", {"at": ALARM_S + 30, "do": "acknowledge"}, 0.5),
        ("acknowledge", {"at": ALARM_S + 5, "do": "shelve"}, 0),
        ("valve", {"at": ALARM_S + 5, "do": "set", "inputs": {"valve": 0.09}}, 1),
        ("valve", {"at": ALARM_S + 5, "do": "set", "inputs": {"aim": 1}}, 0),
        ("valve", {"at": 100, "do": "set", "inputs": {"valve": 0.1}}, 0),
        (["valve", "vat.set_mode"], {"at": ALARM_S + 5, "do": "set_mode", "mode": "manual"}, 1),
    ],
)
def test_only_the_right_response_after_the_cue_counts(tmp_path, responses, step, earned):
    objective = {"respond_to": "vat.level.high", "with": responses, "within": 20}
    assert credit(tmp_path, objective, step) == pytest.approx(earned, abs=0.06)


def test_the_drills_own_operations_are_not_the_trainees(tmp_path):
    upsets = [{"at": 300, "do": "pour"}, {"at": 301, "do": "set", "inputs": {"valve": 0}}]
    assert credit(tmp_path, {"respond_to": "vat.pour", "with": "valve", "within": 20}, upsets=upsets) == 0


def test_each_alarm_needs_its_own_acknowledgement(tmp_path):
    one = {"at": 320, "do": "acknowledge", "alarm": "vat.spilling.high"}
    upsets = [{"at": 300, "do": "pour", "amount": 60}]
    assert credit(tmp_path, {"respond_to": "any", "within": 60}, one, upsets=upsets) == 0.5


def test_an_alarm_that_never_comes_or_comes_at_the_very_end_needs_no_response(tmp_path):
    for upsets in ([], [{"at": 580, "do": "pour", "amount": 45}]):
        assert credit(tmp_path, {"respond_to": "any", "within": 20}, upsets=upsets) == 1


def test_trips_are_counted_and_shelving_hides_no_alarm(tmp_path):
    upsets = [{"at": 10, "every": 300, "do": "pour", "amount": 50}]
    assert credit(tmp_path, {"avoid": "vat.trip", "zero_at": 4}, upsets=upsets) == 0.5
    shelve = {"on_alarm": "any", "do": "shelve"}
    assert credit(tmp_path, {"avoid": "vat.spilling.high", "at_most": 1}, shelve, upsets=upsets) == 0


@pytest.mark.parametrize(
    ("limits", "earned"),
    [({"at_most": 106}, 1), ({"at_most": 100}, 0.5), ({"at_least": 110, "zero_at": 90}, 0.75), ({"at_most": 0}, 0)],
)
def test_a_budget_is_judged_at_the_end(tmp_path, limits, earned):
    assert credit(tmp_path, {"budget": "vat.inflow", **limits}) == pytest.approx(earned)  # 60 L by the valve, and 45


def test_points_are_scaled_to_100_and_hints_cost_theirs(tmp_path):
    objectives = [KEEP | {"points": 3}, {"title": "No pour", "avoid": "vat.pour", "points": 1}]
    drill = vat_drill(tmp_path, objectives=objectives, pass_mark=68)
    performance, _ = play(drill, drill.model_answer)
    results = [score(drill, performance, hints) for hints in range(3)]
    assert [(each.score, each.passed) for each in results] == [(75, True), (68, True), (63, False)]


def test_a_missed_essential_halves_the_score_and_fails_whatever_the_pass_mark(tmp_path):
    objectives = [KEEP | {"points": 9}, {"title": "No pour", "avoid": "vat.pour", "points": 1, "essential": True}]
    drill = vat_drill(tmp_path, objectives=objectives, pass_mark=10)
    result = score(drill, play(drill, drill.model_answer)[0])
    assert (result.score, result.passed, result.missed_essentials) == (45, False, ["No pour"])


def test_the_model_answer_reacts_like_a_person_and_does_one_thing_at_a_time(tmp_path):
    drill = vat_drill(tmp_path, speed=2, model_answer=[{"on_alarm": "any", "do": "acknowledge"}, *SHUT])
    done = [(move.action.do, move.action.time_ms / 1000 - ALARM_S) for move in play(drill, drill.model_answer)[1]]
    assert done == [("acknowledge", 10), ("set_mode", 16), ("set", 22)]


def test_a_condition_cues_once_each_time_that_it_has_held(tmp_path):
    drill = vat_drill(tmp_path, upsets=[{"at": 100, "every": 300, "do": "pour", "amount": 20}])
    step = {"when": "level > 68", "for": 10, "after": 5, "do": "set", "inputs": {"aim": 1}}
    assert [move.action.time_ms for move in played(drill, step)[1]] == [115_000, 415_000]
    assert len(played(drill, step | {"times": 1})[1]) == 1


def test_an_action_that_the_plant_refuses_is_no_response(tmp_path):
    performance, moves = played(vat_drill(tmp_path), {"at": 1, "do": "acknowledge", "alarm": "vat.level.high"})
    assert "has not had an alarm" in moves[0].refusal and not performance.actions


def test_verifying_finds_a_drill_that_acknowledging_passes(tmp_path):
    drill = vat_drill(tmp_path, objectives=[{"title": "Answer", "respond_to": "any", "within": 60}])
    found = verify(drill, range(1))
    assert found.model_fails == [0] and not found.verified and "do nothing" not in found.passing_dodges
    assert {"acknowledge everything", "shelve every alarm"} <= found.passing_dodges.keys()


def test_a_score_that_just_reaches_the_pass_mark_passes(tmp_path):
    drill = vat_drill(tmp_path, objectives=[KEEP | {"below": 200}], pass_mark=93)
    result = score(drill, played(drill)[0], hints=1)
    assert (result.score, result.passed) == (93, True)


def test_an_action_before_the_alarm_is_no_response_to_it(tmp_path):
    objective = {"respond_to": "vat.level.high", "with": "set_mode", "within": 30}
    earned = [credit(tmp_path, objective, {"at": at, "do": "set_mode", "mode": "manual"}) for at in (309, ALARM_S + 1)]
    assert earned == [0, 1]
