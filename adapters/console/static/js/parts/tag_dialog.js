// All about one tag: model beside measurement, its trend, its source and its alarms.

import { h, live } from "../dom.js";
import { figure, label, words } from "../format.js";
import { declared, reading, shown, SOURCES } from "../reading.js";
import { trendBoard } from "../trends/board.js";
import { pin } from "../trends/pinned.js";
import { openDialog } from "./dialog.js";
import { inputRow } from "./faceplate.js";
import { bar } from "./gauge.js";
import { feedOf, sourceSwitch } from "./source_switch.js";

export function showTag(unit, tag) {
  const declaration = declared(unit, tag);
  const now = () => reading(unit, tag);
  const tile = (name, text) =>
    h(
      "div",
      live(h("span.label"), () => ({ text: name() })),
      live(h("b"), () => ({ text: text() })),
    );
  const worded = (value) => `${shown(declaration, value)} ${declaration.unit}`;
  const instrument = () =>
    `${SOURCES[now().source].name} instrument${now().quality === "good" ? "" : `, ${now().quality}`}`;
  const applied = () => (declaration.owner ? `As applied, ${now().source}` : "Model");
  const addToTrends = () => {
    pin(unit, tag);
    dialog.close();
    location.hash = "#/trends";
  };
  const dialog = openDialog(
    `${words(unit)} · ${label(tag, declaration)}`,
    h("p.quiet", `${declaration.description}. `, h("code", `${unit}.${tag}`)),
    h(
      "div.side-by-side",
      now().measured !== undefined && tile(instrument, () => worded(now().measured)),
      now().model !== undefined && tile(applied, () => worded(now().model)),
      now().estimate !== undefined &&
        tile(
          () => "Soft sensor, 95 % band",
          () => `${figure(now().estimate)} ± ${worded(now().band)}`,
        ),
    ),
    bar(unit, tag),
    declaration.owner && inputRow(unit, tag),
    trendBoard([{ title: "", tags: [[unit, tag]] }]),
    declaration.alarms.map((alarm) => alarmFacts(alarm, declaration)),
    h("footer", feedOf(unit, tag) && sourceSwitch(unit, tag), h("button", { onclick: addToTrends }, "Add to trends")),
  );
  dialog.classList.add("wide");
}

function alarmFacts({ side, limit, priority, cause, consequence, action }, declaration) {
  const when = declaration.states.length
    ? "Alarm"
    : `Alarm ${side === "high" ? "above" : "below"} ${figure(limit)} ${declaration.unit}`;
  return h(
    "details",
    h("summary", `${when.trim()}, ${priority} priority`),
    h("p.quiet", `${cause} ${consequence} ${action}`),
  );
}
