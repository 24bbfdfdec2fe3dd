import { h, refresh, segmented } from "../dom.js";
import { eventList } from "../parts/event_list.js";

const KINDS = [
  ["", "All"],
  ["upset", "Upsets"],
  ["operation", "Operations"],
  ["alarm", "Alarms"],
  ["process", "Process"],
  ["control", "Control"],
  ["note", "Notes"],
];

export function eventsPage() {
  let kind = "";
  const search = h("input", {
    type: "search",
    placeholder: "Find by unit, text or name",
    "aria-label": "Find events",
    oninput: refresh,
  });
  const wanted = (event) =>
    (!kind || event.kind === kind) &&
    `${event.unit ?? "plant"} ${event.text} ${event.by ?? ""}`.toLowerCase().includes(search.value.trim().toLowerCase());
  const kinds = segmented(
    "Kind",
    KINDS,
    () => kind,
    (chosen) => {
      kind = chosen;
    },
  );
  return h("section.card.events-page", h("div.tool-bar", h("div.leading", search), kinds), eventList(wanted, 1000));
}
