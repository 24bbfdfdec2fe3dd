// "What happens in the next hour if I do this?" The answer stays on every trend until it is cleared.

import { post } from "../api.js";
import { h, rebuilt, refresh } from "../dom.js";
import { clock } from "../format.js";
import { toast } from "../parts/toast.js";
import { command, plant } from "../plant.js";

let answer = null;

export const ahead = () => (answer?.epoch === plant.epoch && plant.state.time_s < answer.time_s.at(-1) ? answer : null);

/** Without an order, it shows where the plant is going by itself. */
export async function lookAhead(title, order) {
  const { epoch } = plant;
  toast("Looking ahead…");
  answer = {
    id: performance.now(),
    title,
    order,
    epoch,
    ...(await post("look-ahead", { actions: order ? [order] : [] })),
  };
  if (order && !document.querySelector("main .trend-board")) location.hash = `#/unit/${order.unit}`;
  refresh();
}

function clear() {
  answer = null;
  refresh();
}

export function aheadStrip() {
  const perform = async () => (await command("actions", answer.order)) && ((answer.order = null), refresh());
  return rebuilt(
    h("div.ahead"),
    () => ahead() && [answer.title, answer.time_s[0], answer.order],
    () =>
      ahead() && [
        h("b", `Look-ahead from ${clock(answer.time_s[0])}`),
        h("span", h("i.line.dashed"), answer.title),
        answer.order && h("span", h("i.line.dotted"), "Doing nothing"),
        h("span.quiet", "No new upsets are assumed."),
        answer.order && h("button.primary", { onclick: perform }, "Do it now"),
        h("button", { onclick: clear }, "Clear"),
      ],
  );
}
