// A PI controller for the scour. It holds the solids in bowl 1 with the draw, and knows the twin only by its MQTT topics.
//   node solids_controller.js mqtt://127.0.0.1:1883
const mqtt = require("mqtt");

const AIM_G_L = 27;
const GAIN_L_H_PER_G_L = 1500;
const INTEGRAL_S = 1200;
const LEAST_L_H = 5000;
const MOST_L_H = 28000;

let last = null;

function step(seen) {
  // A reading that is not good is listed under `quality`. The draw then stays where it is.
  const good = !("bowl1_solids_g_l" in seen.quality);
  const error = good ? seen.values.bowl1_solids_g_l - AIM_G_L : null;
  const fresh = last === null || seen.reset || seen.mode !== "auto";
  let draw = fresh ? seen.inputs.draw1_l_h : last.draw;
  if (good && !fresh && last.error !== null) {
    // Each move starts from the last command, so a limit winds nothing up.
    draw += GAIN_L_H_PER_G_L * (error - last.error + (error * (seen.time_s - last.time_s)) / INTEGRAL_S);
    draw = Math.min(Math.max(draw, LEAST_L_H), MOST_L_H);
  }
  return { run: seen.run, seq: seen.seq, time_s: seen.time_s, error, draw };
}

// The client keeps trying until the broker is there.
const client = mqtt.connect(process.argv[2] ?? "mqtt://127.0.0.1:1883", { reconnectPeriod: 200 });
client.on("error", (error) => error.code === "ECONNREFUSED" || console.error(error.message));
client.on("connect", () => {
  client.stream.setNoDelay(true); // or each exchange can wait 40 ms
  client.subscribe("twin/+/scour/observation");
});
client.on("message", (topic, payload) => {
  if (!topic.endsWith("/scour/observation")) return;
  const seen = JSON.parse(payload);
  // The twin repeats an observation until it has the answer. Step only once for each.
  if (last?.run !== seen.run || last.seq !== seen.seq) last = step(seen);
  const command = { run: last.run, seq: last.seq, values: { draw1_l_h: last.draw } };
  client.publish(topic.replace(/observation$/, "command"), JSON.stringify(command));
});
