import { h, s } from "../dom.js";
import { act, may, plant } from "../plant.js";

// A priority has a shape and a number as well as a colour.
const MARKS = {
  high: ["M1 1h18v18H1z", 1, 14.5],
  medium: ["M10 0l11 19H-1z", 2, 16.5],
  low: ["M10-1l11 11-11 11-11-11z", 3, 14.2],
};

export function priorityMark({ priority, state }, attributes = {}) {
  const [d, number, y] = MARKS[priority];
  const own = { viewBox: "-1 -1 22 22", role: "img", "aria-label": `${priority} priority` };
  return s(
    "svg.priority",
    own,
    { "data-priority": priority, "data-state": state },
    attributes,
    s("path", { d }),
    s("text", { x: 10, y }, number),
  );
}

export function alarmFlags(alarm) {
  return [
    alarm.first_out && h("span.chip.first-out", { title: "The first alarm of a trip" }, "First out"),
    alarm.state === "returned" && h("span.chip", "Returned"),
  ];
}

export function acknowledgeButton(alarm) {
  const onclick = () => act(alarm.unit, "acknowledge", { alarm: alarm.id });
  return (
    !alarm.acknowledged &&
    may("operate") &&
    !plant.description.replay &&
    h("button.primary", { onclick, "data-key": `acknowledge ${alarm.id}` }, "Acknowledge")
  );
}
