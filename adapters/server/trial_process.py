"""A trial as a child of `twin serve`. It takes up whatever runs its folder has already."""

import os
import time
from pathlib import Path

from twin.children import Parent
from twin.errors import TwinError
from twin.trials.trial import trial
from twin.trials.workers import LocalWorkers

from ..folders import TRIAL_LOCK, is_locked
from ..trials.folder import TrialFolder

_NICENESS = 10
_LOOK_S = 0.2


def main() -> None:
    parent = Parent()
    orders = parent.orders
    if hasattr(os, "nice"):
        os.nice(_NICENESS)  # live twins and trainees come first
    with LocalWorkers() as workers:
        parent.watch(workers.close)
        while is_locked(Path(orders["out"], TRIAL_LOCK)):
            time.sleep(_LOOK_S)
        try:
            trial(
                **orders["arguments"],
                workers=workers,
                folder=TrialFolder(orders["out"]),
                progress=lambda share: parent.tell({"progress": share}),
            )
        except TwinError as error:
            problem = str(error).replace("Give --out a new folder.", "Start a new trial.")  # a form has no --out
            parent.tell({"ended": "failed", "problem": problem})
        else:
            parent.tell({"ended": "finished", "problem": None})


if __name__ == "__main__":
    main()
