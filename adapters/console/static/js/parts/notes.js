// What people write down. Notes are listed among the events, and marked on trends.

import { h, set } from "../dom.js";
import { clock, words } from "../format.js";
import { may, plant, request, units } from "../plant.js";
import { prefer, preference } from "../preferences.js";
import { openDialog } from "./dialog.js";
import { toast } from "./toast.js";

const LONGEST = 2000;

let draft = "";

export const writesNotes = () => may("assist") && !plant.description.replay;

/** The notes up to now, in the form of events. */
export function noteEvents() {
  return plant.notes
    .filter((note) => note.time_s <= plant.state.time_s)
    .map(({ id, time_s: time, written_s: written, by, unit, text }) => {
      const undone = written === time ? "" : ` (written at plant time ${clock(written)}, before the run went back)`;
      return { id: `note ${id}`, time_s: time, unit, kind: "note", details: {}, text: `Note by ${by}: ${text}${undone}` };
    });
}

export function showNoteForm() {
  const text = h("textarea", { rows: 5, required: true, "aria-label": "Note" });
  text.value = draft;
  const options = units().map(([name]) => h("option", { value: name }, words(name)));
  const unit = h("select", h("option", { value: "" }, "The whole plant"), options);
  const name = !plant.description.person && h("input", { maxlength: 60, value: preference("name", "") });
  const problem = h("p.problem", { role: "alert" });
  const buttons = h("footer", h("button.primary", "Add note"));
  const field = (title, control) => h("div.field", h("label", h("span", title), control));
  async function onsubmit(event) {
    event.preventDefault();
    set(buttons, { inert: true });
    try {
      if (name) prefer("name", name.value);
      await request("notes", { text: text.value, unit: unit.value || null, name: name ? name.value : "" });
      draft = "";
      dialog.close();
      toast("The note is in the record.");
    } catch (error) {
      problem.textContent = error.message;
      set(buttons, { inert: false });
    }
  }
  // The page closes its dialogs when the twin restarts, and what was typed must outlast that.
  text.addEventListener("input", () => {
    draft = text.value;
  });
  const dialog = openDialog(
    "Add a note",
    h("p.quiet", `It goes into the events and the shift report, and cannot be changed. Up to ${LONGEST} characters.`),
    h("form.action", { onsubmit }, text, field("About", unit), name && field("Your name", name), problem, buttons),
  );
  text.focus();
}
