import { h, live, rebuilt, segmented } from "../dom.js";
import { clock, figure, span } from "../format.js";
import { icon } from "../parts/icons.js";
import { showNoteForm, writesNotes } from "../parts/notes.js";
import { command, plant } from "../plant.js";
import { prefer } from "../preferences.js";
import { hasTimeOfDay, showsTimeOfDay, siteTime } from "../time_of_day.js";
import { hornButton } from "./horn.js";
import { showKeys } from "./keys.js";
import { currentPage } from "./pages.js";
import { switchTheme } from "./theme.js";

const SPEEDS = [1, 10, 60, 300];
const STEPS_S = [10, 300];

export function topBar() {
  const tool = (name, title, onclick) => h("button.tool", { onclick, title, "aria-label": title }, icon(name));
  return h(
    "header.top-bar",
    live(h("h1"), () => ({ text: currentPage().title })),
    sourceChip(),
    hasTimeOfDay() && siteDay(),
    h(
      "div.plant-clock",
      live(h("span.pace"), () => ({ text: pace(), "data-held": plant.state.paused || plant.state.waiting })),
      live(h("time"), clockFace),
    ),
    plant.description.role.paces && clockControls(),
    h(
      "div.tools",
      writesNotes() && tool("note", "Add a note", showNoteForm),
      hornButton(),
      tool("theme", "Light or dark", switchTheme),
      tool("help", "Keys and symbols", showKeys),
    ),
  );
}

/** The date, the shift and the zone. It switches all times between the time of day and plant time. */
function siteDay() {
  const onclick = () => {
    prefer("elapsed", showsTimeOfDay());
    dispatchEvent(new Event("timeschange"));
    document.querySelector(".site-day").focus();
  };
  return live(h("button.chip.site-day", { onclick }), () => {
    const { time_s: now, shift } = plant.state;
    const { date, day, time, utcOffset, real } = siteTime(now);
    const parts = [day, !showsTimeOfDay() && time.slice(0, 5), shift, utcOffset, !real && "simulated"];
    const next = showsTimeOfDay() ? "plant times" : "times of day";
    return {
      text: parts.filter(Boolean).join(" · "),
      title: `${date} in ${plant.timeOfDay.zone}, and plant time ${clock(now)}. Click to see ${next}.`,
    };
  });
}

function clockFace() {
  const now = plant.state.time_s;
  if (!showsTimeOfDay()) return { text: clock(now), title: "Plant time" };
  return { text: siteTime(now).time, title: `Plant time ${clock(now)}` };
}

function pace() {
  const { paused, waiting, speed, pace: achieved, held } = plant.state;
  if (waiting) return "Plant is busy";
  if (paused) return plant.state.stepping ? "Stepping" : "Paused";
  if (held) return "Real time";
  const behind = achieved > 0 && (speed === "max" || achieved < 0.8 * speed);
  return behind ? `Running at ${figure(achieved)}×` : speed === "max" ? "Running" : `Running at ${speed}×`;
}

function sourceChip() {
  const real = () => Object.values(plant.state.sources).filter((each) => each.source === "real").length;
  return live(h("span.chip"), () => ({
    text: real() ? `${real()} real ${real() === 1 ? "tag" : "tags"}` : "Simulated",
    "data-source": real() ? "real" : null,
  }));
}

function clockControls() {
  const held = () => Boolean(plant.state.held);
  const paused = () => plant.state.paused;
  const pause = rebuilt(h("button.pause", { onclick: () => command("clock", { paused: !paused() }) }), paused, () =>
    paused() ? [icon("play"), "Run"] : [icon("pause"), "Pause"],
  );
  const step = (seconds) =>
    h(
      "button",
      { onclick: () => command("clock", { step: seconds }), "aria-label": `Step ${span(seconds)}` },
      `+${span(seconds)}`,
    );
  const buttons = [pause, ...STEPS_S.map(step)].map((button) => live(button, () => ({ disabled: held() })));
  // The speed that the twin was started at stays on offer.
  const own = [plant.state.speed, plant.state.drill?.speed].filter(Number.isFinite);
  const offered = [...new Set([...SPEEDS, ...own])].sort((one, other) => one - other);
  const speeds = [...offered, "max"].map((speed) => [speed, speed === "max" ? "Max" : `${speed}×`]);
  const controls = h(
    "div.clock-controls",
    h("div.segmented", buttons),
    segmented(
      "Speed",
      speeds,
      () => plant.state.speed,
      (speed) => command("clock", { speed }),
      held,
    ),
  );
  return live(controls, () => ({ title: held() ? `The clock is held, because ${plant.state.held}.` : null }));
}
