import { h, live } from "../dom.js";
import { figure, label } from "../format.js";
import { plant } from "../plant.js";

export function kpiTiles(unit) {
  const tile = ([name, kpi]) => {
    const value = () => plant.state.kpis[`${unit}.${name}`];
    const element = h(
      "div.kpi",
      { title: kpi.better && `The ${kpi.better} the better` },
      h("dt", label(name, kpi)),
      h(
        "dd.value",
        live(h("b"), () => ({ text: Number.isInteger(value()) ? String(value()) : figure(value()) })),
        h("small", kpi.unit),
      ),
      h("dd", h("small", kpi.description)),
    );
    return live(element, () => ({ hidden: value() === undefined }));
  };
  return h("dl.kpis", Object.entries(plant.description.units[unit].kpis).map(tile));
}
