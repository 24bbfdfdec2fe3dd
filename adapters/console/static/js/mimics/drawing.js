// The symbols that mimics are made of. A role may lack a tag, so every value has a fallback and a readout may be left out.

import { fromShown } from "../display.js";
import { live, rebuilt, s, set } from "../dom.js";
import { plusMinus } from "../format.js";
import { priorityMark } from "../parts/alarm_parts.js";
import { plant } from "../plant.js";
import { declared, reading, SOURCES } from "../reading.js";

const USUAL_WIDTH = 1010;
const LETTER_WIDTH = 5.6;
const DIGIT_WIDTH = 9;

export const share = (value, low, high) => Math.min(1, Math.max(0, (value - low) / (high - low)));

/** The colour of water that is this far, from 0 to 1, toward another colour of the theme. */
export const tint = (part, toward = "--soil", space = "oklab") =>
  `color-mix(in ${space}, var(${toward}) ${Math.round(100 * part)}%, var(--water))`;

/** By hue, because a straight mix of blue and red would look like dirty water. */
export const warmth = (celsius) => tint(share(celsius, 15, 65), "--warm", "oklch");

export class Drawing {
  #layers = { back: s("g"), middle: s("g"), front: s("g") };

  constructor(unit, { compact = false, onTag = null }) {
    Object.assign(this, { unit, compact, onTag });
    this.element = s(
      "svg.mimic",
      { role: "group", "aria-label": `Mimic of ${unit}`, "data-compact": compact },
      Object.values(this.#layers),
    );
  }

  /** Sets the part that is shown, as [x, y, width, height]: in full, and when compact. */
  frame(full, compact) {
    // A short train is centred, so that its words are no larger than a long one's.
    const [x, y, width, height] = full;
    const spare = Math.max(0, USUAL_WIDTH - width);
    set(this.element, { viewBox: (this.compact ? compact : [x - spare / 2, y, width + spare, height]).join(" ") });
  }

  /** In the tag's own unit. A tag whose instrument the site lacks still gives the picture its shape. */
  declared(tag) {
    return declared(this.unit, tag)?.native ?? plant.description.units[this.unit].unmeasured?.[tag] ?? null;
  }

  shows(tag) {
    return Boolean(declared(this.unit, tag));
  }

  /** The best that the role knows of a tag, in its own unit. The picture prefers the model, which has no noise. */
  value(tag, fallback = 0) {
    if (!this.shows(tag)) return fallback;
    const now = reading(this.unit, tag);
    return fromShown(this.declared(tag).display, now.source === "simulated" ? (now.model ?? now.value) : now.value);
  }

  /** How many of `name(1)`, `name(2)` and so on are tags. */
  count(name) {
    let count = 0;
    while (this.declared(name(count + 1))) count += 1;
    return count;
  }

  /** The numbers in the names of the tags that fit a pattern with one group, in rising order. */
  numbers(pattern) {
    const names = Object.keys(plant.description.units[this.unit].tags);
    return names.flatMap((name) => name.match(pattern)?.slice(1).map(Number) ?? []).sort((one, other) => one - other);
  }

  /** Adds an element. `update` gives the attributes that follow the data. */
  add(name, attributes, update = null, layer = "middle") {
    const element = s(name, attributes);
    this.#layers[layer].append(element);
    return update ? live(element, update) : element;
  }

  path(classes, d, update = null) {
    return this.add(`path.${classes}`, { d }, update);
  }

  /** `text` may be a function, for words that follow the data. */
  text(x, y, text, classes = "caption") {
    if (this.compact) return;
    this.add(`text.${classes}`, { x, y }, () => ({ text: text instanceof Function ? text() : text }), "front");
  }

  /** A pipe through [x, y, x, y, …] with an arrow at its end. It is dark, and its dashes move, while `flowing()`. */
  pipe(points, flowing, { arrow = true, layer = "back" } = {}) {
    const [fromX, fromY, x, y] = points.slice(-4);
    const angle = Math.atan2(y - fromY, x - fromX);
    const end = arrow ? [x - 6 * Math.cos(angle), y - 6 * Math.sin(angle)] : [x, y];
    const line = [...points.slice(0, -2), ...end].join(" ");
    const head =
      arrow && s("path", { d: "M0 0l-9-5v10z", transform: `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})` });
    const parts = [s("polyline.wall", { points: line }), s("polyline.flow", { points: line }), head];
    this.add("g.pipe", parts, () => ({ "data-on": flowing() }), layer);
  }

  /** The material that is being processed, along a path. */
  web(d, moving, classes = "web") {
    this.add(`g.${classes}`, [s("path.wall", { d }), s("path.flow", { d })], () => ({ "data-on": moving() }));
  }

  roll(x, y, r, turning, reverse = false) {
    const spokes =
      r > 7 &&
      s("path.spokes", { d: `M${-0.62 * r} 0H${0.62 * r}M0 ${-0.62 * r}V${0.62 * r}`, "data-reverse": reverse });
    this.add("g.roll", [{ transform: `translate(${x} ${y})` }, s("circle", { r }), spokes], () => ({
      "data-on": turning(),
    }));
  }

  /** Filled while it runs, and hollow while it stands. */
  pump(x, y, running, angle = 0) {
    const parts = [
      { transform: `translate(${x} ${y}) rotate(${angle})` },
      s("circle", { r: 11 }),
      s("path", { d: "M-4-6L7 0-4 6z" }),
    ];
    this.add("g.machine", parts, () => ({ "data-on": running() }));
  }

  valve(x, y, open) {
    const body = s("path.body", { d: "M-12-8L12 8V-8L-12 8zM0 0V-12M-7-12a7 6 0 0 1 14 0z" });
    this.add("g.machine", [{ transform: `translate(${x} ${y})` }, body], () => ({ "data-on": open() }));
  }

  coil(x, y, width, heating) {
    const turns = Math.round(width / 10);
    this.path("coil", `M${x} ${y}l2.5-4${"l5 8l5-8".repeat(turns)}l2.5 4`, () => ({ "data-on": heating() }));
  }

  /** A tag's name, value, unit and source in a box whose top left is at x, y. It opens the tag's dialog. */
  readout(x, y, tag, name, width = 104) {
    const declaration = declared(this.unit, tag);
    if (this.compact || !declaration) return;
    const now = () => reading(this.unit, tag);
    const open = () => this.onTag(tag);
    const text = (classes, attributes, words) => live(s(classes, attributes), () => ({ text: words() }));
    const band = () => {
      const whole = `${plusMinus(now().band)} ${declaration.unit}`;
      const room = width - 28 - now().text.length * DIGIT_WIDTH; // up to the source's letter
      return width > 100 && whole.length * LETTER_WIDTH <= room ? whole : plusMinus(now().band);
    };
    const after = () =>
      now().quality !== "good" ? now().quality : now().source === "estimate" ? band() : declaration.unit;
    const mark = () => now().alarm && priorityMark(now().alarm, { x: width - 11, y: -9, width: 18, height: 18 });
    const onkeydown = (event) => {
      if (!["Enter", " "].includes(event.key)) return;
      event.preventDefault();
      open();
    };
    const parts = [
      { transform: `translate(${x} ${y})`, role: "button", tabindex: 0, "data-tag": `${this.unit}.${tag}` },
      { onclick: open, onkeydown },
      s("title", [declaration.site_name, declaration.description].filter(Boolean).join(": ")),
      s("rect", { width, height: 38, rx: 4 }),
      caption(name, declaration.site_name, width - 12),
      s(
        "text",
        { x: 7, y: 31 },
        text(declaration.states.length ? "tspan.state" : "tspan.figure", {}, () => now().text),
        text("tspan.unit", { dx: 3 }, after),
      ),
      text("text.letter", { x: width - 6, y: 31 }, () => SOURCES[now().source].letter),
      rebuilt(s("g"), () => [now().alarm?.priority, now().alarm?.state], mark),
    ];
    const update = () => ({
      "data-source": now().source,
      "data-quality": now().quality,
      "data-priority": now().alarm?.priority,
    });
    this.add("g.readout", parts, update, "front");
  }

  /** Readouts of [tag, name] pairs, one after another, closing the gaps that the role's missing tags would leave. */
  readouts(x, y, [stepX, stepY], pairs, width = 104) {
    const known = pairs.filter(([tag]) => this.shows(tag));
    for (const [at, pair] of known.entries()) this.readout(x + at * stepX, y + at * stepY, ...pair, width);
  }
}

/** A readout's name, with the site's beside it where there is room, and else in its place. */
function caption(name, siteName, width) {
  if (!siteName) return s("text.name", { x: 7, y: 13.5 }, name);
  const room = Math.floor(width / LETTER_WIDTH);
  const text = [`${name} ${siteName}`, siteName].find((each) => each.length <= 1.2 * room) ?? `${siteName.slice(0, room)}…`;
  const squeezed = text.length > room && { textLength: width, lengthAdjust: "spacingAndGlyphs" };
  return s("text.name", { x: 7, y: 13.5, ...squeezed }, text);
}

export const DOWN = [0, 43];
export const ACROSS = [110, 0];
