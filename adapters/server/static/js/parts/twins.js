// The live twins, and the form that starts one.

import { get } from "../../../static/js/api.js";
import { card, h, live, rebuilt } from "../../../static/js/dom.js";
import { clock, figure } from "../../../static/js/format.js";
import { priorityMark } from "../../../static/js/parts/alarm_parts.js";
import { field, formDialog } from "../../../static/js/parts/dialog.js";
import { toast } from "../../../static/js/parts/toast.js";
import { prefer, preference } from "../../../static/js/preferences.js";
import { may, request, watch } from "../server.js";
import { address, answered, commandButton, linkButton, scenarioField, stateChip, when } from "./common.js";

const SPEEDS = ["1", "10", "60", "300", "max"];
const EXPLAINED = {
  starting: "Compiling the models at a first start, or catching up after an outage, can take a minute or two.",
  blocked: "Another process is writing its run. It carries on when that one stops.",
  failing: "It is started again by itself, after a wait that grows to 30 s.",
  silent: "Its process has said nothing for 10 s. If that lasts, stop it and resume it.",
  stopping: "It is writing its results.",
};

export function twinsCard() {
  const watched = watch("twins");
  const named = (name) => () => watched.answer?.twins.find((twin) => twin.name === name);
  const start = may("manage") && h("button.primary", { onclick: startDialog }, "Start a twin");
  const tiles = ({ twins }) =>
    twins.length
      ? h(
          "div.twins",
          twins.map((twin) => tile(named(twin.name))),
        )
      : nothingYet();
  return card(
    ["Live twins", start],
    answered(watched, tiles, ({ twins }) => twins.map((twin) => twin.name)),
  );
}

function nothingYet() {
  if (!may("manage")) return h("p.empty", "No twin is live. An engineer can start one.");
  return h(
    "div.first-steps",
    h("p", "No twin is live. Press ", h("b", "Start a twin"), " to run a shipped scenario, such as the whole plant."),
    h("p.quiet", "For a plant of your own, run ", h("code", "twin init"), " in this folder and edit its scenario."),
  );
}

function tile(twin) {
  // All but the values that change every second, so that a button stays under the pointer.
  const steady = () => {
    const { plant, ...rest } = twin() ?? {};
    return [rest, plant?.paused, plant?.alarms, plant?.health.filter((part) => part.ok === false)];
  };
  const element = rebuilt(h("article.twin"), steady, () => twin() && contents(twin(), () => twin()?.plant));
  return live(element, () => {
    const alarms = twin()?.plant?.alarms;
    return { "data-priority": alarms?.unacknowledged ? alarms.priority : null };
  });
}

function contents(twin, now) {
  const { name, state, plant, failure } = twin;
  const heading = h(
    "header",
    h("h3", name),
    twin.what_if && h("span.chip", "What-if"),
    stateChip(plant?.paused ? "paused" : state),
  );
  if (state === "unreadable") return [heading, h("p", twin.problem)];
  const isOn = !["stopped", "stopping"].includes(state);
  const times = failure?.count > 1 ? `, the last of ${failure.count} times` : "";
  return [
    heading,
    h("p.quiet", `${twin.scenario} · ${isOn ? "started" : "stopped"} by ${twin.by}, `, when(twin.at, twin.zone)),
    plant ? readings(twin, now) : EXPLAINED[state] && h("p", EXPLAINED[state]),
    failure &&
      h(
        "p.notice",
        { "data-tone": plant ? null : "fault" },
        plant ? "It came back after it failed on " : "Failed on ",
        when(failure.at, twin.zone),
        `${times}. ${failure.message}`,
      ),
    twin.carried_over.length > 0 && carriedOver(twin),
    h(
      "div.buttons",
      state === "running" && linkButton(address("twins", name), "Open", name),
      state === "stopped" && linkButton(address("runs", twin.run), "Open", name),
      may("manage") && isOn && h("button", { onclick: () => stopDialog(name), "aria-label": `Stop ${name}` }, "Stop"),
      may("manage") &&
        state === "stopped" && [
          commandButton(address("twins", name, "resume"), "Resume", name),
          commandButton(address("twins", name, "remove"), "Remove", name, () => toast("Its run stays among the runs.")),
        ],
    ),
  ];
}

/** Once it is read and folded, it stays so in this browser. */
function carriedOver({ run, carried_over: notes }) {
  const ontoggle = ({ target }) => prefer(`read.${run}`, target.open ? null : notes[0]);
  return h(
    "details.notice",
    { open: preference(`read.${run}`) !== notes[0], ontoggle },
    h("summary", "What could not be carried over"),
    h(
      "ul",
      notes.map((note) => h("li", note)),
    ),
  );
}

function readings({ name, plant, addresses }, now) {
  const { standing, unacknowledged, priority } = plant.alarms;
  const faults = plant.health.filter((part) => part.ok === false);
  const fact = (title, ...value) => h("div", h("dt", title), h("dd", value));
  const following = (text) => live(h("span"), () => (now() ? { text: text(now()) } : {}));
  const alarms = unacknowledged ? `${unacknowledged} unacknowledged` : `${standing} acknowledged`;
  return [
    h(
      "dl.readings",
      plant.site_time && fact("Time of day", following(timeOfDay)),
      fact(
        "Plant time",
        following((each) => clock(each.time_s)),
      ),
      fact("Speed", following(speed)),
      fact(
        "Alarms",
        standing
          ? [
              priorityMark({ priority, state: "acknowledged" }),
              h("a", { href: address("twins", name, "#/alarms") }, alarms),
            ]
          : "None",
      ),
      fact("Health", faults.length ? h("span.chip", { "data-tone": "fault" }, "Fault") : "Good"),
    ),
    faults.map((part) => h("p.notice", { "data-tone": "fault" }, h("b", `${part.name}: `), part.message)),
    h(
      "small",
      Object.entries(addresses)
        .map((pair) => pair.join(" "))
        .join(" · "),
    ),
  ];
}

/** The site's clock, which is the real one only while a live feed holds the speed. */
const timeOfDay = ({ site_time: now, shift, held }) =>
  [now?.slice(11, 16), shift, !held && "simulated"].filter(Boolean).join(" · ");

function speed({ paused, waiting, held, speed: wanted, pace }) {
  if (waiting) return "Plant is busy";
  if (paused) return "Paused";
  if (held) return "Real time";
  if (wanted === "max") return pace ? `Max, ${figure(pace)}×` : "Max";
  return pace > 0 && pace < 0.8 * wanted ? `${figure(pace)}× of ${wanted}×` : `${wanted}×`;
}

function stopDialog(name) {
  const text = "It records nothing and raises no alarm until someone resumes it, also after the server restarts.";
  formDialog(`Stop ${name}?`, "Stop", h("p", text), () => request(address("twins", name, "stop")));
}

async function startDialog() {
  const offered = await get("scenarios").catch((error) => toast(error.message, "refused"));
  if (!offered) return;
  const scenario = scenarioField(offered.scenarios);
  const name = h("input", { maxlength: 60, autocomplete: "off" });
  const seed = h("input", { type: "number", min: 0, value: 0, required: true });
  const pace = h(
    "select",
    SPEEDS.map((each) => h("option", { value: each, selected: each === "10" }, each === "max" ? "Max" : `${each}×`)),
  );
  const fields = [
    scenario.element,
    field("Name", name, "In its address and its topics. By default, the scenario's."),
    field("Speed", pace, "A live feed holds it at 1×."),
    field("Seed", seed, "Decides every draw and all noise."),
  ];
  formDialog("Start a twin", "Start", fields, () =>
    request("twins", {
      scenario: scenario.select.value,
      name: name.value.trim() || null,
      speed: pace.value,
      seed: seed.valueAsNumber,
    }),
  );
}
