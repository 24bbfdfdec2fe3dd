import { h } from "../dom.js";
import { priorityMark } from "../parts/alarm_parts.js";
import { openDialog } from "../parts/dialog.js";
import { sourceMark } from "../parts/gauge.js";
import { act, command, may, plant } from "../plant.js";
import { SOURCES, standingAlarms } from "../reading.js";
import { toggleMute } from "./horn.js";
import { pages } from "./pages.js";

const KEYS = {
  p: ["Pause or run", () => command("clock", { paused: !plant.state.paused }), "pace"],
  a: ["Acknowledge the alarm in the banner", acknowledgeFirst, "operate"],
  m: ["Mute the alarm sound", toggleMute],
  "?": ["This help", showKeys],
};

/** The keys that this role has. */
const keys = () => Object.entries(KEYS).filter(([, [, , permission]]) => !permission || may(permission));

function acknowledgeFirst() {
  const alarm = standingAlarms()[0];
  if (alarm && !alarm.acknowledged) act(alarm.unit, "acknowledge", { alarm: alarm.id });
}

export function listenForKeys() {
  addEventListener("keydown", (event) => {
    const typing = event.target.closest?.("input, select, textarea, dialog");
    if (!plant.state || typing || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    const page = /^[1-9]$/.test(event.key) && pages()[event.key - 1];
    if (page) location.hash = page.path;
    else Object.fromEntries(keys())[event.key]?.[1]();
  });
}

export function showKeys() {
  const line = (mark, meaning) => [h("dt", mark), h("dd", meaning)];
  const letters = keys().map(([key, [meaning]]) => line(h("kbd", key), meaning));
  const sources = Object.entries(SOURCES).map(([source, { meaning }]) =>
    line(
      sourceMark(() => source),
      meaning,
    ),
  );
  const priorities = ["high", "medium", "low"].map((priority) =>
    line(priorityMark({ priority }), `An alarm of ${priority} priority. It blinks until acknowledged`),
  );
  const lines = [
    line(h("i.line"), "On a trend: the model. Drag to zoom, and double-click to return"),
    line(h("i.line.faint"), "A simulated instrument, beside the model"),
    line(h("i.line.dotted"), "Dots are real values, and a shaded band is a soft sensor's"),
  ];
  openDialog(
    "Keys and symbols",
    h(
      "dl.key",
      line(h("kbd", "1–9"), "The pages, from the top"),
      letters,
      line(h("kbd", "Esc"), "Close a dialog"),
      sources,
      priorities,
      lines,
    ),
  );
}
