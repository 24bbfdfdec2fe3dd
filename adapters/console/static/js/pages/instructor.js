// The instructor's station: the truth beside the panel, every upset, what is to come, and the way back.

import { get } from "../api.js";
import { card, h, live, rebuilt, segmented, table } from "../dom.js";
import { label, words } from "../format.js";
import { actionGroups } from "../parts/actions.js";
import { eventList } from "../parts/event_list.js";
import { makeDrillButton } from "../parts/make_drill.js";
import { showTag } from "../parts/tag_dialog.js";
import { toast } from "../parts/toast.js";
import { act, command, plant, units } from "../plant.js";
import { declared, reading, shown } from "../reading.js";
import { timeElement, when } from "../time_of_day.js";
import { trendBoard } from "../trends/board.js";

const POLL_MS = 1000;

export function instructorPage() {
  const known = { standing: [], coming: [], snapshots: [], objectives: [] };
  let unit = units()[0][0];
  const choice = segmented(
    "Unit",
    units().map(([name]) => [name, words(name)]),
    () => unit,
    (name) => {
      unit = name;
    },
  );
  const injecting = rebuilt(
    h("div.inject"),
    () => unit,
    () => actionGroups(unit).map(([title, buttons]) => [h("h3", title), h("div.buttons", buttons)]),
  );
  const trends = () => {
    const broken = brokenTags(unit, known).map((tag) => ({ title: label(tag, declared(unit, tag)), tags: [tag] }));
    const charts = [...broken.slice(0, 1), ...plant.description.units[unit].trends].slice(0, 2);
    return charts.map(({ title, tags }) => ({ title, tags: tags.map((tag) => [unit, tag]) }));
  };
  const page = h(
    "div.instructor-page",
    h(
      "div.column",
      card(["Inject", units().length > 1 && choice], injecting),
      rebuilt(
        h("section.card"),
        () => [unit, brokenTags(unit, known)],
        () => trendBoard(trends(), h("h2.leading", "Trends")),
      ),
      h(
        "div.pair-of-cards",
        card(
          "Truth beside the panel",
          rebuilt(
            h("div"),
            () => [unit, known.standing],
            () => truth(unit, known),
          ),
        ),
        card(
          "Events",
          eventList((event) => event.kind !== "routine", 100),
        ),
      ),
    ),
    h("aside.column", plant.state.drill && scoreSoFar(known), standing(known), coming(known), startingPoints(known)),
  );
  return polled(page, known);
}

function polled(page, known) {
  let dueAt = 0;
  return live(page, () => {
    if (plant.lost || performance.now() < dueAt) return;
    dueAt = Infinity;
    // A failure needs no word here: the page says when the connection is lost.
    Promise.allSettled([get("faults"), get("snapshots"), plant.state.drill && get("drill/standing")]).then(
      (answers) => {
        Object.assign(known, ...answers.map((answer) => answer.value));
        dueAt = performance.now() + POLL_MS;
      },
    );
  });
}

const brokenTags = (unit, known) =>
  known.standing.filter((fault) => fault.unit === unit && fault.tag).map((fault) => fault.tag);

function truth(unit, known) {
  const { headline, tags } = plant.description.units[unit];
  const broken = brokenTags(unit, known);
  const alarmed = Object.keys(tags).filter((tag) => tags[tag].alarms.length && !tags[tag].states.length);
  const row = (tag) => {
    const cell = (name, role) => live(h(name), () => ({ text: shown(tags[tag], reading(unit, tag)[role]) }));
    const name = h("button.link", { onclick: () => showTag(unit, tag) }, label(tag, tags[tag]));
    return h(
      "tr",
      { "data-fault": broken.includes(tag) },
      h("td", name),
      cell("td.number.strong", "model"),
      cell("td.number", "measured"),
      h("td.quiet", tags[tag].unit),
    );
  };
  return table(["Tag", "Truth#", "Panel#", "Unit"], [...new Set([...broken, ...headline, ...alarmed])].map(row));
}

function listCard(title, items, none, line) {
  return card(
    title,
    rebuilt(h("ul.items", { tabindex: 0, "aria-label": title }), items, () =>
      items().length ? items().map(line) : h("li.empty", none),
    ),
  );
}

function scoreSoFar(known) {
  const line = ({ title, result, earned, points }) =>
    h("li", h("span", title, h("small", result)), h("b.number", `${Math.round(earned)} / ${Math.round(points)}`));
  const { cause } = plant.state.drill;
  return [
    cause && card("Cause", h("p", cause)),
    listCard("Objectives so far", () => known.objectives, "The drill has not started.", line),
  ];
}

function standing(known) {
  const silent = () =>
    units()
      .filter(([unit]) => plant.state.units[unit].silent)
      .map(([unit]) => ({ unit }));
  const line = ({ unit, part, tag, fault, until_s: until, mend }) => {
    const what = tag ? `${label(tag, declared(unit, tag))}: ${part} ${fault}` : part ? "Poor bus" : "Controller lost";
    const onclick = () => (mend ? command("actions", mend) : act(unit, "lose_controller", { duration: 0 }));
    const lasting = until ? ` · until ${when(until, true)}` : "";
    return h(
      "li",
      h("span", what, h("small", words(unit) + lasting)),
      h("button", { onclick, "data-key": `${unit} ${what}` }, "Mend"),
    );
  };
  return listCard(
    "Standing malfunctions",
    () => [...known.standing, ...silent()],
    "Every sensor, actuator and controller works.",
    line,
  );
}

function coming(known) {
  const line = (event) =>
    h(
      "li",
      h("span", event.text, h("small", words(event.unit))),
      h("time", event.time_s === null ? "on a condition" : when(event.time_s, true)),
    );
  return listCard("Coming up", () => known.coming, "The scenario has no more upsets.", line);
}

function startingPoints(known) {
  const name = h("input", {
    placeholder: "Name this moment",
    "aria-label": "Name of the starting point",
    maxlength: 80,
    required: true,
  });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (await command("snapshots", { label: name.value })) name.value = "";
  };
  const goBack = async (to, time) => (await command("backtrack", to)) && toast(`The plant is at ${when(time)}.`);
  const line = ({ id, label: saved, time_s: time }) => {
    const attributes = {
      onclick: () => goBack({ snapshot: id }, time),
      "data-key": id,
      "aria-label": saved ? `Load ${saved}` : `Go back to ${when(time, true)}`,
    };
    return h("li", h("span", saved), timeElement(time, true), h("button", attributes, saved ? "Load" : "Go back"));
  };
  const back = (minutes) => {
    const onclick = () => {
      const time = Math.max(0, plant.state.time_s - 60 * minutes);
      goBack({ time_s: time }, time);
    };
    return h("button", { onclick, title: `Go back ${minutes} min` }, `−${minutes} min`);
  };
  const named = listCard(
    "Starting points",
    () => known.snapshots.filter((point) => point.label),
    "None is saved.",
    line,
  );
  named.append(h("form.inline", { onsubmit }, name, h("button", "Save")), h("div.buttons", makeDrillButton()));
  const automatic = () => known.snapshots.filter((point) => !point.label).reverse();
  return [
    named,
    listCard(["Backtrack", h("div.segmented", [1, 5, 15].map(back))], automatic, "No snapshot yet.", line),
  ];
}
