import { card, h } from "../dom.js";
import { words } from "../format.js";
import { kpiTable } from "../parts/kpi_table.js";
import { units } from "../plant.js";

export const kpisPage = () => h("div.masonry", units().map(([unit]) => card(words(unit), kpiTable(unit))));
