"""The score of a performance."""

import math
from dataclasses import dataclass, replace

from twin.training.drill import Drill
from twin.training.performance import Performance


@dataclass(frozen=True)
class Mark:
    """What one objective earned, on the scale on which all together give 100."""

    title: str
    """The objective's title."""
    rule: str
    """What it asks for, in words."""
    result: str
    """What the trainee achieved, in words."""
    earned: float
    """The points that were earned."""
    points: float
    """The most that could be earned."""
    essential: bool
    """Whether the drill marks it as essential."""


@dataclass(frozen=True)
class Score:
    """The marks, less the cost of the hints. An essential objective that earns nothing halves it, and fails.

    Attributes
    ----------
    score
        From 0 to 100, to one decimal.
    passed
        Whether it reaches the pass mark and misses no essential objective.
    pass_mark
        The least score that passes.
    objectives
        The mark of each objective.
    hints
        The number of hints taken.
    hint_cost
        The points that they cost.
    """

    score: float
    passed: bool
    pass_mark: float
    objectives: tuple[Mark, ...]
    hints: int
    hint_cost: float

    @property
    def missed_essentials(self) -> list[str]:
        """The titles of the essential objectives that earned nothing."""
        return [mark.title for mark in self.objectives if mark.essential and not mark.earned]


def weights(drill: Drill) -> list[float]:
    """The objectives' points, scaled to add up to 100."""
    total = sum(objective.points for objective in drill.objectives)
    return [100 * objective.points / total for objective in drill.objectives]


def score(drill: Drill, performance: Performance, hints: int = 0) -> Score:
    """Judges a performance by the drill's objectives.

    Parameters
    ----------
    drill
        The drill that was played.
    performance
        What `play` gave.
    hints
        How many of the drill's hints were taken, counted from the first.

    Returns
    -------
    The score from 0 to 100, with the mark of each objective.
    """
    drill = drill if performance.seed is None else drill.for_seed(performance.seed)
    if drill.causes and drill.cause is None:
        raise ValueError("The drill has several causes, and the performance has no seed to tell which it met.")
    units, performance = drill.units, replace(performance, length_s=drill.duration_s)
    marks = []
    for objective, points in zip(drill.objectives, weights(drill), strict=True):
        credit, result = objective.judge(performance, units)
        marks.append(Mark(objective.title, objective.rule(units), result, credit * points, points, objective.essential))
    cost = math.fsum(hint.cost for hint in drill.hints[:hints])
    complete = all(mark.earned for mark in marks if mark.essential)
    total = max(0.0, sum(mark.earned for mark in marks) - cost) * (1.0 if complete else 0.5)
    # Rounded first, so that the score as shown decides.
    total = round(total, 1)
    passed = complete and total >= drill.pass_mark
    return Score(total, passed, drill.pass_mark, tuple(marks), hints, cost)
