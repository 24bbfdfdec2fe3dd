import { h, live, table } from "../dom.js";
import { figure, label } from "../format.js";
import { plant } from "../plant.js";

export function kpiTable(unit) {
  const row = ([name, kpi]) => {
    const value = () => plant.state.kpis[`${unit}.${name}`];
    const cells = [
      h("td", label(name, kpi), h("small", kpi.description)),
      live(h("td.number.strong"), () => ({ text: Number.isInteger(value()) ? String(value()) : figure(value()) })),
      h("td.quiet", kpi.unit),
    ];
    return live(h("tr", cells), () => ({ hidden: value() === undefined }));
  };
  return table(["KPI", "So far#", ""], Object.entries(plant.description.units[unit].kpis).map(row));
}
