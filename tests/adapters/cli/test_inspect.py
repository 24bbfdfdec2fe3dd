import json

import pytest

import twin
from rig.docs import examples
from rig.vat import vat_file
from twin.adapters.cli import main


@pytest.fixture
def inspect(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def command(text, *options):
        (tmp_path / "day shift.csv").write_text(text, encoding="utf-8")
        with pytest.raises(SystemExit) as ended:
            main(["inspect", "day shift.csv", *options])
        return ended.value.code, *capsys.readouterr()

    return command


def test_json_counts_only_good_numbers(inspect):
    _, output, _ = inspect("a,0,1,Good\na,5,9,Bad\na,10,3,Good\na,20,null,Good\n", "--json", "--time-column", "2")
    assert json.loads(output)["series"] == {"a": {"count": 2, "mean": 2, "span_s": 10, "bad": 2, "unit": None}}


def test_a_refusal_names_the_flag(inspect):
    code, output, message = inspect("Date,a\n01/02/2025,1\n03/02/2025,2\n")
    assert (code, output) == (2, "") and "--day-first or --month-first" in message
    assert inspect("t,a\n0,1\n", "--zone", "Mars")[0] == 2


@pytest.mark.parametrize("name", ["[bold]Level: #1 {a}", "007", "no", "it's " + "long " * 30 + "\\n", ":smile:"])
def test_the_block_plays_the_file_from_a_scenario_beside_it(inspect, tmp_path, name):
    text = f"Date;{name} (gal)\n01/02/2025 23:59:58;1,000\n02/02/2025 00:00:03;2,000\n"
    _, output, _ = inspect(text, "--day-first", "--decimal", ",", "--zone", "+02:00", "--missing", "-1")
    scenario = vat_file(tmp_path, controller="manual", duration=5, estimator=False)
    with scenario.open("a", encoding="utf-8") as file:
        file.write(output[output.index("feeds:") :].replace("UNIT.TAG1", "vat.level"))
    assert twin.simulate(scenario).series["vat.level.measured"] == pytest.approx([3.785412, 7.570824])


def test_series_that_are_named_after_tags_need_no_editing(inspect, tmp_path):
    _, output, _ = inspect(
        "time_s,washer.probe_temp_c,washer.probe_temp_c.measured,aim_c,x\n0,1,40,45,1\n5,1,41,45,2\n"
    )
    (tmp_path / "a.yaml").write_text("units: {washer: {}}\n" + output[output.index("feeds:") :])
    (feed,) = twin.load_scenario(tmp_path / "a.yaml").feeds
    columns = {name: fed.column for name, fed in feed.tags.items()}
    assert columns == {"washer.probe_temp_c": "washer.probe_temp_c.measured", "washer.aim_c": "aim_c"}


def test_the_manuals_example_is_what_is_printed(inspect, tmp_path):
    sample, printed, *_ = examples("docs/logger-files.md", "text")
    output = inspect(sample)[1]
    assert output.split() == printed.split()
