// "Make a drill from here": writes a drill that starts at a moment of this run.

import { h, set } from "../dom.js";
import { clock } from "../format.js";
import { plant, request } from "../plant.js";
import { openDialog } from "./dialog.js";

export const makeDrillButton = () => h("button", { onclick: showForm }, "Make a drill from here");

function showForm() {
  const field = (name, attributes) => {
    const input = h("input", { autocomplete: "off", ...attributes });
    return [input, h("div.field", h("label", h("span", name), input))];
  };
  const [start, startField] = field("Start, in plant time", { value: clock(plant.state.time_s), required: true });
  const [length, lengthField] = field("Length", { placeholder: "What followed, or such as 45 min" });
  const [title, titleField] = field("Title, which the trainee sees", { maxlength: 200 });
  const problem = h("p.problem", { role: "alert" });
  const button = h("button.primary", "Make the drill");
  const onsubmit = async (event) => {
    event.preventDefault();
    problem.textContent = "";
    set(button, { disabled: true, text: "Making it…" });
    try {
      const asked = { at: start.value, duration: length.value.trim() || null, title: title.value.trim() || null };
      const { file, notes } = await request("make-drill", asked);
      dialog.close();
      openDialog(
        "The drill is made",
        h("p", "It is in ", h("b", file), ". Edit its briefing and objectives there."),
        notes.map((note) => h("p.quiet", note)),
      );
    } catch (error) {
      problem.textContent = error.message;
      set(button, { disabled: false, text: "Make the drill" });
    }
  };
  const dialog = openDialog(
    "Make a drill from here",
    h("p.quiet", "It starts in the state of that moment, and meets the upsets that followed. Begin before the trouble."),
    h("form.action", { onsubmit }, startField, lengthField, titleField, problem, h("footer", button)),
  );
}
