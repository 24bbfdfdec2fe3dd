import csv
import io
import json
import logging
from datetime import UTC, datetime, timedelta

import pytest

from twin import InputError
from twin.adapters.training.attempts import Attempt, AttemptStore, progress, selected, trainee_name, write_csv


def attempt(trainee="Ana", score=50, day=0, drill="vat"):
    ended = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days=day)
    return Attempt(
        trainee=trainee,
        drill=drill,
        ended=ended,
        seed=1,
        score=score,
        passed=score >= 70,
        pass_mark=70,
        hints=0,
        backtracks=0,
        played_by="person",
        objectives=(),
        folder="run",
    )


def test_progress_follows_a_trainee_through_spellings_of_the_name(tmp_path):
    store = AttemptStore(tmp_path / "kept")
    for each in (attempt("zoë", 80, 2), attempt("Zoë", 40), attempt("ZOE\u0308", 60, 1), attempt("../Zoe", 10)):
        store.keep(each)
    lines = [(line["trainee"], line["scores"], line["passed"]) for line in progress(store.read())]
    assert lines == [("../Zoe", [10], False), ("zoë", [40, 60, 80], True)]
    assert len(selected(store.read(), " Zoë", "vat")) == 3 and not selected(store.read(), drill="other")
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]


def test_a_damaged_or_newer_file_is_named_and_costs_no_other(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("twin"), "handlers", [caplog.handler])
    store = AttemptStore(tmp_path)
    store.keep(attempt())
    (tmp_path / "cut.json").write_text('{"version": 1, "trai')
    (tmp_path / "newer.json").write_text(json.dumps(attempt().model_dump(mode="json") | {"version": 3}))
    assert store.read() == [attempt()]
    assert "cut.json is left out" in caplog.text and "newer.json is left out: it needs a newer release" in caplog.text


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", '"=1', "a;=1+1", "a\n=1", "＝1"])
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_expects(name):
    text = io.StringIO(newline="")
    write_csv(text, [attempt(name, drill=name)])
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(text.getvalue(), newline=""), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@＝"))]
    assert next(csv.DictReader(io.StringIO(text.getvalue(), newline="")))["trainee"].replace("'", "") == name


def test_an_ordinary_name_is_exported_as_it_is():
    text = io.StringIO()
    write_csv(text, [attempt('O\'Neil-Müller, "Jo"')])
    assert next(csv.DictReader(io.StringIO(text.getvalue())))["trainee"] == 'O\'Neil-Müller, "Jo"'


@pytest.mark.parametrize("name", ["", "  ", "x" * 81, "\x1b[2J", "\udcff"])
def test_a_name_that_cannot_be_shown_is_refused(name):
    with pytest.raises(InputError, match="printable"):
        trainee_name(name)
