// The alarm sound. It repeats while an alarm is unacknowledged: the more urgent, the more notes and the higher.

import { h, live, rebuilt, refresh } from "../dom.js";
import { icon } from "../parts/icons.js";
import { plant } from "../plant.js";
import { prefer, preference } from "../preferences.js";

const NOTES_HZ = { high: [988, 784, 988], medium: [740, 622], low: [523] };
const NOTE_S = 0.18;
const REPEAT_MS = 4000;

let audio = null;
let soundedAt = -Infinity;

const muted = () => preference("muted", false);

export function toggleMute() {
  prefer("muted", !muted());
  refresh();
}

export function hornButton() {
  const button = h("button.tool", {
    onclick: toggleMute,
    title: "Mute the alarm sound",
    "aria-label": "Mute the alarm sound",
  });
  rebuilt(button, muted, () => icon(muted() ? "muted" : "sound"));
  return live(button, () => {
    soundIfDue();
    return { "aria-pressed": muted() };
  });
}

function soundIfDue() {
  const alarm = plant.state.alarms.find((each) => each.state === "unacknowledged");
  // Browsers allow sound only once someone has touched the page.
  const allowed = navigator.userActivation?.hasBeenActive ?? true;
  if (!alarm || muted() || plant.lost || !allowed || performance.now() < soundedAt + REPEAT_MS) return;
  soundedAt = performance.now();
  audio ??= new AudioContext();
  NOTES_HZ[alarm.priority].forEach((frequency, position) => {
    const start = audio.currentTime + position * NOTE_S;
    const [tone, volume] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
    volume.gain
      .setValueAtTime(0, start)
      .linearRampToValueAtTime(0.2, start + 0.02)
      .linearRampToValueAtTime(0, start + NOTE_S);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + NOTE_S);
  });
}
