// All that the page knows. Modules change it, and call `changed` to have it shown.

/** @typedef {Array<string|number>} Path names of keys, and places in lists from 0 */
/** @typedef {[number, number]} Point in the case's length unit */
/** @typedef {{path: Path, kind: string, numbers: Array}} Shape as a key of the case file has it, evaluated */
/** @typedef {{points: Point[], boundary: ?string, hollow: ?string}} Edge of the outline, with the body on the left */
/** @typedef {{message: string, path: Path, line?: number}} Problem */

export const state = {
  /** The folder, the examples, the library of materials and the forms. */
  catalogue: null,
  /** @type {?{kind: "file"|"example"|"new", name: string}} */
  source: null,
  /** The case file. All else follows from it. */
  text: "",
  /** The text that was opened or last saved, and the version of its file if it has one. */
  saved: { text: "", version: null },
  /** The number of edits that are under way. */
  pending: 0,
  isOffline: false,

  /** What the last text that was TOML holds. */
  data: {},
  isParsed: true,
  parameters: {},
  /** @type {Array<[string, string]>} each material's name and its colour */
  fills: [],
  /** When the files that it names were last changed. */
  fileTimes: "",
  /** @type {Shape[]} */
  shapes: [],
  /** @type {Edge[]} */
  edges: [],
  /** The number of enclosed spaces that have no boundary, no name and no filling. */
  chambers: 0,
  /** @type {?Problem} */
  problem: null,

  /** The last answer, with the `text` that it is for, whether it `isRough`, and whether it `isWhole` with its figures. */
  answer: null,
  /** Plots by name, each a `png` with the `text` that it is for. */
  figures: {},
  /** @type {?{task: string, share: ?number}} while a solve runs */
  progress: null,
  /** Why a solve ended with no answer and no fault in the case. */
  interruption: null,
  /** Where the time slider stands, from 0 to 1. */
  moment: 1,

  /** @type {Path[]} */
  selection: [],
  /** @type {Edge[]} the edges, or stretches of them, that wait for a boundary */
  picks: [],
  tool: "select",
  drawAs: "region",
  material: "brick",
  /** What a drag or a drawing shows before it is an edit. */
  preview: null,
  isDragging: false,
  /** @type {?Point} */
  pointer: null,
  snapping: { grid: true, vertices: true, edges: true, step: null },
  view: "temperature",
  tab: "model",
  toast: "",
};

const listeners = { all: [], sheet: [] };
let due = null;

/** @param {"all"|"sheet"} scope a listener for the sheet is also called when only the sheet has changed */
export function listen(scope, listener) {
  listeners[scope].push(listener);
}

/** Take these values, and show the state at the next frame. */
export function changed(values = {}, scope = "all") {
  Object.assign(state, values);
  if (due === null) requestAnimationFrame(show);
  if (due !== "all") due = scope;
}

function show() {
  const called = due === "all" ? [...listeners.all, ...listeners.sheet] : listeners.sheet;
  due = null;
  for (const listener of called) listener();
}

const TOAST_MILLISECONDS = 7000;
let toastTimer;

export function toast(text) {
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => changed({ toast: "" }), TOAST_MILLISECONDS);
  changed({ toast: text });
}

export const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export function valueAt(path, data = state.data) {
  const child = (value, key) =>
    value && typeof value === "object" && Object.hasOwn(value, key) ? value[key] : undefined;
  return path.reduce(child, data);
}

/** Each table in a list of tables or in a table of tables, as [path, table]. */
export function itemsAt(path) {
  const group = valueAt(path);
  const pairs = Array.isArray(group) ? [...group.entries()] : isTable(group) ? Object.entries(group) : [];
  const items = pairs.filter(([, item]) => isTable(item)).map(([key, item]) => [[...path, key], item]);
  return path[0] === "checks" ? items.flatMap(checksIn) : items;
}

/** A result's name without its quotes makes nested tables. Those that hold only tables are no checks themselves. */
function checksIn([path, item]) {
  const inner = itemsAt(path);
  return inner.length && Object.values(item).every(isTable) ? inner : [[path, item], ...inner];
}

export function nameOf(path) {
  if (path[0] === "checks") return path.slice(1).join(".");
  const last = path.at(-1);
  return typeof last === "string" ? last : String(valueAt([...path, "name"]) ?? `${singular(path.at(-2))} ${last + 1}`);
}

export const singular = (group) => group.replace(/ies$/, "y").replace(/(ch|ss)es$|s$/, "$1");
export const namesAt = (group) => itemsAt([group]).map(([path]) => nameOf(path));

/** `stem`, or else the first of stem-2, stem-3 and so on that nothing in these groups has. */
export function freeName(stem, groups, alsoTaken = []) {
  const taken = new Set([...groups.flatMap(namesAt), ...alsoTaken]);
  let name = stem;
  for (let number = 2; taken.has(name); number++) name = `${stem.replace(/-\d+$/, "")}-${number}`;
  return name;
}

export const isWithin = (path, outer) => outer.every((key, index) => key === path[index]);
export const isSame = (path, other) => path.length === other.length && isWithin(path, other);
export const isSelected = (path) => state.selection.some((other) => isSame(other, path));
export const hasProblem = (path) => Boolean(state.problem && isWithin(state.problem.path, path));
export const lengthUnit = () => String(state.data.length_unit ?? "m");
export const isDirty = () => state.text !== state.saved.text;

/** Whether the answer is for the case as it stands on the screen. */
export const isCurrent = () => state.answer?.text === state.text && !state.pending && !state.isDragging;

/** The frame of the field at which the time slider stands. */
export const frameIndex = () => Math.round(state.moment * (state.answer.field.frames.length - 1));

export function formOfCase() {
  const kind = String(state.data.kind ?? "");
  return valueAt([kind.charAt(0).toUpperCase() + kind.slice(1)], state.catalogue.forms);
}
