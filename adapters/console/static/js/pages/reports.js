// The report of each shift, and of any span.

import { get } from "../api.js";
import { card, h, live, rebuilt, refresh, table } from "../dom.js";
import { capital, clock } from "../format.js";
import { field } from "../parts/dialog.js";
import { eventList } from "../parts/event_list.js";
import { showNoteForm, writesNotes } from "../parts/notes.js";
import { plant } from "../plant.js";
import { hasTimeOfDay, timeElement, when } from "../time_of_day.js";

const REREAD_MS = 5000;

const address = (query) => `api/report?${new URLSearchParams(query)}`;

export function reportsPage() {
  const add = writesNotes() && h("button", { onclick: showNoteForm }, "Add a note");
  const notes = eventList((event) => event.kind === "note", 200, "Nobody has written a note.");
  return h("div.reports-page", card("Shifts", shiftList()), h("div", card("Any span", spanForm()), card(["Notes", add], notes)));
}

function shiftList() {
  let [shifts, problem, readAt, busy] = [null, "", -Infinity, false];
  async function read() {
    busy = true;
    try {
      [shifts, problem] = [(await get("shifts")).shifts, ""];
    } catch (error) {
      problem = error.message;
    }
    [readAt, busy] = [performance.now(), false];
    refresh();
  }
  const contents = () => {
    if (shifts?.length) return table(["Shift", "From", "Length#", "Report"], shifts.map(line));
    return h("p.empty", problem || (shifts ? "The first report needs a minute of plant time." : "Reading…"));
  };
  const list = rebuilt(h("div"), () => [shifts, problem], contents);
  return live(list, () => {
    if (!busy && !plant.lost && performance.now() > readAt + REREAD_MS) read();
  });
}

function line({ name, start_s: start, end_s: end, ended, whole }) {
  const link = {
    href: address({ shift: `${(start + end) / 2} s` }),
    target: "_blank",
    "aria-label": `Open the report from ${when(start, true)}`,
    "data-key": start,
  };
  return h(
    "tr",
    h("td", name ? capital(name) : "Period", " ", !whole && h("span.chip", ended ? "partial" : "so far")),
    h("td", timeElement(start, true)),
    h("td.number", clock(Math.round(end - start))),
    h("td", h("a", link, "Open")),
  );
}

function spanForm() {
  const examples = hasTimeOfDay() ? "06:00, 2026-06-15 06:00, or a plant time like 90 min" : "a plant time like 90 min";
  const [from, to] = ["The start", "Now"].map((placeholder) => h("input", { placeholder, maxlength: 80 }));
  const [problem, found] = [h("p.problem", { role: "alert" }), h("p", { role: "status" })];
  async function onsubmit(event) {
    event.preventDefault();
    const query = { from: from.value.trim(), to: to.value.trim() || "now" };
    problem.textContent = found.textContent = "";
    try {
      // Asked first, so that a mistake is shown here and the user sees how the times were read.
      const { title } = await get("report", { ...query, format: "json" });
      found.append(h("a", { href: address(query), target: "_blank" }, `Open the report of ${title}`));
      found.firstChild.focus();
    } catch (error) {
      problem.textContent = error.message;
    }
  }
  return h(
    "form.action",
    { onsubmit },
    h("p.quiet", `Write ${examples}.`),
    field("From", from),
    field("To", to),
    problem,
    found,
    h("footer", h("button.primary", "Make report")),
  );
}
