// The briefing, with the objectives and hints, and in its place the debrief once the drill has ended.

import { card, h, rebuilt } from "../dom.js";
import { capital, span } from "../format.js";
import { command, instructs, plant, units } from "../plant.js";

export function drillPage() {
  const drill = () => plant.state.drill;
  return rebuilt(h("div.drill-page"), drill, () => (drill().phase === "ended" ? debrief(drill()) : briefing(drill())));
}

export const verdict = ({ score, passed }) =>
  `${passed ? "Passed" : "Not passed"}, with ${Math.round(score * 10) / 10} of 100`;

function debrief({ result }) {
  const toPrint = h("a", { href: "api/debrief", target: "_blank" }, "Open by itself, to print");
  const waiting = h("p.quiet", "The debrief is being made. When a whole class ends at once, that takes a little while.");
  const element = card(
    [`Debrief · ${verdict(result)}`, toPrint],
    waiting,
    h("iframe", { src: "api/debrief", title: "Debrief", onload: () => waiting.remove() }),
  );
  element.classList.add("debrief");
  return element;
}

function briefing(drill) {
  const minutes = Math.max(1, Math.round(drill.duration_s / drill.speed / 60));
  const facts = [
    capital(drill.level),
    `${span(drill.duration_s)} of plant time in about ${minutes} min`,
    `Pass mark ${drill.pass_mark}`,
  ];
  const allEssential = drill.objectives.every((each) => each.essential);
  const objective = ({ title, points, essential }) =>
    h(
      "li",
      h("span", title),
      essential && !allEssential && h("small.chip", { title: "Needed for a pass" }, "Essential"),
      h("b.number", `${Math.round(points)} points`),
    );
  return h(
    "section.card.briefing",
    h(
      "div.buttons",
      facts.map((fact) => h("span.chip", fact)),
    ),
    h("h2", drill.title),
    drill.briefing.split(/\n\s*\n/).map((paragraph) => h("p", paragraph)),
    instructs() &&
      h("p.notice", h("b", "For the instructor. "), [drill.cause ?? drill.description, drill.lesson].filter(Boolean).join(" · ")),
    h("h3", "Objectives"),
    h("ul.items", drill.objectives.map(objective)),
    allEssential && h("p.quiet", "If any objective earns no points, the attempt fails."),
    drill.hints.length > 0 && [h("h3", "Hints"), hintList(drill.hints)],
    drill.phase === "briefing" && startForm(drill),
  );
}

export function hintList(hints) {
  const line = ({ text, cost, taken }) =>
    h("li", h("span", text), h("small.number", taken ? `taken, −${cost} points` : `costs ${cost} points`));
  return h("ul.items", hints.map(line));
}

function startForm({ trainee, asks_name: asksName }) {
  const name = h("input", { id: "trainee", value: trainee, autocomplete: "off", readonly: !asksName });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (!(await command("drill/start", { trainee: name.value.trim() || undefined }))) return;
    const [[first], ...others] = units();
    location.hash = instructs() ? "#/instructor" : others.length ? "#/overview" : `#/unit/${first}`;
  };
  return h(
    "form",
    { onsubmit },
    h("label.quiet", { for: "trainee" }, "Trainee"),
    name,
    h("button.primary", "Start the drill"),
  );
}
