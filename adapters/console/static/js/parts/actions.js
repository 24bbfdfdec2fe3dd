// A button and a form for every action that a unit declares.

import { displayOf, fromShown, toShown } from "../display.js";
import { h, set } from "../dom.js";
import { capital, editable, span, typedNumber, words } from "../format.js";
import { may, plant, request } from "../plant.js";
import { lookAhead } from "../trends/ahead.js";
import { openDialog } from "./dialog.js";
import { toast } from "./toast.js";

const ON_FACEPLATE = ["set", "set_mode", "swap_controller"];
const MALFUNCTIONS = ["sensor_fault", "actuator_fault", "lose_controller", "bus_fault", "change_parameters"];

function groupOf(verb, { kind }) {
  if (MALFUNCTIONS.includes(verb)) return "Malfunctions";
  if (verb === "enter_result") return "Laboratory";
  return kind === "operation" ? "Operations" : "Upsets";
}

/** [title, buttons] for each group that has any. `elsewhere` is `{description, send}` for plants other than the page's. */
export function actionGroups(unit, elsewhere = null) {
  const { actions: declared, tags } = (elsewhere ?? plant).description.units[unit];
  const owners = Object.values(tags).map((tag) => tag.owner);
  const pointless = [
    ...(owners.includes("controller") ? [] : ["lose_controller", "bus_fault"]),
    ...(owners.some(Boolean) ? [] : ["actuator_fault"]),
    ...(declared.enter_result?.fields.tag.choices.length ? [] : ["enter_result"]),
  ];
  const actions = Object.entries(declared).filter(
    ([verb]) => !ON_FACEPLATE.includes(verb) && !pointless.includes(verb),
  );
  const button = ([verb, { description }]) =>
    h("button", { onclick: () => showAction(unit, verb, elsewhere), title: description }, words(verb));
  return ["Operations", "Laboratory", "Upsets", "Malfunctions"]
    .map((title) => [title, actions.filter((action) => groupOf(...action) === title).map(button)])
    .filter(([, buttons]) => buttons.length);
}

function showAction(unit, verb, elsewhere) {
  const { actions, tags } = (elsewhere ?? plant).description.units[unit];
  const action = actions[verb];
  const fields = Object.entries(action.fields).map(([name, field]) => formField(name, field));
  nameTags(fields, tags);
  const problem = h("p.problem", { role: "alert" });
  const attempt = (work) => async (event) => {
    event.preventDefault();
    set(buttons, { inert: true });
    try {
      await work({ unit, do: verb, ...Object.fromEntries(fields.map((field) => [field.name, field.read()])) });
      dialog.close();
    } catch (error) {
      problem.textContent = error.message;
      set(buttons, { inert: false });
    }
  };
  const send = elsewhere?.send ?? ((order) => request("actions", order));
  const perform = attempt((order) => send(order).then(() => toast(`${words(unit)}: ${words(verb).toLowerCase()}`)));
  const ask = attempt((order) => lookAhead(words(verb), order));
  const buttons = h(
    "footer",
    !elsewhere &&
      may("assist") &&
      verb !== "enter_result" &&
      h(
        "button",
        { type: "button", onclick: ask, title: "Draw the next hour on the trends, and change nothing" },
        "Look ahead",
      ),
    h("button.primary", words(verb)),
  );
  const form = h(
    "form.action",
    { onsubmit: perform },
    fields.map((field) => field.element),
    problem,
    buttons,
  );
  const dialog = openDialog(
    `${words(unit)} · ${words(verb)}`,
    h("p.quiet", action.description.replaceAll("`", "")),
    form,
  );
}

/** Adds the site's names to a choice of tags, and the chosen tag's unit to the amounts that are typed in it. */
function nameTags(fields, tags) {
  const chosen = fields.find((field) => ["tag", "input"].includes(field.name));
  const select = chosen?.element.querySelector("select");
  if (!select) return;
  for (const option of select.options) {
    const name = option.value;
    if (tags[name]?.site_name) Object.assign(option, { value: name, text: `${name} (${tags[name].site_name})` });
  }
  const showUnit = () => {
    const tag = tags[chosen.read()];
    for (const { name, element } of fields.filter((field) => ["size", "value"].includes(field.name)))
      element.querySelector("label > span").textContent = words(name) + (tag?.unit ? ` (${tag.unit})` : "");
  };
  select.addEventListener("change", showUnit);
  showUnit();
}

function formField(name, field) {
  const [subject, measure] = [capital(field.label), field.unit];
  const display = field.type === "number" ? displayOf(measure) : null;
  const title = measure ? `${subject} (${display?.unit ?? measure})` : subject;
  const first = display && field.default !== null ? editable(toShown(display, field.default)) : field.default;
  const [control, typed] = (CONTROLS[field.type] ?? typedControl)({ ...field, default: first }, title);
  // A default that is left as it is shown must not come back rounded.
  const read = () => (display && control.value === first ? field.default : fromShown(display, typed()));
  return { name, read, element: h("div.field", h("label", h("span", title), control), h("small", field.description)) };
}

function choiceControl({ choices, default: first, required }) {
  const options = choices.map((choice) => h("option", { selected: choice === first }, String(choice)));
  const optional = !required && !choices.includes(first);
  const select = h("select", optional && h("option", "(default)"), options);
  return [select, () => choices[select.selectedIndex - Number(optional)]];
}

function parameterControl({ choices }) {
  const box = h("input", { inputmode: "decimal", "aria-label": "New value" });
  const showPresent = () => {
    box.value = select.value ? editable(choices[select.value]) : "";
  };
  const select = h(
    "select",
    { onchange: showPresent },
    Object.keys(choices).map((path) => h("option", path)),
  );
  showPresent();
  const read = () =>
    select.value.split(".").reduceRight((inner, key) => ({ [key]: inner }), numberIn(box.value, "The value"));
  return [h("span.pair", select, box), read];
}

function typedControl({ type, default: first, required }, title) {
  const numeric = type === "number" || type === "integer";
  const value = type === "time" && typeof first === "number" ? span(first) : first;
  const placeholder = { time: "such as 5 min", json: "JSON" }[type];
  const box = h("input", { value, required, placeholder, autocomplete: "off", inputmode: numeric ? "decimal" : null });
  const read = () => {
    const text = box.value.trim();
    if (!text) return undefined;
    return numeric ? numberIn(text, title) : type === "json" ? JSON.parse(text) : text;
  };
  return [box, read];
}

const CONTROLS = { choice: choiceControl, parameters: parameterControl };

function numberIn(text, title) {
  const value = typedNumber(text);
  if (Number.isNaN(value)) throw new Error(`${title} must be a number, with a point for decimals and no unit.`);
  return value;
}
