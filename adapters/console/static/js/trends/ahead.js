// "What happens in the next hour if I do this?" The answer stays on every trend until it is cleared.

import { post } from "../api.js";
import { h, rebuilt, refresh } from "../dom.js";
import { toast } from "../parts/toast.js";
import { command, plant } from "../plant.js";
import { when } from "../time_of_day.js";

let answer = null;

export const ahead = () => (answer?.epoch === plant.epoch && plant.state.time_s < answer.time_s.at(-1) ? answer : null);

/** Without an action, it shows where the plant is going by itself. */
export async function lookAhead(title, action) {
  const { epoch } = plant;
  toast("Looking ahead…");
  answer = {
    id: performance.now(),
    title,
    action,
    epoch,
    ...(await post("look-ahead", { actions: action ? [action] : [] })),
  };
  if (action && !document.querySelector("main .trend-board")) location.hash = `#/unit/${action.unit}`;
  refresh();
}

function clear() {
  answer = null;
  refresh();
}

export function aheadStrip() {
  const perform = async () => {
    if (!(await command("actions", answer.action))) return;
    answer.action = null;
    refresh();
  };
  return rebuilt(
    h("div.ahead"),
    () => ahead() && [answer.title, answer.time_s[0], answer.action],
    () =>
      ahead() && [
        h("b", `Look-ahead from ${when(answer.time_s[0])}`),
        h("span", h("i.line.dashed"), answer.title),
        answer.action && h("span", h("i.line.dotted"), "Doing nothing"),
        h("span.quiet", "No new upsets are assumed."),
        answer.action && h("button.primary", { onclick: perform }, "Do it now"),
        h("button", { onclick: clear }, "Clear"),
      ],
  );
}
