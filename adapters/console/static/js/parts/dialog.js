import { h, set } from "../dom.js";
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

/** A form's control with its title, and perhaps a line of help. */
export const field = (title, control, help) =>
  h("div.field", h("label", h("span", title), control), help && h("small", help));

/** A dialog whose form stays open, with the reason, if `submit` throws a refusal. `busy` is on the button meanwhile. */
export function formDialog(title, verb, contents, submit, busy = verb) {
  const problem = h("p.problem", { role: "alert" });
  const go = h("button.primary", verb);
  async function onsubmit(event) {
    event.preventDefault();
    set(problem, { text: "" });
    set(go, { disabled: true, text: busy });
    try {
      await submit();
      dialog.close();
    } catch (error) {
      set(problem, { text: error.message });
    }
    set(go, { disabled: false, text: verb });
  }
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const dialog = openDialog(title, h("form.action", { onsubmit }, contents, problem, h("footer", cancel, go)));
  return { dialog, problem };
}
