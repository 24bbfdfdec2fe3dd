// The drill's progress on every page, with its hints and its end.

import { h, live, rebuilt } from "../dom.js";
import { clock } from "../format.js";
import { hintList, verdict } from "../pages/drill.js";
import { openDialog } from "../parts/dialog.js";
import { command, instructs, plant } from "../plant.js";
import { heldNotice } from "./class_seat.js";

const drill = () => plant.state.drill;
const used = () => plant.state.time_s - drill().start_s;

export function drillBar() {
  let { phase } = drill();
  const buttons = () => ({
    briefing: h("a", { href: "#/drill" }, "Read the briefing and start"),
    running: [
      !instructs() && h("button", { onclick: showHints }, "Hints"),
      h("button", { onclick: askToEnd }, "End the drill"),
    ],
    ended: h("a", { href: "#/drill" }, "Debrief"),
  });
  const standing = () =>
    drill().result ? verdict(drill().result) : `${clock(Math.max(0, drill().duration_s - used()))} left`;
  const bar = h(
    "section.strip",
    { "aria-label": "Drill" },
    h("b", drill().title),
    live(h("progress", { max: drill().duration_s, "aria-label": "Plant time used" }), () => ({
      value: used(),
    })),
    live(h("time"), () => ({ text: standing() })),
    drill().in_class && heldNotice(),
    rebuilt(
      h("span.marks"),
      () => drill().phase,
      () => buttons()[drill().phase],
    ),
  );
  return live(bar, () => {
    if (drill().phase === "ended" && phase !== "ended") {
      for (const dialog of document.querySelectorAll("dialog")) dialog.close();
      location.hash = "#/drill";
    }
    ({ phase } = drill());
  });
}

function showHints() {
  const contents = () => {
    const { hints, next_hint_cost: cost } = drill();
    const take = h(
      "button.primary",
      { onclick: () => command("drill/hint"), "data-key": "hint" },
      `Take a hint for ${cost} points`,
    );
    return [hintList(hints), cost === null ? h("p.empty", "There are no more hints.") : h("footer", take)];
  };
  openDialog(
    "Hints",
    rebuilt(h("div.column"), () => drill().hints, contents),
  );
}

function askToEnd() {
  const onclick = () => command("drill/end").then(() => dialog.close());
  const dialog = openDialog(
    "End the drill",
    h("p.quiet", "The time that is left runs with nobody at the controls, and counts toward the score."),
    h("footer", h("button.primary", { onclick }, "End and score")),
  );
}
