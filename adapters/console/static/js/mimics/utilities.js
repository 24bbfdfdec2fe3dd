// One heated tank serves the units that take hot water. The site's meters stand beside it.

import { s } from "../dom.js";
import { words } from "../format.js";
import { units } from "../plant.js";
import { ACROSS, DOWN, warmth } from "./drawing.js";

const [LEFT, WIDTH, TOP, HEIGHT] = [250, 170, 40, 250];
const SERVED_TYPES = ["scour", "rinser", "washer"];

export function drawUtilities(d) {
  d.frame([0, 0, 1010, 350], [0, 20, 850, 300]);
  const drawn = () => d.value("hot_draw_l_h") > 1;
  const tank = { x: LEFT, y: TOP, width: WIDTH, height: HEIGHT, rx: 38 };
  d.pipe([8, 250, LEFT, 250], drawn);
  d.valve(150, 250, drawn);
  d.text(6, 236, "Mains water", "heading");
  d.add("rect.liquid", tank, () => ({ style: { fill: warmth(d.value("tank_temp_c")) } }));
  d.add("rect.vessel", tank);
  d.path(
    "vessel",
    `M${LEFT + 40} ${TOP + HEIGHT}v18M${LEFT + WIDTH - 40} ${TOP + HEIGHT}v18M${LEFT + 20} ${TOP + HEIGHT + 18}h${WIDTH - 40}`,
  );
  d.coil(LEFT + 32, 250, 100, () => d.value("heater_kw") > 1);
  d.text(LEFT + WIDTH / 2, 28, "Hot-water tank", "heading.centred");
  d.readouts(
    LEFT + 28,
    90,
    DOWN,
    [
      ["tank_temp_c", "Temperature"],
      ["tank_aim_c", "Aim"],
      ["heater_kw", "Heater"],
    ],
    114,
  );

  const served = units()
    .filter(([, { type }]) => SERVED_TYPES.includes(type))
    .slice(0, 4);
  d.pipe([LEFT + WIDTH, 80, served.length ? 640 : 720, 80], drawn, { arrow: !served.length });
  d.pump(490, 80, drawn);
  d.readout(516, 30, "hot_draw_l_h", "Hot water drawn", 114);
  served.forEach(([name], position) => {
    const y = 80 + 54 * position;
    d.pipe(position ? [640, 80, 640, y, 720, y] : [640, y, 720, y], drawn);
    d.add("g.consumer", [
      s("rect", { x: 720, y: y - 19, width: 120, height: 38, rx: 6 }),
      s("text", { x: 780, y: y + 5 }, words(name).slice(0, 14)),
    ]);
  });
  d.text(660, 290, "Site meters", "heading");
  d.readouts(660, 300, ACROSS, [
    ["water_m3", "Water"],
    ["energy_kwh", "Energy"],
    ["effluent_m3", "Effluent"],
  ]);
}
