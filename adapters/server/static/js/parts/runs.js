import { h, live } from "../../../static/js/dom.js";
import { clock } from "../../../static/js/format.js";
import { toast } from "../../../static/js/parts/toast.js";
import { foldingTable } from "../class/parts.js";
import { may } from "../server.js";
import { address, commandButton, linkButton, stateChip, when } from "./common.js";

const EXPLAINED = {
  elsewhere: "Another process, such as twin up, is writing it.",
  interrupted: "Its process ended without a stop. What it had recorded is whole.",
};

export const isOpenable = (run) => Boolean(run.scenario);

/** The runs of a watched list. `lead` makes the first cell's title from a run. */
export function runTable(watched, lead = (run) => run.name) {
  const length = (name) =>
    live(h("span.length"), () => {
      const run = watched.answer?.runs.find((each) => each.name === name);
      return run && { text: clock(run.duration_s) };
    });
  const closed = (run) =>
    h("tr", h("td.lead", run.name), h("td.wide", { colspan: 3 }, run.problem), h("td", stateChip(run.state)), h("td"));
  const row = (run) =>
    h(
      "tr",
      h("td.lead", lead(run), h("small", run.problem ?? EXPLAINED[run.state] ?? "")),
      h("td", [run.scenario, h("small", `${kindOf(run)}, seed ${run.seed}`)]),
      h("td", when(run.started, run.zone)),
      h("td", length(run.name)),
      h("td", stateChip(run.state)),
      h("td.orders-cell", h("div.buttons", buttons(run))),
    );
  return foldingTable(
    ["Run", "Scenario", "Started", "Plant time", "State", h("span", "Actions")],
    watched.answer.runs.map((run) => (isOpenable(run) ? row(run) : closed(run))),
  );
}

/** A list of runs without their lengths, which the table follows by itself. */
export const steadyRuns = ({ runs }) => runs.map(({ duration_s: _, ...run }) => run);

const kindOf = (run) => (run.drill ? "Drill" : run.live ? "Live run" : "Batch run");

function buttons({ name, twin, report, resumable }) {
  const resumed = (answer) => toast(`It carries on as the twin ${answer.name}, on the home page.`);
  return [
    linkButton(twin ? address("twins", twin) : address("runs", name), "Open", name),
    report && linkButton(address("runs", name, "report.html"), "Report", `of ${name}`),
    resumable && may("manage") && commandButton(address("runs", name, "resume"), "Resume", name, resumed),
  ];
}
