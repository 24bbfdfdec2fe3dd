// The tags on the Trends page, which this browser remembers for each plant.

import { plant, units } from "../plant.js";
import { prefer, preference } from "../preferences.js";

const MOST = 32;
const key = () => `trends.${plant.description.name}`;
const other = (unit, tag) => (pair) => pair[0] !== unit || pair[1] !== tag;

/** [unit, tag] pairs. At first, the leading tags of each unit. */
export function pinned() {
  const leading = units().flatMap(([unit, { headline }]) =>
    headline.slice(0, units().length > 2 ? 1 : 4).map((tag) => [unit, tag]),
  );
  return preference(key(), leading).filter(([unit, tag]) => plant.description.units[unit]?.tags[tag]);
}

export const pin = (unit, tag) => prefer(key(), [...pinned().filter(other(unit, tag)), [unit, tag]].slice(-MOST));
export const unpin = (unit, tag) => prefer(key(), pinned().filter(other(unit, tag)));
