// What the page knows of the server, and the loop that keeps the shown page current.

import { get, post } from "../../static/js/api.js";
import { refresh } from "../../static/js/dom.js";
import { toast } from "../../static/js/parts/toast.js";

const POLL_MS = 1000;
const HIDDEN_POLL_MS = 5000;
const PATIENCE_MS = 15_000;

export const server = {
  /** The answer to `GET /api/server`. */
  description: null,
  /** The refusal that ended the last poll, while the connection is lost. */
  lost: null,
};

let watches = [];
let wake = () => {};
let hurried = false;

function hurry() {
  hurried = true;
  wake();
}

/**
 * Keeps `.answer` at the newest answer of a route, while the present page is shown. It is null until the first.
 * `query` gives the parameters. A refusal of the request is in `.problem`.
 */
export function watch(path, query = () => ({})) {
  const watched = { path, query, answer: null, problem: null, again: hurry };
  watches.push(watched);
  hurry();
  return watched;
}

export function forgetWatches() {
  watches = [];
}

async function ask(watched) {
  try {
    Object.assign(watched, { answer: await get(watched.path, watched.query(), PATIENCE_MS), problem: null });
  } catch (error) {
    if (!error.status || error.status === 401 || error.status >= 500) throw error;
    Object.assign(watched, { answer: null, problem: error.message });
  }
}

/** Polls for ever. `onConnected` is called whenever the description has changed. */
export async function follow(onConnected, onPolled) {
  for (;;) {
    hurried = false;
    try {
      if (!server.description || server.lost || !watches.length) {
        const before = JSON.stringify(server.description);
        server.description = await get("server", {}, PATIENCE_MS);
        if (JSON.stringify(server.description) !== before) await onConnected();
      }
      // Each is shown as it comes, so that a slow list does not hide the live twins.
      await Promise.all(watches.map((watched) => ask(watched).then(refresh)));
      server.lost = null;
    } catch (error) {
      if (error.status === undefined) console.error(error);
      server.lost = error;
    }
    onPolled();
    refresh();
    if (hurried && !server.lost) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, document.hidden ? HIDDEN_POLL_MS : POLL_MS);
    });
  }
}

/** Posts a request, and has its effect shown at once. It throws a refusal. */
export const request = (path, body) => post(path, body).finally(hurry);

/** The same for a button: a refusal is shown, and gives null. */
export function command(path, body) {
  return request(path, body).catch((error) => {
    toast(error.message, "refused");
    return null;
  });
}

/** Whether the role has a permission. */
export const may = (permission) => server.description.role.permissions.includes(permission);
