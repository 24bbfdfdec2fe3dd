import codecs
import json
import re

import jsonschema
import pytest

from rig.docs import examples
from rig.drills import KEEP, drill_file, vat_drill
from twin import InputError
from twin.parsing.document import plain, read_document
from twin.schema import shipped
from twin.training import load_actions, load_drill, shipped_drills
from twin.training.editor import drill_schema

STARTER = shipped("starter", "drill.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version: 2", "version: 3", "is not a format that this release reads"),
        ("pass_mark: 70", "passmark: 70", "Did you mean 'pass_mark'"),
        ("pass_mark: 70", "pass_mark: 170", "must be at most 100"),
        ("level: easy", "level: Easy", "Did you mean 'easy'"),
        ("speed: 12 ", "speed: 0.1 ", "over the limit of 8 h"),
        ("duration: 2 h", "duration: 2 hrs-ish", "is not a time"),
        ("    bowl: 1", "    bowl: 9", "causes.1.upsets.1.bowl"),
        ("do: pump_failure", "do: pump_fail", "upsets.1.do: 'pump_fail' cannot be done"),
        ("{wool: crossbred}", "{wool: alpaca}", "is not a shipped name"),
        ("keep: scour.residual_grease_pct", "keep: scour.residual_grease", "Did you mean 'residual_grease_pct'"),
        ("below: 0.6", "below: 0,6", "with a point for decimals"),
        ("below: 0.6", "above: 0.7\n    below: 0.6", "Swap them"),
        ("zero_at: 30 min", "zero_at: 1 min", "must be at least `grace`"),
        ("grace: 5 min", "from: 3 h", "before the drill's end"),
        ("respond_to: any", "respond_to: scour.fire", "is not an alarm or an event"),
        ("within: 4 min", "with: pump_failure\n    within: 4 min", "is not an operator's action or an input"),
        ("avoid: scour.residual_grease_pct.high", "avoid: scour.trip", "is not an event or an alarm"),
        ("budget: scour.wool_t", "budget: scour.wool", "Did you mean 'scour.wool_t'"),
        ("at_least: 2.85", "zero_at: 3\n    at_least: 2.85", "must be below `at_least`"),
        ("  - title: Keep the lab", "  - keep: scour.running\n    title: Keep the lab", "needs exactly one of"),
        ("trends: [scour.bowl1_free", "trends: [scour.bowl9_free", "has no tag"),
        ("after: 3 min", "afer: 3 min", "Did you mean 'after'"),
        ("after: 3 min", "after: 59 s", "quicker than a person, who needs 5 s. At speed 12, give at least 1 min"),
        ("do: restart_pumps", "do: change_wool", "is not in a trainee's power"),
        ("on_alarm: scour.bowl1_pump_running.low", "at: 20 min", "cannot go by the clock"),
        ("on_alarm: scour.bowl1_pump_running.low", "every: 20 min", "cannot go by the clock"),
        ("on_alarm: scour.bowl1_pump_running.low", "when: bowl1_free_detergent_g_l < 1", "a trainee cannot see it"),
        ("on_alarm: scour.bowl1_pump_running.low", "on_alarm: scour.pump_failure", "is not an alarm"),
        ("above: 1400}", "below: 0.2}", "keeps `above: 0.5` from the objective"),
        ("above: 1400}", "above: 1400, below: 900}", "Swap them"),
        ("restraint: {zero_at: 1}", "restrain: {zero_at: 1}", "Did you mean 'restraint'"),
        ("restraint: {zero_at: 1}", "restraint: {points: 1}", "would give this one away"),
        ("[restart_pumps while", "[restart_pump while", "Did you mean 'restart_pumps'"),
        ("while bowl1_pump_running <", "while bowl1_pump <", "has no tag"),
        ("after: scour.set}", "after: scour.sett}", "is not an event or an alarm"),
        ("name: Someone halved the feed", "name: The centrifuge tripped, twice", "is also that of a cause above"),
        ("name: Someone halved the feed", "name: Half\n    last_hint: Feed", "The number of hints would tell"),
        ("id: restraint", "id: mend", "is also that of an objective above"),
        ("grace: 15 min", "essential: false", "to earn nothing on any objective fails"),
        ("{on_alarm: any, do", "{do", "the first step needs a cue"),
    ],
)
def test_a_mistake_is_refused_with_its_line_and_its_remedy(tmp_path, old, new, words):
    path = tmp_path / "mine.yaml"
    path.write_text(STARTER.replace(old, new, 1), encoding="utf-8")
    line = STARTER[: STARTER.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=re.escape(words)) as refused:
        load_drill(path)
    assert str(refused.value).startswith(f"{path}, line {line}: ")


def test_an_objective_that_nobody_can_miss_is_refused(tmp_path):
    with pytest.raises(InputError, match="nobody can miss this"):
        vat_drill(tmp_path, objectives=[KEEP | {"from": "8 min"}])


def test_a_scenario_is_not_taken_for_a_drill():
    with pytest.raises(InputError, match="is a scenario and no drill"):
        load_drill(shipped("scenarios", "plant.yaml"))


def test_upsets_follow_the_events_of_a_scenario_file_beside_the_drill(tmp_path):
    (tmp_path / "line.yaml").write_text("units: {rinser: {}}\nevents: [{at: 1 min, do: stop}]\nduration: 3 h")
    given = {
        "scenario": "line.yaml",
        "duration": None,
        "speed": None,
        "objectives": [{"title": "Dry", "budget": "rinser.water_l_kg", "at_most": 5}],
        "model_answer": [{"on_alarm": "any", "do": "acknowledge"}],
    }
    drill = vat_drill(tmp_path, **given, upsets=[{"at": 90, "do": "steam_loss"}])
    assert [event.do for event in drill.scenario.events] == ["stop", "steam_loss"]
    assert (drill.name, drill.duration_s / drill.speed) == ("vat-drill", 600)
    with pytest.raises(InputError, match=r"upsets\.1\.do"):
        vat_drill(tmp_path, **given, upsets=[{"at": 90, "do": "flood"}])
    with pytest.raises(InputError, match=r"scenario: 'gone\.yaml' is neither"):
        vat_drill(tmp_path, scenario="gone.yaml")


def test_a_model_answer_reads_the_instrument_and_not_the_truth(tmp_path):
    drill = vat_drill(tmp_path, model_answer=[{"when": "level > 70 and aim > 1", "do": "acknowledge"}])
    assert [part.column for part in drill.model_answer[0].when.alternatives[0]] == ["level.measured", "aim"]


def test_a_model_answer_takes_time_for_each_value_that_it_types(tmp_path):
    steps = [{"on_alarm": "any", "do": "acknowledge"}, {"do": "set", "inputs": {"valve": 0, "aim": 1}}]
    assert [step.after_ms for step in vat_drill(tmp_path, speed=2, model_answer=steps).model_answer] == [10_000, 12_000]


def test_the_resolved_drill_loads_again(tmp_path):
    drill = load_drill("lying-probe")
    (tmp_path / "again.json").write_text(json.dumps(drill.document))
    assert load_drill(tmp_path / "again.json").document == drill.document


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_drill_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    text = STARTER.replace("An afternoon on the scour", "“Café à 65 °C”").replace("\n", "\r\n")
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    drill = load_drill(tmp_path / "mine.yaml")
    assert drill.title == "Café à 65 °C" and "\r" not in drill.briefing


@pytest.mark.parametrize(
    "title", ["Смена".encode("cp1251"), "洗毛机".encode("gbk"), b"Zo\xeb " + codecs.encode("Müller", "utf-8")]
)
def test_a_briefing_is_never_shown_garbled(tmp_path, title):
    (tmp_path / "mine.yaml").write_bytes(STARTER.encode().replace(b"An afternoon on the scour", title))
    with pytest.raises(InputError, match=r"line 3: .* Save it as UTF-8"):
        load_drill(tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("- {at: 1, do: acknowledge}", "Write `actions:`"),
        ("```yaml\nactions: []\n```", "Remove the ``` lines"),
        ("actions:\n- {at: 1 h, do: acknowledge}", "line 2: actions.1.at: is after the drill's end"),
        ("actions:\n- {at: 1, do: sensor_fault, tag: level, fault: none}", "is not in a trainee's power"),
        ("actions:\n- {at: 1, do: set, inputs: {aim: 200}}", "from 0 to 100"),
        ("actions:\n- {at: 1, when: level > 1, do: acknowledge}", "more than one cue"),
        ("actions:\n- {at: 1, do: shelve, alarm: vat.level.low}", "Did you mean 'vat.level.high'"),
    ],
)
def test_a_bad_file_of_actions_is_refused(tmp_path, text, words):
    (tmp_path / "actions.yaml").write_text(text)
    with pytest.raises(InputError, match=re.escape(words)):
        load_actions(tmp_path / "actions.yaml", load_drill(drill_file(tmp_path)).scenario)


def test_the_editors_schema_takes_every_shipped_drill_and_marks_a_slip():
    validator = jsonschema.Draft7Validator(drill_schema())
    for path in (*shipped_drills().values(), shipped("starter", "drill.yaml")):
        validator.validate(drill := plain(read_document(path)))
    assert not validator.is_valid(drill | {"objectives": [KEEP | {"bellow": 1}]})
    assert not validator.is_valid(drill | {"upsets": [{"at": 1, "do": "pump_failure", "bowls": 1}]})


def test_the_formats_examples_load(tmp_path):
    drill, actions = examples("docs/drills.md", "yaml")
    (tmp_path / "drill.yaml").write_text(drill, encoding="utf-8")
    (tmp_path / "actions.yaml").write_text(actions, encoding="utf-8")
    assert len(load_actions(tmp_path / "actions.yaml", load_drill(tmp_path / "drill.yaml").scenario)) == 3
