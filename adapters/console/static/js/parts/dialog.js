import { h } from "../dom.js";
import { icon } from "./icons.js";

/** Shows a modal dialog, which leaves the page when it closes. */
export function openDialog(title, ...contents) {
  const close = h("button.tool", { onclick: () => dialog.close(), "aria-label": "Close" }, icon("close"));
  const dialog = h(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    h("header", h("h2", title), close),
    contents,
  );
  document.body.append(dialog);
  dialog.showModal();
  dialog.querySelector("input:enabled, select:enabled")?.focus();
  return dialog;
}
