import { h, rebuilt } from "../dom.js";
import { clock, words } from "../format.js";
import { plant } from "../plant.js";
import { priorityMark } from "./alarm_parts.js";

/** The newest events that pass `wanted`, newest first. */
export function eventList(wanted, most) {
  const chosen = () => plant.events.filter(wanted).slice(-most).reverse();
  const list = h("ol.events", { tabindex: 0, "aria-label": "Events" });
  const key = () => chosen().map((event) => event.id);
  return rebuilt(list, key, () => (chosen().length ? chosen().map(line) : h("li.empty", "Nothing has happened yet.")));
}

function line(event) {
  const raised = event.raises_alarm && event.details.priority;
  return h(
    "li",
    { "data-kind": event.kind },
    h("time", clock(event.time_s)),
    h("span.unit", words(event.unit)),
    h("span.kind", raised ? priorityMark({ priority: raised }) : h("i", { title: event.kind })),
    h("span.text", event.text, event.by && h("span.quiet", " by ", h("bdi", event.by))),
  );
}
