// A unit's loop: mode, controller, set points and outputs.

import { card, h, live, rebuilt, refresh, segmented } from "../dom.js";
import { controllerName, editable, figure, label, typedNumber } from "../format.js";
import { act, instructs, may, plant } from "../plant.js";
import { declared } from "../reading.js";
import { lookAhead } from "../trends/ahead.js";
import { liveValue } from "./gauge.js";
import { sourceSwitch } from "./source_switch.js";
import { toast } from "./toast.js";

const loopOf = (unit) => plant.state.units[unit];
const byHand = (unit) => loopOf(unit).mode === "manual" || loopOf(unit).controller === "manual";

export function faceplate(unit) {
  const { tags } = plant.description.units[unit];
  const owned = (owner) => Object.keys(tags).filter((tag) => tags[tag].owner === owner);
  const [setPoints, outputs] = [owned("operator"), owned("controller")];
  const fed = plant.state.feeds.some((feed) => feed.unit === unit);
  if (!setPoints.length && !outputs.length && !fed) return null;
  const modes = [
    ["auto", "Auto"],
    ["manual", "Manual"],
  ];
  const mode = may("operate")
    ? segmented(
        "Mode",
        modes,
        () => loopOf(unit).mode,
        (chosen) => act(unit, "set_mode", { mode: chosen }),
      )
    : live(h("span.chip"), () => ({ text: Object.fromEntries(modes)[loopOf(unit).mode] }));
  const rows = (title, names) => names.length > 0 && [h("h3", title), names.map((tag) => inputRow(unit, tag))];
  const plate = card(
    ["Control", outputs.length > 0 && mode],
    notices(unit),
    outputs.length > 0 && controllerChoice(unit),
    fed && h("div.setting", h("span.label", "Source"), sourceSwitch(unit)),
    rows("Set points", setPoints),
    rows("Controller outputs", outputs),
  );
  plate.classList.add("faceplate");
  return plate;
}

/** What an operator must know about who has the unit. */
export function notices(unit) {
  const texts = () => {
    const { silent, stand_in: standIn, advice, open_loop: openLoop } = loopOf(unit);
    return [
      silent && [
        "Controller silent",
        standIn ? `${controllerName(standIn)} stands in.` : "The outputs stay where they are.",
      ],
      advice.length > 0 && [
        "Advice mode",
        "Inputs come from the real plant. What is set here is advice, and is never written to it.",
      ],
      openLoop && [
        "Open loop",
        "The controller reads a real measurement but moves only simulated inputs. Feed them too, or go to manual.",
      ],
    ].filter(Boolean);
  };
  return rebuilt(h("div.notices"), texts, () =>
    texts().map(([title, text]) => h("p.notice", h("b", `${title}. `), text)),
  );
}

function controllerChoice(unit) {
  const { controllers } = plant.description.units[unit];
  const current = () => loopOf(unit).controller;
  if (!instructs()) {
    return h(
      "div.setting",
      h("span.label", "Controller"),
      live(h("span"), () => ({ text: controllerName(current()) })),
    );
  }
  const option = ([name, { description }]) => h("option", { value: name, title: description }, controllerName(name));
  const select = h(
    "select",
    { "aria-label": "Controller", onchange: refresh },
    Object.entries(controllers).map(option),
  );
  // A button of its own, so that arrowing through the list does not hand the unit to each in turn.
  const onclick = () =>
    act(unit, "swap_controller", { name: select.value, settings: controllers[select.value].settings });
  let shown = null;
  const swap = live(h("button.primary", { onclick }, "Swap"), () => {
    if (shown !== current()) select.value = shown = current();
    return { hidden: select.value === current() || !select.value };
  });
  return h("div.setting", h("span.label", "Controller"), select, swap);
}

/** An input: what it is now, and a box for what it should be. */
export function inputRow(unit, tag) {
  const declaration = declared(unit, tag);
  const name = label(tag, declaration);
  const advice = live(h("span.chip", "Advice"), () => ({ hidden: !loopOf(unit).advice.includes(tag) }));
  const title = h("span.label", { title: declaration.description }, name, advice);
  if (!may("operate")) {
    const asked = live(h("span.asked.quiet", { title: "What is asked for" }), () => ({
      text: editable(loopOf(unit).commanded[tag]),
    }));
    return h("div.input-row", { "data-tag": `${unit}.${tag}` }, title, liveValue(unit, tag), asked);
  }
  const locked = () => Boolean(declaration.driven_by) || (declaration.owner === "controller" && !byHand(unit));
  const lockedBy = declaration.driven_by
    ? `This follows ${declaration.driven_by}.`
    : "The controller sets this. Go to manual to set it yourself.";
  let edited = false;
  const edit = (isEdited) => {
    edited = isEdited;
    refresh();
  };
  const box = h("input", {
    inputmode: "decimal",
    autocomplete: "off",
    "aria-label": name,
    oninput: () => edit(true),
    onkeydown: (event) => event.key === "Escape" && edit(false),
  });
  const withInputs = (use) => (event) => {
    event.preventDefault();
    const value = typedNumber(box.value);
    if (value >= declaration.low && value <= declaration.high) use({ [tag]: value });
    else
      toast(
        `${name} must be a number from ${figure(declaration.low)} to ${figure(declaration.high)} ${declaration.unit}`.trim() +
          ", with a point for decimals.",
        "refused",
      );
  };
  const apply = withInputs(async (inputs) => {
    if (!(await act(unit, "set", { inputs }))) return;
    loopOf(unit).commanded[tag] = inputs[tag];
    edit(false);
  });
  const ask = withInputs((inputs) =>
    lookAhead(`${name} at ${box.value} ${declaration.unit}`, { unit, do: "set", inputs }).catch((error) =>
      toast(error.message, "refused"),
    ),
  );
  live(box, () => {
    if (locked()) edited = false;
    const commanded = editable(loopOf(unit).commanded[tag]);
    if (!edited && box.value !== commanded) box.value = commanded;
    return {
      disabled: locked(),
      title: locked() ? lockedBy : null,
    };
  });
  const buttons = h(
    "span.confirm",
    may("assist") && h("button", { type: "button", onclick: ask }, "Look ahead"),
    h("button.primary", "Set"),
  );
  return h(
    "form.input-row",
    { onsubmit: apply, "data-tag": `${unit}.${tag}` },
    title,
    liveValue(unit, tag),
    box,
    live(buttons, () => ({ hidden: !edited })),
  );
}
