// What the instructor's pages and the trainee's have in common.

import { h } from "../../../static/js/dom.js";
import { when } from "../parts/common.js";

/** The address that trainees are given. It must not carry the token that may be in this page's own. */
export const joinAddress = () => `${location.origin}/join`;

export const points = (score) => String(Math.round(score * 10) / 10);

/** A score with its verdict, which is in words as well as in colour. */
export function verdict({ score, passed, comparable = true }) {
  return h(
    "span.verdict",
    h("b", points(score)),
    h("span.chip", { "data-passed": passed }, passed ? "Passed" : "Not passed"),
    !comparable && h("small", "Not comparable"),
  );
}

export const debriefLink = ({ id }, label) =>
  h("a", { href: `api/training/debriefs/${id}`, target: "_blank", "aria-label": `Debrief of ${label}` }, "Debrief");

/** A table that becomes a list of cards on a phone, where each cell shows its heading. */
export function foldingTable(headings, rows) {
  for (const row of rows)
    for (const [index, cell] of [...row.children].entries())
      if (typeof headings[index] === "string") cell.dataset.heading = headings[index];
  const cells = headings.map((heading) => h("th", { scope: "col" }, heading));
  return h("table.folding", h("thead", h("tr", cells)), h("tbody", rows));
}

/** Attempts, newest first. */
export function attemptTable(attempts, withNames) {
  if (!attempts.length) return h("p.empty", "No drill has ended yet.");
  const row = (attempt) => {
    const ended = when(attempt.ended);
    const notes = [attempt.played_by === "script" && "Played by a script.", ...attempt.changes].filter(Boolean);
    return h(
      "tr",
      withNames && h("td.lead", attempt.trainee),
      h(withNames ? "td" : "td.lead", attempt.title, notes.length > 0 && h("small", notes.join(" "))),
      h("td", ended),
      h("td", verdict(attempt)),
      h("td", String(attempt.hints)),
      h("td", debriefLink(attempt, `${attempt.trainee}, ${ended.textContent}`)),
    );
  };
  const headings = [withNames && "Trainee", "Drill", "Ended", "Score", "Hints", h("span", "Open")];
  return foldingTable(headings.filter(Boolean), attempts.map(row));
}
