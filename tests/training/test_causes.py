import json
from collections import Counter
from dataclasses import replace

import pytest

from rig.drills import JUDGEMENT, KEEP, vat_drill
from twin import InputError
from twin.engine.history import JournalEntry
from twin.training import load_drill, score
from twin.training.blind import blind_answers
from twin.training.playing import play
from twin.training.screening import passing, screen_for, steps_of

HANDS_OFF = {"title": "Hands off", "allow": []}
MANUAL, AUTO = ({"do": "set_mode", "mode": mode} for mode in ("manual", "auto"))


def aim(at, value):
    return {"at": at, "do": "set", "inputs": {"aim": value}}


def test_any_run_of_seeds_covers_the_causes_evenly_and_they_look_alike_until_a_hint_is_bought(tmp_path):
    drill = vat_drill(tmp_path, **JUDGEMENT)
    drawn = [drill.for_seed(seed) for seed in range(1001, 1013)]
    assert list(Counter(each.cause.name for each in drawn).values()) == [3] * 4
    seen = {(*(hint.cost for hint in each.hints), *((o.title, o.points) for o in each.objectives)) for each in drawn}
    assert len(seen) == 1 and len({each.hints[-1].text for each in drawn}) == 4


def test_the_document_of_a_drawn_drill_is_the_whole_drill(tmp_path):
    drawn = vat_drill(tmp_path, **JUDGEMENT).for_seed(2)
    (tmp_path / "again.json").write_text(json.dumps(drawn.document))
    again = load_drill(tmp_path / "again.json")
    assert not again.scenario.events and again.for_seed(2).scenario.document == drawn.scenario.document


@pytest.mark.parametrize(("version", "passed"), [(1, True), (2, False)])
def test_to_earn_nothing_on_any_objective_fails_from_version_2(tmp_path, version, passed):
    small = {"title": "Answer", "respond_to": "any", "within": 5, "points": 1}
    drill = vat_drill(tmp_path, version=version, objectives=[KEEP, small])
    assert score(drill, play(drill, drill.model_answer)[0]).passed == passed


def test_causes_need_version_2(tmp_path):
    with pytest.raises(InputError, match="causes: needs `version: 2`"):
        vat_drill(tmp_path, **JUDGEMENT | {"version": 1})


@pytest.mark.parametrize(
    ("rule", "actions", "result"),
    [
        ({}, [{"on_alarm": "any", "do": "acknowledge"}], "none"),
        ({}, [aim(10, 60), aim(20, 50)], "needless: aim at 10 s"),
        ({}, [aim(10, 50), aim(20, 50)], "needless: aim at 10 s, aim at 20 s"),
        ({}, [{"at": 10} | MANUAL, {"at": 30} | AUTO], "needless: manual at 10 s"),
        ({}, [{"at": 10} | MANUAL], "needless: manual at 10 s, staying in manual"),
        ({}, [{"at": 10} | AUTO], "needless: auto at 10 s"),
        ({"allow": "set_mode"}, [{"at": 10} | MANUAL], "none"),
        ({"allow": "vat.aim", "after": "vat.pour"}, [aim(290, 60), aim(310, 70)], "needless: aim at 4 min 50 s"),
        ({"allow": "aim", "after": "vat.set"}, [aim(10, 60)], "needless: aim at 10 s"),
        ({"allow": "aim while level > 80"}, [aim(10, 60), aim(310, 70)], "needless: aim at 10 s"),
    ],
)
def test_what_counts_as_needless(tmp_path, rule, actions, result):
    drill = vat_drill(tmp_path, objectives=[HANDS_OFF | rule])
    (mark,) = score(drill, play(drill, steps_of(drill, actions))[0]).objectives
    assert (mark.result, mark.earned) == (result, 100 if result == "none" else 0 if "," in result else 50)


def test_nothing_is_needless_once_an_instructor_has_stepped_in(tmp_path):
    drill, poured = vat_drill(tmp_path, objectives=[HANDS_OFF]), JournalEntry(20_000, 0, "vat", "pour", {"amount": 9})
    performance, _ = play(drill, steps_of(drill, [aim(10, 60), aim(30, 70)]), 0, [poured])
    assert score(drill, performance).objectives[0].result == "needless: aim at 10 s"


def test_a_score_is_never_by_the_rules_of_an_unknown_cause(tmp_path):
    drill = vat_drill(tmp_path, **JUDGEMENT)
    with pytest.raises(ValueError, match="no seed"):
        score(drill, replace(play(drill, ())[0], seed=None))


def test_the_shared_start_the_early_stop_and_workers_change_no_verdict():
    drill = load_drill("heavier-fabric")
    model = {seed: play(drill, drill.model_answer, seed)[0] for seed in (0, 2)}
    answers = blind_answers(drill, play(drill, ())[0], model)[::-4]
    whole = [score(drill, play(drill, steps_of(drill, each.actions), 2)[0]).passed for each in answers]
    assert passing(drill, 2, answers) == whole and 0 < sum(whole) < len(whole)
    with screen_for(drill, 2) as screen:
        assert screen([2], answers) == [whole]
