// The most urgent alarm, on every page.

import { h, live, rebuilt } from "../dom.js";
import { words } from "../format.js";
import { acknowledgeButton, alarmFlags, priorityMark } from "../parts/alarm_parts.js";
import { icon } from "../parts/icons.js";
import { plant } from "../plant.js";
import { standingAlarms } from "../reading.js";
import { timeElement, today } from "../time_of_day.js";

export function alarmBanner() {
  const shown = (alarm) => [alarm.id, alarm.state, alarm.since_s, alarm.first_out];
  const key = () => [today(), plant.state.alarms.map(shown)];
  const banner = rebuilt(h("section.banner", { "aria-label": "Alarm banner", "aria-live": "polite" }), key, contents);
  return live(banner, () => {
    const [first] = standingAlarms();
    return { "data-priority": first?.priority, "data-state": first?.state };
  });
}

function contents() {
  const [first, ...others] = standingAlarms();
  const shelved = plant.state.alarms.length - standingAlarms().length;
  const rest = [others.length && `${others.length} more`, shelved && `${shelved} shelved`].filter(Boolean).join(", ");
  const toList = rest && h("a.more", { href: "#/alarms" }, rest);
  if (!first) return [icon("tick"), h("span.advice", "No alarms"), toList];
  return [
    priorityMark(first),
    timeElement(first.since_s),
    h("a.what", { href: `#/unit/${first.unit}` }, `${words(first.unit)} · ${first.title}`),
    alarmFlags(first),
    h("span.advice", { title: first.action }, first.action),
    toList,
    acknowledgeButton(first),
  ];
}
