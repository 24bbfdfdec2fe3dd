// Any profile that a unit declares: its tags against position, at this instant.

import { h, live, s } from "../dom.js";
import { figure } from "../format.js";
import { declared, reading } from "../reading.js";

const [LEFT, RIGHT, TOP, FLOOR] = [48, 480, 16, 170];

/** The next round number, so that the scale stands still while the values move a little. */
function roundedUp(value) {
  if (value <= 0) return 0;
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 4, 6, 8, 10, 20].find((step) => step * decade >= value);
}

export function profileChart(unit, { title, tags, positions, axis }) {
  const values = () => tags.map((tag) => reading(unit, tag).value);
  const range = () => [-roundedUp(-Math.min(...values())), roundedUp(Math.max(...values())) || 1];
  const x = (at) => LEFT + ((RIGHT - LEFT) * (positions[at] - positions[0])) / (positions.at(-1) - positions[0] || 1);
  const y = (value, [low, high] = range()) => (FLOOR - ((FLOOR - TOP) * (value - low)) / (high - low)).toFixed(1);
  const rule = (part) => {
    const at = FLOOR - part * (FLOOR - TOP);
    const value = () => range()[0] + part * (range()[1] - range()[0]);
    return [
      s("path.rule", { d: `M${LEFT} ${at}H${RIGHT}` }),
      live(s("text.caption.ending", { x: LEFT - 8, y: at + 4 }), () => ({ text: figure(value()) })),
    ];
  };
  const point = (tag, at) => [
    live(s("circle.point", { cx: x(at), r: 3 }), () => ({ cy: y(reading(unit, tag).value) })),
    at % Math.ceil(tags.length / 8) === 0 &&
      s("text.caption.centred", { x: x(at), y: FLOOR + 16 }, Number(positions[at].toPrecision(3))),
  ];
  const drawing = s(
    "svg.mimic",
    { viewBox: "0 0 500 206", role: "img", "aria-label": title },
    [0, 0.5, 1].map(rule),
    live(s("polyline.curve"), () => ({
      points: values()
        .map((value, at) => `${x(at)},${y(value)}`)
        .join(" "),
    })),
    tags.map(point),
    s("text.caption.centred", { x: (LEFT + RIGHT) / 2, y: FLOOR + 32 }, axis),
  );
  return h("figure.chart", h("figcaption", h("b", title), h("small", declared(unit, tags[0]).unit)), drawing);
}
