// A console that is a seat of a class.

import { h, rebuilt } from "../dom.js";
import { command, instructs, plant } from "../plant.js";

let shownRun = null;
let hasLeft = false;

/** Goes to the briefing of a new drill, and leaves a seat that has none. Returns whether it has left. */
export function followTheClass() {
  const { lost, state, description } = plant;
  if (shownRun && state.run !== shownRun && !instructs()) location.hash = "#/drill";
  shownRun = state.run;
  const home = `${description.home}#/${instructs() ? "class" : "training"}`;
  const onward = { 401: "/join", 403: "/join?dismissed", 404: home, 410: home }[lost?.status];
  if (onward && !hasLeft) location.replace(onward);
  hasLeft ||= Boolean(onward);
  return hasLeft;
}

/** Says why the plant stands still, and to an instructor whose seat it is. */
export function heldNotice() {
  const waitsFor = () => plant.state.drill.waits_for;
  const notices = () => ({
    instructor: h("span.chip.manual", "Frozen by the instructor"),
    trainee: [
      h("span.chip.manual", "Frozen after a restart"),
      h("button.primary", { onclick: () => command("drill/start") }, "Carry on"),
    ],
  });
  return [
    instructs() && h("b", plant.state.drill.trainee),
    rebuilt(h("span.marks", { role: "status" }), waitsFor, () => notices()[waitsFor()]),
  ];
}
