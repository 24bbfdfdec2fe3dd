import { card, h } from "../../../static/js/dom.js";
import { capital } from "../../../static/js/format.js";
import { answered } from "../parts/common.js";
import { runTable, steadyRuns } from "../parts/runs.js";
import { startTrialButton, steady, trialTable } from "../parts/trials.js";
import { twinsCard } from "../parts/twins.js";
import { may, watch } from "../server.js";

const NEWEST = 5;

export default function homePage() {
  return h("div.column.lists", twinsCard(), runsCard(), trialsCard(), may("teach") && drillsCard());
}

function runsCard() {
  const watched = watch("runs", () => ({ limit: NEWEST }));
  const none = h(
    "p.empty",
    "None yet. Every live twin leaves one, and so does ",
    h("code", "twin run"),
    " in this folder.",
  );
  return card(
    ["Newest runs", h("a", { href: "#/runs" }, "All runs")],
    answered(watched, ({ runs }) => (runs.length ? runTable(watched) : none), steadyRuns),
  );
}

function trialsCard() {
  const watched = watch("trials", () => ({ limit: NEWEST }));
  const none = h("p.empty", "None yet. A trial compares controllers on the same upsets and noise.");
  return card(
    ["Newest trials", h("div.tool-bar", h("a", { href: "#/trials" }, "All trials"), startTrialButton())],
    answered(
      watched,
      ({ trials }) => (trials.length ? trialTable(watched) : none),
      ({ trials }) => trials.map(steady),
    ),
  );
}

function drillsCard() {
  const entry = ({ id, title, level, shipped }) =>
    h(
      "li",
      h("a", { href: `#/class?${new URLSearchParams({ drill: id })}` }, title),
      h("small", `${capital(level)} · ${shipped ? "shipped" : id}`),
    );
  return card(
    ["Drills", h("a", { href: "#/class" }, "The class")],
    answered(watch("class/drills"), ({ drills }) => h("ul.drills", drills.map(entry))),
  );
}
