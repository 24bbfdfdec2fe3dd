import { card, h } from "../../../static/js/dom.js";
import { address, answered, linkButton, pagedList, when } from "../parts/common.js";
import { explanation, startTrialButton, steady, trialButtons, trialState, trialTable } from "../parts/trials.js";
import { watch } from "../server.js";

export default function trialsPage(query) {
  return h("div.lists", query.has("trial") ? trialCard(query.get("trial")) : listCard());
}

function listCard() {
  const { watched, search, pager } = pagedList("trials");
  return card(
    "Trials of this folder, last written first",
    h("div.tool-bar", h("div.leading", search), startTrialButton()),
    answered(
      watched,
      ({ trials }) => (trials.length ? trialTable(watched) : h("p.empty", "No trial was found.")),
      ({ trials }) => trials.map(steady),
    ),
    pager,
  );
}

function trialCard(name) {
  const watched = watch(`trials/${encodeURIComponent(name)}`);
  const fact = (title, ...value) => value[0] && h("div", h("dt", title), h("dd", value));
  const contents = (trial) => [
    h(
      "dl.readings",
      fact(
        "State",
        trialState(trial, () => watched.answer),
      ),
      fact("Scenario", trial.scenario),
      fact("Unit", trial.unit),
      fact("Baseline", trial.controllers?.[0]),
      fact("Compared with", trial.controllers?.slice(1).join(", ")),
      fact("Seeds", trial.runs),
    ),
    trial.earlier?.map((each) => h("p.quiet", `Earlier ${each.do} by ${each.by}, `, when(each.at))),
    h(
      "p.quiet",
      trial.by && `${trial.state === "cancelled" ? "Cancelled" : "Started"} by ${trial.by}, `,
      when(trial.at),
    ),
    explanation(trial) && h("p.notice", { "data-tone": "fault" }, explanation(trial)),
    trial.findings.map(({ text, tone }) => h("p.notice.finding", { "data-tone": tone }, text)),
    h(
      "div.buttons",
      trialButtons(trial),
      trial.state === "finished" && linkButton(address("trials", name, "runs.csv"), "CSV", `of the runs of ${name}`),
    ),
  ];
  return card([name, h("a", { href: "#/trials" }, "All trials")], answered(watched, contents, steady));
}
