// "Make a drill from here": writes a drill that starts at a moment of this run.

import { h } from "../dom.js";
import { clock } from "../format.js";
import { plant, request } from "../plant.js";
import { field, formDialog, openDialog } from "./dialog.js";

export const makeDrillButton = () => h("button", { onclick: showForm }, "Make a drill from here");

function showForm() {
  const input = (attributes) => h("input", { autocomplete: "off", ...attributes });
  const start = input({ value: clock(plant.state.time_s), required: true });
  const length = input({ placeholder: "What followed, or such as 45 min" });
  const title = input({ maxlength: 200 });
  async function make() {
    const asked = { at: start.value, duration: length.value.trim() || null, title: title.value.trim() || null };
    const { file, notes } = await request("make-drill", asked);
    dialog.close(); // first, so that the focus comes back to the page when the next one closes
    openDialog(
      "The drill is made",
      h("p", "It is in ", h("b", file), ". Edit its briefing and objectives there."),
      notes.map((note) => h("p.quiet", note)),
    );
  }
  const contents = [
    h("p.quiet", "It starts in the state of that moment, and meets the upsets that followed. Begin before the trouble."),
    field("Start, in plant time", start),
    field("Length", length),
    field("Title, which the trainee sees", title),
  ];
  const { dialog } = formDialog("Make a drill from here", "Make the drill", contents, make, "Making it…");
}
