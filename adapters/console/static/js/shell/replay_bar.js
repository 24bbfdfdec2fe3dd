// Scrubs through a recorded run, and takes over from where it stands.

import { h, live, refresh } from "../dom.js";
import { makeDrillButton } from "../parts/make_drill.js";
import { toast } from "../parts/toast.js";
import { command, plant } from "../plant.js";
import { inFull, when } from "../time_of_day.js";

export function replayBar() {
  const end = plant.description.replay.end_s;
  let [wanted, seeking, takingOver] = [null, false, false];

  // One request at a time, and then the newest wish, so that dragging builds up no queue.
  async function seek() {
    wanted = Math.min(slider.valueAsNumber, end);
    if (seeking) return;
    seeking = true;
    for (let sent = null; sent !== wanted; ) {
      sent = wanted;
      await command("seek", { time_s: sent });
    }
    slider.dataset.shown = plant.state.time_s;
    [wanted, seeking] = [null, false];
  }

  async function takeOver() {
    takingOver = true;
    refresh();
    const answer = await command("take-over");
    if (answer?.twin) location.assign(`${plant.description.home}twins/${encodeURIComponent(answer.twin)}/`);
    else if (answer) toast(`The plant is yours, and paused. The new run is in ${answer.folder}.`);
    takingOver = false;
  }

  const slider = h("input", {
    type: "range",
    min: 0,
    max: Math.ceil(end),
    step: 1,
    "aria-label": "Time in the replay",
    oninput: seek,
  });
  live(slider, () => {
    const now = plant.state.time_s;
    if (!seeking && slider.dataset.shown !== String(now)) slider.value = slider.dataset.shown = now;
    return { "aria-valuetext": inFull(slider.valueAsNumber) };
  });
  const button = live(h("button.primary", { onclick: takeOver }, "Take over here"), () => ({
    disabled: takingOver || seeking,
  }));
  return h(
    "section.strip",
    { "aria-label": "Replay" },
    h("b", "Replay"),
    h("time.quiet", when(0, true)),
    h("div.scrubber", slider),
    h("time.quiet", when(end, true)),
    plant.description.role.instructs && [makeDrillButton(), button],
  );
}
