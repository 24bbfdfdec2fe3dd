"""The keys of a drill file."""

from typing import Any, Literal

from pydantic import Field

from twin.parsing.document import Section
from twin.parsing.validation import refusal
from twin.scenario.check import MAX_EVENTS
from twin.scenario.state import StateEntry
from twin.schema import Seconds, Strict
from twin.training.objectives import Words
from twin.training.steps import MAX_STEPS

FORMAT_VERSION = 2
MAX_CAUSES = 20

_NEW_IN_2 = ("causes", "last_hint_cost", "recorded_answer", "state")


class Hint(Strict):
    """Help that the trainee can ask for. Hints come in order."""

    text: str = Field(min_length=1, max_length=2000, coerce_numbers_to_str=True)
    cost: float = Field(5.0, ge=0, le=100, description="What it takes from the score of 100")

    @classmethod
    def expand(cls, data: Any) -> Any:
        return {"text": data} if isinstance(data, str) else data


class CauseEntry(Strict):
    """One of the things that may be going on. The trainee learns which only in the debrief."""

    name: str = Field(min_length=1, max_length=200, coerce_numbers_to_str=True, description="What happened, in a line")
    upsets: list[dict[str, Any]] = Field(
        default_factory=list, max_length=MAX_EVENTS, description="Events, beside the drill's own"
    )
    rules: dict[str, dict[str, Any]] = Field(
        default_factory=dict, description="By an objective's `id`, the keys of its rule that differ for this cause"
    )
    signs: str = Field(min_length=1, max_length=10_000, description="How one could have known, and what it called for")
    last_hint: str | None = Field(
        None, min_length=1, max_length=2000, coerce_numbers_to_str=True, description="It follows the drill's hints"
    )
    trends: Words = Field(default_factory=list, max_length=12, description="More tags for the debrief to plot")


class DrillFile(Strict):
    """A Plant Twin drill."""

    version: int = Field(1, description="The format's version: 1 or 2")
    name: str | None = Field(
        None, min_length=1, max_length=100, coerce_numbers_to_str=True, description="By default, the file's name"
    )
    edition: int = Field(1, ge=1, le=10**6, description="Raise it when earlier attempts no longer compare")
    title: str = Field(min_length=1, max_length=200, coerce_numbers_to_str=True, description="The trainee sees it")
    description: str = Field("", max_length=500, coerce_numbers_to_str=True, description="One line, for trainers only")
    level: Literal["easy", "medium", "hard"] = "medium"
    scenario: Any = Field(description="A shipped name, a file, or the keys of a scenario")
    duration: Seconds | None = Field(None, ge=1, description="Plant time. By default, to the scenario's end")
    speed: float | None = Field(None, ge=0.01, le=10_000, description="By default, what makes it last ten minutes")
    briefing: str = Field(min_length=1, max_length=10_000, description="What the trainee reads before the start")
    upsets: list[dict[str, Any]] = Field(
        default_factory=list, max_length=MAX_EVENTS, description="Events as in a scenario, hidden from the trainee"
    )
    causes: list[CauseEntry] = Field(default_factory=list, max_length=MAX_CAUSES, description="The seed picks one")
    objectives: list[dict[str, Any]] = Field(min_length=1, max_length=50)
    hints: list[Hint] = Field(default_factory=list, max_length=50)
    last_hint_cost: float = Field(10.0, ge=0, le=100, description="The cost of each cause's `last_hint`")
    pass_mark: float = Field(70.0, gt=0, le=100, description="The least score that passes")
    model_answer: list[dict[str, Any]] | None = Field(None, min_length=1, max_length=MAX_STEPS)
    recorded_answer: list[dict[str, Any]] | None = Field(
        None, max_length=MAX_STEPS, description="What was done in the run that the drill was made from"
    )
    lesson: str = Field("", max_length=10_000, description="What the debrief explains")
    trends: Words = Field(default_factory=list, max_length=12, description="More tags for the debrief to plot")
    state: StateEntry | None = Field(None, description="The moment of a run at which it starts")


def check_drill_version(document: Section) -> None:
    """Refuses a format that this release does not know, and a key that is newer than the file says it is."""
    given = document.get("version", 1)
    version = next((each for each in (1, FORMAT_VERSION) if str(given) in (str(each), f"{each}.0")), None)
    if version is None:
        problem = f"{given!r} is not a format that this release reads. Write `version: {FORMAT_VERSION}`, or upgrade."
        raise refusal(document, ("version",), problem)
    document.put("version", version, document.places.get("version", document.place))
    for key in _NEW_IN_2 if version == 1 else ():
        if key in document:
            raise refusal(document, (key,), "needs `version: 2`, in which to earn nothing on any objective fails.")
