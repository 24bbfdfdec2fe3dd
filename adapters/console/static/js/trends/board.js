// Charts that share one window of time, one cursor and one read of the record.

import { h, live, refresh, segmented } from "../dom.js";
import { icon } from "../parts/icons.js";
import { toast } from "../parts/toast.js";
import { may, plant } from "../plant.js";
import { prefer, preference } from "../preferences.js";
import { ahead, aheadStrip, lookAhead } from "./ahead.js";
import { chart } from "./chart.js";
import { History } from "./history.js";
import { columnsOf } from "./lines.js";

const SPANS = [
  [600, "10 min"],
  [3600, "1 h"],
  [8 * 3600, "8 h"],
  [86400, "1 d"],
  [7 * 86400, "7 d"],
  [0, "All"],
];
const SHORTEST_S = 10;
const FIRST_SPAN_S = 120;

class TimeWindow {
  /** [start, end] while the user has zoomed, and null while it follows the present. */
  zoomed = null;

  get span() {
    return preference("span", 3600);
  }

  get name() {
    return String(this.zoomed ?? this.span);
  }

  get range() {
    const now = plant.state.time_s;
    return (
      this.zoomed ?? [
        this.span ? Math.max(0, now - this.span) : 0,
        Math.max(now, FIRST_SPAN_S, ahead()?.time_s.at(-1) ?? 0),
      ]
    );
  }

  follow(span = this.span) {
    prefer("span", span);
    this.zoomed = null;
    refresh();
  }

  zoom(start, end) {
    const width = Math.max(end - start, SHORTEST_S);
    const latest = Math.max(plant.state.time_s, FIRST_SPAN_S, ahead()?.time_s.at(-1) ?? 0);
    const from = Math.max(0, Math.min(start, latest - width));
    this.zoomed = [from, Math.min(from + width, latest)];
    refresh();
  }

  /** Moves the two ends by these shares of the width. */
  move(startBy, endBy) {
    const [start, end] = this.range;
    this.zoom(start + startBy * (end - start), end + endBy * (end - start));
  }
}

/** `charts` are {title, tags, remove}, where tags are [unit, tag] pairs. `tools` go into the tool bar. */
export function trendBoard(charts, tools = []) {
  const window = new TimeWindow();
  const history = new History(charts.flatMap(({ tags }) => tags.flatMap((pair) => Object.values(columnsOf(...pair)))));
  const board = live(h("div.trend-board"), () => {
    const [start, end] = window.range;
    const { version } = history;
    history
      .cover(start, Math.min(end, plant.state.time_s), window.name)
      .then(() => history.version !== version && refresh());
  });
  board.append(
    toolBar(window, tools),
    aheadStrip(),
    h(
      "div.charts",
      charts.map((each) => chart(each, window, history)),
    ),
  );
  return board;
}

function toolBar(window, tools) {
  const mover = (name, title, ...shares) =>
    h("button", { onclick: () => window.move(...shares), title, "aria-label": title }, icon(name));
  const onclick = () => lookAhead("As the plant stands").catch((error) => toast(error.message, "refused"));
  return h(
    "div.tool-bar",
    tools,
    may("assist") && h("button", { onclick, title: "Draw the next hour, if nothing is changed" }, "Next hour"),
    h(
      "div.segmented",
      mover("earlier", "Earlier", -0.5, -0.5),
      mover("minus", "Zoom out", -0.5, 0.5),
      mover("plus", "Zoom in", 0.25, -0.25),
      mover("later", "Later", 0.5, 0.5),
    ),
    segmented(
      "Span",
      SPANS,
      () => (window.zoomed ? null : window.span),
      (span) => window.follow(span),
    ),
  );
}
