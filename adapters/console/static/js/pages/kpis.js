import { card, h } from "../dom.js";
import { words } from "../format.js";
import { kpiTiles } from "../parts/kpi_tiles.js";
import { units } from "../plant.js";

export const kpisPage = () =>
  h(
    "div.column",
    units().map(([unit]) => card(words(unit), kpiTiles(unit))),
  );
