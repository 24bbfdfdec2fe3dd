import { card, h, live, rebuilt } from "../dom.js";
import { controllerName, words } from "../format.js";
import { mimic } from "../mimics/index.js";
import { priorityMark } from "../parts/alarm_parts.js";
import { eventList } from "../parts/event_list.js";
import { gauge } from "../parts/gauge.js";
import { showTag } from "../parts/tag_dialog.js";
import { plant, units } from "../plant.js";
import { standingAlarms } from "../reading.js";
import { sparklines } from "../trends/sparklines.js";

export function overviewPage() {
  const sparkline = sparklines(units().flatMap(([unit, { headline }]) => headline.map((tag) => [unit, tag])));
  const events = card(
    ["Latest events", h("a", { href: "#/events" }, "All")],
    eventList((event) => event.kind !== "routine", 30),
  );
  return h(
    "div.overview",
    { "data-units": units().length },
    units().map(([unit]) => unitCard(unit, sparkline)),
    events,
  );
}

function unitCard(unit, sparkline) {
  const { headline, description } = plant.description.units[unit];
  const href = `#/unit/${unit}`;
  const tile = (tag) => {
    const element = gauge(unit, tag, () => showTag(unit, tag));
    element.lastChild.before(sparkline(unit, tag));
    return element;
  };
  // A plant of one unit has room for the whole mimic.
  const compact = units().length > 1;
  const drawn = mimic(unit, { compact, onTag: (tag) => showTag(unit, tag) }) ?? h("p.quiet", description);
  const picture = compact
    ? h("a.picture", { href, tabindex: -1, "aria-hidden": true }, drawn)
    : h("div.picture", drawn);
  const element = card([h("a", { href }, words(unit)), status(unit)], picture, h("div.gauges", headline.map(tile)));
  return live(element, () => ({ "data-priority": standingAlarms(unit).find((alarm) => alarm.active)?.priority }));
}

function status(unit) {
  const loop = () => plant.state.units[unit];
  const controlled = Object.values(plant.description.units[unit].tags).some((tag) => tag.owner === "controller");
  const alarms = () => standingAlarms(unit).slice(0, 4);
  const key = () => [{ ...loop(), commanded: null }, alarms().map((alarm) => [alarm.id, alarm.state])];
  return rebuilt(h("span.marks"), key, () => [
    alarms().map((alarm) => priorityMark(alarm)),
    loop().open_loop && h("span.chip.manual", "Open loop"),
    loop().advice.length > 0 && h("span.chip.manual", "Advice"),
    controlled && h("span.quiet", controllerName(loop().stand_in ?? loop().controller)),
    controlled && (loop().mode === "manual" ? h("span.chip.manual", "Manual") : h("span.chip", "Auto")),
  ]);
}
