// One chart, with a legend that gives the present values, or those under the cursor.

import uPlot from "../../vendor/uPlot.esm.js";
import { h, live, set } from "../dom.js";
import { label, plusMinus } from "../format.js";
import { sourceMark } from "../parts/gauge.js";
import { icon } from "../parts/icons.js";
import { plant } from "../plant.js";
import { declared, reading, shown } from "../reading.js";
import { inFull, tickLabel, ticks } from "../time_of_day.js";
import { ahead } from "./ahead.js";
import { columnsOf, linesOf } from "./lines.js";
import { drawAhead, drawLimits, drawMarks, markAt } from "./overlays.js";

export const PENS = 6;
export const TICKS_S = [
  1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400, 172800, 604800, 2592000, 31536000,
];

export function chart({ title, tags, remove }, window, history) {
  const [canvas, note] = [h("div.plot"), h("span.note")];
  const names = shortened(
    tags.map(([unit, tag]) => label(tag, declared(unit, tag))),
    Boolean(title) && !remove,
  );
  const entries = tags.map((pair, position) =>
    legendEntry(...pair, { name: names[position], position, remove, roomy: tags.length < 3 }),
  );
  const heading = h("figcaption", title && h("b", title), h("small", declared(...tags[0]).unit), note);
  const element = h(
    "figure.chart",
    heading,
    h(
      "div.legend",
      entries.map((entry) => entry.element),
    ),
    canvas,
  );
  let [plot, lines, look, drawn, columns] = [null, [], null, null, []];

  function showCursor() {
    const { idx: at, left } = plot.cursor;
    const hovered = left >= 0 && at !== null && at < plot.data[0].length;
    for (const [position, entry] of entries.entries()) entry.show(hovered ? columns[position] : null, at);
    set(note, { text: hovered ? (markAt(plot, tags, left) ?? inFull(plot.data[0][at])) : "" });
  }

  function draw() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!width) return;
    const style = getComputedStyle(canvas);
    if (look !== style.color + style.fontSize) {
      look = style.color + style.fontSize;
      plot?.destroy();
      const pens = tags.map((_, position) => style.getPropertyValue(`--pen-${position % PENS}`));
      lines = tags.map((pair, position) => linesOf(...pair, pens[position]));
      plot = new uPlot({ width, height, ...options(tags, lines.flat(), pens, style, window, showCursor) }, [], canvas);
    }
    const now = [
      look,
      width,
      height,
      plant.state.time_s,
      plant.events.length,
      plant.notes.length,
      history.version,
      window.range,
      ahead()?.id,
    ].join();
    if (now !== drawn) {
      drawn = now;
      columns = tags.map((pair) => {
        const roles = columnsOf(...pair);
        const [, ...series] = history.columns(Object.values(roles));
        return Object.fromEntries(Object.keys(roles).map((role, position) => [role, series[position]]));
      });
      if (plot.width !== width || plot.height !== height) plot.setSize({ width, height });
      plot.setData([
        ...history.columns([]),
        ...lines.flatMap((own, position) => own.map((line) => line.values(columns[position]))),
      ]);
    }
    showCursor();
  }

  const observer = new ResizeObserver(() => {
    if (element.isConnected) return draw();
    observer.disconnect();
    plot?.destroy();
  });
  observer.observe(canvas);
  canvas.addEventListener("dblclick", () => window.follow());
  return live(element, draw);
}

/** Drops the last words that all names share, which the title already says: "Mill 1 torque" becomes "Mill 1". */
function shortened(names, titled) {
  const parts = names.map((name) => name.split(" "));
  const shared = () => parts.every((each) => each.length > 2 && each.at(-1) === parts[0].at(-1));
  while (titled && parts.length > 1 && shared()) for (const each of parts) each.pop();
  return parts.map((each) => each.join(" "));
}

function legendEntry(unit, tag, { name, position, remove, roomy }) {
  const declaration = declared(unit, tag);
  const [value, beside] = [h("b"), h("small")];
  const element = h(
    "span.entry",
    { title: declaration.description },
    h("i.line", { style: { color: `var(--pen-${position % PENS})` } }),
    name,
    value,
    sourceMark(() => reading(unit, tag).source),
    beside,
    remove && h("button.tool", { onclick: () => remove(unit, tag), "aria-label": `Remove ${name}` }, icon("close")),
  );
  function show(columns, at) {
    const now = reading(unit, tag);
    const [model, measured, estimate] = ["model", "measured", "estimate"].map((role) =>
      columns ? columns[role]?.[at] : now[role],
    );
    const differs =
      (roomy || now.source === "real") && !declaration.states.length && measured !== undefined && model !== undefined;
    set(value, { text: shown(declaration, now.source === "estimate" ? estimate : (measured ?? model)) });
    set(beside, {
      text: differs
        ? `model ${shown(declaration, model)}`
        : now.source === "estimate" && !columns
          ? plusMinus(now.band)
          : "",
    });
  }
  show(null);
  return { element, show };
}

function options(tags, lines, pens, style, window, showCursor) {
  const [size, colour] = [parseFloat(style.fontSize), (name) => style.getPropertyValue(name)];
  const thickness = Math.max(1, size / 11);
  const axis = {
    stroke: colour("--quiet"),
    font: `${size}px ${style.fontFamily}`,
    ticks: { show: false },
    gap: size / 3,
  };
  const grid = { stroke: colour("--grid"), width: 1 };
  const { states } = declared(...tags[0]);
  const zoom = (plot) => {
    const { left, width } = plot.select;
    plot.setSelect({ width: 0, height: 0 }, false);
    if (width > 5) window.zoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
  };
  const band = (line, at) =>
    line.edge ? [{ series: [at + 1, at + 2], fill: `${lines[at + 2].stroke.slice(0, 7)}2e` }] : [];
  return {
    legend: { show: false },
    padding: [size * 1.4, size * 2.2, 0, 0],
    cursor: {
      y: false,
      points: { show: false },
      drag: { setScale: false },
      sync: { key: "trends" },
      bind: { dblclick: () => null },
    },
    scales: {
      x: { time: false, range: () => window.range },
      y: { range: (_, low, high) => valueRange(tags, low, high) },
    },
    axes: [
      {
        ...axis,
        grid,
        size: size * 2,
        space: size * 7,
        incrs: TICKS_S,
        splits: (_, __, start, end, step) => ticks(start, end, step),
        values: (_, times, __, ___, step) => times.map((time) => tickLabel(time, step)),
      },
      {
        ...axis,
        grid,
        size: size * (states.length ? 6.5 : 4.2),
        space: size * 2.2,
        values: (_, levels) =>
          levels.map((tick) => (states.length ? (states[tick] ?? "") : String(Number(tick.toPrecision(6))))),
      },
    ],
    series: [
      {},
      ...lines.map(({ values, edge, ...line }) => ({
        points: { show: false },
        pxAlign: 0,
        ...line,
        width: line.width * thickness,
      })),
    ],
    bands: lines.flatMap(band),
    hooks: {
      drawClear: [(plot) => drawLimits(plot, tags, colour)],
      draw: [(plot) => drawMarks(plot, tags, colour, size), (plot) => drawAhead(plot, tags, pens, colour, thickness)],
      setSelect: [zoom],
      setCursor: [showCursor],
    },
  };
}

/** Wide enough that noise does not look like an upset. */
function valueRange(tags, low, high) {
  const coming = tags.flatMap(([unit, tag]) =>
    [ahead()?.series, ahead()?.unchanged].flatMap((series) => series?.[`${unit}.${tag}`] ?? []),
  );
  const [least, most] = [Math.min(low ?? 0, ...coming), Math.max(high ?? 0, ...coming)];
  const first = declared(...tags[0]);
  const narrowest = 0.08 * Math.max(Math.abs(least), Math.abs(most)) || Math.min(1, first.high - first.low) || 1;
  const margin = Math.max(0.1 * (most - least), (narrowest - (most - least)) / 2);
  // The normal band and the limits are taken in where that leaves the lines readable.
  const reach = 2 * (most - least + 2 * margin);
  const near = [...(first.normal ?? []), ...first.alarms.map((alarm) => alarm.limit)].filter(
    (mark) => mark > least - reach && mark < most + reach,
  );
  const [bottom, top] = [
    Math.min(least - margin, ...near.map((mark) => mark - margin / 2)),
    Math.max(most + margin, ...near.map((mark) => mark + margin / 2)),
  ];
  return [least >= 0 ? Math.max(0, bottom) : bottom, first.unit === "%" && most <= 100 ? Math.min(top, 100) : top];
}
