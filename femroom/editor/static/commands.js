// What can be done to the things in a case: add, remove, copy, move and reorder them.
import { edit } from "./editing.js";
import { moved } from "./geometry.js";
import { changed, freeName, isSelected, itemsAt, nameOf, state, toast, valueAt } from "./state.js";
import { gridStep } from "./viewport.js";

/** @typedef {import("./state.js").Path} Path */

const SHAPE_GROUPS = ["regions", "holes"];
const LISTS = new Set([...SHAPE_GROUPS, "layers", "flanks"]);
/** The keys that an area keeps, whatever fills it. */
const AREA_KEYS = new Set(["name", "rectangle", "circle", "polygon", "drawing"]);
/** A cold spell to begin a check of condensation with: its length, and the relative humidities. */
const WINTER = { days: 90, inside: 0.5, outside: 0.8 };
let clipboard = [];

/** What an area may be. */
export const NATURES = { region: "Region", cavity: "Cavity", void: "Void", hole: "Hole" };
const groupOf = (nature) => (nature === "hole" ? "holes" : "regions");
const fillingOf = (nature) =>
  ({ region: { material: state.material }, cavity: { cavity: "unventilated" }, void: { void: true } })[nature];

export const selectedShapes = () => state.shapes.filter((shape) => isSelected(shape.path));
export const isMovable = (shape) => shape.kind !== "drawing";
export const select = (...selection) => changed({ selection, picks: [] });

/** The change that adds an item to a group, and the path that it will have. `added` are those before it in one edit. */
function addition(group, stem, item, added = []) {
  const taken = added.map(({ name }) => name);
  const groups = SHAPE_GROUPS.includes(group[0]) ? SHAPE_GROUPS : [group[0]];
  // The copy of a hole keeps the name by which it has its boundary.
  const name =
    (group[0] === "holes" || item.void) && hasBoundary(item.name) ? item.name : stem && freeName(stem, groups, taken);
  if (!LISTS.has(group.at(-1)) && !Array.isArray(valueAt(group))) {
    return { name, path: [...group, name], change: { do: "set", path: [...group, name], value: item } };
  }
  const place = itemsAt(group).length + added.filter(({ path }) => path[0] === group[0]).length;
  const value = name ? Object.assign({ name }, item, { name }) : item; // the name first, and the new one
  return { name, path: [...group, place], change: { do: "append", path: group, value } };
}

const hasBoundary = (name) =>
  itemsAt(["boundaries"]).some(([path, { on }]) => name && [on ?? path[1]].flat().includes(name));

/** Add an item under a free name that begins with `stem`, if it has one, and select it. */
export function add(group, stem, item) {
  let made;
  const changes = () => {
    made = addition(group, stem, item);
    return [made.change];
  };
  return edit(changes, { select: () => [made.path] });
}

/** Add what was drawn, as the toolbar says. */
export function addArea(kind, numbers) {
  return add([groupOf(state.drawAs)], state.drawAs, { ...fillingOf(state.drawAs), [kind]: numbers });
}

/** @param {import("./state.js").Shape[]} shapes with their new numbers */
export function place(shapes, options) {
  return edit(
    shapes.map(({ path, kind, numbers }) => ({ do: "place", path: [...path, kind], numbers })),
    options,
  );
}

/** Show shapes in new places, ahead of the text. */
export function showMoved(shapes) {
  const byPath = new Map(shapes.map((shape) => [String(shape.path), shape]));
  changed({ shapes: state.shapes.map((shape) => byPath.get(String(shape.path)) ?? shape) }, "sheet");
}

/** By so many steps of the grid. */
export function nudge(steps) {
  const shift = steps.map((count) => count * gridStep());
  const shapes = selectedShapes()
    .filter(isMovable)
    .map((shape) => moved(shape, shift));
  showMoved(shapes);
  if (shapes.length) place(shapes, { group: "nudge" });
}

export function remove(paths = state.selection) {
  // From the end, so that the places of the others hold.
  const ordered = paths.filter((path) => path.length).toSorted((a, b) => placeOf(b) - placeOf(a));
  select();
  if (ordered.length) edit(ordered.map((path) => ({ do: "remove", path })));
}

const placeOf = (path) => (typeof path.at(-1) === "number" ? path.at(-1) : -1);

export function copy() {
  clipboard = state.selection
    .filter((path) => path.length > 1 && path[0] !== "boundaries")
    .toSorted((a, b) => placeOf(a) - placeOf(b))
    .map((path) => ({
      group: path.slice(0, -1),
      stem: (placeOf(path) < 0 || valueAt([...path, "name"])) && nameOf(path),
      item: valueAt(path),
      shape: selectedShapes().find((shape) => String(shape.path) === String(path) && isMovable(shape)),
    }));
}

/** Each paste lands a little further from what was copied. */
export function paste() {
  const added = [];
  const shift = [2 * gridStep(), -2 * gridStep()];
  clipboard = clipboard.map((entry) => ({ ...entry, shape: entry.shape && moved(entry.shape, shift) }));
  const entries = clipboard;
  const changes = () =>
    entries.flatMap(({ group, stem, item, shape }) => {
      added.push(addition(group, stem, item, added));
      const { path, change } = added.at(-1);
      return shape ? [change, { do: "place", path: [...path, shape.kind], numbers: shape.numbers }] : [change];
    });
  if (entries.length) edit(changes, { select: () => added.map(({ path }) => path) });
}

export function duplicate() {
  copy();
  paste();
}

/** Move an item so many places along its list. A later region paints over an earlier one. */
export function reorder(by, path = state.selection[0]) {
  if (!path || placeOf(path) < 0) return;
  const group = path.slice(0, -1);
  const place = Math.min(Math.max(placeOf(path) + by, 0), itemsAt(group).length - 1);
  if (place !== placeOf(path)) edit([{ do: "reorder", path, place }], { select: () => [[...group, place]] });
}

export function rename(path, name) {
  if (!name) return placeOf(path) < 0 ? toast("This needs a name.") : edit([{ do: "remove", path: [...path, "name"] }]);
  const group = path[0] === "checks" ? ["checks"] : path.slice(0, -1); // a check may lie in nested tables
  const renamed = placeOf(path) < 0 ? [...group, name] : path;
  const follow = () => state.selection.map((other) => (String(other) === String(path) ? renamed : other));
  return edit([{ do: "rename", path, name }], { select: follow });
}

/** Add a vertex to a polygon after this one, or with no point, remove this one. */
export function changeVertex({ path }, vertex, point) {
  const written = valueAt([...path, "polygon"]);
  if (!point && written.length <= 3) return toast("A polygon needs three vertices.");
  const value = point ? written.toSpliced(vertex + 1, 0, point) : written.toSpliced(vertex, 1);
  return edit([{ do: "set", path: [...path, "polygon"], value }]);
}

/** Which of the NATURES an area has. */
export function natureOf(path) {
  return path[0] === "holes" ? "hole" : (["void", "cavity"].find((key) => valueAt([...path, key])) ?? "region");
}

export function changeNature(path, nature) {
  if (nature === natureOf(path)) return;
  const filling = fillingOf(nature);
  const group = [groupOf(nature)];
  const entries = Object.entries(valueAt(path));
  if (group[0] === path[0]) {
    const dropped = entries
      .filter(([key]) => !AREA_KEYS.has(key))
      .map(([key]) => ({ do: "remove", path: [...path, key] }));
    edit([...dropped, ...Object.entries(filling).map(([key, value]) => ({ do: "set", path: [...path, key], value }))]);
    return;
  }
  const value = { ...Object.fromEntries(entries.filter(([key]) => AREA_KEYS.has(key))), ...filling };
  edit(
    [
      { do: "append", path: group, value },
      { do: "remove", path },
    ],
    { select: () => [itemsAt(group).at(-1)[0]] },
  );
}

/** Add a table such as [transient], with the keys that let it give an answer at once. */
export function addAnalysis(key) {
  const boundaries = itemsAt(["boundaries"]).map(([path, item]) => ({
    ...item,
    path,
    level: item.ambient ?? item.temperature,
  }));
  const known = boundaries.filter(({ level }) => typeof level === "number");
  const namesAtLevel = (pick) =>
    known.filter(({ level }) => level === pick(...known.map((each) => each.level))).map(({ path }) => path[1]);
  const inside = namesAtLevel(Math.max);
  const outside = namesAtLevel(Math.min).filter((name) => !inside.includes(name));
  const isConstant = boundaries.every(
    ({ level, humidity }) => typeof level !== "object" && typeof humidity !== "object",
  );
  const first = {
    transient: { initial: 20 },
    bridge: { inside, outside },
    condensation: isConstant ? { days: WINTER.days } : {},
  };
  const dry = key === "condensation" ? boundaries.filter(({ humidity }) => humidity === undefined) : [];
  const humidities = dry.map(({ path }) => ({
    do: "set",
    path: [...path, "humidity"],
    value: WINTER[inside.includes(path[1]) ? "inside" : "outside"],
  }));
  if (dry.length)
    toast(
      `The humidities are a first guess: ${WINTER.inside} inside and ${WINTER.outside} outside. Set yours in the boundaries.`,
    );
  edit([...humidities, { do: "set", path: [key], value: first[key] ?? {} }], { select: () => [[key]] });
}
