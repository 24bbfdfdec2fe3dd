"""A trial's folder: the logbook that lets it resume, the scenario as it ran, the runs as CSV, and the report."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

from ruamel.yaml import YAML

from twin.errors import InputError
from twin.scenario.plugins import controller_type, is_built_in
from twin.trials.job import Job, Outcome
from twin.trials.plan import Plan
from twin.trials.result import TrialResult

from ..folders import TRIAL_LOCK, locked, result_folder
from ..store.format import writing
from .stored import RUNS_FILE, SCENARIO_FILE, SUMMARY_FILE, read_trial

LOGBOOK_VERSION = 2
LOGBOOK_FILE, REPORT_FILE = "logbook.jsonl", "report.html"
_FILES = (LOGBOOK_FILE, SCENARIO_FILE, RUNS_FILE, SUMMARY_FILE, REPORT_FILE)


class TrialFolder:
    """Where a trial's results go. Give it to `trial` or `tune` as `folder`. The same trial resumes in it.

    Parameters
    ----------
    path
        The folder. By default, a new one under `trials`.
    report
        Whether to write the report too.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None, *, report: bool = True) -> None:
        self.path = None if path is None else Path(path)
        self.report = report
        self._runs = 0
        self._conditions: list[TrialFolder] = []

    @property
    def runs_kept(self) -> int:
        """How many runs it is known to hold."""
        return self._runs + sum(each.runs_kept for each in self._conditions)

    def under(self, condition: Plan) -> "TrialFolder":
        """The folder of the same trial under one of its conditions."""
        assert self.path is not None
        self._conditions.append(TrialFolder(self.path / condition_folder(condition), report=self.report))
        return self._conditions[-1]

    def read(self) -> TrialResult:
        """The finished trial that it holds, without running anything.

        Raises
        ------
        InputError
            If it holds none, or its files are damaged.
        """
        if self.path is None:
            raise InputError("This TrialFolder has no path yet. Give it the folder to read.")
        return read_trial(self.path)

    def refuse_if_used(self) -> None:
        """For work that cannot resume, and should say so before it starts."""
        if self.path is not None:
            result_folder(self.path, Path(), "", _FILES)

    @contextmanager
    def opened(self, plan: Plan, job: Job) -> Iterator[Iterator[Outcome]]:
        resuming = self.path is not None and (self.path / LOGBOOK_FILE).is_file()
        folder = self.path = result_folder(self.path, Path("trials"), plan.scenario.name, () if resuming else _FILES)
        heading = {"version": LOGBOOK_VERSION, "trial": _identity(plan, job), "runs": len(plan.seeds)}
        with locked(folder / TRIAL_LOCK, f"A trial is running in {folder}. Wait for it, or use another folder."):
            whole_bytes = self._check(heading, plan) if resuming else 0
            with writing(folder):
                self._logbook: BinaryIO = (folder / LOGBOOK_FILE).open("ab", buffering=0)
            with self._logbook:
                with writing(folder):
                    self._logbook.truncate(whole_bytes)  # a crash may have cut the last line short
                    self._write(heading)
                    yaml = YAML(typ="safe", pure=True)
                    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
                    yaml.dump(json.loads(json.dumps(plan.scenario.document)), folder / SCENARIO_FILE)
                yield (Outcome(**line) for line, _ in self._lines() if "arm" in line)

    def add(self, outcome: Outcome) -> None:
        assert self.path is not None
        with writing(self.path):
            self._write(vars(outcome))
        self._runs += 1

    def finish(self, result: TrialResult) -> None:
        assert self.path is not None
        with writing(self.path):
            result.to_csv(self.path / RUNS_FILE)
            summary = result.summary()
            for each, plan in zip(summary.get("conditions", ()), result.plan.conditions, strict=True):
                each["folder"] = condition_folder(plan)
            (self.path / SUMMARY_FILE).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
            if self.report:
                from .report import trial_report

                links = {each.condition: f"{condition_folder(each)}/{REPORT_FILE}" for each in result.plan.conditions}
                page = trial_report(result, (self.path / SCENARIO_FILE).resolve(), links)
                (self.path / REPORT_FILE).write_text(page, encoding="utf-8")

    def _write(self, line: dict[str, Any]) -> None:
        self._logbook.write(json.dumps(line, separators=(",", ":")).encode() + b"\n")

    def _lines(self) -> Iterator[tuple[dict[str, Any], int]]:
        """The whole lines, each with its length."""
        assert self.path is not None
        with (self.path / LOGBOOK_FILE).open("rb") as file:
            for number, text in enumerate(file, 1):
                if not text.endswith(b"\n"):
                    return
                try:
                    line = json.loads(text)
                    if "version" not in line:
                        Outcome(**line)
                except (ValueError, TypeError):
                    raise InputError(f"{file.name}, line {number}: is damaged. Delete that line, and resume.") from None
                yield line, len(text)

    def _check(self, heading: dict[str, Any], plan: Plan) -> int:
        """Refuses the logbook of another trial, and returns the length of its whole lines."""
        size, remedy = 0, "It is left as it is. Give --out a new folder."
        for line, length in self._lines():
            if "version" in line or not size:
                if line.get("version") == 1:
                    raise InputError(
                        f"{self.path} holds a trial of Plant Twin 0.1.0. The models and costs have changed since, so "
                        f"new runs cannot be mixed with its own. {remedy}"
                    )
                if line.get("version") != LOGBOOK_VERSION:
                    raise InputError(f"{self.path} holds a trial in a format that this release cannot read. {remedy}")
                if changed := [part for part, mark in heading["trial"].items() if line["trial"].get(part) != mark]:
                    raise InputError(f"{self.path} holds a trial that differs in: {', '.join(changed)}. {remedy}")
                if line["runs"] > heading["runs"]:
                    raise InputError(f"{self.path} holds a trial of {line['runs']} runs. Ask for at least as many.")
                if any(arm.pickled for arm in plan.arms):
                    raise InputError(
                        f"{self.path} holds a trial of classes or instances, which may have changed since. {remedy} "
                        "Controllers that are named as file.py:Class can resume."
                    )
            else:
                self._runs += 1
            size += length
        return size


def condition_folder(condition: Plan) -> str:
    """Its place in the trial's folder. A condition that is defined anew gets another, so the old runs stay."""
    words = re.sub(r"[^a-z0-9]+", "-", str(condition.condition).lower())[:50].strip("-")
    return f"conditions/{words}-{_digest([condition.condition, condition.scenario.document])[:8]}"


def _digest(part: Any) -> str:
    return hashlib.sha256(json.dumps(part).encode()).hexdigest()[:16]


def _own_code(plan: Plan, job: Job) -> list[str]:
    """In a checkout it can be edited while the version stays."""
    specs = [plan.scenario.units[name] for name in job.units]
    names = {*(arm.name for arm in job.arms), *(spec.controller.name for spec in specs if spec.name != job.unit)}
    kinds = [*(type(spec.nominal) for spec in specs), *(controller_type(name) for name in names if is_built_in(name))]
    packages = {".".join(kind.__module__.split(".")[:3]) for kind in kinds if kind.__module__.startswith("twin.")}
    folders = [Path(folder) for name in sorted(packages) for folder in getattr(sys.modules[name], "__path__", ())]
    # Guards and stresses change no run.
    files = [file for folder in folders for file in sorted(folder.rglob("*.py")) if file.name != "judging.py"]
    return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]


def _identity(plan: Plan, job: Job) -> dict[str, str]:
    """A digest of each thing that decides the results, so that a refusal can say which has changed."""
    logs = []
    for feed in job.document.get("feeds", ()):
        with suppress(OSError, KeyError), Path(feed["path"]).open("rb") as file:
            logs.append(hashlib.file_digest(file, "sha256").hexdigest())
    parts = {
        "the version of Plant Twin": job.version,
        "the scenario or its faults": job.document,
        "the feeds' files": logs,
        "the unit": job.unit,
        "the controllers": [asdict(arm) | {"pickled": None} for arm in job.arms],
        "the controllers' code": job.sources,
        "the code of the built-in controllers or units": _own_code(plan, job),
        "the KPIs": job.kpis,
        "the first seed": plan.seeds.start,
        "the deadline": job.deadline_s,
    }
    return {name: _digest(part) for name, part in parts.items()}
