"""What `twin train --verify` prints."""

import json
from collections import defaultdict
from dataclasses import asdict
from typing import Any

from twin.errors import RunError
from twin.training import Drill
from twin.training.screening import usual_workers
from twin.training.verification import MODEL, Try, Verification, verify

from ...output import messages, print_json, print_table, progress_bar, quiet_stdout, results

_SHOWN = 5
_WORTH_WORKERS = 8  # seeds. With fewer, starting the workers takes longer than the search


def print_verification(drill: Drill, seeds: range, workers: int | None, as_json: bool) -> None:
    """Plays the model answer, the dodges and the blind answers. A drill that is not fair is a `RunError`."""
    workers = workers or (usual_workers() if len(seeds) >= _WORTH_WORKERS else 1)
    with quiet_stdout(), progress_bar(f"Verifying {drill.name}") as show:
        found = verify(drill, seeds, workers, show)
    if found.seeds != seeds:
        messages.print(f"Played {len(found.seeds)} seeds, so that each of the {len(drill.causes)} causes has as many.")
    if as_json:
        print_json(_as_data(found))
    else:
        _print_tables(found)
    if not found.verified:
        raise RunError(_fault(found))
    messages.print(
        f"\nThe drill is fair on these seeds: the {_answer(drill)} passes on all, and no blind answer that was tried "
        "passes on more than a quarter."
    )


def _as_data(found: Verification) -> dict[str, Any]:
    def cause(seed: int) -> str | None:
        return each.name if (each := found.drill.for_seed(seed).cause) else None

    tries = [
        {"approach": each.approach, "seed": each.seed, "cause": cause(each.seed), **asdict(each.score)}
        for group in _by_approach(found).values()
        for each in group
    ]
    blind = [
        {"name": answer.name, "passed_seeds": passed, "played": played, "share": len(passed) / played}
        | {"actions": answer.actions}
        for answer, passed, played in found.best[:_SHOWN]
    ]
    facts = {"drill": found.drill.name, "verified": found.verified, "seeds": list(found.seeds)}
    return facts | {"tries": tries, "blind_searched": found.searched, "blind": blind}


def _print_tables(found: Verification) -> None:
    rows = [
        [
            _answer(found.drill) if name == MODEL else name,
            *(f"{pick(each.score.score for each in group):.1f}" for pick in (min, max)),
            f"{sum(each.score.passed for each in group)} of {len(group)}",
        ]
        for name, group in _by_approach(found).items()
    ]
    print_table(["Approach", "Lowest", "Highest", "Passed"], rows, right=[1, 2, 3])
    if not found.best:
        results.print(f"\nNone of {found.searched} blind answers passed.")
        return
    results.print(f"\nThe best of {found.searched} blind answers:")
    rows = [[f"{len(each.passed)} of {each.played}", each.answer.name] for each in found.best[:_SHOWN]]
    print_table(["Passed", "Blind answer"], rows, right=[0])
    answer, passed, _ = found.best[0]
    results.print(f"\nTo replay the first, save this as blind.yaml, and give --actions blind.yaml --seed {passed[0]}\n")
    results.print("\n".join(["actions:", *(f"  - {json.dumps(step)}" for step in answer.actions)]))


def _fault(found: Verification) -> str:
    if seeds := found.model_fails:
        see = f"--actions model --seed {seeds[0]}"
        return f"The {_answer(found.drill)} fails on seed {seeds[0]}. See why with {see}, and mend it or the limits."
    for name, seeds in found.passing_dodges.items():
        remedy = "Make the upset larger, or tighten an objective." + " Or mark one `essential`." * (
            not all(each.essential for each in found.drill.objectives)
        )
        return f"To {name} passes on seed {seeds[0]}, and on {len(seeds)} of {len(found.seeds)} in all. {remedy}"
    answer, passed, _ = found.passing_blind[0]
    return (
        f"An answer that never looks at the panel passes on {len(passed)} of {len(found.seeds)} seeds: {answer.name}. "
        "Add `causes` that call for other actions or for none, and an objective with `allow`."
    )


def _by_approach(found: Verification) -> dict[str, list[Try]]:
    groups = defaultdict(list)
    for each in found.tries:
        groups[each.approach].append(each)
    return groups


def _answer(drill: Drill) -> str:
    return MODEL if drill.has_model_answer else "recorded answer"
