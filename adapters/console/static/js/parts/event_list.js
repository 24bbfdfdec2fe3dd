import { h, rebuilt } from "../dom.js";
import { words } from "../format.js";
import { plant } from "../plant.js";
import { timeElement, today } from "../time_of_day.js";
import { priorityMark } from "./alarm_parts.js";
import { noteEvents } from "./notes.js";

const eventsAndNotes = () => [...plant.events, ...noteEvents()].sort((one, other) => one.time_s - other.time_s);

/** The newest events that pass `wanted`, newest first. */
export function eventList(wanted, most, none = "Nothing has happened yet.") {
  const chosen = () => eventsAndNotes().filter(wanted).slice(-most).reverse();
  const list = h("ol.events", { tabindex: 0, "aria-label": "Events" });
  const key = () => [today(), chosen().map((event) => event.id)];
  return rebuilt(list, key, () => (chosen().length ? chosen().map(line) : h("li.empty", none)));
}

function line(event) {
  const raised = event.raises_alarm && event.details.priority;
  return h(
    "li",
    { "data-kind": event.kind },
    timeElement(event.time_s),
    h("span.unit", words(event.unit ?? "plant")),
    h("span.kind", raised ? priorityMark({ priority: raised }) : h("i", { title: event.kind })),
    h("span.text", event.text, event.by && h("span.quiet", " by ", h("bdi", event.by))),
  );
}
