// Who has passed what, and every attempt with its debrief.

import { card, h, rebuilt } from "../../../static/js/dom.js";
import { attemptTable, foldingTable, verdict } from "../class/parts.js";
import { watch } from "../server.js";

export default function resultsPage(query) {
  const trainee = query.get("trainee");
  const [passes, attempts] = [watch("class/passes"), watch("class/attempts", () => (trainee ? { trainee } : {}))];
  const csv = (name) => h("a", { href: `api/class/${name}.csv`, "aria-label": `Download CSV of ${name}` }, "Download CSV");
  const part = (element, watched, build) =>
    rebuilt(
      element,
      () => watched.answer,
      () => watched.answer && build(watched.answer),
    );
  return h(
    "div.column.class-page",
    card(
      ["Who has passed what", csv("passes")],
      part(h("div.passes", { tabindex: 0, role: "group", "aria-label": "Passes" }), passes, passTable),
    ),
    card(
      [trainee ? `Attempts of ${trainee}` : "Attempts", trainee && h("a", { href: "#/results" }, "Show all"), csv("attempts")],
      part(h("div"), attempts, (answer) => [
        attemptTable(answer.attempts, true),
        answer.left_out > 0 && h("p.empty", `${answer.left_out} older attempts are only in the CSV.`),
      ]),
    ),
  );
}

function passTable({ drills, trainees }) {
  if (!drills.length) return h("p.empty", "No drill has ended yet.");
  const cell = (own) =>
    h(
      "td",
      own && [
        verdict({ score: own.best, passed: own.passed, comparable: own.comparable }),
        h("small", own.attempts === 1 ? "1 attempt" : `Best of ${own.attempts}`),
      ],
    );
  const row = ({ trainee, drills: own }) =>
    h(
      "tr",
      h("td.lead", h("a", { href: `#/results?${new URLSearchParams({ trainee })}` }, trainee)),
      drills.map((drill) => cell(Object.hasOwn(own, drill) && own[drill])),
    );
  return foldingTable(["Trainee", ...drills], trainees.map(row));
}
