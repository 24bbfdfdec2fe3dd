"""The manual as a whole. Examples that need a server or a file of their own are run beside the feature's tests."""

import re
import runpy
import shlex

import pytest
import typer

from rig.command import twin_command
from rig.docs import ROOT, examples
from twin.adapters.cli import application

PAGES = sorted(path.relative_to(ROOT).as_posix() for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")))
# What keeps a long example short. Every other word is as printed.
SHORTENED = {
    "run": "--duration 2min --no-report",
    "trial": "--duration 10min --runs 2 --workers 1",
    "check": "",
    "init": "",
    "list": "",
    "replay": "",
    "export": "",
}
NEEDS_MORE = ("--scheduler", "--influx", "--console", "flush.yaml", "--fail-if-worse", "RUN")


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands(page):
    blocks = "".join(re.findall(r"^```sh\n(.*?)^```", text(page), re.M | re.S)).replace("\\\n", " ")
    return [shlex.split(line, comments=True) for line in re.findall(r"^(?:\w+=\S+ )?twin (.*)", blocks, re.M)]


def anchors(path):
    prose = re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.M | re.S)
    headings = (re.sub(r"\]\(.*?\)", "", each) for each in re.findall(r"^#+ (.*)", prose, re.M))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_leads_to_every_page():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        reached.add(page := waiting.pop())
        if page.name in ("README.md", "index.md"):
            links = re.findall(r"\]\(([^)#:]*\.md)", page.read_text(encoding="utf-8"))
            waiting += {(page.parent / link).resolve() for link in links} - reached
    assert [page for page in PAGES if ROOT / page not in reached] == []


def test_every_printed_command_and_option_exists():
    root, seen = typer.main.get_command(application()), 0
    for page in PAGES:
        for words in commands(page):
            command = root.commands[words[0]]
            command = getattr(command, "commands", {}).get((*words, "")[1], command)
            known = {option for parameter in command.params for option in parameter.opts + parameter.secondary_opts}
            # The options of `design` come from its questions, and its own tests run them.
            assert words[0] == "design" or {word for word in words if word.startswith("--")} <= known, (page, words)
            seen += 1
    assert seen > 30


@pytest.mark.parametrize("page", ["README.md", "docs/console.md", "docs/trials.md", "docs/controllers/washer.md"])
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    chosen = [words for words in commands(page) if words[0] in SHORTENED and not set(words) & set(NEEDS_MORE)]
    assert chosen
    for words in chosen:
        code, _, message = twin_command(*words, *SHORTENED[words[0]].split())
        assert code == 0, (words, message)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.startswith("docs/models/") and "```python" in text(page)]
)
def test_the_models_examples_run(page, capsys):
    for example in examples(page, "python"):
        exec(example, {})
    assert re.search(r"\d", capsys.readouterr().out)


def test_the_reference_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["pages"]()
    assert pages and [path.name for path, made in pages.items() if path.read_text(encoding="utf-8") != made] == []
