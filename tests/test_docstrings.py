"""The API reference: its examples run, and it leaves nothing out."""

import doctest
import importlib
import re
from contextlib import chdir

import pytest

import twin
from rig.command import twin_command
from rig.docs import ROOT, examples
from twin.training import load_drill, score


def modules(pattern, *folders):
    """The import names of the source files that have this text."""
    paths = (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py")))
    found = (path.relative_to(ROOT).with_suffix("") for path in paths if pattern in path.read_text(encoding="utf-8"))
    return [".".join(("twin", *path.parts[path.parts[0] == "twin" :])) for path in found]


@pytest.fixture(scope="module")
def users_files(tmp_path_factory):
    """A working folder with the files that the examples name."""
    with chdir(folder := tmp_path_factory.mktemp("examples")):
        (folder / "monday.csv").write_text("Time,Flow\n03/04/2025 06:00,1.5\n03/04/2025 06:01,1.6\n", encoding="utf-8")
        washer = "duration: 5 min\nunits: {washer: {}}\n"
        (folder / "washer.yaml").write_text(washer, encoding="utf-8")
        tags = "{washer.probe_temp_c: {column: washer.probe_temp_c.measured}}"
        feed = f"feeds: [{{type: file, path: log/series.csv, tags: {tags}}}]"
        (folder / "site.yaml").write_text(washer + feed, encoding="utf-8")
        for run in ("washer.yaml --csv --out log", "rinser-shift --duration 4h --out runs/monday"):
            assert twin_command("run", *run.split(), "--no-report")[0] == 0
        yield


@pytest.mark.parametrize("name", modules(">>> ", "twin", "adapters", "controllers"))
def test_the_examples_run(name, users_files):
    others = {"trial": twin.trial, "load_drill": load_drill, "score": score}
    failed, tried = doctest.testmod(importlib.import_module(name), extraglobs=others)
    assert tried and not failed


def test_the_example_of_a_law_runs(capsys):
    exec(examples("docs/api/laws/index.md", "python")[0], {})
    assert capsys.readouterr().out == "0.5\n"


def test_every_law_with_a_source_has_its_entry():
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs/api/laws").glob("*.md"))
    listed = dict(re.findall(r"^\| `(twin[\w.]*)` \| (.*?) \|", pages, re.M))
    laws = [
        (name, each.__name__)
        for name in modules("References\n", "twin/units")
        if ".equations." in name
        for each in vars(importlib.import_module(name)).values()
        if getattr(each, "__module__", "") == name and re.search("Returns\n.*References\n", each.__doc__ or "", re.S)
    ]
    assert len(laws) > 30
    assert [law for law in laws if f"`{law[1]}`" not in listed.get(law[0], "") and law[1][0] != "_"] == []
