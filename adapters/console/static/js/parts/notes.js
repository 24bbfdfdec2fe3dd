// What people write down. Notes are listed among the events, and marked on trends.

import { h } from "../dom.js";
import { clock, words } from "../format.js";
import { may, plant, request, units } from "../plant.js";
import { prefer, preference } from "../preferences.js";
import { field, formDialog } from "./dialog.js";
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
  async function add() {
    if (name) prefer("name", name.value);
    await request("notes", { text: text.value, unit: unit.value || null, name: name ? name.value : "" });
    draft = "";
    toast("The note is in the record.");
  }
  // The page closes its dialogs when the twin restarts, and what was typed must outlast that.
  text.addEventListener("input", () => {
    draft = text.value;
  });
  const about = `It goes into the events and the shift report, and cannot be changed. Up to ${LONGEST} characters.`;
  const contents = [h("p.quiet", about), text, field("About", unit), name && field("Your name", name)];
  formDialog("Add a note", "Add note", contents, add);
  text.focus();
}
