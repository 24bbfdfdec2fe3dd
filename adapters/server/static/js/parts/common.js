// Small things that the lists of twins, runs and trials share.

import { h, live, rebuilt, refresh, set } from "../../../static/js/dom.js";
import { field } from "../../../static/js/parts/dialog.js";
import { command, watch } from "../server.js";

const PAGE = 25;
const WHEN = { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

// Strong colour is only for what needs someone.
const STATES = {
  running: ["Running", "active"],
  live: ["Live", "active"],
  paused: ["Paused", "held"],
  starting: ["Starting"],
  stopping: ["Stopping"],
  stopped: ["Stopped"],
  finished: ["Finished"],
  cancelled: ["Cancelled"],
  private: ["Drill"],
  elsewhere: ["Running elsewhere", "active"],
  blocked: ["Waiting", "doubt"],
  interrupted: ["Interrupted", "doubt"],
  unreadable: ["Unreadable", "doubt"],
  silent: ["Not answering", "fault"],
  failing: ["Failing", "fault"],
  failed: ["Failed", "fault"],
};

export function stateChip(state) {
  const [text, tone] = STATES[state] ?? [String(state)];
  return h("span.chip", { "data-tone": tone }, text);
}

/** A moment in a site's zone, or else in the browser's. Its offset from UTC is written as in the console. */
export function when(moment, zone = null) {
  const written = (timeZone) =>
    new Date(moment)
      .toLocaleString("en-GB", { ...WHEN, timeZone, timeZoneName: "longOffset" })
      .replace("GMT", "UTC")
      .replace("-", "−");
  try {
    return h("time", { datetime: moment, title: zone }, written(zone ?? undefined));
  } catch {
    return h("time", { datetime: moment }, written()); // the browser does not know this zone
  }
}

/** The address of a part of a twin, a run or a trial. */
export const address = (kind, name, rest = "") => `${kind}/${encodeURIComponent(name)}/${rest}`;

export const linkButton = (href, text, label) =>
  h("a.button", { href, "aria-label": `${text} ${label}`, "data-key": href }, text);

/** A button that posts, and cannot be pressed again until the answer has come. */
export function commandButton(path, text, label, done = () => {}) {
  const onclick = async ({ currentTarget: button }) => {
    button.disabled = true;
    const answer = await command(path);
    button.disabled = false;
    if (answer) done(answer);
  };
  return h("button", { type: "button", onclick, "aria-label": `${text} ${label}`, "data-key": path }, text);
}

export const options = (names) => names.map((name) => h("option", { value: name }, name));

/** A select of the server's scenarios, with the description of the chosen one, or why it cannot be read. */
export function scenarioField(scenarios, onchange = () => {}) {
  const select = h("select", options(scenarios.map((each) => each.name)));
  const own = scenarios.find((each) => /\.ya?ml$/i.test(each.name) && !each.problem);
  select.value = own?.name ?? "plant";
  const about = () => scenarios.find((each) => each.name === select.value);
  const help = live(h("span"), () => ({ text: about()?.problem ?? about()?.description ?? "" }));
  set(select, { onchange: () => Promise.resolve(onchange()).then(refresh) });
  return { select, element: field("Scenario", select, help) };
}

/** Shows a watched answer, anew whenever `key` of it changes. */
export const answered = (watched, build, key = (answer) => answer) =>
  rebuilt(
    h("div.column"),
    () => [watched.problem, watched.answer && key(watched.answer)],
    () =>
      watched.answer
        ? build(watched.answer)
        : h(watched.problem ? "p.problem" : "p.empty", watched.problem ?? "Loading…"),
  );

/** A long list of the server's, a page at a time, with a search box. */
export function pagedList(path) {
  let offset = 0;
  const go = (to) => {
    offset = Math.max(0, to);
    watched.again();
  };
  const search = h("input", { type: "search", "aria-label": "Search by name", placeholder: "Search by name" });
  set(search, { oninput: () => go(0) });
  const watched = watch(path, () => ({ search: search.value, offset, limit: PAGE }));
  const total = () => watched.answer?.total ?? 0;
  const pager = h(
    "div.tool-bar",
    live(h("span.quiet"), () => ({ text: `${offset + 1} to ${Math.min(offset + PAGE, total())} of ${total()}` })),
    live(h("button", { onclick: () => go(offset - PAGE) }, "Newer"), () => ({ disabled: !offset })),
    live(h("button", { onclick: () => go(offset + PAGE) }, "Older"), () => ({ disabled: offset + PAGE >= total() })),
  );
  return { watched, search, pager: live(pager, () => ({ hidden: !offset && total() <= PAGE })) };
}
