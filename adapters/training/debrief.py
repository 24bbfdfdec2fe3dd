"""The debrief: the score, what happened, and the trainee's trends beside doing nothing and the model answer."""

from collections.abc import Sequence
from dataclasses import replace

from twin.engine.history import JournalEntry
from twin.training import Drill, score
from twin.training.performance import Performance
from twin.training.playing import Move, first_s, play

from ..reports.page import render
from .attempts import Attempt
from .plots import lines_of, progress_plot, timeline_plot, trend_plots
from .timeline import MOST_ENTRIES, action_words, timeline


def debrief_page(
    drill: Drill,
    attempt: Attempt,
    performance: Performance,
    injected: Sequence[JournalEntry] = (),
    refused: Sequence[Move] = (),
    history: Sequence[Attempt] = (),
) -> str:
    """One HTML file. The two comparisons meet the same seed and what the instructor `injected`."""
    drill, history = drill.for_seed(attempt.seed), [each for each in history if each.edition == attempt.edition]
    performance = replace(performance, injected_s=first_s(injected))
    model, moves = play(drill, drill.model_answer, attempt.seed, injected)
    idle, _ = play(drill, (), attempt.seed, injected)
    entries = timeline(drill.scenario, performance, refused)
    return render(
        "debrief.html",
        drill=drill,
        attempt=attempt,
        own=score(drill, performance, attempt.hints),
        model=score(drill, model),
        idle=score(drill, idle),
        lines=lines_of(drill),
        trends=trend_plots(drill, (performance, model, idle), entries),
        strip=timeline_plot(drill, entries, moves),
        entries=entries[:MOST_ENTRIES],
        left_out=max(0, len(entries) - MOST_ENTRIES),
        moves=[
            (move.action.time_ms / 1000, action_words(drill.scenario, move.action), move.why)
            for move in moves
            if move.refusal is None and (move.why or move.action.do != "acknowledge")
        ][:MOST_ENTRIES],
        history=history,
        progress=progress_plot(history) if len(history) > 1 else None,
    )
