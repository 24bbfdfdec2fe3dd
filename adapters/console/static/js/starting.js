// Keeps the starting page current, and gives way to the console once the plant is there.

import { applyTheme } from "./shell/theme.js";

const POLL_MS = 400;

function show(id, html) {
  const element = document.getElementById(id);
  if (element.innerHTML !== html) element.innerHTML = html; // else a screen reader would say it again
}

async function poll() {
  try {
    const answer = await fetch("./");
    if (answer.status === 503) throw new Error("The twin did not start.");
    if (!answer.headers.has("Twin-Starting")) return location.reload();
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const id of ["status", "parts"]) show(id, page.getElementById(id).innerHTML);
  } catch {
    show("status", "The twin has stopped, or cannot be reached. Its terminal says why.");
    show("parts", "");
  }
  setTimeout(poll, POLL_MS);
}

applyTheme();
poll();
