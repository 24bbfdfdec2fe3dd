"""Tries a drill for fairness: its model answer must pass, and no answer that skips the judgement may do well."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

from twin.alarms.actions import LONGEST_SHELF_S
from twin.training.blind import BlindAnswer, blind_answers, pairs_of
from twin.training.drill import Drill
from twin.training.names import ANY_ALARM
from twin.training.playing import play
from twin.training.score import Score, score
from twin.training.screening import Screen, screen_for
from twin.training.steps import Step

MODEL = "model answer"
BLIND_SHARE = 0.25
"""Of the seeds: the most on which one blind answer may pass."""

_LEAST_ROUND = 4
_MOST_KEPT = 100
_MOST_PAIRED = 6


class Try(NamedTuple):
    """One way of playing the drill, on one seed."""

    approach: str
    seed: int
    score: Score


class BlindResult(NamedTuple):
    """How a blind answer did."""

    answer: BlindAnswer
    passed: list[int]
    """The seeds on which it passed."""
    played: int
    """On how many seeds, from the first, it was played."""


@dataclass(frozen=True)
class Verification:
    """What `verify` found."""

    drill: Drill
    seeds: range
    tries: list[Try]
    """The model answer and the dodges, on every seed."""
    searched: int
    best: list[BlindResult]
    """The blind answers that passed at all, the best first."""

    @property
    def model_fails(self) -> list[int]:
        return [each.seed for each in self.tries if each.approach == MODEL and not each.score.passed]

    @property
    def passing_dodges(self) -> dict[str, list[int]]:
        """Those that pass too often, with their seeds. Only a cause that needs no action excuses a pass."""
        passed: dict[str, list[int]] = {}
        for each in self.tries:
            if each.approach != MODEL and each.score.passed:
                passed.setdefault(each.approach, []).append(each.seed)
        return {name: seeds for name, seeds in passed.items() if not self.drill.causes or self._too_many(seeds)}

    @property
    def passing_blind(self) -> list[BlindResult]:
        """Those that pass too often."""
        return [each for each in self.best if self._too_many(each.passed)]

    @property
    def verified(self) -> bool:
        return not (self.model_fails or self.passing_dodges or self.passing_blind)

    def _too_many(self, passed: Sequence[int]) -> bool:
        return len(passed) > BLIND_SHARE * len(self.seeds)


def approaches(drill: Drill) -> dict[str, tuple[Step, ...]]:
    """The model answer and the dodges, by name."""
    acknowledge = Step(on_alarm=ANY_ALARM, unit=None, do="acknowledge", arguments={})
    shelve = Step(unit=None, do="shelve", arguments={"duration": LONGEST_SHELF_S})
    # Production rates are among the operator's inputs that can go to zero, and no declaration says which they are.
    stopped = {
        name: {tag.name: 0 for tag in spec.nominal.inputs.values() if tag.owner == "operator" and tag.low == 0}
        for name, spec in drill.scenario.units.items()
    }
    stops = [Step(unit=name, do="set", arguments={"inputs": inputs}) for name, inputs in stopped.items() if inputs]
    start = Step(at_ms=drill.scenario.start_ms, unit=None, do="acknowledge", arguments={})
    return {
        MODEL: drill.model_answer,
        "do nothing": (),
        "acknowledge everything": (acknowledge,),
        "shelve every alarm": (acknowledge, shelve),
        "stop production at once": (start, *stops, acknowledge),
        "stop production at an alarm": (acknowledge, *stops),
    }


def verify(
    drill: Drill, seeds: range, workers: int = 1, progress: Callable[[float], None] = lambda _: None
) -> Verification:
    """Plays the model answer and the dodges on each seed, and searches the blind answers.

    The seeds are rounded up until each cause has as many, since a share of fewer would mislead.
    """
    count = max(len(drill.causes), 1)
    seeds = range(seeds.start, seeds.start + -(-len(seeds) // count) * count)
    tries, model = [], {}
    for done, seed in enumerate(seeds):
        for name, steps in approaches(drill).items():
            performance = play(drill, steps, seed)[0]
            tries.append(Try(name, seed, score(drill, performance)))
            if name == MODEL and done < 2 * count:
                model[seed] = performance
        progress(0.2 * (done + 1) / len(seeds))
    answers = blind_answers(drill, play(drill, (), seeds[0])[0], model)
    size = -(-_LEAST_ROUND // count) * count
    rounds = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    with screen_for(drill, workers) as screen:
        best = _race(screen, rounds, answers, lambda share: progress(0.2 + 0.7 * share))
        # Two answers that pass on different seeds may together pass on both.
        unlike = {tuple(each.passed): each.answer for each in reversed(best)}
        pairs = pairs_of([each.answer for each in best if unlike[tuple(each.passed)] is each.answer][:_MOST_PAIRED])
        best += _race(screen, rounds, pairs, lambda share: progress(0.9 + 0.1 * share))
    return Verification(drill, seeds, tries, len(answers) + len(pairs), _ranked(best))


def _race(
    screen: Screen, rounds: Sequence[range], answers: Sequence[BlindAnswer], progress: Callable[[float], None]
) -> list[BlindResult]:
    """Plays round after round, without the answers that have fallen well behind the share that is allowed."""
    racing, dropped = [BlindResult(answer, [], 0) for answer in answers], []
    for done, seeds in enumerate(rounds, 1):
        found = screen(seeds, [each.answer for each in racing])
        for seed, row in zip(seeds, found, strict=True):
            for each in compress(racing, row):
                each.passed.append(seed)
        results = _ranked([each._replace(played=each.played + len(seeds)) for each in racing])
        racing = [each for each in results if len(each.passed) >= BLIND_SHARE * each.played - 1][:_MOST_KEPT]
        dropped += results[len(racing) :]
        progress(done / len(rounds))
    return _ranked(racing + dropped)


def _ranked(results: Sequence[BlindResult]) -> list[BlindResult]:
    return sorted((each for each in results if each.passed), key=lambda each: -len(each.passed))
