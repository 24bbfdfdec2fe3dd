// What the page knows of the plant, and the loop that keeps it current.

import { get, post } from "./api.js";
import { shownState } from "./display.js";
import { refresh } from "./dom.js";
import { toast } from "./parts/toast.js";

const POLL_MS = 250;
const RETRY_MS = 1000;
const PATIENCE_MS = 5000;
const MOST_EVENTS = 1000;

export const plant = {
  description: null,
  state: null,
  events: [],
  notes: [],
  /** The site's clock as a table, for time_of_day.js. */
  timeOfDay: null,
  /** Rises whenever the past has changed, as after a backtrack. */
  epoch: 0,
  /** The refusal that ended the last poll, while the connection is lost. */
  lost: null,
};

let wake = () => {};
let hurried = false;

/** Polls for ever. `onNewPlant` is called whenever the description has been read. */
export async function follow(onNewPlant, onPolled) {
  for (;;) {
    hurried = false;
    try {
      if (await poll()) onNewPlant();
      plant.lost = null;
    } catch (error) {
      if (error.status === undefined) console.error(error);
      plant.lost = error;
    }
    onPolled();
    refresh();
    if (hurried) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, plant.lost || document.hidden ? RETRY_MS : POLL_MS);
    });
  }
}

async function poll() {
  const before = plant.state;
  const state = await get("state", {}, before ? PATIENCE_MS : 180_000);
  const isNew = state.run !== before?.run || String(state.asking) !== String(before.asking);
  const description = isNew ? await get("plant") : plant.description;
  const rewound = isNew || state.branch !== before.branch || state.time_s < before.time_s;
  const kept = rewound ? [] : plant.events;
  const { events } = await get("events", { after: kept.at(-1)?.id ?? 0, all: true }, PATIENCE_MS);
  const changed = (key) => isNew || state.branch !== before.branch || state[key] !== before[key];
  const timeOfDay = changed("clock_version") ? await get("time-of-day", {}, PATIENCE_MS) : plant.timeOfDay;
  const readsNotes = "last_note" in state && (plant.lost || changed("last_note"));
  const { notes } = readsNotes ? await get("notes", {}, PATIENCE_MS) : plant;
  Object.assign(plant, {
    timeOfDay,
    notes,
    description,
    state: shownState(state),
    events: events.length ? [...kept, ...events].slice(-MOST_EVENTS) : kept,
  });
  if (rewound) plant.epoch += 1;
  return isNew;
}

/** Posts a request, and has its effect shown at once. It throws a refusal. */
export async function request(path, body) {
  try {
    return await post(path, body);
  } finally {
    hurried = true;
    wake();
  }
}

/** The same for a button: a refusal is shown, and gives null. */
export function command(path, body) {
  return request(path, body).catch((error) => {
    toast(error.message, "refused");
    return null;
  });
}

export const act = (unit, verb, details = {}) => command("actions", { unit, do: verb, ...details });
export const units = () => Object.entries(plant.description.units);
export const instructs = () => plant.description.role.instructs;
/** Whether the role has a permission, such as "operate". The server checks it too. */
export const may = (permission) => plant.description.permissions.includes(permission);
