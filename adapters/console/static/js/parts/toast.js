import { h } from "../dom.js";

const SHOWN_MS = { done: 3500, refused: 9000 };
const MOST = 4;

/** A short message. `kind` is "done" or "refused". */
export function toast(message, kind = "done") {
  const [toasts, note] = [document.getElementById("toasts"), h(`p.${kind}`, message)];
  toasts.replaceChildren(...[...toasts.children, note].slice(-MOST));
  // Shown afresh, which puts it above any open dialog.
  toasts.togglePopover(false);
  toasts.togglePopover(true);
  setTimeout(() => note.remove(), SHOWN_MS[kind]);
}
