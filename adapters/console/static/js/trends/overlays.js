// What is drawn on a chart beside its lines: the normal band, alarm limits, lost feeds, upsets and the look-ahead.

import uPlot from "../../vendor/uPlot.esm.js";
import { noteEvents } from "../parts/notes.js";
import { plant } from "../plant.js";
import { declared } from "../reading.js";
import { inFull } from "../time_of_day.js";
import { ahead } from "./ahead.js";

const MARKED = ["process", "upset", "operation"];
const MOST_MARKS = 60;
const MOST_LETTERS = 200;

/** Calls `paint(context, x, y)` inside the plot's frame. `x` and `y` turn values into pixels. */
function framed(plot, paint, headroom = 0) {
  const { ctx: context, bbox } = plot;
  if (plot.scales.x.min === null || plot.scales.y.min === null) return;
  context.save();
  context.beginPath();
  context.rect(bbox.left, bbox.top - headroom, bbox.width, bbox.height + headroom);
  context.clip();
  paint(
    context,
    (time) => plot.valToPos(time, "x", true),
    (value) => plot.valToPos(value, "y", true),
  );
  context.restore();
}

function stroke(context, points, colour, width, dash) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width * uPlot.pxRatio });
  context.setLineDash(dash.map((length) => length * width * uPlot.pxRatio));
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  context.stroke();
}

/** The times in which a tag had lost its feed, each as a start and an end. */
function lostSpans([unit, tag]) {
  const spans = [];
  for (const event of plant.events) {
    if (event.unit !== unit || event.details.side !== "feed" || event.details.tag !== tag) continue;
    if (event.raises_alarm) spans.push([event.time_s, plant.state.time_s]);
    else spans.push([spans.pop()?.[0] ?? event.time_s, event.time_s]);
  }
  return spans;
}

function drawLost(plot, tags, colour) {
  const { top, height, left } = plot.bbox;
  framed(plot, (context, x) => {
    Object.assign(context, { fillStyle: colour("--doubt"), textAlign: "left", textBaseline: "top" });
    context.font = plot.axes[0].font[0];
    for (const [start, end] of tags.flatMap(lostSpans)) {
      const [from, margin] = [Math.max(left, x(start)), 4 * uPlot.pxRatio];
      context.globalAlpha = 0.12;
      context.fillRect(x(start), top, x(end) - x(start), height);
      context.globalAlpha = 1;
      if (x(end) - from > context.measureText("Feed lost").width + margin)
        context.fillText("Feed lost", from + margin, top + margin);
    }
  });
}

/** Those of the first tag, which is the one that the chart is about. */
export function drawLimits(plot, tags, colour) {
  const { normal, alarms, states } = declared(...tags[0]);
  const { left, width } = plot.bbox;
  framed(plot, (context, _, y) => {
    context.fillStyle = colour("--band");
    // A band that fills the whole chart says nothing.
    if (normal && (normal[0] > plot.scales.y.min || normal[1] < plot.scales.y.max))
      context.fillRect(left, y(normal[1]), width, y(normal[0]) - y(normal[1]));
    for (const { limit } of states.length ? [] : alarms) {
      stroke(
        context,
        [
          [left, y(limit)],
          [left + width, y(limit)],
        ],
        colour("--limit"),
        1,
        [6, 3],
      );
    }
  });
  drawLost(plot, tags, colour);
}

function marks(plot, tags) {
  const { min, max } = plot.scales.x;
  const own = (event) => MARKED.includes(event.kind) && tags.some(([unit]) => unit === event.unit);
  const noted = (note) => tags.some(([unit]) => unit === (note.unit ?? unit));
  const within = (event) => event.time_s >= min && event.time_s <= max;
  const events = plant.events.filter((event) => own(event) && within(event));
  // Whole kinds give way, because only the newest marks of a kind would look as if nothing had happened before.
  const choices = MARKED.map((_, from) => events.filter((event) => MARKED.indexOf(event.kind) >= from));
  const notes = noteEvents().filter((note) => noted(note) && within(note));
  return [...notes, ...(choices.find((each) => each.length <= MOST_MARKS) ?? [])];
}

export function drawMarks(plot, tags, colour, fontSize) {
  const { top, height, left, width } = plot.bbox;
  const size = fontSize * uPlot.pxRatio;
  const paint = (context, x) => {
    Object.assign(context, { font: plot.axes[0].font[0], textAlign: "left", textBaseline: "bottom" });
    const taken = [];
    for (const event of marks(plot, tags)) {
      const [at, name] = [x(event.time_s), event.text.split(": ")[0]]; // the cursor shows the rest
      context.fillStyle = colour({ operation: "--quiet", note: "--accent" }[event.kind] ?? "--upset");
      stroke(
        context,
        [
          [at, top - size],
          [at, top + height],
        ],
        context.fillStyle,
        1,
        event.kind === "note" ? [] : [2, 3],
      );
      const length = context.measureText(name).width;
      const start = at + length + size < left + width ? at + size / 3 : Math.max(left, at - length - size / 3);
      if (taken.some(([from, to]) => start < to && start + length > from)) continue;
      context.fillText(name, start, top - size / 8);
      taken.push([start - size / 2, start + length + size / 2]);
    }
  };
  framed(plot, paint, top);
}

/** The words for the mark under the cursor, if there is one. */
export function markAt(plot, tags, left) {
  const event = marks(plot, tags).find((each) => Math.abs(plot.valToPos(each.time_s, "x") - left) < 5);
  return event && `${inFull(event.time_s)} ${event.text.slice(0, MOST_LETTERS)}`;
}

export function drawAhead(plot, tags, pens, colour, thickness) {
  if (!ahead()) return;
  const { time_s: times, series, unchanged } = ahead();
  const { top, height } = plot.bbox;
  framed(plot, (context, x, y) => {
    context.fillStyle = colour("--future");
    context.fillRect(x(times[0]), top, x(times.at(-1)) - x(times[0]), height);
    tags.forEach(([unit, tag], position) => {
      const points = (values) => values[`${unit}.${tag}`].map((value, at) => [x(times[at]), y(value)]);
      stroke(context, points(unchanged), `${pens[position]}99`, 1.2 * thickness, [1, 2.5]);
      stroke(context, points(series), pens[position], 1.6 * thickness, [4, 2]);
    });
  });
}
