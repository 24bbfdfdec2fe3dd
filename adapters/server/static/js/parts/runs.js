import { h } from "../../../static/js/dom.js";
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

/** `lead` makes the first cell's title from a run. */
export function runTable(runs, lead = (run) => run.name) {
  const closed = (run) =>
    h("tr", h("td.lead", run.name), h("td.wide", { colspan: 3 }, run.problem), h("td", stateChip(run.state)), h("td"));
  const row = (run) =>
    h(
      "tr",
      h("td.lead", lead(run), h("small", run.problem ?? EXPLAINED[run.state] ?? "")),
      h("td", [run.scenario, h("small", `${kindOf(run)}, seed ${run.seed}`)]),
      h("td", when(run.started)),
      h("td", h("span.length", clock(run.duration_s, !isGrowing(run)))),
      h("td", stateChip(run.state)),
      h("td.orders-cell", h("div.buttons", buttons(run))),
    );
  return foldingTable(
    ["Run", "Scenario", "Started", "Plant time", "State", h("span", "Actions")],
    runs.map((run) => (isOpenable(run) ? row(run) : closed(run))),
  );
}

/** What a list of runs shows. A growing run counts in minutes, so that the table is seldom built again. */
export const shownOf = ({ runs }) =>
  runs.map((run) => (isGrowing(run) ? { ...run, duration_s: Math.floor(run.duration_s / 60) } : run));

const isGrowing = (run) => ["live", "elsewhere"].includes(run.state);
const kindOf = (run) => (run.drill ? "Drill" : run.live ? "Live run" : "Batch run");

function buttons({ name, twin, report, resumable }) {
  const resumed = (answer) => toast(`It carries on as the twin ${answer.name}, on the home page.`);
  return [
    linkButton(twin ? address("twins", twin) : address("runs", name), "Open", name),
    report && linkButton(address("runs", name, "report.html"), "Report", `of ${name}`),
    resumable && may("manage") && commandButton(address("runs", name, "resume"), "Resume", name, resumed),
  ];
}
