// Plant times as the site's time of day. The twin sends its clock as a table, so the browser's own zone plays no part.

import { h } from "./dom.js";
import { clock } from "./format.js";
import { plant } from "./plant.js";
import { preference } from "./preferences.js";

const DAY_S = 86400;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export const hasTimeOfDay = () => Boolean(plant.timeOfDay?.zone);
/** False if the run has none, or the user has asked for plant times. */
export const showsTimeOfDay = () => hasTimeOfDay() && !preference("elapsed", false);

/** The `date`, `day`, `time` and `utcOffset` of a plant time, whether that time `comesTwice`, and whether it is `real`. */
export function siteTime(seconds) {
  const { stretches } = plant.timeOfDay;
  const stretch = stretches.findLast((each) => each.from_s <= seconds) ?? stretches[0];
  const moment = new Date(Math.round((seconds + stretch.offset_s) * 1000));
  const [date, time] = moment.toISOString().slice(0, 19).split("T");
  const day = `${WEEKDAYS[moment.getUTCDay()]} ${moment.getUTCDate()} ${MONTHS[moment.getUTCMonth()]}`;
  return { date, day, time, utcOffset: stretch.utc_offset, comesTwice: stretch.comes_twice, real: stretch.real };
}

/** Whatever shows a time must be built again when this changes, because today's times have no date. */
export const today = () => hasTimeOfDay() && siteTime(plant.state.time_s).date;

/** A moment for a list or a sentence. A time that comes twice is followed by its offset from UTC. */
export function when(seconds, dated = false) {
  if (!showsTimeOfDay()) return clock(seconds);
  const { date, day, time, utcOffset, comesTwice } = siteTime(seconds);
  return [(dated || date !== today()) && day, time, comesTwice && utcOffset].filter(Boolean).join(" ");
}

/** The same with its date, and with the plant time. */
export const inFull = (seconds) => when(seconds, true) + (showsTimeOfDay() ? ` (${clock(seconds)})` : "");

export function timeElement(seconds, dated = false) {
  if (!hasTimeOfDay()) return h("time", clock(seconds));
  const { date, time, utcOffset } = siteTime(seconds);
  const title = `${date} ${time} ${utcOffset} · plant time ${clock(seconds)}`;
  return h("time", { title, datetime: `${date}T${time}${utcOffset.slice(3)}` }, when(seconds, dated));
}

/** The plant times in a span at which the clock shows a multiple of `step`. */
export function ticks(start, end, step) {
  const stretches = showsTimeOfDay() ? plant.timeOfDay.stretches : [{ from_s: 0, offset_s: 0 }];
  const found = [];
  for (const [place, { from_s: from, offset_s: offset }] of stretches.entries()) {
    const until = stretches[place + 1]?.from_s ?? Infinity;
    const first = Math.ceil((Math.max(start, from) + offset - 0.0005) / step) * step - offset;
    // Where the clock was set, two ticks could lie too close for their labels.
    for (let tick = first; tick <= end && tick < until - 0.0005; tick += step)
      if (tick - (found.at(-1) ?? -Infinity) > 0.6 * step) found.push(tick);
  }
  return found;
}

export function tickLabel(seconds, step) {
  if (!showsTimeOfDay()) return clock(seconds, step < 60);
  const { day, time, utcOffset, comesTwice } = siteTime(seconds + 0.001);
  if (step >= DAY_S || time === "00:00:00") return day;
  return time.slice(0, step < 60 ? 8 : 5) + (comesTwice ? utcOffset.replace("UTC", " ") : "");
}
