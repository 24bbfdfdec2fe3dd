import { card, h, live, rebuilt, segmented, table } from "../dom.js";
import { figure, label } from "../format.js";
import { mimic } from "../mimics/index.js";
import { profileChart } from "../mimics/profile.js";
import { actionGroups } from "../parts/actions.js";
import { eventList } from "../parts/event_list.js";
import { faceplate } from "../parts/faceplate.js";
import { gauge, liveValue } from "../parts/gauge.js";
import { kpiTiles } from "../parts/kpi_tiles.js";
import { showTag } from "../parts/tag_dialog.js";
import { instructs, may, plant } from "../plant.js";
import { reading, SOURCES, shown } from "../reading.js";
import { trendBoard } from "../trends/board.js";

const MOST_GAUGES = 18;

export function unitPage(unit) {
  const actions = actionGroups(unit).map(([title, buttons]) => [h("h3", title), h("div.buttons", buttons)]);
  const events = card(
    "Events",
    eventList((event) => event.unit === unit, 50),
  );
  const cards = [faceplate(unit), actions.length > 0 && card("Actions", actions)];
  // A trainee's few operations come first, so that a restart never needs scrolling.
  const controls = h(
    "fieldset.column",
    { disabled: Boolean(plant.description.replay) },
    instructs() ? cards : cards.reverse(),
  );
  return h("div.unit-page", h("div.column", picture(unit), details(unit)), h("aside.column", controls, events));
}

/** The unit's mimic. A type that has none gets gauges of its leading tags. */
function picture(unit) {
  const { description, headline, tags } = plant.description.units[unit];
  const leading = [...new Set([...headline, ...Object.keys(tags).filter((tag) => tags[tag].instrument)])].slice(
    0,
    MOST_GAUGES,
  );
  const drawn = mimic(unit, { onTag: (tag) => showTag(unit, tag) });
  const key = Object.entries(SOURCES)
    .filter(
      ([source]) =>
        Object.keys(tags).some((tag) => reading(unit, tag).source === source) ||
        (source === "real" && plant.state.feeds.length),
    )
    .map(([source, { letter, name }]) => h("span", h("abbr.source", { "data-source": source }, letter), name));
  return card(
    [h("span.quiet", description), h("span.source-key", key)],
    drawn ??
      h(
        "div.gauges.tiles",
        leading.map((tag) => gauge(unit, tag, () => showTag(unit, tag))),
      ),
  );
}

function details(unit) {
  const { trends, profiles } = plant.description.units[unit];
  const views = {
    Trends: (tabs) =>
      trendBoard(
        trends.map(({ title, tags }) => ({ title, tags: tags.map((tag) => [unit, tag]) })),
        tabs,
      ),
    ...(profiles.length > 0 && {
      Profiles: (tabs) => [
        h("div.tool-bar", tabs),
        h(
          "div.charts",
          profiles.map((each) => profileChart(unit, each)),
        ),
      ],
    }),
    Values: (tabs) => [h("div.tool-bar", tabs), valueTable(unit)],
    ...(may("monitor") && { KPIs: (tabs) => [h("div.tool-bar", tabs), kpiTiles(unit)] }),
  };
  let view = "Trends";
  const tabs = () => {
    const group = segmented(
      "View",
      Object.keys(views).map((name) => [name, name]),
      () => view,
      (name) => {
        view = name;
      },
    );
    for (const button of group.children) button.dataset.key = button.textContent;
    return h("div.leading", group);
  };
  return rebuilt(
    h("section.card"),
    () => view,
    () => views[view](tabs()),
  );
}

function valueTable(unit) {
  const row = ([tag, declaration]) =>
    h(
      "tr",
      h(
        "td",
        h("button.link", { onclick: () => showTag(unit, tag) }, label(tag, declaration)),
        h("small", declaration.description),
      ),
      h("td.number", liveValue(unit, tag)),
      may("monitor") && live(h("td.number.quiet"), () => ({ text: shown(declaration, reading(unit, tag).model) })),
      h("td.number.quiet", declaration.normal?.map(figure).join(" to ")),
    );
  const headings = ["Tag", "Value#", may("monitor") && "Model#", "Normal#"].filter(Boolean);
  return table(headings, Object.entries(plant.description.units[unit].tags).map(row));
}
