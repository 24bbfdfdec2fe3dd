// Alarms and events in the words of the panel, and not in the names of the record.

import { figure, label, quantity, span, words } from "./format.js";
import { declared, shown } from "./reading.js";

const ALARM_VERBS = {
  alarm: "",
  alarm_return: "Back to normal: ",
  acknowledge: "Acknowledged: ",
  shelve: "Shelved: ",
  unshelve: "Unshelved: ",
};
const SIDES = { high: " high", low: " low", feed: ": real feed lost", disagree: ": model and sensor disagree" };
const TIMES = ["duration", "over", "delay"];

export function alarmTitle({ unit, tag, side, value }) {
  const declaration = declared(unit, tag);
  if (!declaration) return tag ? words(`${tag} ${side}`) : "Controller silent";
  const { states } = declaration;
  if (!states.length || !["high", "low"].includes(side)) return label(tag, declaration) + (SIDES[side] ?? ` ${side}`);
  // "Centrifuge: tripped", and not "Centrifuge running: tripped".
  const subject = words(
    tag
      .split("_")
      .filter((word, at, all) => !at || at < all.length - 1 || !states.includes(word))
      .join("_"),
  );
  const state = states.length === 2 ? states[Number(side === "high")] : states[Math.round(value)];
  return state ? `${subject}: ${state}` : subject;
}

export function eventText({ unit, do: verb, kind, details }) {
  if (kind === "alarm" && Object.hasOwn(ALARM_VERBS, verb) && details.alarm) {
    const [, tag, side] = details.alarm.split(".");
    const declaration = declared(unit, tag);
    const value = verb === "alarm" ? (details.value ?? undefined) : undefined;
    const at =
      value !== undefined && !declaration?.states.length ? `, ${figure(value)} ${declaration?.unit ?? ""}` : "";
    const title = alarmTitle({ unit, tag: side ? tag : "", side, value });
    return ALARM_VERBS[verb] + title + at + (details.message ? ` (${details.message})` : "");
  }
  const left = kind === "alarm" ? ["alarm", "state", "priority", "first_out"] : ["first_out"];
  const said = Object.entries(details)
    .filter(([name]) => !left.includes(name))
    .map(([name, value]) => argument(unit, verb, name, value));
  return [words(verb), said.filter(Boolean).join(", ")].filter(Boolean).join(": ");
}

function argument(unit, verb, name, value) {
  if (value === null) return "";
  if (typeof value === "object")
    return Object.entries(value)
      .map((entry) => argument(unit, verb, ...entry))
      .filter(Boolean)
      .join(", ");
  const input = verb === "set" && declared(unit, name);
  if (input) return `${label(name, input).toLowerCase()} ${shown(input, value)} ${input.unit}`.trim();
  if (typeof value === "string" && !TIMES.includes(name)) {
    const tag = declared(unit, value);
    return tag ? label(value, tag).toLowerCase() : value;
  }
  if (TIMES.includes(name))
    return `${name === "duration" ? "for" : name} ${typeof value === "number" ? span(Math.round(value)) : value}`;
  const [title, measure] = quantity(name);
  return `${title.toLowerCase()} ${typeof value === "number" && !Number.isInteger(value) ? figure(value) : value} ${measure}`.trim();
}
