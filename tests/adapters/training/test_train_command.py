import csv
import json

import pytest

from rig.browser import chromium
from rig.command import twin_command
from rig.drills import JUDGEMENT, KEEP, drill_file


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def trained(*arguments):
    code, output, messages = twin_command("train", *arguments, "--json")
    assert code == 0, messages
    return json.loads(output)


def test_scripted_attempts_are_scored_kept_exported_and_replayed(tmp_path):
    drill = drill_file(tmp_path)
    (tmp_path / "mine.yaml").write_text("actions:\n- {when: level > 80, after: 10 s, do: set, inputs: {valve: 0}}")
    assert not trained(drill, "--actions", "none")["passed"] and not (tmp_path / "attempts").exists()
    for actions in ("model", "mine.yaml"):
        result = trained(drill, "--actions", actions, "--trainee", "=Zoë", "--out", f"run-{actions}")
        assert (result["score"], result["passed"]) == (100, True)
    assert "100, 100" in twin_command("attempts", "--csv", "class.csv")[1]
    with (tmp_path / "class.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [(row["trainee"], row["played_by"]) for row in csv.DictReader(file)] == [("'=Zoë", "script")] * 2
    assert twin_command("attempts", "--csv", "class.csv")[0] == twin_command("attempts", "Zoe")[0] == 2
    assert len(json.loads(twin_command("attempts", "=zoë", "--json")[1])) == 2
    assert twin_command("replay", "run-model")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lying-prob"], "Did you mean 'lying-probe'"),
        (["lying-probe", "--actions", "modle"], "Did you mean 'model'"),
        (["lying-probe", "--actions", ""], "is no file"),
        (["lying-probe", "--actions", "none", "--alone"], "for the console"),
        (["lying-probe", "--verify", 1, "--actions", "none"], "plays its own actions"),
        (["lying-probe", "--actions", "none", "--trainee", " "], "printable"),
        (["lying-probe", "--actions", "none", "--controller", "rinser=remote"], "cannot rerun"),
        (["lying-probe", "--speed", "fast"], "is not a speed"),
    ],
)
def test_bad_options_are_refused_before_anything_is_run(tmp_path, arguments, words):
    code, _, messages = twin_command("train", *arguments)
    assert code == 2 and words in messages and not (tmp_path / "runs").exists()


def test_verify_fails_a_drill_that_doing_nothing_passes(tmp_path):
    code, _, messages = twin_command("train", drill_file(tmp_path, pass_mark=10), "--verify", 1)
    assert code == 1 and "To do nothing passes on seed 0" in messages


def test_verify_names_a_blind_answer_that_can_be_replayed(tmp_path):
    code, output, messages = twin_command("train", drill_file(tmp_path), "--verify", 1)
    assert code == 1 and "never looks at the panel passes on 1 of 1 seeds" in messages
    (tmp_path / "blind.yaml").write_text(output[output.index("\nactions:") :])
    assert trained(drill_file(tmp_path), "--actions", "blind.yaml")["passed"]


def test_verify_passes_a_drill_that_needs_judgement_and_plays_every_cause(tmp_path):
    found = trained(drill_file(tmp_path, **JUDGEMENT), "--verify", 1)
    assert found["verified"] and found["seeds"] == [0, 1, 2, 3] and found["blind"][0]["share"] == 0.25
    assert {"approach", "seed", "score", "passed", "objectives"} <= found["tries"][0].keys()


def test_the_debrief_names_the_cause_and_editions_stay_apart(tmp_path):
    for edition in (1, 2):
        drill = drill_file(tmp_path, **JUDGEMENT, edition=edition)
        result = trained(drill, "--actions", "model", "--trainee", "Ana", "--seed", 6)
    page = (tmp_path / result["debrief"]).read_text(encoding="utf-8")
    assert (result["cause"], result["edition"], result["passed"]) == ("Aim lowered", 2, True)
    assert "Aim lowered." in page and "The aim read low." in page and "Progress on this drill" not in page
    assert [line.split()[2:4] for line in twin_command("attempts")[1].splitlines()[-2:]] == [["1", "1"], ["2", "1"]]


def test_a_shortened_drill_is_noted_with_the_attempt(tmp_path):
    assert trained(drill_file(tmp_path), "--actions", "none", "--duration", "1 min")["changes"] == ["Run with 1 min."]


def test_drills_are_listed_checked_and_started_by_init():
    drills = json.loads(twin_command("list", "drills", "--json")[1])
    assert len(drills) >= 10 and (drills[0]["level"], drills[-1]["level"]) == ("easy", "hard")
    assert twin_command("init")[0] == 0
    for name in ("drill.yaml", drills[0]["name"]):
        assert "is a valid drill" in twin_command("check", name)[1]


def test_the_debrief_keeps_users_text_as_text_and_fits_paper_and_a_phone(tmp_path):
    text = "<img src=x> $\\frac$ {{7*7}}"
    drill = drill_file(tmp_path, title=text, lesson=text, objectives=[KEEP | {"title": text}], trends="vat.valve")
    result = trained(drill, "--actions", "model", "--trainee", text)
    with chromium() as browser:
        page = browser.new_page()
        page.goto((tmp_path / result["debrief"]).as_uri())
        assert page.inner_text("body").count(text) == 4 and page.locator("img, script").count() == 0
        assert page.inner_text("#score") == "100" and page.locator("svg").count() == 3
        for media, width in (("screen", 375), ("print", 688)):  # A4, less the margins
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
