// The list of trials, and the form that starts one.

import { get } from "../../../static/js/api.js";
import { h, live, set } from "../../../static/js/dom.js";
import { capital, span } from "../../../static/js/format.js";
import { field, formDialog } from "../../../static/js/parts/dialog.js";
import { toast } from "../../../static/js/parts/toast.js";
import { foldingTable } from "../class/parts.js";
import { may, request } from "../server.js";
import { address, commandButton, linkButton, options, scenarioField, stateChip, when } from "./common.js";

const EXPLAINED = {
  elsewhere: "Another process, such as twin trial, is running it.",
  interrupted: "It did not end. Its runs so far are kept, and the same command with --out resumes it.",
};

export const trialPage = (name) => `#/trials?${new URLSearchParams({ trial: name })}`;

/** A trial without its progress, which a bar follows by itself. */
export const steady = ({ progress: _, ...trial }) => trial;

export const explanation = (trial) => trial.problem ?? (trial.resumable ? "" : (EXPLAINED[trial.state] ?? ""));

/** `now` gives the trial's newest entry. */
export function trialState(trial, now) {
  if (trial.state !== "running") return stateChip(trial.state);
  const share = () => now()?.progress ?? null;
  return h(
    "span.used",
    live(h("progress", { "aria-label": `Progress of ${trial.name}` }), () => ({ value: share() })),
    live(h("span"), () => ({ text: share() === null ? "Starting" : `${Math.floor(100 * share())} %` })),
  );
}

export const trialButtons = ({ name, state, report, resumable }) => [
  report && linkButton(address("trials", name, "report.html"), "Report", `of ${name}`),
  may("manage") && state === "running" && commandButton(address("trials", name, "cancel"), "Cancel", name),
  may("manage") && resumable && commandButton(address("trials", name, "resume"), "Resume", name),
];

export function trialTable(watched) {
  const arms = ({ controllers: [baseline, ...others], outcomes }) => [
    others.map((name, place) =>
      h(
        "div",
        name,
        outcomes[place] && [": ", h("b", outcomes[place].outcome.replace("not shown", "not shown to be better"))],
      ),
    ),
    h("small", `against ${baseline}`),
  ];
  const row = (trial) => {
    const { name, scenario, unit, runs, by } = trial;
    const now = () => watched.answer?.trials.find((each) => each.name === name);
    return h(
      "tr",
      h("td.lead", h("a", { href: trialPage(name), "data-key": name }, name), h("small", explanation(trial))),
      h("td", scenario && [scenario, h("small", `${capital(unit)}, ${runs} seeds`)]),
      h("td.wide", trial.controllers && arms(trial)),
      h("td", when(trial.at), by && h("small", `by ${by}`)),
      h("td", trialState(trial, now)),
      h("td.orders-cell", h("div.buttons", trialButtons(trial))),
    );
  };
  const headings = ["Trial", "Scenario", "Controllers", "When", "State", h("span", "Actions")];
  return foldingTable(headings, watched.answer.trials.map(row));
}

export const startTrialButton = () => may("manage") && h("button", { onclick: startDialog }, "Start a trial");

async function startDialog() {
  const offered = await get("scenarios").catch((error) => toast(error.message, "refused"));
  if (!offered) return;
  let units = {};
  let refusal = null;
  const [unit, baseline, others] = [h("select", { onchange: showUnit }), h("select"), h("div.choices")];
  const runs = h("input", { type: "number", min: 2, max: 10_000, value: 30, required: true });
  const seed = h("input", { type: "number", min: 0, value: 0, required: true });
  const duration = h("input", { autocomplete: "off" });
  const stress = h("input", { type: "checkbox" });
  const scenario = scenarioField(offered.scenarios, showScenario);

  function showUnit() {
    const names = units[unit.value] ?? [];
    baseline.replaceChildren(...options(names));
    others.replaceChildren(...names.map((name) => h("label", h("input", { type: "checkbox", value: name }), name)));
  }

  async function showScenario() {
    const name = scenario.select.value;
    // At once, or a tick on the last scenario's controllers would vanish when the answer comes.
    unit.replaceChildren();
    showUnit();
    const answer = await get("controllers", { scenario: name }).catch((error) => ({ units: {}, error }));
    if (name !== scenario.select.value || unit.length) return;
    ({ units, error: refusal } = answer);
    set(problem, { text: answer.error?.message ?? "" });
    set(duration, { placeholder: answer.error ? null : span(answer.duration_s) });
    unit.replaceChildren(...options(Object.keys(units)));
    showUnit();
  }

  async function start() {
    if (refusal) throw refusal;
    const chosen = [...others.querySelectorAll(":checked")].map((box) => box.value);
    if (!chosen.length) throw new Error("Tick at least one controller to compare with the baseline.");
    const { name } = await request("trials", {
      scenario: scenario.select.value,
      unit: unit.value,
      controllers: [baseline.value, ...chosen],
      runs: runs.valueAsNumber,
      seed: seed.valueAsNumber,
      duration: duration.value.trim() || null,
      stress: stress.checked,
    });
    location.hash = trialPage(name);
  }

  const fields = [
    scenario.element,
    field("Unit", unit),
    field("Baseline", baseline),
    h("div.field.group", { role: "group", "aria-label": "Compare with" }, h("span", "Compare with"), others),
    field("Seeds", runs, "Each controller runs once on each."),
    field("First seed", seed),
    field("Plant time", duration, "Of each run, like 2 h. By default, the scenario's."),
    field(
      "Under stress too",
      stress,
      "The trial again under each of the unit's stresses, which takes many times as long.",
    ),
  ];
  const { problem } = formDialog("Start a trial", "Start", fields, start);
  showScenario();
}
