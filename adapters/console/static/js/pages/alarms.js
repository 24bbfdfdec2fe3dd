import { card, h, live, rebuilt } from "../dom.js";
import { figure, span, words } from "../format.js";
import { acknowledgeButton, alarmFlags, priorityMark } from "../parts/alarm_parts.js";
import { openDialog } from "../parts/dialog.js";
import { eventList } from "../parts/event_list.js";
import { liveValue } from "../parts/gauge.js";
import { act, may, plant } from "../plant.js";
import { declared, standingAlarms } from "../reading.js";
import { when } from "../time_of_day.js";

const SHELVES_S = [600, 1800, 7200, 28800];

export function alarmsPage() {
  const shelved = () => plant.state.alarms.filter((alarm) => alarm.state === "shelved");
  const all = live(h("button", { onclick: () => act(undefined, "acknowledge") }, "Acknowledge all"), () => ({
    disabled: plant.state.alarms.every((alarm) => alarm.acknowledged),
  }));
  return h(
    "div.split",
    h(
      "fieldset.column",
      { disabled: Boolean(plant.description.replay) },
      card(["Standing alarms", may("operate") && all], alarmList(standingAlarms, "No alarm stands.")),
      card("Shelved", alarmList(shelved, "No alarm is shelved.")),
    ),
    h(
      "aside.column",
      card(
        "Alarm history",
        eventList((event) => event.kind === "alarm", 200),
      ),
    ),
  );
}

function alarmList(alarms, none) {
  return rebuilt(h("div.alarm-list"), alarms, () => (alarms().length ? alarms().map(entry) : h("p.empty", none)));
}

function entry(alarm) {
  const declaration = declared(alarm.unit, alarm.tag);
  const limit = declaration && alarm.limit !== null && !declaration.states.length && `limit ${figure(alarm.limit)}`;
  const shelf =
    alarm.state === "shelved"
      ? h(
          "button",
          { onclick: () => act(alarm.unit, "unshelve", { alarm: alarm.id }), "data-key": `shelf ${alarm.id}` },
          "Unshelve",
        )
      : h("button", { onclick: () => askHowLong(alarm), "data-key": `shelf ${alarm.id}` }, "Shelve");
  const state = alarm.state === "shelved" ? `shelved until ${when(alarm.shelved_until_s, true)}` : alarm.state;
  return h(
    "article.alarm",
    { "data-priority": alarm.priority, "data-state": alarm.state, "aria-label": alarm.title },
    h(
      "header",
      priorityMark(alarm),
      h(
        "div.what",
        h("b", alarm.title),
        h(
          "small",
          h("a", { href: `#/unit/${alarm.unit}` }, words(alarm.unit)),
          ` · since ${when(alarm.since_s, true)} · ${state}`,
          alarm.by && [" by ", h("bdi", alarm.by)],
        ),
      ),
      alarmFlags(alarm),
      declaration && h("div.now", liveValue(alarm.unit, alarm.tag), h("small", limit)),
      acknowledgeButton(alarm),
      may("operate") && shelf,
    ),
    h(
      "dl",
      ["cause", "consequence", "action"].map((part) => h("div", h("dt", words(part)), h("dd", alarm[part]))),
    ),
  );
}

function askHowLong(alarm) {
  const shelve = (duration) => () =>
    act(alarm.unit, "shelve", { alarm: alarm.id, duration }).then(() => dialog.close());
  const dialog = openDialog(
    "Shelve an alarm",
    h("p.quiet", `“${alarm.title}” stays silent for this much plant time, and then comes back by itself.`),
    h(
      "footer",
      SHELVES_S.map((duration) => h("button", { onclick: shelve(duration) }, span(duration))),
    ),
  );
}
