// The instructor's dialogs. `lines` are the chosen trainees, as the class page has them.

import { get } from "../../../static/js/api.js";
import { nativeAction, shownPlant } from "../../../static/js/display.js";
import { h, set } from "../../../static/js/dom.js";
import { capital, words } from "../../../static/js/format.js";
import { actionGroups } from "../../../static/js/parts/actions.js";
import { field, formDialog, openDialog } from "../../../static/js/parts/dialog.js";
import { toast } from "../../../static/js/parts/toast.js";
import { request } from "../server.js";

const MOST_NAMED = 4;

export const underWay = ({ state }) => state === "running" || state === "frozen";
const seatsOf = (lines) => lines.map(({ seat }) => seat);
const named = (lines) =>
  lines.length > MOST_NAMED ? `${lines.length} trainees` : lines.map(({ name }) => name).join(", ");

/** Sends an order to these seats. It throws if none takes it, and tells of each that refuses. */
export async function order(verb, lines, details = {}) {
  const { refused = {} } = await request(`class/${verb}`, { seats: seatsOf(lines), ...details });
  const refusing = lines.filter(({ seat }) => Object.hasOwn(refused, seat));
  const reasons = [...new Set(Object.values(refused))].map(
    (reason) => `${named(refusing.filter(({ seat }) => refused[seat] === reason))}: ${reason}`,
  );
  if (refusing.length === lines.length) throw new Error(reasons.join(" "));
  for (const reason of reasons) toast(reason, "refused");
}

export function askFirst(verb, title, consequence, lines) {
  formDialog(title, title, [h("p", named(lines)), h("p.quiet", consequence)], () => order(verb, lines));
}

export async function showAssign(lines, suggested) {
  const { drills } = await get("class/drills");
  const option = ({ id, title, level }) =>
    h("option", { value: id, selected: id === suggested }, `${id} · ${title} (${level})`);
  const group = (label, shipped) => {
    const own = drills.filter((drill) => drill.shipped === shipped);
    return own.length > 0 && h("optgroup", { label }, own.map(option));
  };
  const about = h("span");
  const describe = () => set(about, { text: drills.find(({ id }) => id === drill.value)?.description ?? "" });
  const drill = h("select", { onchange: describe }, group("In this folder", false), group("Shipped", true));
  const seed = h("input", { inputmode: "numeric", pattern: "[0-9]+", placeholder: "a new one", disabled: true });
  const upsets = h(
    "select",
    { onchange: () => set(seed, { disabled: upsets.value === "own" }) },
    h("option", { value: "own" }, "Different for each trainee"),
    h("option", { value: "same" }, "The same for all"),
  );
  const busy = lines.filter(underWay);
  describe();
  const contents = [
    h("p", `To ${named(lines)}`),
    field("Drill", drill, about),
    field("Upsets", upsets),
    field("Seed", seed),
    busy.length > 0 && h("p.notice", `Still in a drill: ${named(busy)}. It is withdrawn, and gets no score.`),
  ];
  formDialog("Assign a drill", "Assign", contents, () => {
    const same = upsets.value === "same";
    const given = same && seed.value ? Number(seed.value) : undefined;
    return order("assign", lines, { drill: drill.value, same_seed: same, seed: given, replace: busy.length > 0 });
  });
}

/** Offers the upsets of the chosen seats' plant. If they hold different drills, one drill is upset at a time. */
export async function showUpsets(lines) {
  const buttons = h("div.column");
  const show = async (drill) => {
    const own = lines.filter((line) => line.drill === drill);
    const description = shownPlant(await get(`../seats/${own[0].seat}/api/plant`));
    const send = (action) => order("upset", own, { action: nativeAction(action) }).then(() => dialog.close());
    const groups = Object.keys(description.units).flatMap((unit, _, all) =>
      actionGroups(unit, { description, send })
        .filter(([title]) => title === "Upsets" || title === "Malfunctions")
        .flatMap(([title, choices]) => [
          h("h3", all.length > 1 ? `${words(unit)} · ${title}` : title),
          h("div.buttons", choices),
        ]),
    );
    buttons.replaceChildren(h("p", `For ${named(own)}`), ...groups);
  };
  const drills = [...new Set(lines.map(({ drill }) => drill))];
  const choice = h(
    "select",
    { "aria-label": "Drill", onchange: () => show(choice.value).catch((error) => toast(error.message, "refused")) },
    drills.map((drill) => h("option", { value: drill }, capital(drill))),
  );
  await show(drills[0]);
  const note = "It is noted with each attempt. If the model answer then fails too, the attempt is not comparable.";
  const dialog = openDialog("Upset", drills.length > 1 && choice, buttons, h("p.quiet", note));
}
