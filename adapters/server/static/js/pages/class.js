// The instructor's page: everyone's state, and orders for one, several or all.

import { card, h, live, rebuilt, refresh } from "../../../static/js/dom.js";
import { capital, clock, figure } from "../../../static/js/format.js";
import { toast } from "../../../static/js/parts/toast.js";
import { askFirst, order, showAssign, showUpsets, underWay } from "../class/dialogs.js";
import { foldingTable, joinAddress, points, verdict } from "../class/parts.js";
import { command, watch } from "../server.js";

const BEHIND = 0.8;
const CONSEQUENCES = {
  end: "The time that is left runs with nobody at the controls, and counts toward the score.",
  withdraw: "The drill is taken away. One that has not ended gets no score.",
  dismiss: "The seat is freed, and a drill that has not ended gets no score. Earlier results stay.",
  readmit: "Their browser loses the seat. The next to join under that name gets it, with its drill.",
};

const complain = (error) => toast(error.message, "refused");

export default function classPage(query) {
  const watched = watch("class");
  const all = () => watched.answer?.trainees ?? [];
  const ticked = new Set();
  const seats = () => watched.answer?.trainees.map(({ seat, name }) => [seat, name]);
  const trainees = rebuilt(h("div"), seats, () =>
    all().length ? roster(all, ticked) : h("p.empty", watched.answer ? "Nobody has joined yet." : "…"),
  );
  const count = live(h("small"), () => ({
    text: watched.answer ? `${all().length} of ${watched.answer.most_seats} seats` : "",
  }));
  return h(
    "div.column.class-page",
    rebuilt(
      h("div"),
      () => watched.answer && [watched.answer.code],
      () => watched.answer && invitation(watched.answer.code),
    ),
    card(["Trainees", count], orders(all, ticked, watched, query.get("drill")), trainees),
  );
}

function invitation(code) {
  const fact = (title, text) => h("div", h("dt", title), h("dd", text));
  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  return card(
    ["How to join", code && h("button", { onclick: () => command("class/code") }, "New code")],
    h("dl.invitation", fact("Address", joinAddress()), code && fact("Class code", code)),
    !code && h("p.quiet", "Trainees sign in with their own user name and password."),
    isLocal &&
      h("p.quiet", "Other computers need this computer's name in the address, and a server started with --host."),
  );
}

/** Each button is for those of the ticked trainees whom it fits. With none ticked, it is for all. */
function orders(all, ticked, watched, suggested) {
  const chosen = () => {
    const own = all().filter(({ seat }) => ticked.has(seat));
    return own.length ? own : all();
  };
  const button = (text, fits, work, kind = "button") => {
    const onclick = () => Promise.resolve(work(chosen().filter(fits))).catch(complain);
    return live(h(kind, { onclick }, text), () => ({ disabled: !chosen().some(fits) }));
  };
  const atOnce = (text, verb, fits) => button(text, fits, (lines) => order(verb, lines));
  const asking = (text, verb, fits) => button(text, fits, (lines) => askFirst(verb, text, CONSEQUENCES[verb], lines));
  const isOpen = (line) => underWay(line) || line.state === "briefing";
  const isHeld = (line) => line.waits_for === "instructor";
  const anyone = () => true;
  const failed = ({ state }) => state === "failed";
  const whom = () => (all().some(({ seat }) => ticked.has(seat)) ? `For the ${chosen().length} ticked` : "For everyone");
  return h(
    "div.orders",
    live(h("b", { role: "status" }), () => ({ text: whom() })),
    h(
      "div.buttons",
      button("Assign a drill", anyone, (lines) => showAssign(lines, suggested), "button.primary"),
      atOnce("Start", "start", (line) => line.state === "briefing" || line.waits_for === "trainee"),
      atOnce("Freeze", "freeze", (line) => isOpen(line) && !isHeld(line)),
      atOnce("Unfreeze", "unfreeze", isHeld),
      button("Upset", isOpen, showUpsets),
      asking("End and score", "end", underWay),
    ),
    h(
      "div.buttons",
      live(atOnce("Reopen", "reopen", failed), () => ({ hidden: !all().some(failed) })),
      asking("Withdraw", "withdraw", ({ state }) => state !== "waiting"),
      live(asking("Let in again", "readmit", anyone), () => ({ hidden: !watched.answer?.code })),
      asking("Dismiss", "dismiss", anyone),
    ),
  );
}

function roster(all, ticked) {
  const headings = ["Trainee", "State", "Drill", "Progress", "Unacknowledged", "Hints", "Score", h("span", "Open")];
  const row = (first) => {
    const line = () => all().find(({ seat }) => seat === first.seat) ?? first;
    const cell = (key, build) =>
      rebuilt(
        h("td"),
        () => key(line()),
        () => build(line()),
      );
    const onchange = (event) => {
      ticked[event.target.checked ? "add" : "delete"](first.seat);
      refresh();
    };
    const tick = h("input", { type: "checkbox", checked: ticked.has(first.seat), onchange });
    const away = live(h("small.away", "Not connected"), () => ({ hidden: line().connected }));
    return h(
      "tr",
      h("td.lead", h("label.tick", tick, h("span", h("span", first.name), away))),
      cell(stateOf, (now) => [
        h("span.chip", { "data-state": now.state }, capital(now.state)),
        stateOf(now)[1] && h("small", stateOf(now)[1]),
      ]),
      cell(
        ({ drill, seed, cause }) => [drill, seed, cause],
        ({ drill, seed, cause }) => drill && [drill, h("small", cause ?? `Seed ${seed}`)],
      ),
      cell(({ time_s: time }) => time && Math.floor(time), progress),
      cell(
        ({ unacknowledged }) => unacknowledged,
        ({ unacknowledged: count }) => (count ? h("span.chip.alarms", String(count)) : count?.toString()),
      ),
      cell(hintsOf, (now) => hintsOf(now)?.toString()),
      cell(({ result, score }) => [result, score], scoreOf),
      cell((now) => [now.console, now.result], links),
    );
  };
  return foldingTable(headings, all().map(row));
}

const hintsOf = ({ result, hints }) => result?.hints ?? hints;

function stateOf({ state, failure, waits_for: waitsFor, pace, speed }) {
  if (state === "failed") return [state, failure];
  if (waitsFor === "trainee") return [state, "Restarted: waits for the trainee"];
  if (state === "briefing" && waitsFor) return [state, "Will start frozen"];
  return [state, state === "running" && pace > 0 && pace < BEHIND * speed && `At ${figure(pace)}× of ${speed}×`];
}

function progress({ name, time_s: time, start_s: start, end_s: end }) {
  if (time === undefined) return null;
  const bar = h("progress", { value: time - start, max: end - start, "aria-label": `Plant time used by ${name}` });
  return h("span.used", bar, h("small", `${clock(Math.max(0, end - time))} left`));
}

function scoreOf({ result, score }) {
  if (result) return verdict(result);
  return Number.isFinite(score) && h("span.verdict", h("span", points(score)), h("small", "so far"));
}

function links({ name, seat, console: isOpen, result }) {
  const link = (text, href) =>
    h("a", { href, target: "_blank", "aria-label": `${text} of ${name}`, "data-key": text }, text);
  return h(
    "span.marks",
    isOpen && link("Console", `seats/${seat}/`),
    result && link("Debrief", `api/training/debriefs/${result.id}`),
  );
}
