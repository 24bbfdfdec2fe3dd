import { plant } from "../plant.js";
import { drawBath } from "./bath.js";
import { Drawing } from "./drawing.js";
import { drawMill } from "./mill.js";
import { drawRinser } from "./rinser.js";
import { drawScour } from "./scour.js";
import { drawUtilities } from "./utilities.js";
import { drawWasher } from "./washer.js";

const MIMICS = new Map(
  Object.entries({
    scour: drawScour,
    rinser: drawRinser,
    mill: drawMill,
    washer: drawWasher,
    bath: drawBath,
    utilities: drawUtilities,
  }),
);

/** A unit's drawing, or null if its type has none. A compact one has no words or numbers. */
export function mimic(unit, options) {
  const draw = MIMICS.get(plant.description.units[unit].type);
  if (!draw) return null;
  const drawing = new Drawing(unit, options);
  draw(drawing);
  return drawing.element;
}
