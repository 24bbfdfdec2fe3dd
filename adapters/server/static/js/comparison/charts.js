// The chosen tags of two runs against plant time. Tags with one unit of measure share a chart.

import { get } from "../../../static/js/api.js";
import { card, h, live, refresh, set } from "../../../static/js/dom.js";
import { clock, figure, words } from "../../../static/js/format.js";
import { icon } from "../../../static/js/parts/icons.js";
import { PENS, TICKS_S } from "../../../static/js/trends/chart.js";
import uPlot from "../../../static/vendor/uPlot.esm.js";

const MOST_TAGS = 8;
const DASHES = [[], [7, 5]];

const unitOf = (tag) => words(tag.name.split(".")[0]);
const only = (tag) => (tag.in.every(Boolean) ? "" : ` (only in ${tag.in[0] ? "A" : "B"})`);

export function charts(pair, { tags, suggested, runs }, asked) {
  const byName = new Map(tags.map((tag) => [tag.name, tag]));
  const whole = [0, Math.max(1, ...runs.map((run) => run.duration_s))];
  let chosen = [...new Set(asked ?? suggested)].filter((name) => byName.has(name)).slice(0, MOST_TAGS);
  let [range, requests] = [whole, 0];
  const board = h("div.charts");

  async function show(names, span) {
    [chosen, range] = [names, span];
    history.replaceState(null, "", `#/compare?${new URLSearchParams({ ...pair, tags: chosen })}`);
    queueMicrotask(refresh); // not now, as the card may not be on the page yet
    const request = ++requests;
    const query = { ...pair, names: chosen, start_s: Math.max(0, range[0]), end_s: range[1] };
    const answer = chosen.length ? await get("comparison/history", query).catch((error) => ({ error })) : {};
    if (request !== requests) return;
    if (!answer.runs) return board.replaceChildren(h("p.empty", answer.error?.message ?? "Add a tag to see it."));
    const remove = (tag) =>
      show(
        chosen.filter((name) => name !== tag.name),
        range,
      );
    // A tag without a unit, or with named states, has a scale of its own.
    const groups = Map.groupBy(
      chosen.map((name) => byName.get(name)),
      (tag) => (tag.states.length || !tag.unit ? tag.name : tag.unit),
    );
    const zoom = (to) => show(chosen, to ?? whole);
    board.replaceChildren(...[...groups.values()].map((own) => chart(own, answer.runs, range, remove, zoom)));
  }

  const add = ({ target }) => {
    if (!chosen.includes(target.value)) show([...chosen, target.value], range);
    target.value = "";
  };
  const group = ([label, own]) =>
    h(
      "optgroup",
      { label },
      own.map((tag) => h("option", { value: tag.name }, tag.description + only(tag))),
    );
  const adder = h(
    "select",
    { "aria-label": "Add a tag", onchange: add },
    h("option", { value: "" }, "Add a tag…"),
    [...Map.groupBy(tags, unitOf)].map(group),
  );
  const tools = h(
    "div.tool-bar",
    h(
      "div.leading",
      live(adder, () => ({ disabled: chosen.length >= MOST_TAGS })),
    ),
    h("small", "Against plant time. Drag to zoom."),
    live(h("button", { onclick: () => show(chosen, whole) }, "Show all"), () => ({ disabled: range === whole })),
  );
  show(chosen, whole);
  return card("Trends", tools, board);
}

function chart(tags, runs, range, remove, zoom) {
  const { states, unit } = tags[0];
  // Alone on a chart, a tag's two runs get a pen each. Otherwise the pen tells the tag, and the dash the run.
  const lines = runs.flatMap((run, side) =>
    tags
      .map((tag, place) => ({ tag, side, pen: `--pen-${(tags.length > 1 ? place : side) % PENS}`, value: h("b") }))
      .filter(({ tag }) => tag.name in run.series),
  );
  const tables = runs.map((run, side) => [
    run.time_s,
    ...lines.filter((line) => line.side === side).map(({ tag }) => run.series[tag.name]),
  ]);
  const data = uPlot.join(tables.filter((each) => each.length > 1));
  const [canvas, note] = [
    h("div.plot", { role: "img", "aria-label": `Chart of ${tags.map((tag) => tag.description)}` }),
    h("span.note"),
  ];
  const entry = (tag) =>
    h(
      "div.entry",
      h("span.what", `${unitOf(tag)}: ${tag.description}${only(tag)}`),
      lines
        .filter((line) => line.tag === tag)
        .map(({ side, pen, value }) =>
          h(
            "span.sample",
            h(side ? "i.line.dashed" : "i.line", { style: { color: `var(${pen})` } }),
            "AB"[side],
            value,
          ),
        ),
      h("button.tool", { onclick: () => remove(tag), "aria-label": `Remove ${tag.description}` }, icon("close")),
    );
  const element = h(
    "figure.chart.overlay",
    h("figcaption", h("b", unit), note),
    h("div.legend", tags.map(entry)),
    canvas,
  );

  function showCursor({ cursor: { idx: at, left } }) {
    const time = left >= 0 && at !== null ? data[0][at] : null;
    set(note, { text: time === null ? "" : clock(time) });
    for (const { tag, side, value } of lines) {
      const { time_s: times, series } = runs[side];
      const found =
        time === null || time > times.at(-1) ? null : series[tag.name][times.findLastIndex((each) => each <= time)];
      set(value, { text: time === null ? "" : (states[found] ?? figure(found)) });
    }
  }

  let [plot, look] = [null, null];
  function draw() {
    const [width, height, style] = [canvas.clientWidth, canvas.clientHeight, getComputedStyle(canvas)];
    if (!width) return;
    if (look === style.color + style.fontSize) {
      if (plot.width !== width || plot.height !== height) plot.setSize({ width, height });
      return;
    }
    look = style.color + style.fontSize;
    plot?.destroy();
    plot = new uPlot({ width, height, ...options(lines, states, range, style, zoom, showCursor) }, data, canvas);
  }
  const observer = new ResizeObserver(() => {
    if (element.isConnected) return draw();
    observer.disconnect();
    plot?.destroy();
  });
  observer.observe(canvas);
  canvas.addEventListener("dblclick", () => zoom(null));
  return live(element, draw);
}

function options(lines, states, range, style, zoom, showCursor) {
  const [size, colour] = [parseFloat(style.fontSize), (name) => style.getPropertyValue(name)];
  const axis = {
    stroke: colour("--quiet"),
    font: `${size}px ${style.fontFamily}`,
    ticks: { show: false },
    grid: { stroke: colour("--grid"), width: 1 },
  };
  const times = (_, ticks, __, ___, step) => ticks.map((tick) => clock(tick, step < 60));
  const values = (_, ticks) =>
    ticks.map((tick) => (states.length ? (states[tick] ?? "") : Number(tick.toPrecision(6))));
  const selected = (plot) => {
    const { left, width } = plot.select;
    if (width > 5) zoom([plot.posToVal(left, "x"), plot.posToVal(left + width, "x")]);
  };
  const pen = ({ side, pen: name }) => ({
    stroke: colour(name),
    dash: DASHES[side],
    width: 1.5,
    points: { show: false },
  });
  return {
    legend: { show: false },
    padding: [size, size * 2.2, 0, 0],
    cursor: {
      y: false,
      points: { show: false },
      drag: { setScale: false },
      sync: { key: "runs" },
      bind: { dblclick: () => null },
    },
    scales: { x: { time: false, range: () => range } },
    axes: [
      { ...axis, size: size * 2.4, space: size * 7, incrs: TICKS_S, values: times },
      { ...axis, size: size * (states.length ? 7 : 4.8), space: size * 2.2, values },
    ],
    series: [{}, ...lines.map(pen)],
    hooks: { setSelect: [selected], setCursor: [showCursor] },
  };
}
