// The colours of materials and of boundaries, which the sheet and the lists share.
import { itemsAt, state, valueAt } from "./state.js";

export const INK = "#1d232a";
export const GREY = "#69717c";
export const PAPER = "#fbfcfd";
export const SELECTED = "#2563c9";
export const PICKED = "#ffc400";
export const WRONG = "#c9302c";
const WARM = ["#c9302c", "#e07b12", "#c2478f"];
const COLD = ["#1f66b3", "#129aa8", "#5b4fc4"];
const NEUTRAL = ["#1b8a5a", "#8250b5", "#7d5a3c", "#8a941c"];
const LINES = ["#1d232a", "#8250b5", "#dd8a0b", "#129aa8", "#c2478f", "#7d5a3c", "#8a941c"];
const GAS = "#e3f3fa"; // this and the next are as in output/colours.py
const EMPTY = "#f4f8fb";
const UNFILLED = "#ececec";
const WARM_FROM = 15; // °C: inside air is above it, and outside air in winter below

/** Tables of colours by name, made once for each reading of the text. */
const tables = new WeakMap();

function colours() {
  if (tables.has(state.data)) return tables.get(state.data);
  const used = new Map();
  const boundaries = itemsAt(["boundaries"]).map(([path, item]) => {
    const family = familyOf(item.temperature ?? item.ambient);
    used.set(family, (used.get(family) ?? -1) + 1);
    return [path[1], family[used.get(family) % family.length]];
  });
  return tables.set(state.data, { materials: new Map(state.fills), boundaries: new Map(boundaries) }).get(state.data);
}

function familyOf(temperature) {
  const value = typeof temperature === "string" ? valueAt([temperature], state.parameters) : temperature;
  if (typeof value === "number") return value >= WARM_FROM ? WARM : COLD;
  return valueAt(["zones", temperature]) ? WARM : NEUTRAL;
}

export const materialColour = (name) => colours().materials.get(name) ?? UNFILLED;

export function regionColour(region) {
  if (region?.gas) return GAS;
  return region?.cavity || region?.air ? EMPTY : materialColour(region?.material);
}

export const boundaryColour = (name) => colours().boundaries.get(name) ?? GREY;

/** A boundary's curve has that boundary's colour. */
export const curveColour = (owner, index) => colours().boundaries.get(owner) ?? LINES[index % LINES.length];
