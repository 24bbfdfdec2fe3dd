"""Would a trainee's habit pass the drill?

python examples/score_an_answer.py
"""

from pathlib import Path
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np

from twin.training import load_actions, load_drill, score
from twin.training.playing import play

drill = load_drill("choked-chute")
answers = {
    "Doing nothing": [],
    "The habit": load_actions(Path(__file__).with_suffix(".yaml"), drill.scenario),
    "The model answer": drill.model_answer,
}
# A drill has several hidden causes, and the seeds take them in turn.
causes = [cause.name for cause in drill.causes]
seeds = np.arange(len(causes))

figure, axes = plt.subplots(figsize=(7, 4.4), layout="constrained")
scores = {}
for place, (name, steps) in enumerate(answers.items()):
    scores[name] = [score(drill, play(drill, steps, seed=int(seed))[0]) for seed in seeds]
    print(f"{name} passes {sum(each.passed for each in scores[name])} of {len(causes)} causes.")
    bars = axes.barh(seeds + 0.27 * (place - 1), [each.score for each in scores[name]], height=0.25, label=name)
    axes.bar_label(bars, fmt="%.0f", padding=2)

for cause, each in zip(causes, scores["The habit"], strict=True):
    if not each.passed:
        worst = max(each.objectives, key=lambda mark: mark.points - mark.earned)
        print(f'{cause}: the habit scores {each.score:.0f}, and loses most on "{worst.title}".')

axes.axvline(drill.pass_mark, color="grey", linestyle="--", label="Pass mark", zorder=0)
axes.set_yticks(seeds, [fill(cause, 24) for cause in causes])
axes.invert_yaxis()
axes.set(title=drill.title, xlabel="Score (points of 100)", xlim=(0, 108))
figure.legend(loc="outside lower center", ncols=4)
figure.savefig("score_an_answer.png")
